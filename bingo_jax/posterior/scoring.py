"""Scores of a ranking against a known network, over the pairs that could have been found."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from bingo_jax.data.experiments import as_names
from bingo_jax.data.names import Names
from bingo_jax.data.networks import ENDS
from bingo_jax.errors import InputError, listing, warn
from bingo_jax.numerics.ranking import curves


class _Figures(NamedTuple):
    auroc: float
    aupr: float  # average precision
    density: float  # the share of pairs that are links, which a random ranking scores as its AUPR


class Score(_Figures):
    """Unpacks as auroc, aupr and density. `pairs` counts the scored pairs, and `links` the true ones among them."""

    pairs = links = 0

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, pairs={self.pairs}, links={self.links})"


class Pairs(NamedTuple):
    scores: Float[np.ndarray, " pair"]
    linked: Bool[np.ndarray, " pair"]


def _is_list(table: pd.DataFrame) -> bool:
    return set(ENDS) <= set(table.columns)


def _listed(table: pd.DataFrame, argument: str) -> pd.DataFrame:
    """Regulator, target and value. A list's first column of numbers gives its values, and bare pairs hold ones."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"`{argument}` is a {type(table).__name__}. Give a DataFrame, such as a posterior's `link_probability` "
            "or what bingo_jax.io.read_links returns."
        )
    if _is_list(table):
        numbers = table.drop(columns=ENDS).select_dtypes(["number", "bool"])
        values = numbers.iloc[:, 0].to_numpy(float, na_value=np.nan) if numbers.shape[1] else 1.0
        return table[ENDS].astype(str).assign(value=values)
    if (table.index.name, table.columns.name) == ("target", "regulator"):
        warn(f"The rows of `{argument}` are called targets, but are scored as regulators. If that is wrong, pass `.T`.")
    try:
        values = table.to_numpy(float, na_value=np.nan).ravel()
    except (TypeError, ValueError):
        raise InputError(
            f"`{argument}` is neither a matrix of numbers nor a list with the columns regulator and target. "
            "Pass it through bingo_jax.io.read_links."
        ) from None
    rows, columns = (side.astype(str).to_numpy(object) for side in table.axes)
    return pd.DataFrame(
        {"regulator": rows.repeat(len(columns)), "target": np.tile(columns, len(rows)), "value": values}
    )


def _genes(links: pd.DataFrame) -> pd.Index:
    return pd.Index(pd.concat([links[end].drop_duplicates() for end in ENDS]).unique())


def _names(ranking: pd.DataFrame, ranked: pd.DataFrame) -> Names:
    """The ranking's genes, with the symbols that `link_probability` and `edges` carry."""
    symbols, genes = dict(ranking.attrs.get("symbols", {})), _genes(ranked)
    for end in ENDS:
        if _is_list(ranking) and f"{end}_symbol" in ranking:
            symbols |= dict(zip(ranked[end], ranking[f"{end}_symbol"].fillna("").astype(str), strict=True))
    return Names(genes, [symbols.get(gene, "") for gene in genes])


def _links(listed: pd.DataFrame) -> pd.DataFrame:
    """The pairs of different genes whose value is not 0."""
    is_link = (listed["value"].fillna(0) != 0) & (listed["regulator"] != listed["target"])
    return listed.loc[is_link, ENDS].drop_duplicates()


def _grid(links: pd.DataFrame, sides: list[pd.Index]) -> Float[np.ndarray, "regulator target"]:
    """The highest value of each pair, or −∞."""
    grid = np.full([len(side) for side in sides], -np.inf)
    rows, columns = (side.get_indexer(links[end]) for side, end in zip(sides, ENDS, strict=True))
    inside = (rows >= 0) & (columns >= 0)
    values = np.broadcast_to(links.get("value", 1.0), len(links))
    np.fmax.at(grid, (rows[inside], columns[inside]), values[inside])
    return grid


def _candidates(ranked: pd.DataFrame, true: pd.DataFrame) -> list[pd.Index]:
    """The regulators and the targets among which the ranking chose."""
    scored = ranked[ranked["value"].notna()]
    sides = [pd.Index(scored[end].unique()) for end in ENDS]
    different = sides[0].to_numpy()[:, None] != sides[1].to_numpy()
    listed, linked = (_grid(links, sides)[different] > -np.inf for links in (scored.assign(value=1.0), true))
    if listed.all() and not linked.all():
        return sides
    # A list that was cut does not show its candidates. To take its own genes for them would forgive what it missed.
    return [side.append(pd.Index(true[end])).unique() for side, end in zip(sides, ENDS, strict=True)]


def labelled_pairs(
    ranking: pd.DataFrame,
    truth: pd.DataFrame,
    *,
    regulators: Iterable[str] | None = None,
    targets: Iterable[str] | None = None,
    incomplete: bool = False,
    known: pd.DataFrame | None = None,
) -> Pairs:
    """Each scored pair's score and whether it is a link. The arguments are as in `score`."""
    ranked = _listed(ranking, "ranking")
    names = _names(ranking, ranked)
    gold = names.resolve_links(_listed(truth, "truth"), "the gold standard")
    if _genes(gold).intersection(names.genes).empty:
        raise InputError(
            f"The ranking and the gold standard share no gene. One has {listing(names.genes)}; the other has "
            f"{listing(_genes(gold))}. Use the same kind of name in both."
        )
    true = _links(gold)
    given = true[:0] if known is None else _links(names.resolve_links(_listed(known, "known"), "`known`"))
    if known is not None and _genes(given).intersection(names.genes).empty:
        raise InputError(f"`known` has no link of a ranked gene, such as {listing(names.genes)}. Use the same names.")
    sought = true[~pd.MultiIndex.from_frame(true).isin(pd.MultiIndex.from_frame(given))]

    sides = _candidates(ranked, true)
    for place, (argument, chosen) in enumerate({"regulators": regulators, "targets": targets}.items()):
        if chosen is not None:
            sides[place] = _chosen(names, chosen, argument, _genes(gold))
    inside = sought["regulator"].isin(sides[0]) & sought["target"].isin(sides[1])
    if incomplete:
        sides = [sides[0].intersection(true["regulator"]), sides[1].intersection(sought["target"])]
    scored = (sides[0].to_numpy()[:, None] != sides[1].to_numpy()) & (_grid(given, sides) < 0)
    linked = _grid(true, sides)[scored] > 0
    if linked.all() or not linked.any():
        raise InputError(
            f"The gold standard marks {linked.sum()} of the {len(linked)} scored pairs as links. It must mark some, "
            f"and leave some out. The pairs go from {listing(sides[0], 3)} to {listing(sides[1], 3)}: check its names, "
            "and that its regulators come first."
        )
    if len(lost := sought[~inside]):
        warn(
            f"{len(lost)} of the gold standard's {len(sought)} links were no candidates, and are not scored: "
            f"{listing(lost['regulator'] + ' → ' + lost['target'], 3)}."
        )
    if len(unranked := _genes(sought[inside]).difference(names.genes)):
        warn(f"{len(unranked)} genes of the gold standard are not ranked, and count as missed: {listing(unranked)}.")
    return Pairs(_grid(ranked, sides)[scored], linked)


def _chosen(names: Names, listed: Iterable[str], argument: str, in_gold: pd.Index) -> pd.Index:
    chosen = pd.Index(names.resolve(as_names(listed), f"`{argument}`")).unique()
    # Names that neither table has, as in a list of all known factors, would only add pairs that are easy to reject.
    found = chosen.isin(names.genes) | chosen.isin(in_gold)
    if not found.any():
        raise InputError(f"None of `{argument}` ({listing(chosen)}) is in the ranking. Use the same kind of name.")
    if not found.all():
        warn(f"{(~found).sum()} of `{argument}` are in neither table: skipped {listing(chosen[~found])}.")
    return chosen[found]


def score_pairs(pairs: Pairs) -> Score:
    found = curves(*pairs)
    auroc = np.trapezoid(np.append(0, found.recall), np.append(0, found.false_positive_rate))
    result = Score(float(auroc), found.average_precision, float(pairs.linked.mean()))
    result.pairs, result.links = len(pairs.linked), int(pairs.linked.sum())
    return result


def score(
    ranking: pd.DataFrame,
    truth: pd.DataFrame,
    *,
    regulators: Iterable[str] | None = None,
    targets: Iterable[str] | None = None,
    incomplete: bool = False,
    known: pd.DataFrame | None = None,
) -> Score:
    """AUROC and AUPR over the candidates: the pairs of different genes from the ranking's regulators to its targets.

    Each table is a list (regulator, target, value) or a matrix with regulators in rows. If the ranking leaves some of
    its own pairs out, the gold standard's regulators and targets are candidates too, and unranked pairs come last.

    Args:
        regulators, targets: the candidates, where the ranking does not show them.
        incomplete: score only the regulators that have a link in `truth`, and the targets that have one beyond `known`.
        known: links that the method was given. They are not scored.
    """
    pairs = labelled_pairs(ranking, truth, regulators=regulators, targets=targets, incomplete=incomplete, known=known)
    return score_pairs(pairs)

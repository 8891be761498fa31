"""Scores of a ranking against a known network, over all ordered pairs of different genes."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from bingo_jax.errors import InputError, listing, warn
from bingo_jax.numerics.ranking import curves


class Score(NamedTuple):
    auroc: float
    aupr: float  # average precision
    density: float  # the share of pairs that are links, which a random ranking scores as its AUPR


def _is_list(table: pd.DataFrame) -> bool:
    return {"regulator", "target"} <= set(table.columns)


def _genes(table: pd.DataFrame) -> pd.Index:
    sides = (table["regulator"], table["target"]) if _is_list(table) else (table.index, table.columns)
    return pd.Index(np.concatenate(sides)).astype(str).unique()


def _square(table: pd.DataFrame, genes: pd.Index, absent: float) -> Float[np.ndarray, "gene gene"]:
    """A list's third column gives its values; a bare list of pairs holds ones."""
    if not _is_list(table):
        return table.rename(index=str, columns=str).reindex(index=genes, columns=genes).fillna(absent).to_numpy(float)
    values = table.drop(columns=["regulator", "target"]).select_dtypes(["number", "bool"])
    square = np.full((len(genes), len(genes)), absent)
    rows, columns = (genes.get_indexer(table[side].astype(str)) for side in ("regulator", "target"))
    square[rows, columns] = values.iloc[:, 0].astype(float).fillna(absent) if values.shape[1] else 1
    return square


def labelled_pairs(
    ranking: pd.DataFrame, truth: pd.DataFrame
) -> tuple[Float[np.ndarray, " pair"], Bool[np.ndarray, " pair"]]:
    """Each pair's score and whether it is a link. Unranked pairs come last, and unlisted pairs are no links."""
    for name, table in (("ranking", ranking), ("truth", truth)):
        if not isinstance(table, pd.DataFrame):
            raise InputError(
                f"`{name}` is a {type(table).__name__}. Give a DataFrame, such as a posterior's `link_probability` "
                "or what bingo_jax.io.read_links returns."
            )
    ranked, known = _genes(ranking), _genes(truth)
    unranked = known.difference(ranked)
    if len(unranked) == len(known):
        raise InputError(
            f"The ranking and the gold standard share no gene. One has {listing(ranked)}; the other has "
            f"{listing(known)}. Use the same kind of name in both."
        )
    if len(unranked):
        warn(f"{len(unranked)} genes of the gold standard are not ranked, and count as missed: {listing(unranked)}.")
    genes = ranked.append(unranked)
    different = ~np.eye(len(genes), dtype=bool)
    linked = _square(truth, genes, 0.0)[different] != 0
    if linked.all() or not linked.any():
        raise InputError("The gold standard must mark some pairs of different genes as links, and leave some out.")
    return _square(ranking, genes, -np.inf)[different], linked


def score(ranking: pd.DataFrame, truth: pd.DataFrame) -> Score:
    """AUROC and AUPR. Each table is a list (regulator, target, value) or a matrix with regulators in rows."""
    scores, linked = labelled_pairs(ranking, truth)
    found = curves(scores, linked)
    auroc = np.trapezoid(np.append(0, found.recall), np.append(0, found.false_positive_rate))
    return Score(float(auroc), found.average_precision, float(linked.mean()))

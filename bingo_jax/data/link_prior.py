"""Which links are possible, and what is known about them beforehand."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from bingo_jax.data.experiments import Dataset, as_names, names_of
from bingo_jax.data.names import Names
from bingo_jax.data.networks import Source, match, refuse_if_reversed, report_match
from bingo_jax.data.scaling import Scaling
from bingo_jax.errors import InputError, listing, warn

Prior: TypeAlias = pd.DataFrame | Mapping[tuple[str, str], float]
COLUMNS = ["regulator", "target", "probability"]
MANY_CERTAIN = 50


@dataclass(frozen=True)
class LinkPrior:
    """The candidate links. Numbers index the nodes: the genes, then the inputs.

    `stated` is the one place where links go from regulators in rows to targets in rows, as in the paper.
    """

    regulators: Int[np.ndarray, " regulator"]
    targets: Int[np.ndarray, " target"]
    stated: Float[np.ndarray, "target regulator"]  # a probability, or NaN for the method's default
    acts: Bool[np.ndarray, " regulator"]  # it varies, or a network gives it targets that do
    networks: tuple[Source, ...]
    vouched: Source | None  # the stated probabilities as weights, also for genes that are no targets


def link_prior(
    data: Dataset,
    scaling: Scaling,
    prior: Prior | None,
    regulators: tuple[str, ...] | None,
    targets: tuple[str, ...] | None,
    networks: Mapping[str, pd.DataFrame],
    unmeasured: int,
) -> LinkPrior:
    """The last `unmeasured` genes are regulators that only the networks name."""
    genes, measured = len(data.genes), len(data.genes) - unmeasured
    nodes = np.array(data.genes + data.inputs, dtype=object)
    candidates = _chosen(data, regulators, "regulators", genes)
    regulator_nodes = np.append(candidates, np.arange(genes, len(nodes)))
    target_nodes = _chosen(data, targets, "targets", measured)
    stated = np.full((len(target_nodes), len(regulator_nodes)), np.nan, np.float32)
    ends, vouched = (pd.Index(nodes[candidates]), pd.Index(nodes[:measured])), None
    prior = data.prior if prior is None else prior
    if prior is not None:
        table = prior_table(prior, names_of(data))
        if regulators is not None:
            refuse_if_reversed(table[table["probability"] > 0], "The `prior`", regulators + data.inputs)
        _fill(stated, table, nodes, regulator_nodes, target_nodes)
        if (certain := (table["probability"] == 1).sum()) >= MANY_CERTAIN:
            warn(
                f"The `prior` makes {certain} links certain, so the data cannot change them. Give a network from ChIP, "
                "motifs or a database as `prior_network` (--prior-network), whose trust is learnt."
            )
        vouched = match(table.assign(weight=table["probability"], sign=0), "prior", *ends)
    matched = tuple(match(table, name, *ends) for name, table in networks.items())
    acts = scaling.varies.copy()
    for source, table in zip(matched, networks.values(), strict=True):
        report_match(source, table, *ends)
        acts[candidates[source.regulator[scaling.varies[source.gene]]]] = True
    if not scaling.varies[target_nodes].any() or not acts[regulator_nodes].any():
        raise InputError("Every target, or every regulator, is constant or missing. Check the values.")
    if len(idle := nodes[~acts]):
        warn(f"Constant or wholly missing, and so given no links: {listing(idle, 20)}.")
    stated[~scaling.varies[target_nodes]] = 0
    stated[:, ~acts[regulator_nodes]] = 0
    return LinkPrior(regulator_nodes, target_nodes, stated, acts[regulator_nodes], matched, vouched)


def _chosen(data: Dataset, names: Iterable[str] | None, what: str, genes: int) -> Int[np.ndarray, " chosen"]:
    if names is None:
        return np.arange(genes)
    listed = dict.fromkeys(as_names(names))
    chosen = np.flatnonzero([gene in listed for gene in data.genes[:genes]])
    if not len(chosen):
        raise InputError(
            f"None of the {len(listed)} listed {what} is in the data. The list has {listing(listed)}; "
            f"the data have {listing(data.genes)}. Use the same kind of name in both."
        )
    known = set(data.genes + data.inputs)
    if absent := [name for name in listed if name not in known]:
        warn(f"{len(absent)} of the {len(listed)} listed {what} are not in the data: skipped {listing(absent)}.")
    return chosen


def prior_table(prior: Prior, names: Names | None = None) -> pd.DataFrame:
    """Regulator, target and probability, with each pair once. With `names`, genes go by their ids."""
    if isinstance(prior, pd.DataFrame):
        if {"regulator", "target"} <= set(prior.columns):
            if "probability" not in prior.columns:
                raise InputError("`prior` has no `probability` column. Add one, with 1 for a known link.")
            table = prior[COLUMNS]
        else:
            table = prior.rename_axis(index="regulator", columns=None).reset_index()
            table = table.melt("regulator", var_name="target", value_name="probability")
    elif isinstance(prior, Mapping) and all(isinstance(pair, tuple) and len(pair) == 2 for pair in prior):
        table = pd.DataFrame([(*pair, value) for pair, value in prior.items()], columns=COLUMNS)
    else:
        raise InputError(
            "`prior` must be a DataFrame (regulator, target, probability; or a matrix with regulators in "
            "rows) or a dict {(regulator, target): probability}. Read a file with bingo_jax.io.read_prior."
        )
    table = table.dropna(subset="probability").astype({"regulator": str, "target": str})
    if names is not None:
        table = names.resolve_links(table, "the `prior`")
    values = pd.to_numeric(table["probability"], errors="coerce").astype(float)
    if not (valid := values.between(0, 1)).all():
        regulator, target, value = table[~valid].iloc[0]
        raise InputError(f"The prior of {regulator!r} → {target!r} is {value}. Give a probability from 0 to 1.")
    table = table.assign(probability=values).drop_duplicates()
    if (repeated := table.duplicated(["regulator", "target"])).any():
        regulator, target, _ = table[repeated].iloc[0]
        raise InputError(f"The prior gives {regulator!r} → {target!r} two probabilities. Keep one.")
    return table


def _fill(
    stated: Float[np.ndarray, "target regulator"],
    table: pd.DataFrame,
    nodes: np.ndarray,
    regulator_nodes: Int[np.ndarray, " regulator"],
    target_nodes: Int[np.ndarray, " target"],
) -> None:
    rows = pd.Index(nodes[target_nodes]).get_indexer(table["target"])
    columns = pd.Index(nodes[regulator_nodes]).get_indexer(table["regulator"])
    found = (rows >= 0) & (columns >= 0)
    if not found.all():
        skipped = listing(table["regulator"][~found] + " → " + table["target"][~found], 3)
        # Only names can be at fault: a run of a few targets may well hold none of the prior's links.
        if not (table["regulator"].isin(nodes) & table["target"].isin(nodes)).any():
            raise InputError(
                f"No link of the prior joins a regulator to a target of the data. The prior has {skipped}; "
                f"the data have {listing(nodes)}. Use the same kind of name in both."
            )
        warn(f"{(~found).sum()} of the prior's {len(found)} links are not among the candidates: skipped {skipped}.")
    stated[rows[found], columns[found]] = table["probability"].to_numpy()[found]

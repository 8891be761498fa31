"""The links as ranked tables."""

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from bingo_jax.data.experiments import names_of
from bingo_jax.data.networks import ENDS
from bingo_jax.engine.agreement import PINNED
from bingo_jax.engine.result import Result
from bingo_jax.errors import InputError, warn
from bingo_jax.posterior.calibration import warn_if_ranking_only
from bingo_jax.posterior.knockout_scores import median_corrected_z
from bingo_jax.posterior.strength import Strengths

MOST_LINKS = 1_000_000
SIGN_CONFIDENCE = 0.75
"""A sign is given when it has this probability, given that the link exists."""


def matrix(result: Result, values: Float[np.ndarray, "target regulator"]) -> pd.DataFrame:
    """Gene-to-gene values, with regulators in rows."""
    rows = pd.Index(result.nodes[result.regulator_genes], name="regulator")
    columns = pd.Index(result.nodes[result.targets], name="target")
    table = pd.DataFrame(values[:, result.regulator_is_gene].T, rows, columns)
    if result.data.symbols:
        table.attrs["symbols"] = names_of(result.data).symbol_of  # `score` matches a gold standard by them.
    return table


def between_genes(result: Result) -> Bool[np.ndarray, "target regulator"]:
    return result.regulator_is_gene & (result.targets[:, None] != result.regulators)


def strongest(result: Result, count: int, strengths: Strengths | None = None) -> pd.DataFrame:
    """The first rows of `gene_links`, for display."""
    return _ranked(result, between_genes(result), count, strengths)


def gene_links(result: Result, strengths: Strengths, fdr: float | None) -> pd.DataFrame:
    if fdr is not None and not 0 < fdr < 1:
        raise InputError(f"`fdr` is {fdr!r}. Give a rate between 0 and 1, such as 0.1.")
    wanted = between_genes(result)
    table = _ranked(result, wanted, MOST_LINKS, strengths, with_knockout_scores=True)
    if fdr is not None:
        warn_if_ranking_only(result)
        table = table[table["fdr"] <= fdr]
    if len(table) == MOST_LINKS < wanted.sum():
        warn(
            f"The table is cut to the {MOST_LINKS:,} most probable of {wanted.sum():,} links. "
            "`link_probability` has them all."
        )
    return table


def input_links(result: Result, strengths: Strengths) -> pd.DataFrame:
    wanted = np.broadcast_to(~result.regulator_is_gene, result.run.links.probability.shape)
    return _ranked(result, wanted, wanted.size, strengths)


def _ranked(
    result: Result,
    wanted: Bool[np.ndarray, "target regulator"],
    most: int,
    strengths: Strengths | None,
    with_knockout_scores: bool = False,
) -> pd.DataFrame:
    links = result.run.links
    flat, chosen = links.probability.ravel(), np.flatnonzero(wanted)
    if len(chosen) > most:
        chosen = np.sort(chosen[np.argpartition(-flat[chosen], most)[:most]])
    chosen = chosen[np.argsort(-flat[chosen], kind="stable")]
    target, regulator = np.divmod(chosen, wanted.shape[1])
    probability, signed = flat[chosen].astype(float), links.signed.ravel()[chosen]
    clear = np.abs(signed) > (2 * SIGN_CONFIDENCE - 1) * probability
    table = pd.DataFrame(
        {
            "regulator": result.nodes[result.regulators[regulator]],
            "target": result.nodes[result.targets[target]],
            "probability": probability,
            "sign": np.array(["unclear", "repressing", "activating"], object)[clear * (1 + (signed > 0))],
            "mc_error": links.error.ravel()[chosen].astype(float),
            "fdr": np.cumsum(1 - probability) / np.arange(1, len(chosen) + 1),
        }
    )
    if with_knockout_scores and any(state.perturbed for state in result.data.steady_states):
        table["mcz"] = median_corrected_z(result.data, result.regulators[regulator], result.targets[target])
        table["probability_x_mcz"] = table["probability"] * table["mcz"]
    table["prior_probability"] = np.broadcast_to(result.findings.prior, wanted.shape)[target, regulator].astype(float)
    if strengths is not None:
        table["strength"] = strengths.at(chosen)
    return with_symbols(result, table)


def with_symbols(result: Result, table: pd.DataFrame) -> pd.DataFrame:
    """If the data have symbols, a last column of them for each column of genes."""
    if not result.data.symbols:
        return table
    symbols = dict(zip(result.nodes, names_of(result.data).symbols(result.nodes), strict=True))
    columns = [column for column in table if column in ("regulator", "target", "gene")]
    return table.assign(**{f"{column}_symbol": table[column].map(symbols) for column in columns})


def possible_priors(result: Result) -> Float[np.ndarray, " prior"]:
    """The prior probabilities of links from genes, where those are known and above 0."""
    by_gene = result.findings.prior[:, : len(result.regulator_genes)]
    return by_gene[by_gene > 0]


def are_known(result: Result, links: pd.DataFrame) -> Bool[np.ndarray, " link"]:
    """Whether a prior network lists each of these links, or a stated prior favours it."""
    prior, trust = links["prior_probability"].to_numpy(), result.findings.trust
    if trust is None:
        possible = possible_priors(result)
        return prior > (min(2 * np.median(possible), 0.5) if possible.size else 0)
    listed = pd.MultiIndex.from_arrays([result.nodes[result.regulators[trust.regulator]], result.nodes[trust.gene]])
    # Prior networks alone make no link this probable.
    return pd.MultiIndex.from_frame(links[ENDS]).isin(listed) | (prior >= PINNED)

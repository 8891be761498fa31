"""The knockouts that would teach most about the network; docs/regulators.md has the rule."""

from collections import Counter

import numpy as np
import pandas as pd
from jaxtyping import Float, Int
from scipy.special import entr

from bingo_jax.data.experiments import names_of
from bingo_jax.engine.result import Result
from bingo_jax.errors import require_count, warn
from bingo_jax.posterior.links import between_genes, with_symbols
from bingo_jax.posterior.scenario import Request, scenario_of, silent_levels
from bingo_jax.posterior.screen import knockout_levels

TYPICAL_EFFECT = 0.5
"""Of a regulator's whole range on a target, as a share of the target's."""
INDIRECT = 0.25
"""The worth of moving a regulator through another, whose own links could explain what follows."""
SHORTLIST = 63
"""So many more than are asked for have their downstream effects worked out."""
NAMED = 3


def _clarity(result: Result) -> Float[np.ndarray, "target 1"]:
    """A typical link's squared effect over the variance of one measurement at rest."""
    traces = result.run.traces
    noise = traces["measurement_noise"] + traces["process_noise"] / (2 * traces["decay"].clip(0.05))
    return TYPICAL_EFFECT**2 / np.median(noise, axis=(0, 1))[:, None]


def _own_exposure(result: Result) -> Float[np.ndarray, " gene"]:
    """The square of how far each gene's activity falls in its own knockout, in its measured ranges."""
    case, found = scenario_of(result, Request(), 1)[0], result.findings.activities
    fall = np.asarray(case.start) - silent_levels(result)
    if found is not None:
        fall[found.nodes] = np.asarray(case.action.coupling * case.start + case.action.resting)[found.nodes]
    return fall.clip(0, 1) ** 2


def _times_silenced(result: Result) -> Int[np.ndarray, " gene"]:
    data = result.data
    silenced = [*(one.silenced for one in data.series), *(one.knocked_out for one in data.steady_states)]
    counts = Counter(gene for genes in silenced for gene in genes)
    return np.array([counts[gene] for gene in data.genes])


def _reason(
    result: Result, place: int, by_regulator: Float[np.ndarray, " regulator"], doubt: Float[np.ndarray, " target"]
) -> str:
    def named(nodes: Int[np.ndarray, " node"]) -> str:
        return ", ".join(map(names_of(result.data).shown, result.nodes[nodes]))

    if by_regulator.sum() < 0.01:
        return "Little is left to learn from it."
    doubtful = np.argsort(-doubt, kind="stable")[: min(NAMED, (doubt > 0).sum())]
    reason = f"It tests its own links, above all those to {named(result.targets[doubtful])}."
    if not len(doubtful):
        reason = "Its own links are settled."
    others = np.argsort(-by_regulator, kind="stable")
    others = others[(others != place) & (by_regulator[others] > 0.05 * by_regulator.sum())][:NAMED]
    if len(others):
        reason += f" It should also move {named(result.regulators[others])}, and so test their links."
    return reason


def next_experiments(result: Result, count: int) -> pd.DataFrame:
    require_count("n", count)
    genes = result.regulator_genes
    if count > len(genes):
        warn(f"`n` is {count}, but there are only {len(genes)} regulators to knock out. All are listed.")
    probability = (result.run.links.probability * between_genes(result))[:, : len(genes)].astype(float)
    doubt, clarity = (entr(probability) + entr(1 - probability)) / np.log(2), _clarity(result)
    own = _own_exposure(result)[genes]

    def left(exposure: Float[np.ndarray, " regulator"], among: Int[np.ndarray, " some"]) -> Float[np.ndarray, " some"]:
        """The bits of doubt about those regulators' links that remain after experiments which expose them so far."""
        return np.sum(doubt[:, among] / np.sqrt(1 + clarity * exposure[among]), axis=0)

    everyone, exposed = np.arange(len(genes)), own * _times_silenced(result)[genes]
    direct = left(exposed, everyone) - left(exposed + own, everyone)
    shortlist = np.argsort(-direct, kind="stable")[: count + SHORTLIST]
    wild, levels = knockout_levels(result, genes[shortlist], genes)
    exposure = INDIRECT * np.median(np.abs(levels - wild[:, None]), axis=0).clip(0, 1) ** 2
    if (found := result.findings.activities) is not None:
        exposure *= pd.Series(found.coupling**2, found.nodes).reindex(genes, fill_value=1).to_numpy()
    exposure[range(len(shortlist)), shortlist] = own[shortlist]

    def taught(candidate: int) -> Float[np.ndarray, " regulator"]:
        moved, bits = np.flatnonzero(exposure[candidate] > 1e-4), np.zeros(len(genes))
        bits[moved] = left(exposed, moved) - left(exposed + exposure[candidate], moved)
        return bits

    rows, remaining = [], list(range(len(shortlist)))
    for _ in range(min(count, len(genes))):
        remaining.remove(best := max(remaining, key=lambda candidate: taught(candidate).sum()))
        place, bits = shortlist[best], taught(best)
        rows.append((result.nodes[genes[place]], bits.sum(), _reason(result, place, bits, doubt[:, place])))
        exposed = exposed + exposure[best]
    return with_symbols(result, pd.DataFrame(rows, columns=["gene", "information", "reason"]))

"""Data on which the probabilities are only a ranking. docs/benchmarks.md has the false discovery rates."""

import numpy as np

from bingo_jax.data.counts import DEPTH
from bingo_jax.data.experiments import PSEUDOTIME
from bingo_jax.data.observations import Observations
from bingo_jax.engine.result import Result
from bingo_jax.errors import warn
from bingo_jax.posterior.evidence import evidence
from bingo_jax.posterior.support import has_supported_link

THIN_INTERVALS = 30
SHARED_JUMPS = 0.06
"""In simulations, the false discovery rate doubles between 0.04 and 0.09."""
FEW_GENES = 20
"""Among fewer, real links alone can make the genes jump together."""


def ranking_only(result: Result) -> str | None:
    """Why the probabilities are not calibrated on these data, if they are not."""
    if PSEUDOTIME in result.data.steps:
        return "single cells in pseudotime"
    if DEPTH in result.data.steps and not result.scaling.relogged:
        return "counts normalised for depth"
    seen = result.observe()
    intervals = len(seen.interval_starts)
    if intervals < THIN_INTERVALS and intervals < len(result.regulators):
        return f"{intervals} sampling intervals for {len(result.regulators)} regulators"
    checked = result.findings.shared is not None and evidence(result).data_add is not None
    if not checked and shared_jumps(seen) > SHARED_JUMPS:
        return "genes that jump together from sample to sample, as under a batch effect"
    return None


def warn_if_ranking_only(result: Result) -> None:
    if reason := ranking_only(result):
        found = has_supported_link(result)
        advice = "Take the top links as leads to test." if found else "No link between genes is supported."
        warn(
            f"These data ({reason}) give a ranking only: the share of false links can be far above the one "
            f"stated. {advice}"
        )


def shared_jumps(seen: Observations) -> float:
    """The mean squared correlation, beyond chance, of the genes' departures from the line through their neighbours.

    The paper's method explains shared noise by false links. The default models it, but needs known links to tell
    what the data are then worth.
    """
    inner = np.intersect1d(seen.interval_starts, seen.interval_starts + 1)
    before, after = inner - 1, inner + 1
    share = ((seen.times[inner] - seen.times[before]) / (seen.times[after] - seen.times[before]))[:, None]
    jumps = seen.values[inner] - (1 - share) * seen.values[before] - share * seen.values[after]
    jumps -= jumps.sum(0) / max(len(inner), 1)
    sizes = np.linalg.norm(jumps, axis=0)
    jumps = jumps[:, sizes > 1e-6] / sizes[sizes > 1e-6]
    rows, genes = jumps.shape
    if genes < FEW_GENES:
        return 0.0
    gram = jumps @ jumps.T if rows < genes else jumps.T @ jumps
    # Neighbouring jumps share samples, so two of them count as one.
    return float((np.sum(gram**2) - genes) / (genes * (genes - 1)) - 2 / rows)

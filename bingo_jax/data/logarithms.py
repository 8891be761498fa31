"""Whether values are intensities or normalised counts that were never logged."""

import warnings

import numpy as np
from jaxtyping import Bool, Float

from bingo_jax.data.counts import LOG
from bingo_jax.data.experiments import PSEUDOTIME, Dataset
from bingo_jax.data.screening.rows import measurements

LEAST_FOLD = 3
"""A tenth of the genes must span this much. Values that are logs already seldom do, and less would change little."""
LEAST_TOP = 2
"""Unless a hundredth of the values exceed this, they may be concentrations, and their noise must speak for logs too."""
LEAST_POWER = 0.75
"""Of the level, in the size of that noise: midway between a Poisson's and what the logarithm evens out."""
LEAST_GAIN, MOST_GAIN = 0.03, 1.0
"""In log variance: what the mean gene must gain over its square root, and the most that one gene can count."""


def pseudocounts(values: Float[np.ndarray, "row gene"]) -> Float[np.ndarray, " gene"]:
    """0, or for a gene that has zeros its least other value, which follows the gene's unit."""
    least = np.where(values > 0, values, np.inf).min(0)
    return np.where((values == 0).any(0), np.where(np.isfinite(least), least, 1), 0)


def logged(
    values: Float[np.ndarray, "... gene"], pseudocount: Float[np.ndarray, " gene"]
) -> Float[np.ndarray, "... gene"]:
    """log2(value + pseudocount), or the value where the pseudocount is NaN."""
    if np.isnan(pseudocount).all():
        return values
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.isnan(pseudocount), values, np.log2(values + pseudocount))


def _noise_power(logs: Float[np.ndarray, "row gene"], follows: Bool[np.ndarray, " step"]) -> float:
    """The power of a gene's level that its roughness follows, from each three samples in a row. NaN with none."""
    inside = follows[:-1] & follows[1:]
    rough = np.abs(np.diff(logs, 2, axis=0))[inside]
    level = (logs[:-2] + logs[1:-1] + logs[2:])[inside] / 3
    level = np.where(rough > 1e-9, level, np.nan)
    level -= np.nanmean(level, axis=0)
    return 1 + np.nansum(level * np.log(rough)) / np.nansum(level**2)


def look_unlogged(data: Dataset, everything: Float[np.ndarray, "sample gene"] | None = None) -> bool:
    """By the likelihood of Box and Cox: of the levels, and of their changes from sample to sample.

    Simulators give noise that grows about as the root of the level, which the model itself follows. Only data that
    are better off under the logarithm than under the root need it. `everything` replaces the data's values.
    """
    everything = measurements(data) if everything is None else everything
    values = everything[: sum(len(one.times) for one in data.series)]
    if {LOG, PSEUDOTIME} & set(data.steps) or (everything < 0).any():
        return False
    small = np.sum(values > LEAST_TOP) <= 0.01 * np.isfinite(values).sum()
    follows = np.concatenate([np.arange(len(one.times)) > 0 for one in data.series])[1:]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # constant and missing genes
        logs = np.log(values + pseudocounts(everything))
        logs -= np.nanmean(logs, axis=0)
        roots = 2 * np.exp(logs / 2)
        level, change = (
            np.log(np.nanvar(part(roots), axis=0) / np.nanvar(part(logs), axis=0))
            for part in (np.asarray, lambda table: np.diff(table, axis=0)[follows])
        )
        gain, log_fold = (level + change) / 2, np.nanmax(logs, axis=0) - np.nanmin(logs, axis=0)
        if small and not _noise_power(logs, follows) > LEAST_POWER:
            return False
    told = np.isfinite(gain) & (log_fold > 1e-9)
    if not told.any() or np.quantile(log_fold[told], 0.9) < np.log(LEAST_FOLD):
        return False
    return bool(gain[told].clip(-MOST_GAIN, MOST_GAIN).mean() > LEAST_GAIN)

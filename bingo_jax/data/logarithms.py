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
"""A hundredth of intensities or counts exceed this. Smaller values may be concentrations."""
SHIFTS = 0, 1 / 16, 1 / 2
"""The pseudocounts that are tried for those, as shares of a gene's mean."""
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


def _in_series(
    data: Dataset, everything: Float[np.ndarray, "sample gene"]
) -> tuple[Float[np.ndarray, "row gene"], Bool[np.ndarray, " row-1"]]:
    """The series' values, and whether each row but the first follows the one before it."""
    follows = np.concatenate([np.arange(len(one.times)) > 0 for one in data.series])
    return everything[: len(follows)], follows[1:]


def are_small(data: Dataset, everything: Float[np.ndarray, "sample gene"]) -> bool:
    values = _in_series(data, everything)[0]
    return bool(np.sum(values > LEAST_TOP) <= 0.01 * np.isfinite(values).sum())


def fitted_pseudocounts(data: Dataset, everything: Float[np.ndarray, "sample gene"]) -> Float[np.ndarray, " gene"]:
    """A plain logarithm blows up the noise of a concentration that falls to almost nothing.

    So small values get the shift under which their second differences are likeliest, as noise of one size.
    """
    (values, follows), least = _in_series(data, everything), pseudocounts(everything)
    if not are_small(data, everything):
        return least
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # constant and missing genes
        tried = np.fmax(least, np.multiply.outer(SHIFTS, np.nanmean(values, axis=0)))
        logs = np.log(values + tried[:, None])
        noise = np.nanstd(np.diff(logs, 2, axis=1)[:, follows[:-1] & follows[1:]], axis=1)
        misfit = np.log(noise) + np.nanmean(logs, axis=1)
    return tried[np.argmin(misfit[:, (noise > 1e-9).all(0)].sum(1))]


def look_unlogged(data: Dataset, everything: Float[np.ndarray, "sample gene"] | None = None) -> bool:
    """By the likelihood of Box and Cox: of the levels, and of their changes from sample to sample.

    Simulators give noise that grows about as the root of the level, which the model itself follows. Only data that
    are better off under the logarithm than under the root need it. `everything` replaces the data's values.
    """
    everything = measurements(data) if everything is None else everything
    values, follows = _in_series(data, everything)
    if {LOG, PSEUDOTIME} & set(data.steps) or (everything < 0).any():
        return False
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # constant and missing genes
        logs = np.log(values + pseudocounts(everything))
        logs -= np.nanmean(logs, axis=0)
        roots = 2 * np.exp(logs / 2)
        level, change = (
            np.log(np.nanvar(part(roots), axis=0) / np.nanvar(part(logs), axis=0))
            for part in (np.asarray, lambda table: np.diff(table, axis=0)[follows])
        )
        gain, log_fold = (level + change) / 2, np.nanmax(logs, axis=0) - np.nanmin(logs, axis=0)
    told = np.isfinite(gain) & (log_fold > 1e-9)
    if not told.any() or np.quantile(log_fold[told], 0.9) < np.log(LEAST_FOLD):
        return False
    return bool(gain[told].clip(-MOST_GAIN, MOST_GAIN).mean() > LEAST_GAIN)

"""A knocked-out gene has no activity, whatever its transcript reads."""

import numpy as np
from jaxtyping import Float

from bingo_jax.data.screening.rows import Table

NEGATIVE_SHARE = 0.2
"""Data with so many negative values are log ratios or centred, and their 0 is no absence."""
FARTHEST = 2.0
"""In ranges of the gene. On a log scale 0 may lie so far below that it would dwarf all that the gene does."""
NOISE = 0.2
"""A gene that dips no further below 0, as a share of its range, does so by noise alone."""


def are_ratios(values: Table) -> bool:
    """A sample of zeros is what the others are ratios to."""
    negative = np.sum(values < 0)
    return bool(negative > NEGATIVE_SHARE * np.isfinite(values).sum() or (negative and (values == 0).all(1).any()))


def silent_levels(intact: Table, logged: bool) -> Float[np.ndarray, " gene"]:
    """The level that stands for no activity: 0 or, where that is no absence, a range below the gene's lowest value."""
    low, high = np.fmin.reduce(intact), np.fmax.reduce(intact)
    span = np.where(high > low, high - low, np.maximum(np.abs(low), 1))
    zero = np.minimum(low, (low - FARTHEST * span).clip(0))
    return np.where((low < -NOISE * span) | logged | are_ratios(intact), low - span, zero)

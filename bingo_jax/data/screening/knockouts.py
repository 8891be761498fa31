"""A knocked-out gene has no activity, whatever its transcript reads."""

import numpy as np
from jaxtyping import Float

from bingo_jax.data.screening.rows import Table

NEGATIVE_SHARE = 0.2
"""Data with so many negative values are log ratios or centred, and their 0 is no absence."""
FARTHEST = 2.0
"""In ranges of the gene. On a log scale 0 may lie so far below that it would dwarf all that the gene does."""


def are_ratios(values: Table) -> bool:
    return bool(np.sum(values < 0) > NEGATIVE_SHARE * np.isfinite(values).sum())


def silent_levels(intact: Table) -> Float[np.ndarray, " gene"]:
    """The level that stands for no activity: 0 or, on ratios, a whole range below the gene's lowest value."""
    low, high = np.fmin.reduce(intact), np.fmax.reduce(intact)
    if are_ratios(intact):
        return low - np.where(high > low, high - low, 1)
    return np.minimum(low, np.where(high > low, low - FARTHEST * (high - low), 0).clip(0))

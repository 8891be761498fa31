"""The noise of counting: a log count has the variance 1 / count + dispersion."""

import numpy as np
from jaxtyping import Float

from bingo_jax.data.counts import LOG
from bingo_jax.data.experiments import Dataset
from bingo_jax.data.screening.rows import Rows, Table, median

DISPERSION_RANGE = 0.005, 0.5
MEDIAN_SQUARE = 0.455
"""Of a standard normal number."""


def count_weights(data: Dataset, rows: Rows, values: Table) -> Table | None:
    """Each value's precision, relative to its gene's mean one. None unless the values are `read`'s log counts."""
    if LOG not in data.steps or all(one.depth is None for one in data.series):
        return None
    depth = np.concatenate([np.ones(len(one.times)) if one.depth is None else one.depth for one in data.series])
    filled = rows.filled(values[: rows.timed])
    # The expected count, and not the value itself: otherwise low readings would weigh less than high ones.
    centre = rows.knot_medians(filled)
    sides = (np.where(np.isnan(side), centre, side) for side in (rows.beside(centre, -1), rows.beside(centre, 1)))
    level = (2 * centre + sum(sides))[rows.knot] / 4
    counting = np.exp2(-np.vstack([level - np.log2(depth[:, None]), values[rows.timed :]]))
    pairs = np.diff(rows.knot if len(rows.by_knot) < rows.timed else rows.series) == 0
    noise = median((np.log(2) * np.diff(filled, axis=0)[pairs]) ** 2) / (2 * MEDIAN_SQUARE)
    precision = 1 / (counting + np.clip(np.median(noise - median(counting[: rows.timed])), *DISPERSION_RANGE))
    return np.nan_to_num(precision / precision[: rows.timed].mean(0), nan=1)


def count_pseudocounts(values: Table) -> Float[np.ndarray, " gene"]:
    """Each gene's mean count, from its log counts.

    Production and decay add up on the scale of the counts, and a plain logarithm stretches every fall towards 0 into
    a long ramp that any other would explain. With this pseudocount, only what rises above the mean is compressed.
    """
    return np.nansum(np.exp2(values), axis=0) / np.isfinite(values).sum(0).clip(1)

"""The weights of samples and of single values."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from bingo_jax.data.counts import LOG
from bingo_jax.data.experiments import PSEUDOTIME, Dataset
from bingo_jax.data.screening.failed_samples import empty_samples, failed_in_series, failed_steady_states
from bingo_jax.data.screening.rows import Rows, Table, measurements
from bingo_jax.data.screening.wild_values import wild_in_series, wild_in_steady_states

TAPER = 0.2
"""A weight falls from 1 to 0 between this share below the limit and this share above it."""
ONE_COUNT = 0.3
"""In `read`'s log counts, near 0."""
PASSES = 3
"""One wild value of a gene can hide the next."""


@dataclass(frozen=True)
class Doubts:
    sample_weight: Float[np.ndarray, " sample"]
    value_weight: Table

    @property
    def weight(self) -> Table:
        return self.sample_weight[:, None] * self.value_weight


def _weight(ratio: np.ndarray) -> np.ndarray:
    return (0.5 + (1 - np.nan_to_num(ratio)) / (2 * TAPER)).clip(0, 1)


def find_doubts(data: Dataset, rows: Rows, values: Table) -> Doubts:
    """Bins of cells are means of many, and do not fail one by one."""
    found = Doubts(np.ones(len(values)), np.ones(values.shape))
    if PSEUDOTIME in data.steps:
        return found
    empty, least_step = empty_samples(measurements(data)), ONE_COUNT * (LOG in data.steps)
    values = np.where(rows.perturbed | empty[:, None], np.nan, values)
    failed = np.append(failed_in_series(rows, values[: rows.timed], least_step), failed_steady_states(rows, values))
    found = Doubts(_weight(failed) * ~empty, found.value_weight)
    for _ in range(PASSES):
        sound = np.where(found.weight > 0.5, values, np.nan)
        weight = _weight(np.vstack([wild_in_series(rows, sound, least_step), wild_in_steady_states(rows, sound)]))
        found = Doubts(found.sample_weight, np.minimum(found.value_weight, weight))
        if (weight > 0.5).all():
            break
    return found

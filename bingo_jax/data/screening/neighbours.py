"""What a value is compared with: its neighbours in time, its replicates, and the other series at its time.

A switch lies between its neighbours, and a real pulse shows in replicates, in other series or in other genes. So only
what lies far outside its neighbours, and has no such witness, is doubted.
"""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from bingo_jax.data.screening.rows import Rows, Table, TimedTable, median

STEP_QUANTILE = 0.75
"""Of a gene's changes from one time to the next: its typical step, which a few wild values do not move."""
FEWEST_SAMPLES = 8


def beyond(values: Table, low: np.ndarray, high: np.ndarray) -> Table:
    return values - np.clip(values, low, high)


def range_of_others(values: Table) -> tuple[Table, Table]:
    """For each value, the least and the greatest of the gene's others."""
    low, high = np.sort(values, axis=0)[:2], -np.sort(-values, axis=0)[:2]
    return np.where(values == low[0], low[1], low[0]), np.where(values == high[0], high[1], high[0])


def _other_replicates(rows: Rows, values: TimedTable) -> TimedTable:
    """Their median; of three or more, one's own value cannot move it far."""
    found = np.full_like(values, np.nan)
    for group in rows.by_knot:
        if len(group) > 1:
            own, measured = values[group], np.isfinite(values[group]).sum(0)
            found[group] = np.where(measured > 2, median(own), np.where(measured == 2, np.nansum(own, 0) - own, np.nan))
    return found


@dataclass(frozen=True)
class Neighbours:
    before: TimedTable
    after: TimedTable
    replicate: TimedTable
    step: Float[np.ndarray, " gene"]  # NaN for a gene that seldom changes
    nearby: TimedTable  # the steps just beyond the neighbours, and from the one neighbour to the other

    @staticmethod
    def of(rows: Rows, values: TimedTable, least_step: float) -> "Neighbours":
        centre = rows.knot_medians(values)
        before, after = rows.beside(centre, -1), rows.beside(centre, 1)
        step = np.maximum(median(np.abs(values - before[rows.knot]), STEP_QUANTILE), least_step)
        told = (step > 1e-9 * np.abs(median(values))) & (np.isfinite(values).sum(0) >= FEWEST_SAMPLES)
        steps = [before - rows.beside(before, -1), after - rows.beside(after, 1), (after - before) / 2]
        nearby, replicate = np.fmax.reduce(np.abs(steps), initial=0), _other_replicates(rows, values)
        return Neighbours(
            before[rows.knot], after[rows.knot], replicate, np.where(told, step, np.nan), nearby[rows.knot]
        )

    def excess(self, values: TimedTable) -> TimedTable:
        anchors = [self.before, self.after, self.replicate]
        return beyond(values, np.fmin.reduce(anchors), np.fmax.reduce(anchors))

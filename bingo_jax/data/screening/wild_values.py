"""Single values that are out of line. Each function gives a value's excess as a share of its limit."""

import numpy as np
from jaxtyping import Float

from bingo_jax.data.screening.neighbours import FEWEST_SAMPLES, Neighbours, beyond, range_of_others
from bingo_jax.data.screening.rows import Rows, Table, TimedTable, groups

WILD = 7.0
"""In typical steps."""
BURST = 3
"""If a sample has more wild values than this, and this many times the usual number, they may be a response."""
RESPONDING = 0.1
"""Where other series could have shown that response, it takes this share of the genes."""
ABSURD = 10.0
"""So many times the range of a gene's other values is no response, whatever the other genes do."""
END_REACH = 1 / 3
"""Of the gene's range: what adds to the step at a series' end."""


def wild_in_series(rows: Rows, values: Table, least_step: float) -> TimedTable:
    timed = values[: rows.timed]
    near, (low, high) = Neighbours.of(rows, timed, least_step), (side[: rows.timed] for side in range_of_others(values))
    excess = near.excess(timed)
    witness = np.zeros_like(excess)
    for group in groups(rows.times.round(6)):
        if len(group) > 1:
            lowest, highest = range_of_others(excess[group])
            witness[group] = np.fmax(np.where(excess[group] > 0, highest, -lowest), 0)
    outside = np.abs(beyond(timed, low, high))
    # At an end, a value may be where the gene came from or is going, as long as it is seen at about that level too.
    at_end = (np.isnan(near.before) | np.isnan(near.after)) & np.isnan(near.replicate)
    scale = np.sqrt(near.step**2 + near.nearby**2 + witness**2 + at_end * (END_REACH * (high - low)) ** 2)
    ratio = np.where(at_end, outside, np.abs(excess)) / scale / WILD
    wild, alone = (ratio > 0.5).sum(1), np.bincount(rows.moment)[rows.moment] == 1
    response = (wild > BURST * max(1, np.median(wild))) & (alone | (wild > RESPONDING * timed.shape[1]))
    baseline = np.isnan(near.before) & np.isnan(near.replicate) & (rows.series.max() == 0)
    absurd = (outside > ABSURD * (high - low)) & ~(response & baseline.any(1))[:, None]
    return np.where((response[:, None] | baseline) & ~absurd, 0, ratio)


def wild_in_steady_states(rows: Rows, values: Table) -> Float[np.ndarray, "steady gene"]:
    """A knockout is meant to move a gene far, so only its replicates can speak against it."""
    low, high = (side[rows.timed :] for side in range_of_others(values))
    judged = (np.bincount(rows.state)[rows.state] > 1) | (rows.perturbed[rows.timed :].sum(1) == 0)
    told = judged[:, None] & (high > low) & (np.isfinite(values).sum(0) >= FEWEST_SAMPLES)
    outside = np.abs(beyond(values[rows.timed :], low, high))
    return np.where(told, outside / (ABSURD * np.where(told, high - low, 1)), 0)

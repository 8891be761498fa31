"""Failed samples and wild values.

A switch lies between its neighbours in time, and a real pulse shows in replicates, in other series or in other genes.
So only what lies far outside its neighbours, and has no such witness, is doubted.
"""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float, Int

from bingo_jax.data.screening.rows import Rows, Table, TimedTable, median

STEP_QUANTILE = 0.75
"""Of a gene's changes from one time to the next: its typical step, which a few wild values do not move."""
WILD, FAILED = 7.0, 1.8
"""In typical steps: the excess of a value, and the median excess of a sample's genes, that has the weight ½."""
TAPER = 0.2
"""A weight falls from 1 to 0 between this share below the limit and this share above it."""
LIKE_ITS_PEERS = 3.0
"""A failed sample's excess is so many times that of the samples with which it is compared."""
FEWEST_GENES, FEWEST_SAMPLES, FEWEST_STARTS = 5, 8, 3
ONE_SIDED = 0.8
"""The genes on one side less those on the other, as a share of all."""
BURST = 3
"""If a sample has more wild values than this, and this many times the usual number, they are a response."""
ABSURD = 10.0
"""So many times the range of a gene's other values is no response, whatever the other genes do."""
MANY_GENES = 30
"""Among fewer, one knockout can move nearly all."""


@dataclass(frozen=True)
class Doubts:
    sample_weight: Float[np.ndarray, " sample"]
    value_weight: Table


def _weight(ratio: np.ndarray) -> np.ndarray:
    return (0.5 + (1 - np.nan_to_num(ratio)) / (2 * TAPER)).clip(0, 1)


def _other_replicates(values: Table, groups: list[Int[np.ndarray, " replicate"]]) -> Table:
    """Their median; of three or more, one's own value cannot move it far."""
    found = np.full_like(values, np.nan)
    for rows in groups:
        if len(rows) > 1:
            own, measured = values[rows], np.isfinite(values[rows]).sum(0)
            found[rows] = np.where(measured > 2, median(own), np.where(measured == 2, np.nansum(own, 0) - own, np.nan))
    return found


def _beyond(values: Table, low: np.ndarray, high: np.ndarray) -> Table:
    return values - np.clip(values, low, high)


def _range_of_others(values: Table) -> tuple[Table, Table]:
    """For each value, the least and the greatest of the gene's others."""
    low, high = np.sort(values, axis=0)[:2], -np.sort(-values, axis=0)[:2]
    return np.where(values == low[0], low[1], low[0]), np.where(values == high[0], high[1], high[0])


@dataclass(frozen=True)
class _Neighbours:
    before: TimedTable
    after: TimedTable
    replicate: TimedTable
    step: Float[np.ndarray, " gene"]  # NaN for a gene that seldom changes
    nearby: TimedTable  # the steps just beyond the neighbours, and from the one neighbour to the other

    @staticmethod
    def of(rows: Rows, values: TimedTable) -> "_Neighbours":
        centre = rows.knot_medians(values)
        before, after = rows.beside(centre, -1), rows.beside(centre, 1)
        step = median(np.abs(values - before[rows.knot]), STEP_QUANTILE)
        step = np.where(
            (step > 1e-9 * np.abs(median(values))) & (np.isfinite(values).sum(0) >= FEWEST_SAMPLES), step, np.nan
        )
        steps = [before - rows.beside(before, -1), after - rows.beside(after, 1), (after - before) / 2]
        nearby = np.fmax.reduce(np.abs(steps), initial=0)
        return _Neighbours(
            before[rows.knot], after[rows.knot], _other_replicates(values, rows.by_knot), step, nearby[rows.knot]
        )

    def excess(self, values: TimedTable) -> TimedTable:
        anchors = [self.before, self.after, self.replicate]
        return _beyond(values, np.fmin.reduce(anchors), np.fmax.reduce(anchors))


def _peers(rows: Rows) -> list[Int[np.ndarray, " peer"]]:
    """The samples of each time, from all series."""
    moment = np.unique(rows.times.round(6), return_inverse=True)[1]
    return [np.flatnonzero(moment == one) for one in range(moment.max() + 1)]


def _failed_starts(
    ratio: Float[np.ndarray, " start"], levels: Float[np.ndarray, "start gene"], excess: Float[np.ndarray, "start gene"]
) -> Float[np.ndarray, " start"]:
    """A response can leave its baseline far behind at once, so a first sample needs other starts as witnesses.

    Where series start far apart anyway, a failure shows only in that nearly all genes lie to one side.
    """
    if len(ratio) < FEWEST_STARTS:
        return 0 * ratio
    leaning, found = np.abs(median(excess.T)) * np.isfinite(ratio), np.zeros(len(ratio))
    for row in np.flatnonzero((ratio > 0.5) | (leaning > FAILED / 2)):
        others = np.arange(len(ratio)) != row
        departures = levels - median(levels[others])
        distance, sides = median(np.abs(departures).T), np.sign(departures[row])
        usual_distance, usual_leaning = median(np.column_stack([distance, leaning])[others])
        found[row] = np.fmin(ratio[row], distance[row] / np.fmax(FAILED, 2 * LIKE_ITS_PEERS * usual_distance))
        if np.abs(np.nansum(sides)) > ONE_SIDED * np.isfinite(sides).sum():
            found[row] = np.fmax(found[row], leaning[row] / np.fmax(FAILED, LIKE_ITS_PEERS * usual_leaning))
    return found


def _failed_in_series(rows: Rows, values: TimedTable) -> Float[np.ndarray, " timed"]:
    """Each sample's excess, as a share of its limit."""
    near = _Neighbours.of(rows, values)
    excess = near.excess(values) / near.step
    score = np.where(np.isfinite(excess).sum(1) >= FEWEST_GENES, median(np.abs(excess).T), np.nan)
    # Peers that all have one neighbour only, as first samples do, tell how far such a sample usually lies from it.
    usual = np.full(len(score), median(score[:, None])[0])
    first, last = (np.isnan(side).all(1) for side in (near.before, near.after))
    for group in [*_peers(rows), np.flatnonzero(last)]:
        for row in group[score[group] > FAILED / 2]:
            usual[row] = np.fmax(usual[row], median(score[group[group != row], None])[0])
    ratio = score / np.maximum(FAILED, LIKE_ITS_PEERS * usual)
    ratio[first] = _failed_starts(ratio[first], values[first] / near.step, excess[first])
    # A failed sample puts a neighbour at the series' end out of line too.
    by_knot = np.array([[np.fmax.reduce(ratio[one], initial=0)] for one in rows.by_knot])
    inner = np.fmax(rows.beside(by_knot, -1), rows.beside(by_knot, 1))[rows.knot, 0]
    return np.where((first | last) & (inner > 1), 0, ratio)


def _wild_in_series(rows: Rows, values: Table) -> TimedTable:
    """Each value's excess, as a share of its limit."""
    timed = values[: rows.timed]
    near, (low, high) = _Neighbours.of(rows, timed), (side[: rows.timed] for side in _range_of_others(values))
    excess = near.excess(timed)
    witness = np.zeros_like(excess)
    for group in _peers(rows):
        if len(group) > 1:
            lowest, highest = _range_of_others(excess[group])
            witness[group] = np.fmax(np.where(excess[group] > 0, highest, -lowest), 0)
    outside = np.abs(_beyond(timed, low, high))
    # At an end, a value may be where the gene came from or is going, as long as it is seen at about that level too.
    at_end = (np.isnan(near.before) | np.isnan(near.after)) & np.isnan(near.replicate)
    scale = np.sqrt(near.step**2 + near.nearby**2 + witness**2 + at_end * ((high - low) / 3) ** 2)
    ratio = np.where(at_end, outside, np.abs(excess)) / scale / WILD
    wild = (ratio > 0.5).sum(1)
    response = wild > BURST * max(1, np.median(wild))
    baseline = np.isnan(near.before) & np.isnan(near.replicate) & (rows.series.max() == 0)
    absurd = outside > ABSURD * (high - low)
    absurd &= ~(response & baseline.any(1))[:, None]
    return np.where((response[:, None] | baseline) & ~absurd, 0, ratio)


def _in_steady_states(
    rows: Rows, values: Table
) -> tuple[Float[np.ndarray, " steady"], Float[np.ndarray, "steady gene"]]:
    """The same ratios. A knockout is meant to move a gene far, so only its replicates can speak against it."""
    steady, targeted = values[rows.timed :], rows.perturbed[rows.timed :].any(1)
    centre = median(values)
    spread = median(np.abs(values - centre), STEP_QUANTILE)
    moved = (steady - centre) / np.where(spread > 0, spread, np.nan)
    low, high = (side[rows.timed :] for side in _range_of_others(values))
    genes = np.isfinite(moved).sum(1)
    outside = _beyond(steady, low, high)
    one_sided = np.abs(np.nansum(np.sign(moved), axis=1)) > ONE_SIDED * genes
    judged = (genes >= np.where(targeted, MANY_GENES, FEWEST_GENES)) & (one_sided | (genes >= MANY_GENES))
    judged &= (np.abs(outside) > 0).sum(1) > genes / 2
    failed = np.where(judged, median(np.abs(moved).T) / FAILED, 0)
    replicated = np.bincount(rows.state)[rows.state] > 1
    told = (replicated | ~np.array(targeted))[:, None] & (high > low) & (np.isfinite(values).sum(0) >= FEWEST_SAMPLES)
    return failed, np.where(told, np.abs(outside) / (ABSURD * np.where(told, high - low, 1)), 0)


def find_doubts(rows: Rows, values: Table) -> Doubts:
    values = np.where(rows.perturbed, np.nan, values)
    failed, wild = _in_steady_states(rows, values)
    sample_weight = _weight(np.append(_failed_in_series(rows, values[: rows.timed]), failed))
    sound: Bool[np.ndarray, "sample 1"] = sample_weight[:, None] > 0.5
    wild = np.vstack([_wild_in_series(rows, np.where(sound, values, np.nan)), wild])
    return Doubts(sample_weight, _weight(wild * sound))

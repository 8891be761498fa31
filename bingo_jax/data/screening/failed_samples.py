"""Samples in which most genes are out of line. Each function gives a sample's excess as a share of its limit."""

import numpy as np
from jaxtyping import Bool, Float

from bingo_jax.data.screening.neighbours import STEP_QUANTILE, Neighbours, beyond, range_of_others
from bingo_jax.data.screening.rows import Rows, Table, TimedTable, groups, median

Ratios = Float[np.ndarray, " sample"]
FAILED = 1.8
"""The limit on the median excess of a sample's genes, in typical steps."""
LIKE_ITS_PEERS = 3.0
"""A failed sample's excess is so many times that of the samples with which it is compared."""
DEGRADED = 5.0
"""The limit on a sample's distance from its replicates, over the usual one."""
FEWEST_GENES = 5
MANY_GENES = 30
"""Among fewer, one stimulus or one knockout can move nearly all."""
ONE_SIDED = 0.8
"""The genes on one side less those on the other, as a share of all."""
EMPTY, USUALLY_EMPTY = 0.9, 0.5
"""Shares of zeros."""
FAR_OUT, STRAYS = 0.5, 0.1
"""A start fails if that share of its genes lie outside their range in all other samples, by that much of the range."""


def _size(departures: Table) -> Ratios:
    return np.where(np.isfinite(departures).sum(1) >= FEWEST_GENES, median(np.abs(departures).T), np.nan)


def _side(departures: Table) -> Ratios:
    """1 or −1 if nearly all genes lie to that side, and else 0."""
    balance = np.nansum(np.sign(departures), axis=1) / np.isfinite(departures).sum(1).clip(1)
    return np.sign(balance) * (np.abs(balance) > ONE_SIDED)


def empty_samples(measured: Table) -> Bool[np.ndarray, " sample"]:
    """Zeros among levels. A row of zeros among log ratios is their reference."""
    zeros = np.sum(measured == 0, axis=1) / np.isfinite(measured).sum(1).clip(1)
    judged = measured.shape[1] >= MANY_GENES and not (measured < 0).any() and np.median(zeros) < USUALLY_EMPTY
    return judged & (zeros > EMPTY)


def _failed_starts(ratio: Ratios, levels: Table, excess: Table) -> Ratios:
    """A response can leave its baseline far behind at once, so a first sample needs other starts as witnesses.

    Where series start far apart anyway, a failure shows only in that nearly all genes lie to one side.
    """
    leaning, found = np.abs(median(excess.T)) * np.isfinite(ratio), np.zeros(len(ratio))
    for row in np.flatnonzero(((ratio > 0.5) | (leaning > FAILED / 2)) & (len(ratio) > 1)):
        others = np.arange(len(ratio)) != row
        departures = levels - median(levels[others])
        distance = _size(departures)
        usual_distance, usual_leaning = median(np.column_stack([distance, leaning])[others])
        if len(ratio) == 2:  # The one witness must agree with where this series goes next.
            usual_distance = _size(departures - excess)[row] / 2
        found[row] = np.fmin(ratio[row], distance[row] / np.fmax(FAILED, 2 * LIKE_ITS_PEERS * usual_distance))
        # With one witness, a rise from the baseline is as likely as a failure, but not one from below the other start.
        if _side(departures)[row] and (len(ratio) > 2 or _side(excess)[row] == _side(departures)[row]):
            reach = min(leaning[row], distance[row]) if len(ratio) == 2 else leaning[row]
            found[row] = np.fmax(found[row], reach / np.fmax(FAILED, LIKE_ITS_PEERS * usual_leaning))
    return found


def _scrambled_starts(rows: Rows, values: TimedTable, first: Bool[np.ndarray, " sample"]) -> Ratios:
    """Where series start far apart, a start that has lost all likeness to the rest is out in a few genes only."""
    low, high = range_of_others(values)
    told = (np.isfinite(values) & (high > low)).sum(1)
    strays = np.sum((np.abs(beyond(values, low, high)) > FAR_OUT * (high - low)) & (high > low), axis=1) / told.clip(1)
    ratio = np.zeros(len(values))
    for row in np.flatnonzero(first & (told >= MANY_GENES) & (strays > STRAYS / 2)):
        peers = first & (rows.moment == rows.moment[row]) & (rows.series != rows.series[row])
        if len(np.unique(rows.series[peers])) > 1:
            ratio[row] = strays[row] / max(STRAYS, LIKE_ITS_PEERS * strays[peers].max())
    return ratio


def _last_stretch(rows: Rows) -> Ratios:
    """How much longer each sample's interval is than the one before it, or 1."""
    times = rows.times[[group[0] for group in rows.by_knot], None]
    gap = times - rows.beside(times, -1)
    return np.fmax(gap / rows.beside(gap, -1), 1)[rows.knot, 0]


def _degraded(rows: Rows, values: TimedTable, near: Neighbours) -> Ratios:
    """Among three replicates or more, by their own scatter."""
    departures = np.where(np.bincount(rows.knot)[rows.knot, None] > 2, values - near.replicate, np.nan)
    scatter = median(np.abs(departures), STEP_QUANTILE)
    # Where replicates agree all but exactly, a departure must still matter beside the gene's changes.
    scatter = np.fmax(scatter, near.step / DEGRADED**2)
    # The median departure is about half of that quantile.
    return 2 * _size(departures / np.where(scatter > 0, scatter, np.nan)) / DEGRADED


def failed_in_series(rows: Rows, values: TimedTable, least_step: float) -> Ratios:
    near = Neighbours.of(rows, values, least_step)
    excess = near.excess(values) / near.step
    first, last = (np.isnan(side).all(1) for side in (near.before, near.after))
    alone = np.bincount(rows.moment)[rows.moment] == 1
    score = _size(excess) / np.where(last & alone, _last_stretch(rows), 1)
    # Peers that all have one neighbour only, as last samples do, tell how far such a sample usually lies from it.
    usual = np.full(len(score), median(score[:, None])[0])
    for group in [*groups(rows.times.round(6)), *groups(rows.moment), np.flatnonzero(last)]:
        for row in group[score[group] > FAILED / 2]:
            usual[row] = np.fmax(usual[row], median(score[group[group != row], None])[0])
    ratio = score / np.maximum(FAILED, LIKE_ITS_PEERS * usual)
    ratio[first] = _failed_starts(ratio[first], values[first] / near.step, excess[first])
    ratio = np.fmax(ratio, _scrambled_starts(rows, values, first))
    # A small panel's genes were chosen to respond, and a failure seldom raises them all.
    ratio[alone & (np.isfinite(excess).sum(1) < MANY_GENES) & (median(excess.T) > 0)] = 0
    # A failed sample puts a neighbour at the series' end out of line too.
    by_knot = np.array([[np.fmax.reduce(ratio[one], initial=0)] for one in rows.by_knot])
    inner = np.fmax(rows.beside(by_knot, -1), rows.beside(by_knot, 1))[rows.knot, 0]
    return np.fmax(np.where((first | last) & (inner > 1), 0, ratio), _degraded(rows, values, near))


def failed_steady_states(rows: Rows, values: Table) -> Ratios:
    steady, targeted, centre = values[rows.timed :], rows.perturbed[rows.timed :].any(1), median(values)
    spread = median(np.abs(values - centre), STEP_QUANTILE)
    moved = (steady - centre) / np.where(spread > 0, spread, np.nan)
    genes, outside = np.isfinite(moved).sum(1), beyond(values, *range_of_others(values))[rows.timed :]
    judged = (genes >= MANY_GENES) | ((_side(moved) != 0) & np.logical_not(targeted))
    return np.where(judged & (np.sum(np.abs(outside) > 0, axis=1) > genes / 2), _size(moved) / FAILED, 0)

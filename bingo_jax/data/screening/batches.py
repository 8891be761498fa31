"""Batches of series that no column labels."""

import itertools

import numpy as np
from jaxtyping import Bool, Float, Int

from bingo_jax.data.screening.courses import fit_courses
from bingo_jax.data.screening.rough_network import FEW_GENES, can_fit, shift_scores
from bingo_jax.data.screening.rows import Rows, TimedTable, varying

BySeries = Float[np.ndarray, "series gene"]
FEWEST_GENES, FEWEST_SERIES, MOST_BATCHES = 5, 3, 6
APART = 1.5
"""For the median gene: the distance between batches, over the scatter of the series within one."""
LEAST_SHIFT = 1.0
"""The same distance, over the gene's scatter within a series."""
FROM_THE_START = 0.45
"""The share of the shift that the first samples must show. A treatment or a change of state takes time."""
FAMILIAR = 0.4
"""A shift that lies so far along the main axes of the genes' own motion is another state of the cells, not a batch."""
MOST_AXES, GENES_AN_AXIS = 16, 25
LATE = 0.5
LEAST_OFFSET = 1.0
UNEXPLAINED = 3.0
"""The median gene's z-score for a shift that its regulators do not explain. A treatment acts on few genes directly."""
MOST_SPLIT = 6
"""Of so many series, every split in two is tried."""


def indicators(labels: np.ndarray) -> Float[np.ndarray, "row label"]:
    return (labels[:, None] == np.unique(labels)) * 1.0


def _explained(values: BySeries, columns: Float[np.ndarray, "series column"]) -> BySeries:
    return columns @ np.linalg.lstsq(columns, values)[0]


def motion_axes(rows: Rows, values: TimedTable, most: int) -> Float[np.ndarray, "axis gene"]:
    """The main directions in which the genes move within a series. Series that settle apart do so along these."""
    motion = values - _explained(values, indicators(rows.series))
    return np.linalg.svd(motion, full_matrices=False)[2][: min(most, MOST_AXES)]


def _may_show(first: BySeries, shift: BySeries, labels: np.ndarray, freedom: int) -> bool:
    """Whether the first samples can hold the shift, give or take twice the error that their scatter leaves."""
    scatter = np.sum((first - _explained(first, indicators(labels))) ** 2, axis=0) / freedom
    return bool(np.sum(first * shift) + 2 * np.sqrt(np.sum(scatter * shift**2)) > FROM_THE_START * np.sum(shift**2))


def _split_by_network(
    rows: Rows, values: TimedTable, regulators: Bool[np.ndarray, " gene"], by_condition: np.ndarray, splits: np.ndarray
) -> Int[np.ndarray, " series"] | None:
    """Few genes can settle apart as far as batches lie, but then most of them follow their regulators."""
    count = len(by_condition)
    if count <= MOST_SPLIT:
        splits = np.array([(0, *rest) for rest in itertools.product((0, 1), repeat=count - 1)])
    best, found = UNEXPLAINED, None
    for labels in splits[(splits.max(1) == 1) & (splits.sum(1) > 1) & (splits.sum(1) < count - 1)]:
        scores = shift_scores(rows, values, regulators, by_condition[rows.series], labels[rows.series, None] * 1.0)
        if (score := np.median(np.abs(scores))) > best:
            best, found = score, labels
    return found


def find_batches(
    rows: Rows, values: TimedTable, regulators: Bool[np.ndarray, " gene"]
) -> Int[np.ndarray, " series"] | None:
    """Series that lie apart in most genes from start to end, by more than their conditions explain."""
    # Series of different lengths are different experiments, whether or not the data say so.
    duration = np.maximum.reduceat(rows.times, np.flatnonzero(np.diff(rows.series, prepend=-1)))
    kind = np.unique(np.c_[rows.condition, np.log2(duration).round()], axis=0, return_inverse=True)[1].ravel()
    filled, by_condition = rows.filled(values), indicators(kind)
    varies = varying(filled)
    filled, regulators = filled[:, varies], regulators[varies]
    if filled.shape[1] < FEWEST_GENES or len(rows.condition) - by_condition.shape[1] < FEWEST_SERIES - 1:
        return None
    from scipy.cluster.hierarchy import cut_tree, linkage  # It takes long to import, and small panels do without.

    filled = filled / filled.std(0)
    series = [(rows.times[rows.series == one], filled[rows.series == one]) for one in range(len(rows.condition))]
    # Late samples have forgotten where their series happened to start.
    late = np.array([own[times >= LATE * times[-1]].mean(0) for times, own in series])
    first = np.array([own[times == 0].mean(0) for times, own in series])
    within = np.sqrt(np.mean([own.var(0) for _, own in series], axis=0))
    late, first = (part - _explained(part, by_condition) for part in (late, first))

    axes = motion_axes(rows, filled, filled.shape[1] // GENES_AN_AXIS)

    best, found = APART, None
    counts = np.arange(2, min(MOST_BATCHES, (len(rows.condition) + 1) // 2) + 1)
    splits = np.hstack([cut_tree(linkage(part, "ward"), counts) for part in (late, late + first)]).T
    for labels in splits:
        columns = np.hstack([by_condition, indicators(labels)])
        shift, left = _explained(late, columns), len(rows.condition) - np.linalg.matrix_rank(columns)
        if not left:
            continue
        distance = 2 * shift.std(0)
        # Each further batch must earn its place, and few series agree by chance.
        scatter = late - shift - (late - shift) @ axes.T @ axes
        apart = np.median(distance / np.sqrt(np.sum(scatter**2, axis=0) / left).clip(1e-9))
        apart /= 1 + (labels.max() / left) ** 2
        lasting = np.sum(first * shift) > FROM_THE_START * np.sum(shift**2)
        familiar = np.sum((shift @ axes.T) ** 2) > FAMILIAR * np.sum(shift**2)
        if apart > best and lasting and not familiar and np.median(distance / within.clip(1e-9)) > LEAST_SHIFT:
            best, found = apart, labels
    if found is not None or len(regulators) >= FEW_GENES or not can_fit(rows, regulators):
        return found
    if (found := _split_by_network(rows, filled, regulators, by_condition, splits)) is None:
        return None
    columns = np.hstack([by_condition, indicators(found)])
    freedom = len(columns) - np.linalg.matrix_rank(columns)
    return found if freedom and _may_show(first, _explained(late, columns), found, freedom) else None


def lie_apart(rows: Rows, values: TimedTable) -> bool:
    """Whether series of one condition keep to different levels, by about as much as a gene moves within one."""
    filled = rows.filled(values)
    filled = filled[:, varying(filled)]
    if not filled.size or rows.condition.max() + 1 == len(rows.condition):
        return False
    within = filled - _explained(filled, indicators(rows.condition[rows.series]))
    return fit_courses(rows, within + 1e-6 * filled).form.offset >= LEAST_OFFSET

"""How far the series only repeat one another."""

import numpy as np
from jaxtyping import Float, Int

from bingo_jax.data.experiments import PSEUDOTIME, Dataset
from bingo_jax.data.observations import Observations
from bingo_jax.data.screening.conditions import conditions

ALIKE = 0.8, 0.9
"""The repeated shares of the genes' motion between which series come to count as repeats."""
COURSES = 2.0, 4.0
"""The numbers of different courses between which that ceases to matter: a look-alike would have to match them all."""
FEWEST_TIMES = 4
LEAST_REPEATED = 0.5
"""The share of the sampling times that other series must repeat."""


def _means(values: Float[np.ndarray, "row gene"], labels: np.ndarray) -> Float[np.ndarray, "row gene"]:
    """Each row's group's."""
    _, group, counts = np.unique(labels, return_inverse=True, return_counts=True)
    sums = np.zeros((len(counts), values.shape[1]))
    np.add.at(sums, group, values)
    return (sums / counts[:, None])[group]


def _moments(seen: Observations, condition: Int[np.ndarray, " knot"]) -> Int[np.ndarray, " knot"]:
    """Knots of one condition and time have the same number."""
    labels = np.c_[condition, seen.times.round(6)]
    return np.unique(labels, axis=0, return_inverse=True)[1].ravel()


def _repeated_share(seen: Observations, condition: Int[np.ndarray, " knot"], genes: Int[np.ndarray, " gene"]) -> float:
    """Of the genes' motion: the share that all series of one condition have in common."""
    counts = np.bincount(moment := _moments(seen, condition))
    kept = counts[moment] > 1
    if kept.mean() <= LEAST_REPEATED or np.sum(counts > 1) < FEWEST_TIMES:
        return 0.0
    values, series, moment = seen.values[kept][:, genes], seen.series[kept], moment[kept]
    course, repeats = _means(values, moment), counts[moment, None]
    # A series' own offset tells little of links, and white noise nothing: only its own motion does.
    own = (values - course) * np.sqrt(repeats / (repeats - 1))
    own -= _means(own, series)
    moving = np.mean((own[1:] * own[:-1])[np.diff(series) == 0], axis=0).clip(0).sum()
    common = np.mean((course - _means(course, condition[kept])) ** 2 - own**2 / repeats, axis=0).sum()
    noise = np.mean(own**2, axis=0).sum()
    return float(common / (common + moving)) if common > noise / 4 else 0.0


def repetition(data: Dataset, seen: Observations, regulators: Int[np.ndarray, " gene"]) -> float:
    """From 0 to 1. Branches in pseudotime share their trunk's very cells, and so repeat nothing."""
    if PSEUDOTIME in data.steps:
        return 0.0
    condition = conditions(data)[seen.series]
    courses = (_moments(seen, condition).max() + 1) / np.bincount(seen.series).mean()
    alike = np.interp(_repeated_share(seen, condition, regulators), ALIKE, (0, 1))
    return float(alike * np.interp(courses, COURSES, (1, 0)))

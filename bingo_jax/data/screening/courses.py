"""A Gaussian process for a typical gene's course, with no network, against which shifts of whole samples show."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from bingo_jax.data.screening.rows import Rows, TimedTable

Square = Float[np.ndarray, "row row"]
LONGEST_BLOCK = 64
"""Longer series are cut, which keeps the cost linear."""
FITTED_GENES = 300
START_DECAY = 0.5


class Form(NamedTuple):
    """Variances are relative to that of the smooth part."""

    length: float = 2.0
    noise: float = 0.1
    offset: float = 0.0  # of a whole series
    start: float = 0.0  # of a departure from rest at a series' start, which fades


CHOICES = {
    "noise": (0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0),
    "length": (1.0, 2.0, 4.0, 8.0, 16.0),
    "start": (0.0, 1.0, 3.0, 10.0, 30.0),
    "offset": (0.0, 0.3, 1.0, 3.0, 10.0),
}


def blocks(rows: Rows) -> Iterator[np.ndarray]:
    for own in np.split(np.arange(rows.timed), np.flatnonzero(np.diff(rows.series)) + 1):
        yield from np.array_split(own, -(-len(own) // LONGEST_BLOCK))


def matern(times: Float[np.ndarray, " row"], length: float) -> Square:
    distance = np.sqrt(3) * np.abs(times[:, None] - times) / length
    return (1 + distance) * np.exp(-distance)


def signal(times: Float[np.ndarray, " row"], form: Form) -> Square:
    fading = np.exp(-START_DECAY * times)
    return matern(times, form.length) + form.offset + form.start * np.outer(fading, fading)


@dataclass(frozen=True)
class Courses:
    form: Form
    blocks: list[np.ndarray]
    precisions: list[Square]

    @staticmethod
    def of(rows: Rows, form: Form) -> "Courses":
        parts = list(blocks(rows))
        covariances = (signal(rows.times[one], form) + form.noise * np.eye(len(one)) for one in parts)
        return Courses(form, parts, [np.linalg.inv(one) for one in covariances])

    def solve(self, columns: TimedTable) -> TimedTable:
        return np.vstack(
            [precision @ columns[one] for one, precision in zip(self.blocks, self.precisions, strict=True)]
        )

    def centred(self, columns: TimedTable) -> TimedTable:
        weights = self.solve(np.ones((len(columns), 1)))[:, 0]
        return columns - weights @ columns / weights.sum()

    def variances(self, columns: TimedTable) -> Float[np.ndarray, " gene"]:
        centred = self.centred(columns)
        return np.mean(centred * self.solve(centred), axis=0)

    def misfit(self, columns: TimedTable) -> float:
        log_determinant = sum(np.linalg.slogdet(one)[1] for one in self.precisions)
        return len(columns) * np.log(self.variances(columns).clip(1e-300)).mean() - log_determinant


def fit_courses(rows: Rows, values: TimedTable, form: Form | None = None) -> Courses:
    """By maximum likelihood, one constant at a time; from `form` if one is given. Every gene must vary."""
    some, rounds, form = values[:, :: -(-values.shape[1] // FITTED_GENES)], 1 if form else 2, form or Form()
    for name, choices in [*CHOICES.items()] * rounds:
        form = min(
            (form._replace(**{name: one}) for one in choices), key=lambda one: Courses.of(rows, one).misfit(some)
        )
    return Courses.of(rows, form)

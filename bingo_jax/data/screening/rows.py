"""Every sample as one row: those of the series in order, and then the steady states."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Bool, Float, Int

from bingo_jax.data.experiments import Dataset
from bingo_jax.data.screening.conditions import conditions

Table = Float[np.ndarray, "sample gene"]
TimedTable = Float[np.ndarray, "timed gene"]
Columns = Float[np.ndarray, "timed column"]


def measurements(data: Dataset) -> Table:
    return np.concatenate([one.values for one in data.series] + [one.values for one in data.steady_states])


def median(values: Float[np.ndarray, "row column"], share: float = 0.5) -> Float[np.ndarray, " column"]:
    """Or another quantile, of the values that are not NaN. NumPy's own loops over the columns."""
    if not len(values):
        return np.full(values.shape[1:], np.nan)
    place = share * (np.isfinite(values).sum(0, keepdims=True) - 1).clip(0)
    ordered = np.sort(values, axis=0)
    below, above = (np.take_along_axis(ordered, side(place).astype(int), 0)[0] for side in (np.floor, np.ceil))
    return below + (above - below) * (place[0] % 1)


def varying(values: Float[np.ndarray, "row gene"]) -> Bool[np.ndarray, " gene"]:
    """By more than rounding. The values have no gaps."""
    return np.ptp(values, axis=0) > 1e-9 * np.abs(values).max(0)


def groups(labels: np.ndarray) -> list[Int[np.ndarray, " member"]]:
    return [np.flatnonzero(labels == one) for one in np.unique(labels)]


@dataclass(frozen=True)
class Rows:
    """A knot is one distinct time of one series."""

    series: Int[np.ndarray, " timed"]
    times: Float[np.ndarray, " timed"]  # since the start of the series, in typical intervals
    condition: Int[np.ndarray, " series"]
    state: Int[np.ndarray, " steady"]  # which steady state a row measures
    perturbed: Bool[np.ndarray, "sample gene"]
    silenced: Bool[np.ndarray, "sample gene"]

    @staticmethod
    def of(data: Dataset) -> "Rows":
        lengths = [len(one.values) for one in data.series] + [len(one.values) for one in data.steady_states]
        owner = np.repeat(np.arange(len(lengths)), lengths)
        times = np.concatenate([one.times - one.times[0] for one in data.series])
        unit = np.median(np.concatenate([np.diff(np.unique(one.times)) for one in data.series]))
        named = [(one.knocked_out, one.silenced) for one in data.series]
        named += [(one.perturbed, one.knocked_out) for one in data.steady_states]
        column, masks = (
            {gene: place for place, gene in enumerate(data.genes)},
            np.zeros((2, len(named), len(data.genes)), bool),
        )
        for number, pair in enumerate(named):
            for mask, genes in zip(masks, pair, strict=True):
                mask[number, [column[gene] for gene in genes]] = True
        # A gene that is intact in no series has no level below which to put it.
        masks[1] &= ~masks[1, : len(data.series)].all(0)
        return Rows(owner[: len(times)], times / unit, conditions(data), owner[len(times) :], *masks[:, owner])

    @property
    def timed(self) -> int:
        return len(self.times)

    @cached_property
    def knot(self) -> Int[np.ndarray, " timed"]:
        return np.cumsum((np.diff(self.series, prepend=-1) != 0) | (np.diff(self.times, prepend=-1) != 0)) - 1

    @cached_property
    def moment(self) -> Int[np.ndarray, " timed"]:
        """Samples of one condition and time have the same number."""
        return np.unique(np.c_[self.condition[self.series], self.times.round(6)], axis=0, return_inverse=True)[
            1
        ].ravel()

    @cached_property
    def by_knot(self) -> list[Int[np.ndarray, " replicate"]]:
        return np.split(np.arange(self.timed), np.flatnonzero(np.diff(self.knot)) + 1)

    def beside(self, by_knot: Float[np.ndarray, "knot gene"], side: int) -> Float[np.ndarray, "knot gene"]:
        """The nearest value in the series after each knot (`side` 1) or before it (−1), or NaN."""
        series, found = self.series[[rows[0] for rows in self.by_knot]], np.full_like(by_knot, np.nan)
        for knot in np.flatnonzero(np.diff(series) == 0)[::-side] + (side < 0):
            found[knot] = np.where(np.isnan(by_knot[knot + side]), found[knot + side], by_knot[knot + side])
        return found

    def knot_medians(self, values: TimedTable) -> Float[np.ndarray, "knot gene"]:
        return np.array([values[rows[0]] if len(rows) == 1 else median(values[rows]) for rows in self.by_knot])

    def filled(self, values: TimedTable) -> TimedTable:
        """With each gap set from its replicates, or else its neighbours in time, or else the gene's median."""
        centre = self.knot_medians(values)
        before, after = self.beside(centre, -1), self.beside(centre, 1)
        for guess in ((np.fmin(before, after) + np.fmax(before, after)) / 2, median(values), 0):
            centre = np.where(np.isnan(centre), guess, centre)
        return np.where(np.isnan(values), centre[self.knot], values)

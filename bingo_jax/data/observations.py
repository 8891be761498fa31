"""A data set in internal units, with replicates reduced to their sufficient statistics.

A knot is one distinct time of one series. The knots of all series follow each other on one axis.
"""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float, Int

from bingo_jax.data.experiments import Dataset, TimeSeries
from bingo_jax.data.scaling import Scaling
from bingo_jax.data.screening.rows import Rows, Table
from bingo_jax.data.screening.screening import Screening, modelled_values


@dataclass(frozen=True)
class SteadyObservations:
    """One row per steady-state measurement."""

    values: Float[np.ndarray, "row gene"]  # gaps hold the gene's median
    weight: Float[np.ndarray, "row gene"]  # 0 in a gap
    perturbed: Bool[np.ndarray, "row gene"]
    multifactorial: Bool[np.ndarray, " row"]

    @property
    def measured(self) -> Bool[np.ndarray, "row gene"]:
        return self.weight > 0


@dataclass(frozen=True)
class Observations:
    series: Int[np.ndarray, " knot"]
    times: Float[np.ndarray, " knot"]  # since the start of the series
    values: Float[np.ndarray, "knot gene"]  # means over replicates; gaps are interpolated
    count: Float[np.ndarray, "knot gene"]  # the replicates' weights together; 0 in a gap
    scatter: Float[np.ndarray, "knot gene"]  # their sum of squares about the mean
    inputs: Float[np.ndarray, "knot input"]
    knocked_out: Bool[np.ndarray, "knot gene"]
    steady: SteadyObservations
    silenced: Bool[np.ndarray, "row gene"]  # knocked out, and not only down

    @property
    def first(self) -> Bool[np.ndarray, " knot"]:
        return np.diff(self.series, prepend=-1) != 0

    @property
    def interval_starts(self) -> Int[np.ndarray, " interval"]:
        """The knots that have a successor in their series."""
        return np.flatnonzero(~self.first) - 1

    @property
    def rows(self) -> Float[np.ndarray, "row gene"]:
        """The knots, and then the steady states."""
        return np.vstack([self.values, self.steady.values])

    @property
    def at_rest(self) -> Bool[np.ndarray, " row"]:
        """The unperturbed steady states or, without any, the series' starts."""
        wild = ~self.steady.perturbed.any(1) & ~self.steady.multifactorial
        intact = self.first & ~self.knocked_out.any(1)
        return np.append((intact if intact.any() else self.first) & ~wild.any(), wild)

    @property
    def typical(self) -> Float[np.ndarray, " gene"]:
        """Each gene's mean level in the series, kept off 0."""
        return np.maximum(self.values.mean(0), 0.01)

    @property
    def smoothed(self) -> Float[np.ndarray, "knot gene"]:
        """The level that sets the size of a value's noise: a running mean of three, taken four times.

        A level that followed the value closely would give low readings more weight than high ones.
        """
        knots = np.arange(len(self.series))
        before, after = knots - ~self.first, knots + ~np.append(self.first[1:], True)
        level = self.values
        for _ in range(4):
            level = (level[before] + level + level[after]) / 3
        return level


def observe(data: Dataset, scaling: Scaling, screening: Screening | None = None) -> Observations:
    genes = len(data.genes)
    modelled = modelled_values(data, screening, scaling.pseudocount[:genes])
    scaled = (modelled - scaling.low[:genes]) / scaling.span[:genes]
    credence = 1.0 if screening is None or screening.weight is None else screening.weight.astype(float)
    weight = ~np.isnan(scaled) * credence
    ends = np.cumsum([len(one.times) for one in data.series])
    *in_series, in_steady_states = zip(np.split(scaled, ends), np.split(weight, ends), strict=True)
    parts = [_reduce_replicates(one, *own, data, scaling) for one, own in zip(data.series, in_series, strict=True)]
    times, values, count, scatter, inputs = (np.concatenate(part) for part in zip(*parts, strict=True))
    series = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])
    knocked_out = np.array([np.isin(data.genes, one.knocked_out) for one in data.series])[series]
    typical = (values * count).sum(0) / np.maximum(count.sum(0), 1)
    for number in range(len(parts)):
        knots = np.flatnonzero(series == number)
        for gene in np.flatnonzero((count[knots] == 0).any(0)):
            seen = knots[count[knots, gene] > 0]
            unseen_level = 0.0 if knocked_out[knots[0], gene] else typical[gene]
            values[knots, gene] = (
                np.interp(times[knots], times[seen], values[seen, gene]) if len(seen) else unseen_level
            )
    inputs = (inputs - scaling.low[genes:]) / scaling.span[genes:]
    steady = _steady_observations(data, *in_steady_states, typical)
    rows = Rows.of(data)
    silenced = np.vstack([rows.silenced[[one[0] for one in rows.by_knot]], rows.silenced[rows.timed :]])
    return Observations(series, times, values, count, scatter, inputs, knocked_out, steady, silenced)


def _reduce_replicates(
    series: TimeSeries, values: Table, weight: Table, data: Dataset, scaling: Scaling
) -> tuple[np.ndarray, ...]:
    times, first_row, knot = np.unique(series.times, return_index=True, return_inverse=True)
    values, count = np.nan_to_num(values), np.add.reduceat(weight, first_row)
    mean = np.add.reduceat(weight * values, first_row) / np.where(count > 0, count, 1)
    scatter = np.add.reduceat(weight * (values - mean[knot]) ** 2, first_row)
    inputs = np.zeros((len(times), len(data.inputs)))
    for name, signal in series.inputs.items():
        inputs[:, data.inputs.index(name)] = signal[first_row]
    return (times - times[0]) / scaling.time_unit, mean, count, scatter, inputs


def _steady_observations(
    data: Dataset, values: Table, weight: Table, typical: Float[np.ndarray, " gene"]
) -> SteadyObservations:
    states = [state for state in data.steady_states for _ in state.values]
    column = {gene: number for number, gene in enumerate(data.genes)}
    perturbed = np.zeros(values.shape, bool)
    silenced = np.zeros(values.shape, bool)
    for number, state in enumerate(states):
        perturbed[number, [column[gene] for gene in state.perturbed]] = True
        silenced[number, [column[gene] for gene in state.knocked_out]] = True
    measured = ~np.isnan(values)
    usual = typical.copy()
    usual[measured.any(0)] = np.nanmedian(values[:, measured.any(0)], axis=0) if states else []
    values = np.where(measured, values, np.where(silenced, 0.0, usual))
    multifactorial = np.array([state.multifactorial for state in states], bool)
    return SteadyObservations(values, weight, perturbed, multifactorial)

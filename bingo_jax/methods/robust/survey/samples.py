"""All samples as one table, and the linear filters that the survey applies to its rows.

Rows are the knots of the series, and then the steady states.
"""

import copy
import itertools
from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Bool, Float

from bingo_jax.data.lanes import Lanes, pack_lanes
from bingo_jax.data.study import Study

Columns = Float[np.ndarray, "row column"]
RATES, NUGGETS = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8), (0.01, 0.03, 0.1, 0.2, 0.4, 0.7, 1.0)
FITTED_GENES = 500
"""So many genes, evenly spread, tell what is typical."""
INPUT_DECAY, START_DECAY = 1.0, 0.5
"""The rates at which a typical gene follows an input, and forgets where it started."""
KNOWN_TERM_SIZE = 100.0
"""The prior spread of the weight of the constant and of each input: all but free."""


def spread_out(count: int, most: int = FITTED_GENES) -> slice:
    return slice(None, None, -(-count // most) or 1)


def unit(columns: Columns) -> Columns:
    """With a mean square of 1, or all 0."""
    return columns / np.sqrt(np.mean(columns**2, axis=0)).clip(1e-9)


@dataclass(frozen=True)
class SampleTable:
    lanes: Lanes
    knots: int
    values: Float[np.ndarray, "row gene"]  # about each gene's mean
    as_targets: Float[np.ndarray, "row gene"]  # the same, but 0 where the gene itself was perturbed
    varies: Bool[np.ndarray, " gene"]
    inputs: Float[np.ndarray, "row input"]  # as held up to each row, and 0 at rest

    @staticmethod
    def of(study: Study) -> "SampleTable":
        seen, genes = study.observations, len(study.data.genes)
        varies = study.scaling.varies[:genes]
        intact = ~np.vstack([seen.knocked_out, seen.steady.perturbed]) & varies
        values = seen.rows * varies
        mean = np.sum(values * intact, axis=0) / intact.sum(0).clip(1)
        signals = seen.inputs + (study.scaling.low / study.scaling.span)[genes:]
        inputs = np.pad(np.roll(signals, 1, axis=0) * ~seen.first[:, None], ((0, len(seen.steady.values)), (0, 0)))
        lanes = pack_lanes(seen.series, seen.times)
        return SampleTable(lanes, len(seen.times), values - mean, (values - mean) * intact, varies, inputs)

    def series_only(self) -> "SampleTable":
        return replace(self, **{name: getattr(self, name)[: self.knots] for name in ("values", "as_targets", "inputs")})

    def _rows(self, in_lanes: Float[np.ndarray, "column time lane"], columns: Columns) -> Columns:
        return np.vstack([self.lanes.give(in_lanes), columns[self.knots :]])

    def lagged(self, columns: Columns, *lags: float) -> Columns:
        """Through a first-order filter for each lag, from a start at rest."""
        for lag in filter(None, lags):
            columns = self._rows(self.lanes.lagged(self.lanes.take(columns[: self.knots]), lag)[1], columns)
        return columns

    def production_of(self, columns: Columns, decay: float, most_carried: float) -> Columns:
        """What, held through each step, makes a gene of that decay follow the columns; in units of its level."""
        levels = self.lanes.take(columns[: self.knots])
        carry = np.minimum(np.exp(-decay * self.lanes.step), most_carried) * ~self.lanes.first
        return self._rows((levels - carry * np.roll(levels, 1, axis=1)) / (1 - carry), columns)

    def _decayed(self, pushes: Float[np.ndarray, "column time lane"], decay: float) -> Columns:
        """Of x' = carry·x + push in the series, and 0 in the steady states."""
        for time, carry in enumerate(np.exp(-decay * self.lanes.step) * ~self.lanes.first):
            pushes[:, time] += carry * pushes[:, time - 1]
        return np.pad(self.lanes.give(pushes), ((0, len(self.inputs) - self.knots), (0, 0)))

    @property
    def known_terms(self) -> Columns:
        """The constant, and a typical gene's response to each input."""
        made = self.lanes.take(self.inputs[: self.knots]) * -np.expm1(-INPUT_DECAY * self.lanes.step)
        return np.column_stack([np.ones(len(self.inputs)), self._decayed(made, INPUT_DECAY)])

    @property
    def start_terms(self) -> Columns:
        """For each series, what is left of a departure from rest at its start."""
        starts = self.lanes.point[self.lanes.first & (self.lanes.point >= 0)]
        return self._decayed((self.lanes.point == starts[:, None, None]) * 1.0, START_DECAY)

    def innovations(self, columns: Columns, rate: float, nugget: float) -> tuple[Columns, float]:
        """Under white noise of variance `nugget` on an Ornstein–Uhlenbeck process; and the log-determinant."""
        levels, used = self.lanes.take(columns[: self.knots]), self.lanes.point >= 0
        mean, variance, log_determinant = 0.0, np.zeros(used.shape[1]), 0.0
        for time, carry in enumerate(np.exp(-rate * self.lanes.step) * ~self.lanes.first):
            mean, variance = carry * mean, carry**2 * variance + (1 - carry**2) * (1 - nugget)
            error, total = levels[:, time] - mean, variance + nugget
            levels[:, time] = error / np.sqrt(total)
            mean, variance = mean + variance / total * error, variance * nugget / total
            log_determinant += np.log(total) @ used[time]
        return self._rows(levels, columns), log_determinant


class Whitener:
    """Makes the rows of a typical gene independent: in time, and of the known terms and any shared factors."""

    def __init__(self, table: SampleTable, factors: Columns | None = None) -> None:
        self.table = table
        typical = unit(table.as_targets[:, table.varies][:, spread_out(table.varies.sum())])
        if factors is not None:
            typical = unit(shrunk(typical, *directions(factors)))

        def misfit(form: tuple[float, float]) -> float:
            errors, log_determinant = table.innovations(typical, *form)
            return log_determinant + len(errors) * np.log(np.mean(errors**2, axis=0) + 1e-9).mean()

        self.form = min(itertools.product(RATES, NUGGETS), key=misfit)
        # A factor's size is relative to the noise of one typical interval.
        rate, nugget = self.form
        interval = np.sqrt(nugget + (1 - nugget) * -np.expm1(-2 * rate))
        self.shared = np.zeros((len(table.values), 0)) if factors is None else interval * factors
        self.directions = self._directions_with(table.known_terms)

    @property
    def persistence(self) -> float:
        """The correlation between a typical gene's samples, one typical interval apart."""
        rate, nugget = self.form
        return (1 - nugget) * np.exp(-rate)

    def _directions_with(self, *terms: Columns) -> tuple[Columns, Float[np.ndarray, " column"]]:
        columns = np.hstack([KNOWN_TERM_SIZE * np.hstack(terms), self.shared])
        return directions(self.table.innovations(columns, *self.form)[0])

    def with_free_starts(self) -> "Whitener":
        other = copy.copy(self)
        other.directions = self._directions_with(self.table.known_terms, self.table.start_terms)
        return other

    def __call__(self, columns: Columns) -> Columns:
        return shrunk(self.table.innovations(columns, *self.form)[0], *self.directions)


def directions(terms: Columns) -> tuple[Columns, Float[np.ndarray, " column"]]:
    """(I + terms termsᵀ)^(−1/2) = I − axes diag(removed) axesᵀ."""
    axes, sizes, _ = np.linalg.svd(terms, full_matrices=False)
    return axes, 1 - 1 / np.sqrt(1 + sizes**2)


def shrunk(columns: Columns, axes: Columns, removed: Float[np.ndarray, " column"]) -> Columns:
    return columns - (axes * removed) @ (axes.T @ columns)

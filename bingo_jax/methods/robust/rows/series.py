"""Time series, which enter through their Kalman innovations."""

from dataclasses import dataclass
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from bingo_jax.data.lanes import Lanes
from bingo_jax.data.study import Study
from bingo_jax.methods.robust.noise.level import log_noise_level
from bingo_jax.methods.robust.part import Parameter, Part
from bingo_jax.methods.robust.rates import Rates
from bingo_jax.numerics import kalman
from bingo_jax.numerics.innovations import Design, Target, innovations
from bingo_jax.numerics.vectorisation import computed_once

MIDDLE = 0.5
"""The regression sees a target less this level, so that all its weights have the prior mean 0."""


@dataclass(frozen=True, kw_only=True)
class Series(Part):
    log_decay: Parameter = Parameter(-0.3, 1.0, 0.6, 0.25)
    log_noise: Parameter = Parameter(-2.3, 1.0, 1.0, 0.06)  # a standard deviation; see `Rates.interval_variance`
    slowest_rate: float = 0.1  # keeps the prior of production wide for a gene that does not decay


class Clock(eqx.Module):
    step: Float[Array, "time lane"]
    first: Bool[Array, "time lane"]
    kinds: kalman.Kinds
    by_row: Float[Array, " row"]  # the steps again, and 0 for steady states; reshaping them in a kernel is slow

    @staticmethod
    def of(lanes: Lanes, steady: int) -> "Clock":
        fields: list[Any] = [lanes.step, lanes.first, kalman.kinds_of(lanes.step, lanes.first)]
        return Clock(*fields, np.pad(lanes.step.ravel(), (0, steady)))  # type: ignore[call-arg]


class SeriesReadings(eqx.Module):
    """A target's own measurements. `count` is 0 in gaps, in padding and where the target was tampered with."""

    values: Float[Array, "*target time lane"]
    count: Float[Array, "*target time lane"]
    scatter: Float[Array, "*target time lane"]
    log_level: Float[Array, "*target time lane"]


def series_readings(study: Study, lanes: Lanes) -> SeriesReadings:
    seen, genes = study.observations, len(study.data.genes)
    usable = ~seen.knocked_out & study.scaling.varies[:genes]
    log_level = log_noise_level(seen.smoothed, study.scaling.baseline[:genes], seen.typical)
    fields: list[Any] = [
        lanes.take(values[:, study.prior.targets])
        for values in (seen.values, seen.count * usable, seen.scatter, log_level)
    ]
    return SeriesReadings(*fields)


def series_rows(
    clock: Clock,
    seen: SeriesReadings,
    rates: Rates,
    terms: Float[Array, "feature+1 row"],
    factors: Float[Array, "factor row"] | None,
    weight: Float[Array, ""] | float,
    exact: bool,
) -> tuple[list[Float[Array, "column time*lane"]], Float[Array, ""]]:
    """The weighted innovations of the terms with the measurements, and of any factors; and the log normaliser."""
    # Lanes are few, so a loop over the points is faster than one over times and lanes.
    noise, (values, count, scatter, log_level) = rates.noise, map(jnp.ravel, jax.tree.leaves(seen))
    precision = computed_once(noise.measurement_precision(log_level))
    by_point = computed_once((noise.process_variance(log_level), count * precision, values - MIDDLE))
    table = kalman.step_table(clock.kinds.step, clock.kinds.first, rates.decay, rates.forcing, rates.start, exact)
    found = innovations(
        Design(clock.kinds.of_point, factors), Target(table, *by_point, terms, jnp.asarray(weight, terms.dtype))
    )
    rows = [found.terms.T]
    if found.courses is not None:
        rows.append(found.courses.T * jnp.sqrt(rates.interval_variance))

    # Replicates tell of the measurement noise through their scatter as well.
    log_precision = noise.log_calm(log_level) - computed_once(jnp.log(noise.measurement))
    replicates = (count - 1) * log_precision - scatter * precision
    return rows, jnp.sum(computed_once(jnp.where(count > 0, jnp.log(found.information) + replicates, 0))) / 2

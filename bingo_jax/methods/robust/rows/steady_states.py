"""Steady states: x = production / decay + noise."""

from dataclasses import dataclass
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from bingo_jax.data.study import Study
from bingo_jax.methods.robust.noise.level import log_noise_level
from bingo_jax.methods.robust.part import Hyperparameters, OptionalPart, Parameter
from bingo_jax.methods.robust.rates import Rates
from bingo_jax.methods.robust.rows.series import MIDDLE


class SteadyReadings(eqx.Module):
    """`count` is 0 in a gap, and where the target itself was perturbed."""

    values: Float[Array, "*target steady"]
    count: Float[Array, "*target steady"]
    log_level: Float[Array, "*target steady"]


@dataclass(frozen=True, kw_only=True)
class SteadyStates(OptionalPart):
    """The noises are variances, relative to that of one interval of a series."""

    log_steady_noise: Parameter = Parameter(0.0, 0.7, 0.6, 0.2)
    log_multifactorial_noise: Parameter = Parameter(1.0, 0.7, 0.7, 0.5)

    def idle(self, multifactorial: Bool[np.ndarray, " steady"]) -> set[str]:
        involved = {"log_steady_noise": ~multifactorial, "log_multifactorial_noise": multifactorial}
        return {name for name, rows in involved.items() if not rows.any()}

    def readings(self, study: Study, settled: Float[np.ndarray, "steady gene"]) -> SteadyReadings:
        """`settled` is the steady states without their noise, as far as that is known."""
        seen, steady = study.observations, study.observations.steady
        baseline = study.scaling.baseline[: len(seen.typical)]
        log_level = log_noise_level((settled + seen.typical) / 2, baseline, seen.typical)
        count = steady.weight * ~steady.perturbed
        fields: list[Any] = [values[:, study.prior.targets].T for values in (steady.values, count, log_level)]
        return SteadyReadings(*fields)

    def variances(
        self, hyper: Hyperparameters, rates: Rates, multifactorial: Bool[Array, " steady"], floor: float
    ) -> Float[Array, " steady"]:
        relative = jnp.where(multifactorial, hyper["log_multifactorial_noise"], hyper["log_steady_noise"])
        return rates.interval_variance * jnp.exp(relative) + floor**2


def steady_rows(
    seen: SteadyReadings,
    rates: Rates,
    variances: Float[Array, " steady"],
    terms: Float[Array, "feature+1 row"],
    factors: Float[Array, "factor row"] | None,
    weight: Float[Array, ""] | float,
) -> tuple[list[Float[Array, "column steady"]], Float[Array, ""]]:
    """As `series_rows`, of the last rows."""
    steady = slice(-len(variances), None)
    log_weight = -0.5 * jnp.log(variances) + 0.5 * rates.noise.log_calm(seen.log_level)
    levels = [(terms[:, steady] / rates.decay).at[-1].set(seen.values - MIDDLE)]
    levels += [] if factors is None else [factors[:, steady] * jnp.sqrt(rates.interval_variance)]
    return [part * (weight * jnp.sqrt(seen.count) * jnp.exp(log_weight)) for part in levels], jnp.sum(
        seen.count * log_weight
    )

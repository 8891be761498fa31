"""How a target's noise divides between its measurements and its path."""

from dataclasses import dataclass

import jax.numpy as jnp
from jaxtyping import Array, Float

from bingo_jax.methods.robust.part import Hyperparameters, OptionalPart, Parameter


@dataclass(frozen=True, kw_only=True)
class MeasurementNoise(OptionalPart):
    """When it is off, measurements are exact but for the floor."""

    log_process_ratio: Parameter = Parameter(-1.0, 1.0, 1.0, 0.7)  # process noise over measurement noise
    floor: float = 0.01  # of a gene's range

    def variances(
        self, hyper: Hyperparameters, total: Float[Array, ""], decay: Float[Array, ""]
    ) -> tuple[Float[Array, ""], Float[Array, ""]]:
        """r and q. They share the variance `total` of one typical interval, which the data pin down."""
        measured, in_path = 0 * total, total
        if self.on:
            ratio = jnp.exp(hyper["log_process_ratio"])
            measured = total / (1 + ratio)
            in_path = measured * ratio
        lost = -jnp.expm1(-decay)
        return measured + self.floor**2, in_path * 2 * decay / (lost * (2 - lost))

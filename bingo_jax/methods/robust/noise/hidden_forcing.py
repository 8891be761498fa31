"""A smooth forcing of each target by whatever was not measured: the damped oscillator of `numerics.kalman`."""

from dataclasses import dataclass

import jax.numpy as jnp
from jaxtyping import Array, Float

from bingo_jax.methods.robust.part import Hyperparameters, OptionalPart, Parameter
from bingo_jax.numerics.kalman import Oscillator


@dataclass(frozen=True, kw_only=True)
class HiddenForcing(OptionalPart):
    log_forcing: Parameter = Parameter(-3.0, 1.0, 0.7, 0.3)  # the size of its effect
    log_damping: Parameter = Parameter(-1.0, 0.7, 0.5, 0.3)  # the rate at which it forgets
    log_frequency: Parameter = Parameter(-1.0, 0.7, 0.5, 0.3)  # angular

    def oscillator(self, hyper: Hyperparameters, production: Float[Array, ""]) -> Oscillator:
        if not self.on:
            return Oscillator(jnp.zeros_like(production), jnp.ones_like(production), jnp.ones_like(production))
        variance = (production * jnp.exp(hyper["log_forcing"])) ** 2
        return Oscillator(variance, jnp.exp(hyper["log_damping"]), jnp.exp(hyper["log_frequency"]))

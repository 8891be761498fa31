"""Noise that follows the level: every variance of a target is multiplied by ℓ^e."""

from dataclasses import dataclass
from typing import TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from bingo_jax.methods.robust.part import Hyperparameters, OptionalPart, Parameter

LEVEL_FLOOR = 0.3
Level = TypeVar("Level", Array, np.ndarray)


@dataclass(frozen=True, kw_only=True)
class LevelNoise(OptionalPart):
    noise_exponent: Parameter = Parameter(1.0, 0.7, 0.5, 0.3)

    def exponent(self, hyper: Hyperparameters) -> Float[Array, ""]:
        return hyper["noise_exponent"] if self.on else jnp.zeros((), hyper.values.dtype)


def log_noise_level(values: Level, baseline: Level, typical: Level) -> Level:
    """log ℓ: the log of expression relative to its typical value, floored."""
    relative = (values + baseline).clip(0) / (typical + baseline)
    return (jnp if isinstance(relative, jax.Array) else np).log(LEVEL_FLOOR + (1 - LEVEL_FLOOR) * relative)


class Noise(eqx.Module):
    """A target's variances at its typical level, and the power of the level that they follow."""

    measurement: Float[Array, "*target"]
    process: Float[Array, "*target"]
    exponent: Float[Array, "*target"]

    def log_calm(self, log_level: Float[Array, "..."]) -> Float[Array, "..."]:
        """The log of the factor by which every precision is higher at that level."""
        return -self.exponent * log_level

    def measurement_precision(self, log_level: Float[Array, "..."]) -> Float[Array, "..."]:
        return jnp.exp(self.log_calm(log_level)) / self.measurement

    def process_variance(self, log_level: Float[Array, "..."]) -> Float[Array, "..."]:
        return self.process / jnp.exp(self.log_calm(log_level))

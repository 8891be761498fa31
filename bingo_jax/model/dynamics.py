"""One fully specified dynamical system, as either method draws it from its posterior."""

from typing import TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from bingo_jax.model.covariance import matmul, squared_exponential
from bingo_jax.model.response import response

LEVEL_FLOOR = 0.3
Level = TypeVar("Level", Array, np.ndarray)


class Dynamics(eqx.Module):
    """dx = (production(z) + hidden − decay·x) dt + noise, in internal units.

    Each target reads a few nodes (genes, then inputs), one a slot, through lag states
    dz = (node − z) dt / lag, and

        production = basal + Σ_slots weight · response(z)
                     + Σ_p pseudo_weights_p exp(−Σ_slots relevance (z − pseudo_p)²).

    `hidden` is the damped oscillator of `kalman`. The paper's model has no lag, no weights, no hidden forcing
    and a noise exponent of 0.
    """

    basal: Float[Array, " target"]
    decay: Float[Array, " target"]
    process_noise: Float[Array, " target"]
    measurement_noise: Float[Array, " target"]
    noise_exponent: Float[Array, " target"]
    hidden_variance: Float[Array, " target"]
    hidden_damping: Float[Array, " target"]
    hidden_frequency: Float[Array, " target"]
    source: Int[Array, "target slot"]  # −1 in an empty slot, whose weight and relevance are 0
    lag: Float[Array, "target slot"]
    weight: Float[Array, "target slot"]
    threshold: Float[Array, "target slot"]
    steepness: Float[Array, "target slot"]
    relevance: Float[Array, "target slot"]
    pseudo_weights: Float[Array, "target pseudo"]
    pseudo_inputs: Float[Array, "node pseudo"]

    def production(self, read: Float[Array, "target slot row"]) -> Float[Array, "target row"]:
        """Each target's rate of production when its slots hold `read`."""
        single = self.weight[..., None] * response(read, self.threshold[..., None], self.steepness[..., None])
        covariance = jax.vmap(squared_exponential)(self.pseudo_inputs[self.source], read, self.relevance)
        joint = jax.vmap(matmul)(self.pseudo_weights, covariance)
        return self.basal[:, None] + single.sum(1) + joint


def log_noise_level(values: Level, baseline: Level, typical: Level) -> Level:
    """The log of expression relative to its typical value, floored. Variances grow as level^exponent."""
    relative = (values + baseline).clip(0) / (typical + baseline)
    return (jnp if isinstance(relative, jax.Array) else np).log(LEVEL_FLOOR + (1 - LEVEL_FLOOR) * relative)

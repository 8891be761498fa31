"""A squared-exponential term of the paper's kind, which some links join, and in which regulators interact."""

from dataclasses import dataclass

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from bingo_jax.methods.robust.part import Hyperparameters, OptionalPart, Parameter
from bingo_jax.model.covariance import pseudo_input_sum


@dataclass(frozen=True, kw_only=True)
class Interactions(OptionalPart):
    """It acts only with `Robust(pseudo_inputs=...)`."""

    log_interaction: Parameter = Parameter(-1.0, 0.3, 0.5, 0.5)  # √γ, relative to one regulator's effect
    probability: float = 0.15  # that a link joins

    def pseudo_inputs(self, nodes: int, count: int) -> Float[np.ndarray, "node pseudo"]:
        """A Latin hypercube in the data's box, the same for every run."""
        places = np.tile(np.arange(count * self.on), (nodes, 1))
        return (np.random.default_rng(0).permuted(places, axis=1) + 0.5) / max(count, 1)

    def idle(self, count: int) -> set[str]:
        return set() if count else set(self.parameters())

    def scale(self, hyper: Hyperparameters, effect: Float[Array, ""]) -> Float[Array, ""]:
        return effect * jnp.exp(hyper["log_interaction"])

    def draw_relevance(self, uniform: Float[Array, " 2"]) -> Float[Array, ""]:
        """From its prior: 0 for a link that stays out, and exponential for one that joins."""
        return jnp.where(uniform[0] < self.probability, -jnp.log(uniform[1]), 0)


class DrawnInteractions(eqx.Module):
    relevance: Float[Array, "*target slot"]
    weights: Float[Array, "*target pseudo"]

    def production(
        self, pseudo_inputs: Float[Array, "target slot pseudo"], read: Float[Array, "target slot row"]
    ) -> Float[Array, "target row"]:
        return jax.vmap(pseudo_input_sum)(self.weights, pseudo_inputs, read, self.relevance)

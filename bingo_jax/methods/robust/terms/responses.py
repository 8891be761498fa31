"""A term of production for each link: a weight times a sigmoid of the regulator."""

from dataclasses import dataclass

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from bingo_jax.methods.robust.part import Hyperparameters, Parameter, Part
from bingo_jax.methods.robust.rates import Rates
from bingo_jax.methods.robust.terms.sigmoids import response
from bingo_jax.numerics.gaussian import matmul


@dataclass(frozen=True, kw_only=True)
class Responses(Part):
    log_effect: Parameter = Parameter(-0.7, 0.5, 0.3, 0.3)  # the size of one regulator's effect
    input_effect: float = 0.9  # relative to that

    def effect(self, hyper: Hyperparameters, rates: Rates) -> Float[Array, ""]:
        return rates.production * jnp.exp(hyper["log_effect"])

    def scales(
        self, hyper: Hyperparameters, rates: Rates, present: Bool[Array, " slot"], is_input: Bool[Array, " slot"]
    ) -> Float[Array, " slot"]:
        """The prior standard deviation of each slot's weight."""
        return jnp.where(present, jnp.where(is_input, self.input_effect, 1.0) * self.effect(hyper, rates), 0)


class DrawnResponses(eqx.Module):
    weight: Float[Array, "*target slot"]  # 0 in an empty slot
    threshold: Float[Array, "*target slot"]
    steepness: Float[Array, "*target slot"]

    def production(self, read: Float[Array, "target slot row"]) -> Float[Array, "target row"]:
        responses = response(read, self.threshold[..., None], self.steepness[..., None])
        # On a CPU, a sum over the middle axis takes several times as long as this product.
        return matmul(self.weight[:, None], responses)[:, 0]

"""The form of a target's response to one regulator, and its prior."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from bingo_jax.methods.robust.part import OptionalPart

LINEAR_STEEPNESS = 0.01, 0.02
"""A sigmoid this flat is a line to one part in a thousand."""


@dataclass(frozen=True, kw_only=True)
class Sigmoids(OptionalPart):
    """When it is off, responses are linear."""

    threshold_margin: float = 0.1
    flattest: float = 1.0
    steepest: float = 16.0

    def box(self) -> tuple[Float[Array, " 2"], Float[Array, " 2"]]:
        """The threshold and the log steepness are uniform in a box: its lowest corner and its widths."""
        low, high = map(jnp.log, (self.flattest, self.steepest) if self.on else LINEAR_STEEPNESS)
        return jnp.array([-self.threshold_margin, low]), jnp.array([1 + 2 * self.threshold_margin, high - low])


def response(
    level: Float[Array, "..."], threshold: Float[Array, "..."], steepness: Float[Array, "..."]
) -> Float[Array, "..."]:
    """A sigmoid that is 0 at level 1/2 and rises by 1 from level 0 to level 1; a line as steepness → 0.

    It is (h(level) − h(1/2)) / (h(1) − h(0)), where h(z) = u / √(1 + u²) and u = steepness (z − threshold).
    """

    def sigmoid(at: Float[Array, "..."] | float) -> Float[Array, "..."]:
        distance = steepness * (at - threshold)
        return distance * lax.rsqrt(1 + distance**2)

    return (sigmoid(level) - sigmoid(0.5)) * (1 / (sigmoid(1.0) - sigmoid(0.0)))

"""The form of a target's response to one regulator, and its prior."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from bingo_jax.methods.robust.part import OptionalPart

Values = Float[Array, "..."]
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


def sigmoid(level: Values | float, threshold: Values, steepness: Values) -> Values:
    distance = steepness * (level - threshold)
    return distance * lax.rsqrt(1 + distance**2)


def extent(threshold: Values, steepness: Values) -> tuple[Values, Values]:
    """The sigmoid at level 1/2, and its rise from level 0 to level 1."""
    low, middle, high = (sigmoid(level, threshold, steepness) for level in (0.0, 0.5, 1.0))
    return middle, high - low


def response(level: Values, threshold: Values, steepness: Values) -> Values:
    """A sigmoid that is 0 at level 1/2 and rises by 1 from level 0 to level 1; a line as steepness → 0."""
    middle, height = extent(threshold, steepness)
    return (sigmoid(level, threshold, steepness) - middle) * (1 / height)

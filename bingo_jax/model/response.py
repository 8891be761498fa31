"""The robust method's response of a target to one regulator."""

from jax import lax
from jaxtyping import Array, Float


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

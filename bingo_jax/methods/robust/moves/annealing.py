"""A warm-up that begins hot, and hurries the hyperparameters' shared means to their places.

Until those means have arrived, false links stand in for the noise that is missing. Among many candidates they gather
on look-alikes of the true regulators, which become hubs and then keep the true ones out.
"""

from dataclasses import dataclass

import jax.numpy as jnp
from jaxtyping import Array, Float

from bingo_jax.methods.robust.part import OptionalPart


@dataclass(frozen=True, kw_only=True)
class Annealing(OptionalPart):
    few_regulators: int = 256
    hottest: float = 2.0  # the factor on the temperature at first. Much more, and chance decides which hubs arise.
    cooling_share: float = 0.75  # of the warm-up. In the rest, the steps and the proposals adapt to the posterior.
    haste: float = 5.0  # While it cools, the targets' mean step is carried on by so many times itself.
    targets_a_haste: int = 100  # Among fewer, that mean is mostly noise.

    def is_needed(self, regulators: int) -> bool:
        return self.on and regulators > self.few_regulators

    def heat(self, sweep: Float[Array, ""], warmup: Float[Array, ""]) -> Float[Array, ""]:
        """The factor on the temperature. It falls geometrically, and is exactly 1 in every sweep that counts."""
        cooled = self.cooling_share * warmup
        return self.hottest ** (jnp.maximum(cooled - 1 - sweep, 0) / jnp.maximum(cooled, 1))

    def push(self, steps: Float[Array, " parameter"], targets: Float[Array, ""]) -> Float[Array, " parameter"]:
        """From the sum of so many targets' own steps."""
        return steps * jnp.minimum(self.haste / jnp.maximum(targets, 1), 1 / self.targets_a_haste)

"""A prior of two layers for something that each regulator has, on a few levels."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from bingo_jax.numerics.gaussian import matmul
from bingo_jax.numerics.random import choose


class Hierarchy(eqx.Module):
    """The network is of one of a few kinds, and each kind gives the regulators' levels a distribution."""

    log_kind: Float[Array | np.ndarray, " kind"]
    level: Float[Array | np.ndarray, "kind level"]

    def draw(
        self,
        log_likelihood: Float[Array, "regulator level"],
        member: Bool[Array, " regulator"],
        uniform: Float[Array, " regulator+1"],
    ) -> Int[Array, " regulator"]:
        """The network's kind with its members' levels summed out, and then each regulator's level."""
        likelihood, levels = jnp.exp(log_likelihood - log_likelihood.max(1, keepdims=True)), jnp.asarray(self.level)
        log_kind = self.log_kind + matmul(member.astype(uniform.dtype), jnp.log(matmul(likelihood, levels.T)))
        return choose(likelihood * levels[choose(jnp.exp(log_kind - log_kind.max()), uniform[0])], uniform[1:])

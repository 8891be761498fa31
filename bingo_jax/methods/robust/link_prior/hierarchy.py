"""A prior of two layers for something that each regulator has, on a few levels."""

from typing import Any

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

    def _weights(self, log_likelihood: Any, member: Any, xp: Any, product: Any) -> tuple[Any, Any, Any]:
        """Each regulator's likelihood by level and by kind, and the kinds' weights with those levels summed out."""
        likelihood = xp.exp(log_likelihood - log_likelihood.max(1, keepdims=True))
        by_kind = product(likelihood, self.level.T)
        log_kind = self.log_kind + product(member.astype(likelihood.dtype), xp.log(by_kind))
        return likelihood, by_kind, xp.exp(log_kind - log_kind.max())

    def draw(
        self,
        log_likelihood: Float[Array, "regulator level"],
        member: Bool[Array, " regulator"],
        uniform: Float[Array, " regulator+1"],
    ) -> Int[Array, " regulator"]:
        """The network's kind, and then each regulator's level."""
        likelihood, _, kinds = self._weights(log_likelihood, member, jnp, matmul)
        return choose(likelihood * jnp.asarray(self.level)[choose(kinds, uniform[0])], uniform[1:])

    def posterior(self, log_likelihood: Any, member: Any) -> Float[Array, "regulator level"]:
        """Each regulator's probabilities of the levels, on the host or on a device."""
        xp, product = (np, np.matmul) if isinstance(log_likelihood, np.ndarray) else (jnp, matmul)
        likelihood, by_kind, kinds = self._weights(log_likelihood, member, xp, product)
        return likelihood * product(kinds / kinds.sum() / by_kind, xp.asarray(self.level))

"""Where the data count in full, the sampler goes on learning each source's trust.

The survey's linear model misses true links that the full model finds, and so trusts a good source too little. Each
source has a shift, which is added to the log-odds of its links and is sampled given how many of them are present.
"""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int
from scipy.special import logit

from bingo_jax.methods.robust.link_prior.odds import MOST_PROBABLE
from bingo_jax.numerics.random import choose

SHIFTS = np.linspace(-4, 4, 33)


class TrustPrior(eqx.Module):
    log_rest: Float[Array, "source shift"]  # the log prior, and the log-likelihood of having no link present

    @staticmethod
    def of(
        log_odds: Float[np.ndarray, "target regulator"], source: Int[np.ndarray, "target regulator"], doubt: float
    ) -> "TrustPrior":
        absent = [np.logaddexp(0, log_odds[source == one, None] + SHIFTS).sum(0) for one in range(source.max() + 1)]
        # The data say little against a link of weak effect. With no ceiling, the true links would make all confident.
        room = [logit(MOST_PROBABLE) - log_odds[source == one].max(initial=-np.inf) for one in range(len(absent))]
        allowed = np.maximum(room, 0)[:, None] >= SHIFTS
        log_rest: Any = np.where(allowed, -0.5 * (SHIFTS / doubt) ** 2 - np.array(absent), -np.inf)
        return TrustPrior(log_rest)

    def draw(self, present: Float[Array, " source"], uniform: Float[Array, " source"]) -> Float[Array, " source"]:
        shifts = jnp.asarray(SHIFTS, uniform.dtype)
        log_weight = present[:, None] * shifts + self.log_rest
        return shifts[choose(jnp.exp(log_weight - log_weight.max(1, keepdims=True)), uniform)]

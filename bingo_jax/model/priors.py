"""The priors of the paper's Appendix C, as log-densities up to a constant."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

SIGNAL_LIMIT = 30.0
"""γ stays below this many times σ(ΔY)."""
DECAY_MEAN, BASAL_MEAN = 10, 5
"""Of a and b, in units of V(Y)."""


class InverseGamma(eqx.Module):
    """p(v) ∝ v^−power exp(−scale / v): the prior of q, r, M_ss and M_ko."""

    power: Float[Array, "..."]
    scale: Float[Array, "..."]

    def log_density(self, variance: Float[Array, "..."]) -> Float[Array, "..."]:
        return -self.power * jnp.log(variance) - self.scale / variance


def drift_log_prior(
    signal_variance: Float[Array, ""],
    decay: Float[Array, ""],
    basal: Float[Array, ""],
    variation: Float[Array, ""],
    slope_variance: Float[Array, ""],
) -> Float[Array, ""]:
    """The prior of γ, a and b, given the data's variation V(Y) and slope variance σ(ΔY).

    p(γ) ∝ γ exp(−γ / 5σ) (30 − γ / σ), p(a) ∝ exp(−a / 10V) and p(b) ∝ exp(−b / 5V).
    """
    ratio = signal_variance / slope_variance
    signal = jnp.log(ratio * jnp.maximum(SIGNAL_LIMIT - ratio, 0)) - ratio / 5
    return signal - decay / (DECAY_MEAN * variation) - basal / (BASAL_MEAN * variation)


def relevance_log_prior(relevance: Float[Array, " slot"]) -> Float[Array, ""]:
    """p(H) ∝ exp(−H / ran(Y)), where every range is 1 in the internal units."""
    return -jnp.sum(relevance)


def start_log_prior(level: Float[Array, "..."]) -> Float[Array, "..."]:
    """N(1/2, 1) for the start of a series: all but flat over the data, and proper when it was not measured."""
    return -0.5 * (level - 0.5) ** 2

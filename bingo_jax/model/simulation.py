"""Forward Euler simulation."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, PRNGKeyArray

from bingo_jax.model.density import Parameters
from bingo_jax.numerics.gaussian import matmul

Drift = Callable[[Float[Array, " gene"], Float[Array, " input"]], Float[Array, " gene"]]


def euler_path(
    drift: Drift,
    start: Float[Array, " gene"],
    times: Float[Array, " point"],
    noise: Float[Array, "point-1 gene"],
    inputs: Float[Array, "point input"] | None = None,
) -> Float[Array, "point gene"]:
    """X_{k+1} = X_k + Δτ_k drift(X_k, inputs_k) + noise_k, for given increments of the Brownian motion."""
    signals = jnp.zeros((len(times), 0)) if inputs is None else inputs

    def advance(state: Array, row: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        step, increment, signal = row
        state = state + step * drift(state, signal) + increment
        return state, state

    later = lax.scan(advance, start, (jnp.diff(times), noise, signals[:-1]))[1]
    return jnp.concatenate([start[None], later])


def simulate(
    key: PRNGKeyArray,
    drift: Drift,
    start: Float[Array, " gene"],
    times: Float[Array, " point"],
    process_noise: Float[Array, " gene"],
    inputs: Float[Array, "point input"] | None = None,
) -> Float[Array, "point gene"]:
    """One path of dx = drift(x, inputs) dt + dw by forward Euler, where w gains variance q per unit time."""
    spread = jnp.sqrt(jnp.diff(times)[:, None] * process_noise)
    return euler_path(drift, start, times, spread * jax.random.normal(key, spread.shape, spread.dtype), inputs)


def sample_drift(key: PRNGKeyArray, params: Parameters, features: int = 256) -> Drift:
    """One drift from the Gaussian-process prior, by random Fourier features."""
    regulators, genes = params.relevance.shape
    frequency_key, weight_key = jax.random.split(key)
    spread = jnp.sqrt(2 * params.relevance.T)[:, None]
    frequencies = spread * jax.random.normal(frequency_key, (genes, features, regulators))
    weights = jax.random.normal(weight_key, (2, genes, features))

    def drift(state: Float[Array, " gene"], inputs: Float[Array, " input"]) -> Float[Array, " gene"]:
        angle = matmul(frequencies, jnp.concatenate([state, inputs]))
        wave = jnp.sum(weights[0] * jnp.cos(angle) + weights[1] * jnp.sin(angle), axis=1)
        return params.basal - params.decay * state + jnp.sqrt(params.signal_variance / features) * wave

    return drift

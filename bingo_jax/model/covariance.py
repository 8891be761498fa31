"""The squared-exponential covariance with one relevance per regulator, and its pseudo-input features."""

import jax.numpy as jnp
from jax import lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float

from bingo_jax.numerics.gaussian import matmul


def squared_exponential(
    left: Float[Array, "regulator a"],
    right: Float[Array, "regulator b"],
    relevance: Float[Array, " regulator"],
) -> Float[Array, "a b"]:
    """exp(−Σ_j β_j (x_j − z_j)²), with the square expanded so that it costs one matrix product."""
    # Centring keeps the expansion accurate, however far from zero the points lie.
    centre = left[:, :1].sum(1, keepdims=True)  # the sum copes with no points at all
    left, right = left - centre, right - centre
    weighted = relevance[:, None] * left
    left_square = jnp.sum(weighted * left, axis=0)
    right_square = jnp.sum(relevance[:, None] * right**2, axis=0)
    return jnp.exp(matmul(2 * weighted.T, right) - left_square[:, None] - right_square)


def pseudo_input_whitener(
    pseudo_inputs: Float[Array, "regulator pseudo"], relevance: Float[Array, " regulator"]
) -> Float[Array, "pseudo pseudo"]:
    """L⁻¹, where L Lᵀ is the covariance of the pseudo-inputs plus a jitter that follows the precision."""
    identity = jnp.eye(pseudo_inputs.shape[1], dtype=pseudo_inputs.dtype)
    jitter = 2e-4 if pseudo_inputs.dtype == jnp.float32 else 1e-8
    covariance = squared_exponential(pseudo_inputs, pseudo_inputs, relevance) + jitter * identity
    return solve_triangular(lax.linalg.cholesky(covariance, symmetrize_input=False), identity, lower=True)


def pseudo_input_features(
    points: Float[Array, "regulator row"],
    pseudo_inputs: Float[Array, "regulator pseudo"],
    relevance: Float[Array, " regulator"],
) -> Float[Array, "pseudo row"]:
    """Φ = L⁻¹ K_pn, so that ΦᵀΦ = K_np K_pp⁻¹ K_pn stands in for the covariance of the points."""
    whitener = pseudo_input_whitener(pseudo_inputs, relevance)
    return matmul(whitener, squared_exponential(pseudo_inputs, points, relevance))


def pseudo_input_sum(
    weights: Float[Array, " pseudo"],
    pseudo_inputs: Float[Array, "regulator pseudo"],
    points: Float[Array, "regulator row"],
    relevance: Float[Array, " regulator"],
) -> Float[Array, " row"]:
    """A drawn function at the points: a weighted sum of its covariances with the pseudo-inputs."""
    return matmul(weights, squared_exponential(pseudo_inputs, points, relevance))

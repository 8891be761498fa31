"""Linear regression with unit noise and unit Gaussian weights, from one Gram matrix."""

import jax.numpy as jnp
from jax import lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float


def matmul(left: Float[Array, "..."], right: Float[Array, "..."]) -> Float[Array, "..."]:
    """A matrix product at full precision: GPUs and TPUs default to less, which breaks the factorisations."""
    return jnp.matmul(left, right, precision=lax.Precision.HIGHEST)


def gram(rows: Float[Array, "row column"]) -> Float[Array, "row row"]:
    """I + rows rowsᵀ, without forming the transpose."""
    product = lax.dot_general(rows, rows, (((1,), (1,)), ((), ())), precision=lax.Precision.HIGHEST)
    return product + jnp.eye(len(rows), dtype=rows.dtype)


def low_rank_log_density(stacked: Float[Array, "feature_and_residual row"]) -> Float[Array, ""]:
    """log N(y; 0, I + FᵀF), less its 2π term, for the features F stacked on the residual y.

    By the determinant lemma and the Woodbury identity it needs only B = I + F Fᵀ. One Cholesky factor of B,
    bordered by y, holds both: its last diagonal entry is the root of 1 + yᵀy − (Fy)ᵀB⁻¹(Fy).
    """
    diagonal = jnp.diagonal(lax.linalg.cholesky(gram(stacked), symmetrize_input=False))
    return -jnp.sum(jnp.log(diagonal[:-1])) - 0.5 * (diagonal[-1] ** 2 - 1)


def draw_weights(
    stacked: Float[Array, "feature_and_residual row"], normal: Float[Array, " feature"]
) -> Float[Array, " feature"]:
    """The weights w of y = Fᵀw + noise, given y: their mean plus `normal` scaled to their covariance."""
    factor = lax.linalg.cholesky(gram(stacked), symmetrize_input=False)
    return solve_triangular(factor[:-1, :-1], factor[-1, :-1] + normal, lower=True, trans=1)

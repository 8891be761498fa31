"""Linear regression with unit noise and unit Gaussian weights, from one Gram matrix."""

import jax.numpy as jnp
from jax import lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float

MOST_ROUNDING = 0.01
"""The relative error that a pivot may have."""
SHIFT = 1000
"""In roundings: enough for any Gram matrix to have a factor."""


def matmul(left: Float[Array, "..."], right: Float[Array, "..."]) -> Float[Array, "..."]:
    """A matrix product at full precision: GPUs and TPUs default to less, which breaks the factorisations."""
    return jnp.matmul(left, right, precision=lax.Precision.HIGHEST)


def _inner(left: Float[Array, "a column"], right: Float[Array, "b column"]) -> Float[Array, "a b"]:
    return lax.dot_general(left, right, (((1,), (1,)), ((), ())), precision=lax.Precision.HIGHEST)


def gram(rows: Float[Array, "row column"]) -> Float[Array, "row row"]:
    """I + rows rowsᵀ, without forming the transpose."""
    return _inner(rows, rows) + jnp.eye(len(rows), dtype=rows.dtype)


def gram_beyond(
    rows: Float[Array, "row column"],
    nuisance: Float[Array, "other column"] | None = None,
    *,
    disjoint: Float[Array, "part column"] | None = None,
) -> tuple[Float[Array, "row row"], Float[Array, ""]]:
    """`gram`, with the weights of further features integrated out; and the log-determinant that they leave.

    No two of the `disjoint` features share a column, so they need no factorisation.
    """
    product, log_determinant = gram(rows), jnp.zeros((), rows.dtype)
    if disjoint is not None:
        sizes = 1 + jnp.sum(disjoint**2, axis=1, keepdims=True)
        disjoint, log_determinant = disjoint * lax.rsqrt(sizes), jnp.sum(jnp.log(sizes))
        along = _inner(disjoint, rows)
        product -= matmul(along.T, along)
    if nuisance is None:
        return product, log_determinant
    own, cross = gram(nuisance), _inner(nuisance, rows)
    if disjoint is not None:
        also = _inner(nuisance, disjoint)
        own, cross = own - _inner(also, also), cross - matmul(also, along)
    factor = lax.linalg.cholesky(own, symmetrize_input=False)
    explained = solve_triangular(factor, cross, lower=True)
    return product - matmul(explained.T, explained), log_determinant + 2 * jnp.sum(jnp.log(jnp.diagonal(factor)))


def gram_factor(rows: Float[Array, "row column"]) -> Float[Array, "row row"]:
    return lax.linalg.cholesky(gram(rows), symmetrize_input=False)


def guarded_gram_factor(rows: Float[Array, "row column"]) -> Float[Array, "row row"]:
    """`gram_factor`, also of long rows that are all but parallel. It has no gradient.

    Their Gram matrix rounds the identity away. A rough factor then makes the rows nearly orthonormal, and a second
    one corrects it: shifted Cholesky QR (Fukaya et al. 2020).
    """
    product, eps = gram(rows), jnp.finfo(rows.dtype).eps
    # The solver wants the rows transposed. Unless they enter the loop flat, that copy is made before it.
    lengths, flat = jnp.diagonal(product), rows.ravel()

    def in_two_passes(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        # XLA lifts whatever does not depend on the carry out of the loop, and then always runs it.
        shift = carry[1] * SHIFT * eps * lengths
        bordered = jnp.c_[(carry[1] * flat).reshape(rows.shape), jnp.eye(len(rows), dtype=rows.dtype)]
        rough = lax.linalg.cholesky(product + jnp.diag(shift), symmetrize_input=False)
        even = solve_triangular(rough, bordered, lower=True)
        return matmul(rough, lax.linalg.cholesky(_inner(even, even), symmetrize_input=False)), jnp.array(False)

    factor = lax.linalg.cholesky(product, symmetrize_input=False)
    is_lost = ~jnp.all(eps * lengths < MOST_ROUNDING * jnp.diagonal(factor) ** 2)
    # Unlike `cond`, a loop under `vmap` is skipped if no member of the batch needs it.
    return lax.while_loop(lambda carry: carry[1], in_two_passes, (factor, is_lost))[0]


def gram_log_density(product: Float[Array, "column column"]) -> Float[Array, ""]:
    """log N(y; 0, I + FᵀF), less its 2π term, from the `gram` of the features F stacked on the residual y.

    By the determinant lemma and the Woodbury identity it needs only B = I + F Fᵀ. One Cholesky factor of B,
    bordered by y, holds both: its last diagonal entry is the root of 1 + yᵀy − (Fy)ᵀB⁻¹(Fy).
    """
    return factor_log_density(lax.linalg.cholesky(product, symmetrize_input=False))


def factor_log_density(factor: Float[Array, "column column"]) -> Float[Array, ""]:
    """The same, from its Cholesky factor."""
    diagonal = jnp.diagonal(factor)
    return -jnp.sum(jnp.log(diagonal[:-1])) - 0.5 * (diagonal[-1] ** 2 - 1)


def draw_weights(
    factor: Float[Array, "column column"], shares: Float[Array, " residual"], normal: Float[Array, " feature"]
) -> Float[Array, " feature"]:
    """The weights w of y = Fᵀw + noise, given y: their mean plus `normal` scaled to their covariance.

    `factor` is the `gram_factor` of F stacked on residuals, whose sum with those `shares` is y.
    """
    leading, border = jnp.split(factor[:, : len(normal)], [len(normal)])
    return solve_triangular(leading, matmul(shares, border) + normal, lower=True, trans=1)

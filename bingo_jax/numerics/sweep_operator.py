"""The sweep operator (Goodnight 1979): a regression whose features enter and leave at a quadratic cost."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from bingo_jax.numerics.gaussian import matmul
from bingo_jax.numerics.vectorisation import computed_once, entry

RELATIVE_JITTER = 1e-5


class Swept(NamedTuple):
    """The Gram matrix of the features and (last) the data, with the chosen features swept in.

    `chosen` covers the leading columns only: those that may also leave.
    """

    matrix: Float[Array, "column column"]
    log_determinant: Float[Array, ""]
    chosen: Bool[Array, " member"]

    @property
    def log_density(self) -> Float[Array, ""]:
        """What `gaussian.gram_log_density` gives for the features that are swept in."""
        return -0.5 * (self.log_determinant + self.matrix[-1, -1] - 1)


def pivot(swept: Swept, column: Int[Array, ""], direction: Float[Array, ""]) -> Swept:
    """Sweep a column in (direction 1) or out (−1), or leave all as it is (0).

    Clearing its row and column and subtracting one outer product does it all, in place.
    """
    at = (jnp.arange(len(swept.matrix)) == column) & (direction != 0)
    row = entry(swept.matrix, column)
    diagonal = computed_once(jnp.where(direction == 0, 1, entry(row, column)))
    border = jnp.where(at, -direction, row)
    kept, border, scaled = computed_once((1 - at.astype(row.dtype), border, border * (direction**2 / diagonal)))
    matrix = swept.matrix * (kept[:, None] * kept) - border[:, None] * scaled
    chosen = jnp.where(at[: len(swept.chosen)], direction > 0, swept.chosen)
    return Swept(matrix, swept.log_determinant + jnp.log(jnp.abs(diagonal)), chosen)


def draw_swept_weights(
    swept: Swept,
    columns: Int[Array, " feature"],
    in_use: Bool[Array, " feature"],
    noise: Float[Array, " feature"],
) -> Float[Array, " feature"]:
    """The swept block is minus the weights' covariance, and the data's row holds their mean."""
    covariance = jnp.where(in_use[:, None] & in_use, -swept.matrix[columns][:, columns], 0)
    jitter = jnp.diag(jnp.where(in_use, RELATIVE_JITTER * jnp.diagonal(covariance), 1))
    spread = matmul(lax.linalg.cholesky(covariance + jitter, symmetrize_input=False), noise)
    return (swept.matrix[-1, columns] + jnp.nan_to_num(spread)) * in_use

"""Random choices made from uniform numbers that were drawn beforehand, and the Metropolis rule."""

import math
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, DTypeLike, Float, Int, PRNGKeyArray

from bingo_jax.numerics.gaussian import matmul

Tree = TypeVar("Tree")


def open_uniform(key: PRNGKeyArray, shape: tuple[int, ...], dtype: DTypeLike) -> Float[Array, "..."]:
    return jnp.maximum(jax.random.uniform(key, shape, dtype), jnp.finfo(dtype).eps / 2)


def normal(uniform: Float[Array, "..."]) -> Float[Array, "..."]:
    return math.sqrt(2) * lax.erf_inv(2 * uniform - 1)


def running_sum(values: Float[Array, "... option"]) -> Float[Array, "... option"]:
    """A cumulative sum of a few values, as one matrix product: it compiles and runs faster than `cumsum`."""
    return matmul(values, jnp.asarray(np.tri(values.shape[-1]).T, values.dtype))


def choose(weights: Float[Array, "... option"], uniform: Float[Array, "..."]) -> Int[Array, "..."]:
    """An option, with probability proportional to its weight."""
    cumulative = running_sum(weights.astype(uniform.dtype))
    return jnp.sum(cumulative < uniform[..., None] * cumulative[..., -1:], axis=-1)


def metropolis(
    log_ratio: Float[Array, ""], uniform: Float[Array, ""], proposed: Tree, current: Tree
) -> tuple[Tree, Float[Array, ""]]:
    """The next state and the probability of acceptance. A ratio that is NaN rejects."""
    probability = jnp.nan_to_num(jnp.exp(jnp.minimum(log_ratio, 0)))
    return select(uniform < probability, proposed, current), probability


def select(condition: Bool[Array, ""], if_true: Tree, if_false: Tree) -> Tree:
    return jax.tree.map(lambda one, other: jnp.where(condition, one, other), if_true, if_false)


def fold(values: Float[Array, "..."]) -> Float[Array, "..."]:
    """Reflect into [0, 1], which keeps a random walk symmetric for any step."""
    return 1 - jnp.abs(values % 2 - 1)

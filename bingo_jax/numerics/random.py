"""Random choices made from uniform numbers that were drawn beforehand, and the Metropolis rule."""

import math
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, DTypeLike, Float, Int, PRNGKeyArray, UInt32

from bingo_jax.numerics.gaussian import matmul
from bingo_jax.numerics.vectorisation import computed_once

Tree = TypeVar("Tree")
Words = tuple[UInt32[Array, "..."], UInt32[Array, "..."]]
PARITY, ROTATIONS = 0x1BD11BDA, ((17, 29, 16, 24), (13, 15, 26, 6))


def threefry(key: Words, counter: Words) -> Words:
    """Threefry-2x32 (Salmon et al. 2011), JAX's own generator. On a CPU, JAX runs it as a loop, ten times slower."""
    keys = *key, key[0] ^ key[1] ^ np.uint32(PARITY)
    left, right = counter[0] + keys[0], counter[1] + keys[1]
    for group in range(1, 6):
        for bits in ROTATIONS[group % 2]:
            left = lax.add(left, right)
            right = lax.bitwise_xor(
                left,
                lax.bitwise_or(
                    lax.shift_left(right, np.uint32(bits)), lax.shift_right_logical(right, np.uint32(32 - bits))
                ),
            )
        left, right = left + keys[group % 3], right + keys[(group + 1) % 3] + np.uint32(group)
    return left, right


def open_uniform(
    key: PRNGKeyArray, shape: tuple[int, ...], dtype: DTypeLike, streams: Int[Array, "*stream"] | int = 0
) -> Float[Array, "..."]:
    """Numbers in (0, 1) of that shape, for each of the independent streams."""
    streams, words = jnp.asarray(streams, np.uint32), jax.random.key_data(key)
    counter = jnp.broadcast_arrays(streams[..., None], jnp.arange(math.prod(shape), dtype=np.uint32))
    left, right = threefry((words[0], words[1]), (counter[0], counter[1]))
    if np.dtype(dtype).itemsize == 4:
        whole, bits = ((left ^ right) >> 9).astype(np.int32).astype(dtype), 23
    else:
        whole, bits = left.astype(dtype) * 2.0**20 + (right >> 12).astype(dtype), 52
    return computed_once((whole + 0.5) * 2.0**-bits).reshape(*streams.shape, *shape)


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

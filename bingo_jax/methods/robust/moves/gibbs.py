"""Gibbs sampling of a target's links within a pool of candidates.

The pool is the present links and fresh ones, each a regulator from the proposal with a form from its prior.
Given the pool, a set A of its members has the probability

    p(data | A) · Π_{a in A} odds_a / proposal_a · (pool size − |A|)!,

which leaves the posterior exact for any proposal. One Gram matrix then prices every birth, death, swap and
change of form, and those prices also give the Rao–Blackwellised estimate of the link probabilities.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jax.scipy.special import erf
from jaxtyping import Array, Bool, Float, Int

from bingo_jax.engine.state import LinkEvidence
from bingo_jax.numerics.gaussian import matmul
from bingo_jax.numerics.random import choose
from bingo_jax.numerics.sweep_operator import Swept, pivot
from bingo_jax.numerics.vectorisation import computed_once, entry


class Pool(NamedTuple):
    regulator: Int[Array, " member"]
    log_weight: Float[Array, " member"]  # log odds / proposal
    required: Bool[Array, " member"]  # its regulator is known to act
    interacting: Bool[Array, " member"]  # such a link stays until another kernel takes it out of the interactions


def replacements(
    pool: Pool, swept: Swept, taken: Bool[Array, " member"], leaving: Int[Array, ""]
) -> tuple[Float[Array, " member+1"], Float[Array, " member"]]:
    """The probability that each member, or (last) none, takes the place of `leaving`; and the members' z-scores.

    `leaving` is a chosen member, or the pool's size for an empty place; all these places are equally likely.
    """
    size = len(pool.regulator)
    removes, at = leaving < size, jnp.arange(size) == leaving
    row, diagonal = computed_once((entry(swept.matrix, leaving), jnp.diagonal(swept.matrix)[:size]))
    inverse = computed_once(jnp.where(removes, 1 / entry(row, leaving), 0))
    precision = jnp.where(at, -inverse, diagonal - row[:size] ** 2 * inverse)
    precision = jnp.maximum(precision, 1)
    score = jnp.where(at, 0, swept.matrix[-1, :size]) - jnp.where(at, 1, row[:size]) * row[-1] * inverse
    z = score * lax.rsqrt(precision)

    same = removes & (pool.regulator == pool.regulator[leaving])
    must_stay = removes & pool.required[leaving]
    others = jnp.sum(swept.chosen) - removes
    places = jnp.sum(swept.chosen & ~pool.interacting) - removes + 1
    log_gain = 0.5 * (z**2 - jnp.log(precision)) + pool.log_weight - jnp.log((size - others) * (places + 1))
    log_gain = jnp.where(same | ~(taken | must_stay), log_gain, -jnp.inf)
    return jax.nn.softmax(jnp.append(log_gain, jnp.where(must_stay, -jnp.inf, -jnp.log(places)))), z


def taken_by(pool: Pool, present: Bool[Array, " slot"]) -> Bool[Array, " member"]:
    """The members whose regulator already acts through one of the present links, which lead the pool."""
    same = pool.regulator[: len(present), None] == pool.regulator
    # On a CPU, a product takes about half the time of `any`.
    return matmul(present.astype(pool.log_weight.dtype), same.astype(pool.log_weight.dtype)) > 0


def gibbs_update(
    pool: Pool, swept: Swept, taken: Bool[Array, " member"], uniform: Float[Array, " 2"]
) -> tuple[tuple[Swept, Bool[Array, " member"]], Bool[Array, ""]]:
    """The new links and `taken`, and whether they differ."""
    size = len(pool.regulator)
    leaving = choose(jnp.append(swept.chosen & ~pool.interacting, True), uniform[0])
    entering = choose(replacements(pool, swept, taken, leaving)[0], uniform[1])
    changes = entering != leaving
    leaves, enters = changes & (leaving < size), changes & (entering < size)
    swept = pivot(pivot(swept, leaving, jnp.where(leaves, -1.0, 0.0)), entering, jnp.where(enters, 1.0, 0.0))
    taken &= ~(leaves & (pool.regulator == pool.regulator[leaving]))
    return (swept, taken | (enters & (pool.regulator == pool.regulator[entering]))), changes


def link_evidence(
    pool: Pool, swept: Swept, taken: Bool[Array, " member"], members: Int[Array, " slot"], filled: Bool[Array, " slot"]
) -> LinkEvidence:
    """Each member's probability of filling a place, summed over the places: unbiased, and rarely zero."""
    size = len(pool.regulator)
    probability, z = jax.vmap(replacements, (None, None, None, 0))(pool, swept, taken, jnp.append(members, size))
    movable = filled & ~pool.interacting[members]
    # A new link makes one more place to choose from, which the empty place must make up for.
    share = jnp.append(movable, (jnp.sum(movable) + 2) / (jnp.sum(movable) + 1))[:, None]
    weight = jnp.where(share > 0, share * probability[:, :size], 0)
    weight, signed = (jnp.sum(part, axis=0) for part in computed_once((weight, weight * erf(z / math.sqrt(2)))))
    own_z = swept.matrix[-1, :size] * lax.rsqrt(jnp.abs(jnp.diagonal(swept.matrix)[:size]))
    signed = jnp.where(pool.interacting, erf(own_z / math.sqrt(2)), signed)
    return LinkEvidence(pool.regulator, jnp.where(pool.interacting, 1, weight), signed)

"""What every kernel takes and returns, and the few operations that all of them share.

Problems and states have a per-target part, whose leading axis is split over devices, and a shared part.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, DTypeLike, Float, Int, PRNGKeyArray

from bingo_jax.model.covariance import matmul

Tree = TypeVar("Tree")

CERTAIN = 2.0**100
"""The log-odds of a link known to be present; finite, so that differences are never NaN, and exact in float32."""


class Layout(eqx.Module):
    """How targets are laid out: how many are computed at once, and the mesh axis that splits them."""

    batch: int = eqx.field(static=True, default=1)
    axis: str | None = eqx.field(static=True, default=None)

    def map(self, function: Callable[..., Tree], *per_target: Any) -> Tree:
        return lax.map(lambda arguments: function(*arguments), per_target, batch_size=self.batch)

    def total(self, local: Tree) -> Tree:
        """A sum over this device's targets, completed over all devices."""
        return local if self.axis is None else lax.psum(local, self.axis)


class Targets(eqx.Module):
    """What both methods know of each target."""

    number: Int[Array, " target"]
    gene: Int[Array, " target"]
    active: Bool[Array, " target"]  # False for constant genes, and for the padding that evens out batches
    log_odds: Float[Array, "target regulator"]  # of the prior; NaN where the method's default holds


class Problem(eqx.Module):
    """The data and the settings, as the kernels need them."""

    targets: Any
    shared: Any
    settings: Any = eqx.field(static=True)
    layout: Layout = eqx.field(static=True)


class State(eqx.Module):
    """One chain's position. `log_steps` holds each adaptive move's step size, by target."""

    targets: Any
    shared: Any
    log_steps: dict[str, Float[Array, " target"]]


class LinkEvidence(eqx.Module):
    """One sweep's unbiased estimate of the link probabilities, as a few weighted entries a target."""

    regulator: Int[Array, "target entry"]
    weight: Float[Array, "target entry"]
    signed: Float[Array, "target entry"]  # the activating part of the weight less the repressing part


class Info(eqx.Module):
    """What a kernel did, by target.

    Attributes:
        acceptance: the probability of accepting each move; NaN where it was not tried.
        numerical: the proposals rejected because their density was not a number.
        overflow: a link found no free slot, so the sweep must be repeated with more slots.
    """

    acceptance: dict[str, Float[Array, " target"]]
    numerical: Int[Array, " target"] | int = 0
    overflow: Bool[Array, " target"] | bool = False
    evidence: LinkEvidence | None = None

    def __add__(self, other: "Info") -> "Info":
        return Info(
            self.acceptance | other.acceptance,
            self.numerical + other.numerical,
            self.overflow | other.overflow,
            other.evidence if self.evidence is None else self.evidence,
        )


def uniforms(key: PRNGKeyArray, targets: Targets, *shape: int) -> Float[Array, "target ..."]:
    """All the randomness that a kernel needs, in (0, 1), from a key that depends on the target's number.

    One call per kernel: each call to the generator adds to the time of compilation.
    """
    dtype = targets.log_odds.dtype
    return jax.vmap(lambda number: open_uniform(jax.random.fold_in(key, number), shape, dtype))(targets.number)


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

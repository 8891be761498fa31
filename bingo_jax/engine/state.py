"""What every kernel takes and returns.

Problems and states have a per-target part, whose leading axis is split over devices, and a shared part.
"""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import equinox as eqx
import jax
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from bingo_jax.data.study import Study
from bingo_jax.engine.settings import SettingsT
from bingo_jax.numerics.random import Tree, open_uniform

CERTAIN = 2.0**100
"""The log-odds of a link known to be present; finite, so that differences are never NaN, and exact in float32."""


class Layout(eqx.Module):
    """How targets are laid out: how many are computed at once, and the mesh axis that splits them."""

    batch: int = eqx.field(static=True, default=1)
    axis: str | None = eqx.field(static=True, default=None)
    chains_in_turn: bool = eqx.field(static=True, default=False)  # A batch is of one chain, not of all on a device.

    def map(self, function: Callable[..., Tree], *per_target: Any) -> Tree:
        if len(jax.tree.leaves(per_target)[0]) == self.batch:  # A loop of one turn would only add to the tracing.
            return jax.vmap(function)(*per_target)
        return lax.map(lambda arguments: function(*arguments), per_target, batch_size=self.batch)

    def total(self, local: Tree) -> Tree:
        """A sum over this device's targets, completed over all devices."""
        return local if self.axis is None else lax.psum(local, self.axis)


class Targets(eqx.Module):
    """What every method knows of each target."""

    number: Int[Array, " target"]
    gene: Int[Array, " target"]
    active: Bool[Array, " target"]  # False for constant genes, and for the padding that evens out batches
    log_odds: Float[Array, "target regulator"]  # of the prior; NaN where the method's default holds


TargetsT = TypeVar("TargetsT", bound=Targets)
DataT = TypeVar("DataT")
OwnT = TypeVar("OwnT")
SharedT = TypeVar("SharedT")


class Progress(eqx.Module):
    """The number of the sweep that is under way, and how many are warm-up."""

    sweep: Float[Array, ""]
    warmup: Float[Array, ""]


class Problem(eqx.Module, Generic[SettingsT, TargetsT, DataT]):
    """The data and the settings, as the kernels need them."""

    targets: TargetsT
    shared: DataT
    settings: SettingsT = eqx.field(static=True)
    layout: Layout = eqx.field(static=True)
    visited: Bool[Array, " target"] | None = None  # the targets that a sweep moves, if not all
    progress: Progress | None = None  # None outside a run


class State(eqx.Module, Generic[OwnT, SharedT]):
    """One chain's position. `log_steps` holds each adaptive move's step size, by target."""

    targets: OwnT
    shared: SharedT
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
    """All the randomness that a kernel needs, in (0, 1), from the stream of each target's number.

    One call per kernel: each call to the generator adds to the time of compilation.
    """
    return open_uniform(key, shape, targets.log_odds.dtype, targets.number)


def common_targets(study: Study, probability: Float[np.ndarray, "target regulator"]) -> dict[str, Any]:
    """The fields of `Targets`."""
    genes = study.prior.targets
    with np.errstate(divide="ignore"):
        log_odds = np.log(probability) - np.log1p(-probability)
    return {
        "number": np.arange(len(genes)),
        "gene": genes,
        "active": study.scaling.varies[genes],
        "log_odds": np.clip(log_odds, -CERTAIN, CERTAIN),
    }


def known_links(log_odds: Float[Array, "target regulator"], slots: int) -> Int[np.ndarray, "target slot"]:
    """Slots that hold the links known to be present, and −1 elsewhere."""
    rows, columns = np.nonzero(log_odds == np.asarray(CERTAIN, log_odds.dtype))
    regulator = np.full((len(log_odds), slots), -1)
    regulator[rows, np.arange(len(rows)) - np.searchsorted(rows, rows)] = columns
    return regulator

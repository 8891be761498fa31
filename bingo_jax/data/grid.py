"""The time grid on which a trajectory is discretised."""

from collections.abc import Sequence

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int
from numpy.typing import ArrayLike

from bingo_jax.data.observations import Observations
from bingo_jax.errors import InputError


class Grid(eqx.Module):
    """The rows of equation pX: row k runs from point `start[k]` of a path to point `end[k]`.

    A steady state is a row that starts and ends at one point and has step 1.

    Attributes:
        step: Δτ.
        inputs: the external inputs during each row.
        noise: which noise variance a row has: 0 for q, 1 for M_ss, 2 for M_ko.
        mask: False where a row says nothing about a target's drift, as in its own knockout.
            None keeps all rows.
    """

    start: Int[Array, " row"]
    end: Int[Array, " row"]
    step: Float[Array, " row"]
    inputs: Float[Array, "row input"]
    noise: Int[Array, " row"]
    mask: Bool[Array, "row gene"] | None = None

    @staticmethod
    def from_times(times: Sequence[ArrayLike], inputs: ArrayLike | None = None) -> "Grid":
        """The grid of a path that lists its series one after another.

        Args:
            times: for each series, the increasing times of its points.
            inputs: point × input; each holds its value until the next point.
        """
        clocks = [np.asarray(clock, float) for clock in times]
        if any(clock.ndim != 1 or not (np.diff(clock) > 0).all() for clock in clocks):
            raise InputError("`times` must be a list with one increasing array of times per series.")
        series = np.repeat(np.arange(len(clocks)), [len(clock) for clock in clocks])
        start = np.flatnonzero(np.diff(series) == 0)
        signals = np.zeros((len(series), 0)) if inputs is None else np.asarray(inputs, float)
        if signals.ndim not in (1, 2) or len(signals) != len(series):
            raise InputError(f"`inputs` has shape {signals.shape}. Give a row for each of the {len(series)} points.")
        signals = signals[:, None] if signals.ndim == 1 else signals
        step = np.diff(np.concatenate(clocks))[start]
        return Grid(*map(jnp.asarray, (start, start + 1, step, signals[start], np.zeros_like(start))))


def refine(
    first: Bool[np.ndarray, " knot"], steps: int
) -> tuple[Int[np.ndarray, " point"], Int[np.ndarray, " point"], Float[np.ndarray, " point"]]:
    """Cut each interval into equal steps: each point's knots to the left and right, and how far along it is.

    A point on a knot has that knot on both sides.
    """
    points = np.where(np.append(first[1:], True), 1, steps)
    left = np.repeat(np.arange(len(first)), points)
    fraction = (np.arange(len(left)) - (np.cumsum(points) - points)[left]) / steps
    return left, left + (fraction > 0), fraction


class FineGrid:
    """Each sampling interval cut into equal steps."""

    def __init__(self, seen: Observations, steps: int) -> None:
        self.seen = seen
        self.left, self.right, self.fraction = refine(seen.first, steps)
        self.series = seen.series[self.left]

    def interpolate(self, knots: Float[np.ndarray, "knot column"]) -> Float[np.ndarray, "point column"]:
        return knots[self.left] + self.fraction[:, None] * (knots[self.right] - knots[self.left])

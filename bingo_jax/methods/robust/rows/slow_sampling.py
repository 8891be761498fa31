"""Intervals that are long beside a gene's decay, in which it forgets how the interval began."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np

from bingo_jax.methods.robust.part import OptionalPart
from bingo_jax.numerics.kalman import AnyArray


@dataclass(frozen=True, kw_only=True)
class SlowSampling(OptionalPart):
    """When it is off, regulators are read in the middle of each interval, and the forcing is held through it."""


def lateness(decay: AnyArray, step: AnyArray) -> AnyArray:
    """Where a target reads its regulators: 0 in the middle of a step, and 1 at its end.

    What was made at a time s before the end survives with the weight exp(−decay·s). This is the mean time under
    those weights, so the reading is exact for production that is linear in time: coth(y) − 1/y at y = decay·step/2.
    """
    xp = np if isinstance(step, np.ndarray) else jnp
    half = decay * step / 2
    large = xp.maximum(half, 0.1)  # Below that, the difference loses its digits and its series is exact.
    return xp.where(half < 0.1, half / 3 - half**3 / 45, 1 / xp.tanh(large) - 1 / large)

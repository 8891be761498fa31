"""Paths of the linear model in `model.kalman`, drawn given noisy measurements.

This is Durbin and Koopman's (2002) simulation smoother. It runs once, on the host, where it needs no compiling.
"""

import numpy as np
from jaxtyping import Float

from bingo_jax.model.kalman import Transition

Field = Float[np.ndarray, "... time lane"]


def draw_paths(
    generator: np.random.Generator, steps: Transition, push: Field, values: Field, precision: Field
) -> Field:
    """A path from the prior, plus the smoothed error with which it would have been measured.

    `push` is the known part of each step, and `precision` is 0 where nothing was measured.
    """
    fields = (
        steps.carry,
        steps.gain,
        steps.memory,
        steps.own_noise,
        steps.hidden_noise,
        push,
        values,
        precision,
    )
    rows = np.moveaxis(np.array(np.broadcast_arrays(*fields), float), -2, 0)
    own = hidden = own_variance = cross = hidden_variance = np.zeros(rows.shape[2:])
    kept = []
    # The prior path and the filter's mean obey one linear recursion, so only their sum is carried.
    for carry, gain, memory, own_noise, hidden_noise, known, value, weight in rows:
        noise = generator.standard_normal((3, *own.shape))
        hidden = memory * hidden + np.sqrt(hidden_noise) * noise[0]
        own = carry * own + gain * hidden + known + np.sqrt(own_noise) * noise[1]
        hidden_variance = memory**2 * hidden_variance + hidden_noise
        carried = carry * memory * cross
        cross = carried + gain * hidden_variance
        own_variance = carry**2 * own_variance + gain * (carried + cross) + own_noise
        unexplained = 1 / (1 + weight * own_variance)
        surprise = (weight * (value - own) - np.sqrt(weight) * noise[2]) * unexplained
        kept.append((own, own_variance, cross, surprise, unexplained, weight, carry, gain, memory))
        own, hidden = own + own_variance * surprise, hidden + cross * surprise
        hidden_variance = hidden_variance - cross**2 * weight * unexplained
        own_variance, cross = own_variance * unexplained, cross * unexplained

    own_pull = hidden_pull = np.zeros(own.shape)
    paths = []
    for own, own_variance, cross, surprise, unexplained, weight, carry, gain, memory in reversed(kept):
        own_pull = surprise + unexplained * (own_pull - weight * cross * hidden_pull)
        paths.append(own + own_variance * own_pull + cross * hidden_pull)
        own_pull, hidden_pull = carry * own_pull, memory * (gain * own_pull + hidden_pull)
    return np.moveaxis(np.array(paths[::-1]), 0, -2)

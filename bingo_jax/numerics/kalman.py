"""A target's own path, integrated out exactly by a Kalman filter.

Given its production f, a target is linear: dx = (f + u − a x) dt + dw, measured with noise. The hidden forcing
u stands for whatever was not measured. It is a damped oscillator driven by noise, so it can be any smooth
drift or rhythm; without it, unrelated smooth genes would be recruited to explain one another.

The state is (x, u, v), where v is u's scaled velocity. f and u are held constant within a step. Series lie side
by side in lanes, so one scan over time serves them all.
"""

from typing import TypeVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

AnyArray = TypeVar("AnyArray", Array, np.ndarray)


class Transition(eqx.Module):
    """state' = `matrix` state + (`gain` f, 0, 0) + N(0, `noise`)."""

    matrix: Float[Array, "time 3 3 lane"]
    noise: Float[Array, "time 3 3 lane"]
    gain: Float[Array, "time lane"]


class Filter(eqx.Module):
    matrix: Float[Array, "time 3 3 lane"]
    gain: Float[Array, "time lane"]
    update: Float[Array, "time 3 lane"]  # the Kalman gain
    weight: Float[Array, "time lane"]  # 1 / the innovation's standard deviation; 0 where unmeasured


def _dot(left: Array, right: Array | tuple[Array, ...]) -> Array:
    """Over the leading axis. Products this small are faster written out than as matrix multiplications."""
    return left[0] * right[0] + left[1] * right[1] + left[2] * right[2]


def oscillator(step: AnyArray, damping: AnyArray, frequency: AnyArray) -> tuple[tuple[AnyArray, AnyArray], ...]:
    """How (u, v) carries over a step. Both have the same stationary variance, and are uncorrelated."""
    xp = np if isinstance(damping, np.ndarray) else jnp
    fade = xp.exp(-damping * step)
    cosine, sine = fade * xp.cos(frequency * step), fade * xp.sin(frequency * step) / frequency
    turn = xp.sqrt(damping**2 + frequency**2) * sine
    return (cosine + damping * sine, turn), (-turn, cosine - damping * sine)


class Oscillator(eqx.Module):
    """The hidden forcing u."""

    variance: Float[Array, "*target"]
    damping: Float[Array, "*target"]
    frequency: Float[Array, "*target"]

    def advance(
        self, state: Float[Array, "2 *target"], step: Float[Array, ""], noise: Float[Array, "2 *target"]
    ) -> Float[Array, "2 *target"]:
        """(u, v) after a step, given standard normal numbers."""
        (uu, uv), (vu, vv) = oscillator(step, self.damping, self.frequency)
        # A Cholesky factor of what the step takes from the stationary covariance, starting from its larger entry.
        v_spread = jnp.sqrt(jnp.maximum(1 - vu**2 - vv**2, 1e-12))
        shared = -(uu * vu + uv * vv) / v_spread
        u_spread = jnp.sqrt(jnp.maximum(1 - uu**2 - uv**2 - shared**2, 0))
        u, v, noise = *state, jnp.sqrt(self.variance) * noise
        return jnp.stack(
            [uu * u + uv * v + shared * noise[0] + u_spread * noise[1], vu * u + vv * v + v_spread * noise[0]]
        )


def transition(
    step: Float[Array, "time lane"],
    first: Bool[Array, "time lane"],
    decay: Float[Array, ""],
    process_noise: Float[Array, "time lane"],
    hidden: Oscillator,
) -> Transition:
    """The steps that end at each point. A series' first point has no past: x has variance 1 there."""
    lost = -jnp.expm1(-decay * step)
    carry, gain = jnp.where(first, 0, 1 - lost), jnp.where(first, 0, lost / decay)
    own_noise = jnp.where(first, 1, process_noise * lost * (2 - lost) / (2 * decay))
    (uu, uv), (vu, vv) = (
        (jnp.where(first, 0, entry) for entry in row) for row in oscillator(step, hidden.damping, hidden.frequency)
    )
    # The noise makes up what the step takes from the stationary variance.
    u_noise, cross, v_noise = (
        hidden.variance * part for part in (1 - uu**2 - uv**2, -uu * vu - uv * vv, 1 - vu**2 - vv**2)
    )
    zero = jnp.zeros_like(gain)
    entries = [carry, gain * uu, gain * uv, zero, uu, uv, zero, vu, vv]
    entries += [
        own_noise + gain**2 * u_noise,
        gain * u_noise,
        gain * cross,
        gain * u_noise,
        u_noise,
        cross,
        gain * cross,
        cross,
        v_noise,
    ]
    both = jnp.stack(entries, axis=1).reshape(len(step), 2, 3, 3, -1)
    return Transition(both[:, 0], both[:, 1], gain)


def build_filter(steps: Transition, precision: Float[Array, "time lane"]) -> Filter:
    """The gains for measurements of x of the given precision (0 in a gap). They do not depend on the values."""

    def advance(covariance: Float[Array, "3 3 lane"], row: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        matrix, noise, precision = row
        half = _dot(matrix.swapaxes(0, 1)[:, :, None], covariance)
        covariance = noise + _dot(half.swapaxes(0, 1)[:, :, None], matrix.swapaxes(0, 1))
        with_own = covariance[0]
        # Written so, the first row and column lose no digits when x is measured far better than it was known.
        explained = with_own[:, None] * with_own * precision
        others = jnp.outer(jnp.arange(3) > 0, jnp.arange(3) > 0)[..., None]
        kept = covariance + jnp.where(others, covariance * with_own[0] * precision - explained, 0)
        return kept / (1 + precision * with_own[0]), with_own

    with_own = lax.scan(advance, jnp.zeros_like(steps.noise[0]), (steps.matrix, steps.noise, precision))[1]
    information = precision / (1 + precision * with_own[:, 0])
    return Filter(steps.matrix, steps.gain, with_own * information[:, None], jnp.sqrt(information))


def innovations(
    kalman: Filter, terms: Float[Array, "column row"], path: Float[Array, "time lane"]
) -> Float[Array, "column time*lane"]:
    """The standardised innovations of the noise-free paths that each term of production drives.

    The map is linear, and turns the model's own noise into independent unit noise. The last term must be 0:
    its column returns the innovations of `path`. Joining the two beforehand would be slow. The terms' rows
    are the (time, lane) pairs, and any further rows are ignored.
    """
    # Predicted errors go from step to step in one product, with the previous step's update folded in.
    previous = jnp.roll(kalman.update, 1, axis=0)
    onward = kalman.matrix.at[:, :, 0].add(-jnp.sum(kalman.matrix * previous[:, None], axis=2))
    path_pushes = path - kalman.matrix[:, 0, 0] * jnp.roll(path, 1, axis=0)
    lanes = path.shape[1]
    last = (np.arange(len(terms)) == len(terms) - 1).astype(terms.dtype)

    def advance(errors: tuple, row: tuple) -> tuple[tuple, Array]:
        matrix, gain, push, weight, offset = row
        own, *hidden = (_dot(matrix[i, :, :, None], errors) for i in range(3))
        # Transposing all terms beforehand would fuse with the code that makes them, and lose its vectorisation.
        own += gain[:, None] * lax.dynamic_slice_in_dim(terms, offset, lanes, axis=1).T + push[:, None] * last
        return (own, *hidden), own * weight[:, None]

    start, offsets = (jnp.zeros((lanes, len(terms)), terms.dtype),) * 3, jnp.arange(0, path.size, lanes, jnp.uint32)
    standardised = lax.scan(advance, start, (onward, kalman.gain, path_pushes, kalman.weight, offsets))[1]
    return standardised.reshape(path.size, -1).T

"""A target's own path, integrated out exactly by a Kalman filter.

Given its production f, a target is linear: dx = (f + u − a x) dt + dw, measured with noise. The hidden forcing
u stands for whatever was not measured. It is a damped oscillator driven by noise, so it can be any smooth
drift or rhythm; without it, unrelated smooth genes would be recruited to explain one another.

The state is (x, u, v), where v is u's scaled velocity. f is constant within a step. Series lie side
by side in lanes, so one scan over time serves them all.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

AnyArray = TypeVar("AnyArray", Array, np.ndarray)
FEWEST_KINDS, MOST_KINDS = 4, 32
OWN_ENTRY = (np.arange(9) == 0).reshape(3, 3, 1)


class Transition(eqx.Module):
    """state' = `matrix` state + (`gain` f, 0, 0) + N(0, `noise`)."""

    matrix: Float[Array, "time 3 3 lane"]
    noise: Float[Array, "time 3 3 lane"]
    gain: Float[Array, "time lane"]


class Kinds(NamedTuple):
    """The few different steps of a design, so that each is worked out once."""

    step: Float[Array, " kind"]
    first: Bool[Array, " kind"]
    member: Float[Array, "kind time lane"]  # 1 where a point has that kind of step


class Start(NamedTuple):
    """A series' first x is `rest` times a draw from its stationary distribution, plus noise of that variance."""

    rest: Float[Array, "*target"] | float
    variance: Float[Array, "*target"] | float


FREE_START = Start(0.0, 1.0)


class Turn(NamedTuple):
    """The oscillator's step: its matrix, and u's row of its noise."""

    uu: Array
    uv: Array
    vu: Array
    vv: Array
    u_noise: Array
    cross: Array


class Filter(eqx.Module):
    matrix: Float[Array, "time 3 3 lane"]
    gain: Float[Array, "time lane"]
    update: Float[Array, "time 3 lane"]  # the Kalman gain
    weight: Float[Array, "time lane"]  # 1 / the innovation's standard deviation; 0 where unmeasured


def _dot(left: Array | tuple[Array, ...], right: Array | tuple[Array, ...]) -> Array:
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


def _assembled(
    step: Float[Array, "*point"],
    first: Bool[Array, "*point"],
    hidden: Oscillator,
    own_row: Callable[[Turn], tuple[tuple[Array, ...], tuple[Array, ...]]],
) -> list[Float[Array, "*point"]]:
    """The entries of the matrix, then of the noise. `own_row` makes x's row of each from the oscillator's."""
    (uu, uv), (vu, vv) = (
        (jnp.where(first, 0, entry) for entry in row) for row in oscillator(step, hidden.damping, hidden.frequency)
    )
    # The noise makes up what the step takes from the stationary variance.
    u_noise, cross, v_noise = (
        hidden.variance * part for part in (1 - uu**2 - uv**2, -uu * vu - uv * vv, 1 - vu**2 - vv**2)
    )
    carried, (own, with_u, with_v) = own_row(Turn(uu, uv, vu, vv, u_noise, cross))
    zero = jnp.zeros_like(uu)
    entries = [*carried, zero, uu, uv, zero, vu, vv]
    return entries + [own, with_u, with_v, with_u, u_noise, cross, with_v, cross, v_noise]


def kinds_of(step: Float[np.ndarray, "time lane"], first: Bool[np.ndarray, "time lane"]) -> Kinds | None:
    """None if the steps are too varied to gain by it. Their number is rounded up, so that designs share programs."""
    steps, kind = np.unique(np.where(first, -1, step).astype(np.float32), return_inverse=True)
    count = max(FEWEST_KINDS, 1 << (len(steps) - 1).bit_length())
    if count > MOST_KINDS:
        return None
    # Rounding merged steps that differ in their last bits only; each kind takes the exact value of one.
    lengths = np.ones(count)
    lengths[kind.ravel()] = step.ravel()
    fields: list[Any] = [lengths, np.pad(steps < 0, (0, count - len(steps)))]
    return Kinds(*fields, np.equal.outer(np.arange(count), kind.reshape(step.shape)) * 1.0)  # type: ignore[call-arg]


def transition(
    step: Float[Array, "time lane"],
    first: Bool[Array, "time lane"],
    decay: Float[Array, ""],
    process_noise: Float[Array, "time lane"],
    hidden: Oscillator,
    start: Start,
    exact: bool,
    kinds: Kinds | None = None,
) -> Transition:
    """The steps that end at each point. The forcing is integrated over a step if `exact`, or else held at its end."""
    if kinds is not None:
        step, first = kinds.step, kinds.first
    lost = -jnp.expm1(-decay * step)
    carry, gain = jnp.where(first, 0, 1 - lost), jnp.where(first, 0, lost / decay)
    own_noise = first * start.variance
    exposure = jnp.where(first, start.rest**2, lost * (2 - lost)) / (2 * decay)

    def held(turn: Turn) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
        reach = gain + first * start.rest / decay
        noises = own_noise + reach**2 * turn.u_noise, reach * turn.u_noise, reach * turn.cross
        return (carry, gain * turn.uu, gain * turn.uv), noises

    def integrated(turn: Turn) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
        # x follows (u, v) with the weights `follows`, and forgets any departure from that at its own rate.
        damping, natural = hidden.damping, jnp.sqrt(hidden.damping**2 + hidden.frequency**2)
        follows = [part / ((decay - damping) ** 2 + hidden.frequency**2) for part in (decay - 2 * damping, -natural)]
        xu = follows[0] * (turn.uu - carry) + follows[1] * turn.vu
        xv = follows[0] * turn.uv + follows[1] * (turn.vv - carry)
        # The stationary covariances of x with u and with v.
        size = hidden.variance / ((decay + damping) ** 2 + hidden.frequency**2)
        with_u, with_v = size * (decay + 2 * damping), -size * natural
        kept_u, kept_v = carry * with_u + hidden.variance * xu, carry * with_v + hidden.variance * xv
        forced = with_u / decay * (1 - carry**2) - xu * (carry * with_u + kept_u) - xv * (carry * with_v + kept_v)
        share = jnp.where(first, start.rest, 1)
        noises = (
            own_noise + share**2 * forced,
            share * (with_u - kept_u * turn.uu - kept_v * turn.uv),
            share * (with_v - kept_u * turn.vu - kept_v * turn.vv),
        )
        return (carry, xu, xv), noises

    entries = _assembled(step, first, hidden, integrated if exact else held)
    table = jnp.stack([*entries, gain + first * start.rest / decay, exposure], axis=-2)
    if kinds is not None:
        table = jnp.einsum("ek,ktl->tel", table, kinds.member, precision=lax.Precision.HIGHEST)
    matrix, noise = (table[:, at : at + 9].reshape(len(table), 3, 3, -1) for at in (0, 9))
    return Transition(matrix, noise + OWN_ENTRY * (process_noise * table[:, 19])[:, None, None], table[:, 18])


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


def _filtered(
    kalman: Filter, pushes: Callable[..., Array], by_time: tuple, columns: int
) -> Float[Array, "column time*lane"]:
    """The standardised innovations of paths x' = carry·x + push, where `pushes` of a time's row gives lane × column."""
    # Predicted errors go from step to step in one product, with the previous step's update folded in.
    previous = jnp.roll(kalman.update, 1, axis=0)
    onward = kalman.matrix[:, :, 0] - _dot(jnp.moveaxis(kalman.matrix, 2, 0), previous.swapaxes(0, 1)[:, :, None])

    def advance(errors: tuple, row: tuple) -> tuple[tuple, Array]:
        onward, matrix, weight, given = row
        own, *hidden = (_dot(errors, (onward[i, :, None], *matrix[i, 1:, :, None])) for i in range(3))
        own += pushes(*given)
        return (own, *hidden), own * weight[:, None]

    start = (jnp.zeros((kalman.weight.shape[1], columns), kalman.weight.dtype),) * 3
    return (
        lax.scan(advance, start, (onward, kalman.matrix, kalman.weight, by_time))[1].reshape(kalman.weight.size, -1).T
    )


def innovations(
    kalman: Filter, terms: Float[Array, "column row"], path: Float[Array, "time lane"]
) -> Float[Array, "column time*lane"]:
    """The standardised innovations of the noise-free paths that each term of production drives.

    The map is linear, and turns the model's own noise into independent unit noise. The last term must be 0:
    its column returns the innovations of `path`. Joining the two beforehand would be slow. The terms' rows
    are the (time, lane) pairs, and any further rows are ignored.
    """
    path_pushes = path - kalman.matrix[:, 0, 0] * jnp.roll(path, 1, axis=0)
    lanes, last = path.shape[1], (np.arange(len(terms)) == len(terms) - 1).astype(terms.dtype)

    def pushes(gain: Array, push: Array, offset: Array) -> Array:
        # Transposing all terms beforehand would fuse with the code that makes them, and lose its vectorisation.
        return gain[:, None] * lax.dynamic_slice_in_dim(terms, offset, lanes, axis=1).T + push[:, None] * last

    return _filtered(
        kalman, pushes, (kalman.gain, path_pushes, jnp.arange(0, path.size, lanes, jnp.uint32)), len(terms)
    )


def course_innovations(kalman: Filter, courses: Float[Array, "column row"]) -> Float[Array, "column time*lane"]:
    """The same for courses that add to the measurements themselves."""
    now = courses[:, : kalman.weight.size].T.reshape(*kalman.weight.shape, -1)
    by_time = (now, jnp.roll(now, 1, axis=0), kalman.matrix[:, 0, 0])
    return _filtered(kalman, lambda now, before, carry: now - carry[:, None] * before, by_time, len(courses))

"""The steps of a target's own path, which a Kalman filter integrates out exactly.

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
from jaxtyping import Array, Bool, Float, Int

AnyArray = TypeVar("AnyArray", Array, np.ndarray)
FEWEST_KINDS, MOST_KINDS = 4, 32


class Transition(eqx.Module):
    """state' = `matrix` state + (`gain` f, 0, 0) + N(0, `noise`)."""

    matrix: Float[Array, "time 3 3 lane"]
    noise: Float[Array, "time 3 3 lane"]
    gain: Float[Array, "time lane"]


class Kinds(NamedTuple):
    """The few different steps of a design, so that each is worked out once."""

    step: Float[Array, " kind"]
    first: Bool[Array, " kind"]
    of_point: Int[Array, "time lane"]


class Steps(NamedTuple):
    """A `Transition` of each kind, before the process noise, of which x takes the share `exposure`."""

    matrix: Float[Array, "3 3 *kind"]
    noise: Float[Array, "3 3 *kind"]
    gain: Float[Array, "*kind"]
    exposure: Float[Array, "*kind"]

    @staticmethod
    def of(table: Float[Array, "20 *kind"]) -> "Steps":
        matrix, noise = (table[at : at + 9].reshape(3, 3, *table.shape[1:]) for at in (0, 9))
        return Steps(matrix, noise, table[18], table[19])

    def noise_with(self, process_noise: Float[Array, "*kind"]) -> Float[Array, "3 3 *kind"]:
        return self.noise + (np.arange(9) == 0).reshape(3, 3, *[1] * self.gain.ndim) * (process_noise * self.exposure)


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


def kinds_of(step: Float[np.ndarray, "time lane"], first: Bool[np.ndarray, "time lane"]) -> Kinds:
    """Their number is rounded up, so that designs share programs. Among very varied steps, each is its own kind."""
    steps, kind = np.unique(np.where(first, -1, step).astype(np.float32), return_inverse=True)
    count = max(FEWEST_KINDS, 1 << (len(steps) - 1).bit_length())
    if count > MOST_KINDS:
        count, kind = step.size, np.arange(step.size)
    # Rounding merged steps that differ in their last bits only; each kind takes the exact value of one.
    lengths, starts = np.ones(count), np.zeros(count, bool)
    lengths[kind.ravel()], starts[kind.ravel()] = step.ravel(), first.ravel()
    fields: list[Any] = [lengths, starts, kind.reshape(step.shape)]
    return Kinds(*fields)


def step_table(
    step: Float[Array, "*kind"],
    first: Bool[Array, "*kind"],
    decay: Float[Array, ""],
    hidden: Oscillator,
    start: Start,
    exact: bool,
) -> Float[Array, "20 *kind"]:
    """`Steps` in one array. The forcing is integrated over a step if `exact`, or else held at its end."""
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
    return jnp.stack([*entries, gain + first * start.rest / decay, exposure])


def transition(
    step: Float[Array, "time lane"],
    first: Bool[Array, "time lane"],
    decay: Float[Array, ""],
    process_noise: Float[Array, "time lane"],
    hidden: Oscillator,
    start: Start,
    exact: bool,
) -> Transition:
    """The steps that end at each point."""
    steps = Steps.of(step_table(step, first, decay, hidden, start, exact))
    matrix, noise = (jnp.moveaxis(part, 2, 0) for part in (steps.matrix, steps.noise_with(process_noise)))
    return Transition(matrix, noise, steps.gain)

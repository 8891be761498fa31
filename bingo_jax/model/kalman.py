"""A target's own path, integrated out exactly by a Kalman filter.

Given its production f, a target is linear: dx = (f + u − a x) dt + dw, measured with noise, where the hidden
forcing u is an Ornstein–Uhlenbeck process. f and u are held constant within a step. Series lie side by side
in lanes, so one scan over time serves them all.
"""

import equinox as eqx
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float


class Transition(eqx.Module):
    """u' = `memory` u + N(0, `hidden_noise`);  x' = `carry` x + `gain` (f + u') + N(0, `own_noise`)."""

    carry: Float[Array, "time lane"]
    gain: Float[Array, "time lane"]
    memory: Float[Array, "time lane"]
    own_noise: Float[Array, "time lane"]
    hidden_noise: Float[Array, "time lane"]


class Filter(eqx.Module):
    transition: Transition
    own_update: Float[Array, "time lane"]  # the Kalman gains
    hidden_update: Float[Array, "time lane"]
    weight: Float[Array, "time lane"]  # 1 / the innovation's standard deviation; 0 where unmeasured


def transition(
    step: Float[Array, "time lane"],
    first: Bool[Array, "time lane"],
    decay: Float[Array, ""],
    process_noise: Float[Array, "time lane"],
    hidden_rate: Float[Array, ""],
    hidden_variance: Float[Array, ""],
) -> Transition:
    """The steps that end at each point. A series' first point has variance 1 and no past."""
    lost = -jnp.expm1(-decay * step)
    memory = jnp.where(first, 0, jnp.exp(-hidden_rate * step))
    return Transition(
        carry=jnp.where(first, 0, 1 - lost),
        gain=jnp.where(first, 0, lost / decay),
        memory=memory,
        own_noise=jnp.where(first, 1, process_noise * lost * (2 - lost) / (2 * decay)),
        hidden_noise=hidden_variance * (1 - memory**2),
    )


def build_filter(steps: Transition, precision: Float[Array, "time lane"]) -> Filter:
    """The gains for measurements of the given precision (0 in a gap). They do not depend on the values."""

    def advance(
        covariance: tuple[Array, ...], row: tuple[Transition, Array]
    ) -> tuple[tuple[Array, ...], Array]:
        (own, cross, hidden), (step, precision) = covariance, row
        hidden = step.memory**2 * hidden + step.hidden_noise
        carried = step.carry * step.memory * cross
        cross = carried + step.gain * hidden
        own = step.carry**2 * own + step.gain * (carried + cross) + step.own_noise
        unexplained = 1 / (1 + precision * own)
        information = precision * unexplained
        updated = (own * unexplained, cross * unexplained, hidden - cross**2 * information)
        return updated, jnp.stack([own * information, cross * information, jnp.sqrt(information)])

    gains = lax.scan(advance, (jnp.zeros_like(precision[0]),) * 3, (steps, precision))[1]
    return Filter(steps, gains[:, 0], gains[:, 1], gains[:, 2])


def innovations(kalman: Filter, pushes: Float[Array, "column time lane"]) -> Float[Array, "column time lane"]:
    """The standardised innovations of paths x' = carry·x + push, measured without error.

    The map is linear, and turns the model's own noise into independent unit noise.
    """

    def advance(errors: tuple[Array, Array], row: tuple[Filter, Array]) -> tuple[tuple[Array, Array], Array]:
        (own, hidden), (now, time) = errors, row
        step = now.transition
        hidden = step.memory[:, None] * hidden
        # Transposing all pushes beforehand would fuse with the code that makes them, and lose its vectorisation.
        own = step.carry[:, None] * own + step.gain[:, None] * hidden + pushes[:, time].T
        updated = (own * (1 - now.own_update[:, None]), hidden - own * now.hidden_update[:, None])
        return updated, own * now.weight[:, None]

    start = (jnp.zeros_like(pushes[:, 0].T),) * 2
    return lax.scan(advance, start, (kalman, jnp.arange(pushes.shape[1], dtype=jnp.uint32)))[1].transpose(
        2, 0, 1
    )


def pushes_of(path: Float[Array, "time lane"], steps: Transition) -> Float[Array, "time lane"]:
    """What must be added at each step to follow `path`."""
    return path - steps.carry * jnp.roll(path, 1, axis=0)

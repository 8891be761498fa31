"""Stored systems run forward in time, in internal units."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from bingo_jax.model.dynamics import Dynamics, log_noise_level
from bingo_jax.model.kalman import oscillator

CEILING = 3.0
"""Levels stay within this many ranges of the data; a drift fitted inside the data says nothing beyond."""


class Scenario(NamedTuple):
    start: Float[Array, " gene"]
    step: Float[Array, " step"]
    inputs: Float[Array, "step input"]
    slot: Int[Array, " step"]  # the reported time that each step leads to
    targets: Int[Array, " target"]
    moves: Bool[Array, " target"]  # False for knocked-out and constant genes, which keep their starting level
    activity: Float[Array, " target"]  # the share of production that a knockdown leaves
    baseline: Float[Array, " target"]
    typical: Float[Array, " target"]
    floor: Float[Array, " target"]
    process_noise: Float[Array, ""]  # 1 or 0
    measurement_noise: Float[Array, ""]


def _move_hidden(
    system: Dynamics, hidden: Float[Array, "2 target"], step: Array, noise: Float[Array, "2 target"]
) -> Float[Array, "2 target"]:
    (uu, uv), (vu, vv) = oscillator(step, system.hidden_damping, system.hidden_frequency)
    # A Cholesky factor of what the step takes from the stationary covariance, starting from its larger entry.
    v_spread = jnp.sqrt(jnp.maximum(1 - vu**2 - vv**2, 1e-12))
    shared = -(uu * vu + uv * vv) / v_spread
    u_spread = jnp.sqrt(jnp.maximum(1 - uu**2 - uv**2 - shared**2, 0))
    u, v, noise = *hidden, jnp.sqrt(system.hidden_variance) * noise
    return jnp.stack([uu * u + uv * v + shared * noise[0] + u_spread * noise[1], vu * u + vv * v + v_spread * noise[0]])


def _roll_out(
    system: Dynamics, key: PRNGKeyArray, case: Scenario, reported: int, euler: bool
) -> Float[Array, "time gene"]:
    def noise_scale(own: Float[Array, "... target"]) -> Float[Array, "... target"]:
        return jnp.exp(0.5 * system.noise_exponent * log_noise_level(own, case.baseline, case.typical))

    def measured(levels: Float[Array, "... gene"], noise: Float[Array, "... target"]) -> Float[Array, "... gene"]:
        spread = case.measurement_noise * case.moves * jnp.sqrt(system.measurement_noise)
        return levels.at[..., case.targets].add(spread * noise_scale(levels[..., case.targets]) * noise)

    def advance(carry: tuple, row: tuple) -> tuple[tuple, None]:
        (levels, lagged, hidden, record), (step, inputs, slot, key) = carry, row
        noise = case.process_noise * jax.random.normal(key, (3, len(case.targets)), levels.dtype)
        own, now = levels[case.targets], jnp.append(levels, inputs)[system.source]
        half = jnp.where(system.lag > 0, jnp.exp(-step / (2 * system.lag)), 0)
        production = system.production((now + half * (lagged - now))[..., None])[:, 0]
        resting = system.decay * case.baseline
        production = case.activity * (production + resting) - resting
        hidden = _move_hidden(system, hidden, step, noise[1:])
        # The paper's model is its Euler scheme. The robust one takes decay exactly, as it was fitted.
        gain, exposure = (
            (step, step) if euler else (-jnp.expm1(-rate * step) / rate for rate in (system.decay, 2 * system.decay))
        )
        moved = own + gain * (production + hidden[0] - system.decay * own)
        moved += jnp.sqrt(system.process_noise * exposure) * noise_scale(own) * noise[0]
        levels = levels.at[case.targets].set(jnp.where(case.moves, moved.clip(case.floor, 1 + CEILING), own))
        return (levels, now + half**2 * (lagged - now), hidden, record.at[slot].set(levels)), None

    edge_key, path_key = jax.random.split(key)
    noise = jax.random.normal(edge_key, (reported + 3, len(case.targets)), case.start.dtype)
    start = measured(case.start, noise[0])
    hidden = case.process_noise * jnp.sqrt(system.hidden_variance) * noise[1:3]
    carry = (start, jnp.append(start, case.inputs[0])[system.source], hidden, jnp.tile(start, (reported, 1)))
    rows = (case.step, case.inputs, case.slot, jax.random.split(path_key, len(case.step)))
    return measured(lax.scan(advance, carry, rows)[0][-1], noise[3:])


@functools.partial(jax.jit, static_argnames=("reported", "euler", "repeats", "batch"))
def roll_out(
    draws: Dynamics,
    key: PRNGKeyArray,
    case: Scenario,
    *,
    reported: int,
    euler: bool,
    repeats: int,
    batch: int,
) -> Float[Array, "path time gene"]:
    """`repeats` paths of each system."""
    count = len(draws.decay)

    def one_path(number: Array) -> Float[Array, "time gene"]:
        system = jax.tree.map(lambda field: field[number % count], draws)
        return _roll_out(system, jax.random.fold_in(key, number), case, reported, euler)

    return lax.map(one_path, jnp.arange(count * repeats), batch_size=batch)

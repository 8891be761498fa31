"""Stored systems run forward in time, in internal units."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from bingo_jax.engine.method import MEMORY_NOISES, Levels, Step, System
from bingo_jax.numerics.gaussian import matmul

CEILING = 3.0
"""Levels stay within this many ranges of the data; a drift fitted inside the data says nothing beyond."""


class Action(NamedTuple):
    """Targets read a gene as coupling × its level + a hidden part, which the inputs move and each path draws anew."""

    coupling: Float[Array, " gene"]
    resting: Float[Array, " gene"]
    by_input: Float[Array, "input gene"]
    scatter: Float[Array, " gene"]


class Scenario(NamedTuple):
    start: Float[Array, " gene"]
    step: Float[Array, " step"]
    inputs: Float[Array, "step input"]
    slot: Int[Array, " step"]  # the reported time that each step leads to
    targets: Int[Array, " target"]
    moves: Bool[Array, " target"]  # False for knocked-out and constant genes, which keep their starting level
    share: Float[Array, " target"]  # of production, which a knockdown leaves
    shift: Float[Array, " target"]
    action: Action
    levels: Levels
    floor: Float[Array, " target"]
    process_noise: Float[Array, ""]  # 1 or 0
    measurement_noise: Float[Array, ""]


def _roll_out(system: System, key: PRNGKeyArray, case: Scenario, reported: int) -> Float[Array, "time gene"]:
    noises = 1 + MEMORY_NOISES
    unknown = case.process_noise * jax.random.normal(jax.random.fold_in(key, 2), case.start.shape, case.start.dtype)
    hidden = case.action.resting + case.action.scatter * unknown

    def measured(levels: Float[Array, "... gene"], noise: Float[Array, "... target"]) -> Float[Array, "... gene"]:
        spread = jnp.sqrt(system.measurement_variance(levels[..., case.targets], case.levels))
        return levels.at[..., case.targets].add(case.measurement_noise * case.moves * spread * noise)

    def read(levels: Float[Array, " gene"], inputs: Float[Array, " input"]) -> Float[Array, "target slot"]:
        return jnp.append(case.action.coupling * levels + hidden + matmul(inputs, case.action.by_input), inputs)[
            system.source
        ]

    def advance(carry: tuple, row: tuple) -> tuple[tuple, None]:
        (levels, memory, record), (length, inputs, slot, key) = carry, row
        noise = case.process_noise * jax.random.normal(key, (noises, len(case.targets)), levels.dtype)
        step = Step(length, levels[case.targets], read(levels, inputs), case.share, case.shift, noise)
        memory, moved = system.advance(memory, step, case.levels)
        levels = levels.at[case.targets].set(jnp.where(case.moves, moved.clip(case.floor, 1 + CEILING), step.own))
        return (levels, memory, record.at[slot].set(levels)), None

    edge_key, path_key = jax.random.split(key)
    noise = jax.random.normal(edge_key, (noises + reported, len(case.targets)), case.start.dtype)
    start = measured(case.start, noise[0])
    memory = system.begin(read(start, case.inputs[0]), case.process_noise * noise[1:noises])
    rows = (case.step, case.inputs, case.slot, jax.random.split(path_key, len(case.step)))
    record = lax.scan(advance, (start, memory, jnp.tile(start, (reported, 1))), rows)[0][-1]
    return measured(record, noise[noises:])


@functools.partial(jax.jit, static_argnames=("reported", "repeats", "batch"))
def roll_out(
    draws: System,
    key: PRNGKeyArray,
    case: Scenario,
    *,
    reported: int,
    repeats: int,
    batch: int,
) -> Float[Array, "path time gene"]:
    """`repeats` paths of each system."""
    count = len(draws.decay)

    def one_path(number: Array) -> Float[Array, "time gene"]:
        system = jax.tree.map(lambda field: field[number % count], draws)
        return _roll_out(system, jax.random.fold_in(key, number), case, reported)

    return lax.map(one_path, jnp.arange(count * repeats), batch_size=batch)

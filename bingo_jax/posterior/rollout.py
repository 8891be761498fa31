"""Stored systems run forward in time, in internal units."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, UInt32

from bingo_jax.engine.compiled import program
from bingo_jax.engine.method import MEMORY_NOISES, Levels, Memory, Step, System
from bingo_jax.numerics.gaussian import matmul

CEILING = 3.0
"""Levels stay within this many ranges of the data; a drift fitted inside the data says nothing beyond."""
STRETCH = 32
"""The steps of one call. So the programs depend on the result alone, and serve any times and perturbations."""
BATCH_TARGETS = 1024
NOISES = 2 + MEMORY_NOISES
"""For each target and step: the measurement's, the process's, and the memory's."""


class Action(NamedTuple):
    """Targets read a gene as coupling × its level + a hidden part, which the inputs move and each path draws anew."""

    coupling: Float[Array, " gene"]
    resting: Float[Array, " gene"]
    by_input: Float[Array, "input gene"]
    scatter: Float[Array, " gene"]


class Scenario(NamedTuple):
    start: Float[Array, " gene"]
    targets: Int[Array, " target"]
    moves: Bool[Array, " target"]  # False for knocked-out and constant genes, which keep their starting level
    share: Float[Array, " target"]  # of production, which a knockdown leaves
    shift: Float[Array, " target"]
    action: Action
    levels: Levels
    floor: Float[Array, " target"]
    process_noise: Float[Array, ""]  # 1 or 0
    measurement_noise: Float[Array, ""]


class Path(NamedTuple):
    levels: Float[Array, "*path gene"]
    hidden: Float[Array, "*path gene"]  # the part of each regulator's activity that its level does not show
    memory: Memory


def _normal(key: UInt32[Array, " 2"], number: Array | int, shape: tuple[int, ...]) -> Float[Array, "..."]:
    return jax.random.normal(jax.random.fold_in(jax.random.wrap_key_data(key, impl="threefry2x32"), number), shape)


def _measured(
    system: System, case: Scenario, own: Float[Array, " target"], noise: Float[Array, " target"]
) -> Float[Array, " target"]:
    return own + case.measurement_noise * case.moves * jnp.sqrt(system.measurement_variance(own, case.levels)) * noise


def _read(system: System, case: Scenario, path: Path, inputs: Float[Array, " input"]) -> Float[Array, "target slot"]:
    acting = case.action.coupling * path.levels + path.hidden + matmul(inputs, case.action.by_input)
    return jnp.append(acting, inputs)[system.source]


def _for_each_path(function: Callable[..., Any], draws: System, *rest: Any) -> Any:
    paths, targets = draws.decay.shape
    batch = math.gcd(paths, 2 ** (BATCH_TARGETS // targets).bit_length())
    return lax.map(lambda arguments: function(*arguments), (draws, *rest), batch_size=batch)


@program
def _begin(
    draws: System, keys: UInt32[Array, "path 2"], case: Scenario, inputs: Float[Array, " input"]
) -> tuple[Path, Float[Array, "path target"]]:
    """The start is a measurement too, so the true one scatters about it."""

    def one_path(system: System, key: Array) -> tuple[Path, Array]:
        by_gene = _normal(key, 0, (1 + NOISES, len(case.start)))
        hidden, noise = case.action.scatter * case.process_noise * by_gene[0], by_gene[1:, case.targets]
        own = _measured(system, case, case.start[case.targets], noise[1])
        path = Path(case.start.at[case.targets].set(own), case.action.resting + hidden, ())
        memory = system.begin(_read(system, case, path, inputs), case.process_noise * noise[2:])
        return path._replace(memory=memory), _measured(system, case, own, noise[0])

    return _for_each_path(one_path, draws, keys)


@program
def _advance(
    draws: System,
    keys: UInt32[Array, "path 2"],
    case: Scenario,
    paths: Path,
    lengths: Float[Array, " stretch"],
    inputs: Float[Array, "stretch input"],
    taken: Int[Array, ""],
    count: Int[Array, ""],
) -> tuple[Path, Float[Array, "path stretch target"]]:
    """`count` steps more, after those `taken` so far."""

    def one_path(system: System, key: Array, path: Path) -> tuple[Path, Array]:
        def one_step(at: Array, carry: tuple[Path, Array]) -> tuple[Path, Array]:
            (path, record), noise = carry, _normal(key, 1 + taken + at, (NOISES, len(case.targets)))
            read, own = _read(system, case, path, inputs[at]), path.levels[case.targets]
            step = Step(lengths[at], own, read, case.share, case.shift, case.process_noise * noise[1:])
            memory, moved = system.advance(path.memory, step, case.levels)
            own = jnp.where(case.moves, moved.clip(case.floor, 1 + CEILING), own)
            path = Path(path.levels.at[case.targets].set(own), path.hidden, memory)
            return path, record.at[at].set(_measured(system, case, own, noise[0]))

        return lax.fori_loop(0, count, one_step, (path, jnp.zeros((STRETCH, len(case.targets)))))

    return _for_each_path(one_path, draws, keys, paths)


def roll_out(
    draws: System,
    repeats: int,
    seed: int,
    case: Scenario,
    lengths: Float[np.ndarray, " step"],
    inputs: Float[np.ndarray, "step input"],
    reported: Bool[np.ndarray, " step"],
) -> Float[np.ndarray, "path time gene"]:
    """`repeats` paths of each system, in float32: at the start, and after each of the steps that are `reported`."""
    draws = jax.device_put(jax.tree.map(lambda field: np.concatenate([field] * repeats), draws))
    keys = np.random.SeedSequence(seed).generate_state(2 * len(draws.decay)).reshape(-1, 2)
    lengths, inputs = (np.concatenate([rows, rows[[0] * STRETCH]], dtype=np.float32) for rows in (lengths, inputs))
    paths, first = _begin(draws, keys, case, inputs[0])
    records = [np.asarray(first)[:, None]]
    for taken in range(0, len(reported), STRETCH):
        steps = slice(taken, taken + STRETCH)
        count = np.int32(len(reported[steps]))
        paths, record = _advance(draws, keys, case, paths, lengths[steps], inputs[steps], np.int32(taken), count)
        records.append(np.asarray(record)[:, :count][:, reported[steps]])
    levels = np.tile(np.asarray(case.start), (len(keys), 1 + reported.sum(), 1))
    levels[..., case.targets] = np.hstack(records)
    return levels

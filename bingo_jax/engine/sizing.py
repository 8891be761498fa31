"""What a run will need: slots, batches, stored draws, memory and time."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from jax.sharding import Mesh

from bingo_jax.engine.devices import CHAIN, TARGET
from bingo_jax.engine.method import CHAINS
from bingo_jax.engine.plan import Plan
from bingo_jax.errors import InputError

CPU_BATCH_BYTES = 700_000
"""A batch's largest array should stay in a core's cache."""
DRAW_BYTES = 60e6
TRACE_BYTES = 20e6
RUNTIME_BYTES = 700e6
WORKING_COPIES = 8
VECTOR = 8
"""The float32 numbers that a CPU handles at once."""
MOST_ROUNDED = 256
"""Targets or regulators. With more, compiling is a small part of a run."""
FEWEST_REGULATORS = 32


@dataclass(frozen=True)
class Size:
    chains: int
    slots: int
    batch: int
    chains_in_turn: bool
    works_ahead: bool  # An accelerator is given a block before the host waits for the one before.
    targets: int  # with the idle ones that fill the batches
    regulators: int  # likewise
    draws: int  # kept per chain
    traces: int
    device_bytes: float
    host_bytes: float
    sweep_operations: float  # floating-point, of one chain
    sweep_bytes: float  # of the arrays that one chain's sweep builds
    sweep_steps: int  # that one device takes one after another
    affordable_sweeps: int


def _likely_links(plan: Plan) -> float:
    """The most links that the stated prior and the prior networks lead one target to expect."""
    stated = np.nansum(plan.study.prior.stated, axis=1).max()
    return stated if plan.findings.trust is None else max(stated, np.nansum(plan.findings.prior, axis=1).max() - 2)


def _rounded(targets: int, regulators: int) -> tuple[int, int]:
    """An idle target costs as much as any other, and an idle regulator next to nothing."""
    if targets > MOST_ROUNDED:
        return targets, regulators
    step, wider = 4 if targets <= 32 else 8, max(FEWEST_REGULATORS, 1 << (regulators - 1).bit_length())
    return -(-targets // step) * step, wider if regulators <= MOST_ROUNDED else regulators


def size_of(plan: Plan, chains: int, mesh: Mesh, itemsize: int) -> Size:
    study, method = plan.study, plan.method
    targets, regulators = study.prior.stated.shape
    expected = _likely_links(plan) + len(study.data.inputs) / 2
    # With the constant and the data, such slots make whole vectors.
    slots = min(regulators, VECTOR * round((method.defaults.spare_slots + expected + 2) / VECTOR + 0.1) - 2)
    cost = method.cost(study, plan.findings, plan.settings, slots)

    rows, columns = _rounded(targets, regulators) if method.defaults.rounds_shapes else (targets, regulators)
    local_chains, local_targets = chains // mesh.shape[CHAIN], -(-rows // mesh.shape[TARGET])
    device, per_target = mesh.local_devices[0], cost.largest_array * itemsize
    budget = CPU_BATCH_BYTES if device.platform == "cpu" else device_memory(device) / (4 * WORKING_COPIES)
    # With many chains, even one target of each would not fit.
    in_turn = device.platform == "cpu" and bool(2 * per_target <= budget < local_chains * per_target)
    # Where the targets fill many batches of whole vectors, one chain at a time is a little faster than several.
    by_vectors = device.platform == "cpu" and local_chains >= CHAINS and targets > MOST_ROUNDED
    by_vectors &= bool(VECTOR * per_target <= budget)
    in_turn |= by_vectors
    per_target *= 1 if in_turn else local_chains
    fitting = max(1, budget // per_target)
    batches = math.ceil(local_targets / (fitting - by_vectors * (fitting % VECTOR)))
    batch = math.ceil(local_targets / batches)

    draws = int(np.clip(DRAW_BYTES // (chains * cost.draw * 4), 2, 64))
    traces = int(np.clip(TRACE_BYTES // (chains * targets * 20), 16, 512))
    links = targets * regulators * itemsize
    ahead = device.platform != "cpu"
    # For each chain, two tallies, and a proposal table before and after each block that is under way.
    device_bytes = ((4 + ahead) * local_chains + 1) * links / mesh.shape[TARGET] + cost.shared * itemsize * local_chains
    device_bytes += WORKING_COPIES * batch * per_target
    host_bytes = RUNTIME_BYTES + (3 * chains + 8) * links + 8 * (2 * cost.shared + chains * draws * cost.draw)
    sweep = (
        targets * cost.operations,
        targets * cost.built * itemsize,
        batches * cost.dependent_steps,
        cost.sweeps // 100 * 100,
    )
    rows = batch * batches * mesh.shape[TARGET]
    return Size(chains, slots, batch, in_turn, ahead, rows, columns, draws, traces, device_bytes, host_bytes, *sweep)


def host_memory() -> float:
    """The machine's memory, or its container's limit."""
    try:
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return math.inf
    try:
        return min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return total


def device_memory(device: object) -> float:
    return (device.memory_stats() or {}).get("bytes_limit", 8e9)  # type: ignore[attr-defined]


def memory_needed(size: Size, mesh: Mesh) -> float:
    """On this host, where CPU devices live too."""
    return size.host_bytes + size.device_bytes * sum(device.platform == "cpu" for device in mesh.local_devices)


def refuse_if_too_large(size: Size, mesh: Mesh) -> None:
    device = mesh.local_devices[0]
    _refuse(memory_needed(size, mesh), host_memory(), "this machine")
    if device.platform != "cpu":
        _refuse(size.device_bytes, device_memory(device), f"each {device.platform} device")


def refuse_too_many_links(regulators: int, targets: int, chains: int) -> None:
    """A first check, made before any array of links exists."""
    _refuse(4.0 * regulators * targets * (3 * chains + 8), host_memory(), "this machine")


def _refuse(needed: float, available: float, where: str) -> None:
    if needed > available:
        raise InputError(
            f"This problem needs about {needed / 1e9:,.1f} GB of memory, and {where} has {available / 1e9:,.1f} GB. "
            "Give a list of `regulators`, split the `targets` over several runs, or use fewer `chains`. If "
            "the method has `pseudo_inputs` or `steps`, use few of them."
        )

"""Chains and targets laid out on a mesh of devices, which may span several hosts."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import jax
import numpy as np
from jax.experimental import multihost_utils
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from threadpoolctl import threadpool_limits

from bingo_jax.engine.cores import usable_devices
from bingo_jax.engine.state import CERTAIN, Problem
from bingo_jax.errors import InputError, require_count
from bingo_jax.numerics.random import Tree

CHAIN, TARGET = "chain", "target"
EVERYWHERE, BY_CHAIN, BY_BOTH = PartitionSpec(), PartitionSpec(CHAIN), PartitionSpec(CHAIN, TARGET)
BY_TARGET = PartitionSpec(TARGET)
Devices = int | Sequence[Any] | Mesh | None


def make_mesh(devices: Devices, chains: int) -> Mesh:
    """Chains take as many devices as divide them evenly, since they never communicate; targets take the rest."""
    if isinstance(devices, Mesh):
        if devices.axis_names == (CHAIN, TARGET) and chains % devices.shape[CHAIN] == 0:
            return Mesh(devices.devices, (CHAIN, TARGET))
        devices = list(devices.devices.flat)
    if devices is None:
        devices = usable_devices()
    elif not isinstance(devices, Sequence):
        require_count("devices", devices)
        available = jax.devices() if devices <= jax.device_count() else usable_devices()
        if devices > len(available):
            raise InputError(
                f"`devices` is {devices}, but JAX sees {len(available)}. For more CPU devices, set the "
                "environment variable JAX_NUM_CPU_DEVICES before importing jax."
            )
        devices = available[:devices]
    if not devices or not all(isinstance(device, jax.Device) for device in devices):
        raise InputError("`devices` must be a number, a list from jax.devices(), or a Mesh.")
    return Mesh(np.array(devices).reshape(math.gcd(chains, len(devices)), -1), (CHAIN, TARGET))


def precision(dtype: str) -> AbstractContextManager[Any]:
    """Compute in that precision inside the block, whatever the global setting."""
    if dtype not in ("float32", "float64"):
        raise InputError(f"`dtype` is {dtype!r}. Use 'float32' or 'float64'.")
    enable = jax.enable_x64 if hasattr(jax, "enable_x64") else jax.experimental.enable_x64  # type: ignore[attr-defined]
    return enable(dtype == "float64")


def single_threaded_lapack() -> AbstractContextManager[Any]:
    """On a CPU, JAX calls SciPy's LAPACK. Its threads fight the devices for the cores, up to 100 times slower."""
    import scipy.linalg  # noqa: F401  (only a library that is loaded can be limited)

    return threadpool_limits(1, user_api="blas")


def canonical(tree: Tree) -> Tree:
    """Host arrays in the precision now in force."""

    def cast(leaf: Any) -> np.ndarray:
        leaf = np.asarray(leaf)
        kind = {"f": float, "i": int}.get(leaf.dtype.kind, leaf.dtype)
        return leaf.astype(jax.dtypes.canonicalize_dtype(kind), copy=False)

    return jax.tree.map(cast, tree)


def pad_targets(problem: Problem, multiple: int) -> Problem:
    """Add idle targets until every device has whole batches."""
    count = len(problem.targets.gene)
    rows = np.arange(-(-count // multiple) * multiple)
    targets = jax.tree.map(lambda field: field[np.minimum(rows, count - 1)], problem.targets)
    targets.log_odds[count:] = -CERTAIN
    return replace(problem, targets=replace(targets, number=rows, active=targets.active & (rows < count)))


def problem_specs(problem: Problem) -> Problem:
    return replace(problem, targets=BY_TARGET, shared=EVERYWHERE)


def place(tree: Tree, specs: Any, mesh: Mesh) -> Tree:
    """Put host arrays on the mesh. Every host holds the whole tree, and uploads its own part."""

    def upload(spec: PartitionSpec) -> Callable[[np.ndarray], jax.Array]:
        return lambda leaf: jax.make_array_from_callback(leaf.shape, NamedSharding(mesh, spec), leaf.__getitem__)

    return jax.tree.map(lambda spec, part: jax.tree.map(upload(spec), part), specs, canonical(tree))


def fetch(tree: Tree) -> Tree:
    """Whole arrays on every host."""

    def download(leaf: jax.Array) -> np.ndarray:
        return np.asarray(leaf if leaf.is_fully_addressable else multihost_utils.process_allgather(leaf, tiled=True))

    return jax.tree.map(download, tree)


def on_any_host(*flags: bool) -> tuple[bool, ...]:
    """Clocks and signals differ between hosts, yet all must take the same turn."""
    if jax.process_count() > 1:
        return tuple(multihost_utils.process_allgather(np.array(flags)).any(0).tolist())
    return flags


def is_writer() -> bool:
    return jax.process_index() == 0

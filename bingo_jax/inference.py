"""From a data set to a posterior."""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import jax
import numpy as np

from bingo_jax.data.experiments import Dataset, as_names, require_dataset
from bingo_jax.data.link_prior import Prior
from bingo_jax.data.study import Study, prepare
from bingo_jax.errors import InputError, warn
from bingo_jax.moves.settings import Settings, as_settings, require_count, require_positive
from bingo_jax.posterior.posterior import Posterior
from bingo_jax.posterior.result import Provenance, Result, versions
from bingo_jax.sampling import checkpoint as checkpoints
from bingo_jax.sampling.devices import Devices, make_mesh, precision, single_threaded_lapack
from bingo_jax.sampling.driver import Checkpointer, Limits, drive, fewest_samples
from bingo_jax.sampling.engine import method_of
from bingo_jax.sampling.fitted_start import require_matching
from bingo_jax.sampling.maximum_likelihood import Fit
from bingo_jax.sampling.run import Run
from bingo_jax.sampling.sizing import Size, memory_needed, refuse_if_too_large, refuse_too_many_links, size_of
from bingo_jax.storage import require_writable

CHAINS = 4
CORE_OPERATIONS = 15e9
"""The floating-point operations a second that one CPU core sustains in a sweep; for rough forecasts."""
COMPILATION_SECONDS = 12


def infer(
    data: Dataset,
    *,
    seed: int = 0,
    method: str | Settings = "robust",
    prior: Prior | None = None,
    regulators: Iterable[str] | None = None,
    targets: Iterable[str] | None = None,
    chains: int = CHAINS,
    devices: Devices = None,
    max_sweeps: int | None = None,
    max_time: float | None = None,
    tolerance: float | None = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool = True,
    dtype: str = "float32",
    start: Fit | None = None,
) -> Posterior:
    """Sample networks and their dynamics until the chains agree. Ctrl-C returns what has been sampled.

    Args:
        data: from `read`, or built by hand.
        seed: with the same versions and devices, a seed gives the same bits.
        method: "robust", "paper", or `Robust(...)` or `Paper(...)` with the method's own choices.
        prior: link probabilities by name: a table (regulator, target, probability), a matrix with regulators in
            rows, or {(regulator, target): probability}. 1 is known present, 0 known absent.
        regulators: the genes that can regulate. Inputs always can.
        targets: the genes whose regulators are sought. The others act as regulators only.
        chains: independent chains; their agreement measures the Monte Carlo error.
        devices: a number, a list of JAX devices, or a Mesh with the axes ("chain", "target"). Default: all.
        max_sweeps: the most sweeps of each chain, with warm-up, which takes at most half of them.
        max_time: the most seconds for this call.
        tolerance: stop when the Monte Carlo error of the links above 0.1 is this small; 0 runs to the limit.
        checkpoint: a folder in which the run is saved as it goes. A run found there is resumed, or extended.
        progress: show a bar on standard error.
        dtype: "float32" or "float64".
        start: a result of `fit`, from which all chains set out. A checkpoint takes precedence.
    """
    began, settings = time.monotonic(), as_settings(method)
    sampler = method_of(settings)
    tolerance = sampler.tolerance if tolerance is None else tolerance
    require_count("seed", seed, 0)
    if max_sweeps is not None:
        require_count("max_sweeps", max_sweeps)
    if max_time is not None:
        require_positive("max_time", max_time)
    if tolerance != 0:
        require_positive("tolerance", tolerance)

    with precision(dtype), single_threaded_lapack():
        study, mesh, size = _plan(data, settings, prior, regulators, targets, chains, devices, dtype)
        refuse_if_too_large(size, mesh)
        max_sweeps = max_sweeps or _usual_limit(settings, len(study.prior.targets))
        if start is not None:
            require_matching(start, data, settings)
        path = None if checkpoint is None else Path(checkpoint) / checkpoints.FILE_NAME
        if path is not None:
            require_writable(path.parent)
        problem = checkpoints.identify_problem(study, settings)
        identity = problem | {"seed": seed, "chains": chains, "dtype": dtype}
        run = Run(
            study,
            settings,
            size,
            mesh,
            seed,
            chains,
            min(settings.warmup, max_sweeps // 2) // settings.thinning,
            start,
        )
        if path is not None and path.exists():
            checkpoints.restore_checkpoint(path, run, identity)
        limits = Limits(max(1, max_sweeps // settings.thinning), began + (max_time or math.inf), tolerance)
        ending = drive(run, limits, Checkpointer(path, identity), progress)
        samples = run.samples()

    hardware = f"{mesh.size} × {mesh.devices.flat[0].device_kind}"
    provenance = Provenance((seed,), tolerance, ending, dtype, hardware, time.monotonic() - began, versions(), problem)
    posterior = Posterior(
        Result(data, study.scaling, study.prior.regulators, study.prior.targets, settings, samples, provenance)
    )
    if not posterior.converged:
        warn(posterior.verdict)
    return posterior


def _usual_limit(settings: Settings, targets: int) -> int:
    sampler = method_of(settings)
    affordable = min(sampler.max_sweeps, sampler.max_target_sweeps // targets // 100 * 100)
    return max(affordable, 2 * settings.warmup, settings.warmup + fewest_samples(targets) * settings.thinning)


def _plan(
    data: Dataset,
    settings: Settings,
    prior: Prior | None,
    regulators: Iterable[str] | None,
    targets: Iterable[str] | None,
    chains: int,
    devices: Devices,
    dtype: str,
) -> tuple[Study, jax.sharding.Mesh, Size]:
    require_dataset(data)
    require_count("chains", chains)
    mesh = make_mesh(devices, chains)
    if dtype == "float64" and mesh.devices.flat[0].platform == "tpu":
        raise InputError("TPUs have no float64. Use dtype='float32'.")
    if isinstance(regulators, PathLike) or isinstance(targets, PathLike):
        raise InputError("`regulators` and `targets` take gene names. Read a file with bingo_jax.io.read_names.")
    chosen = [None if names is None else as_names(names) for names in (regulators, targets)]
    rows, columns = (min(len(names or data.genes), len(data.genes)) for names in chosen)
    refuse_too_many_links(rows, columns, chains)
    study = prepare(data, prior, *chosen)
    size = size_of(study, settings, method_of(settings).spare_slots, chains, mesh, np.dtype(dtype).itemsize)
    return study, mesh, size


@dataclass(frozen=True)
class Forecast:
    seconds: tuple[float, float]  # if the chains agree at the first check, and at the limit on sweeps
    memory_bytes: float


def forecast(
    data: Dataset,
    *,
    method: str | Settings = "robust",
    prior: Prior | None = None,
    regulators: Iterable[str] | None = None,
    targets: Iterable[str] | None = None,
    chains: int = CHAINS,
) -> Forecast:
    """Make every check that `infer` makes, and guess its cost on CPU cores."""
    settings = as_settings(method)
    study, mesh, size = _plan(data, settings, prior, regulators, targets, chains, None, "float32")
    refuse_if_too_large(size, mesh)
    sweep = size.sweep_operations * chains / (CORE_OPERATIONS * mesh.size)
    fewest = settings.warmup + fewest_samples(len(study.prior.targets)) * settings.thinning
    least, most = (
        COMPILATION_SECONDS + sweeps * sweep for sweeps in (fewest, _usual_limit(settings, len(study.prior.targets)))
    )
    return Forecast((least, most), memory_needed(size, mesh))

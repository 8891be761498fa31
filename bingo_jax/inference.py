"""From a data set to a posterior."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike

import jax
import numpy as np

from bingo_jax.data.experiments import Dataset, as_names, require_dataset
from bingo_jax.data.link_prior import Prior
from bingo_jax.data.networks import Networks
from bingo_jax.engine.checkpoint import FILE_NAME, Checkpoint, has_default_model
from bingo_jax.engine.devices import Devices, make_mesh, precision, single_threaded_lapack
from bingo_jax.engine.driver import USUAL_SAMPLES, Checkpointer, Limits, drive, fewest_samples
from bingo_jax.engine.forecast import Forecast, describe, forecast_run
from bingo_jax.engine.identity import identify_problem
from bingo_jax.engine.method import CHAINS
from bingo_jax.engine.plan import Plan, make_plan
from bingo_jax.engine.result import Provenance, Result, versions
from bingo_jax.engine.run import Run
from bingo_jax.engine.settings import Settings
from bingo_jax.engine.sizing import Size, refuse_if_too_large, refuse_too_many_links, size_of
from bingo_jax.errors import InputError, as_path, require_count, require_positive, warn
from bingo_jax.methods import MethodChoice, as_settings, method_of
from bingo_jax.methods.paper.maximum_likelihood import Fit
from bingo_jax.posterior.posterior import Posterior
from bingo_jax.storage.archive import require_writable


def infer(
    data: Dataset,
    *,
    seed: int = 0,
    method: MethodChoice = "robust",
    prior: Prior | None = None,
    prior_network: Networks | None = None,
    regulators: Iterable[str] | None = None,
    targets: Iterable[str] | None = None,
    chains: int | None = None,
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
        seed: on a CPU, the same seed, versions and devices give the same bits.
        method: "robust", "paper", or `Robust(...)` or `Paper(...)` with the method's own choices.
        prior: link probabilities by name: a table (regulator, target, probability), a matrix with regulators in
            rows, or {(regulator, target): probability}. 1 is known present, 0 known absent.
        prior_network: links from a database, ChIP or motifs, as `io.read_network` gives them; or a list of such
            tables, one for each source. How far to trust each is learnt, and no link of theirs is certain.
        regulators: the genes that can regulate. Inputs always can.
        targets: the genes whose regulators are sought. The others act as regulators only.
        chains: independent chains; their agreement measures the Monte Carlo error. Default: 4, or 8 for many large
            networks, or up to 64 for the paper's informed sampler, or as many as a resumed run has.
        devices: a number, a list of JAX devices, or a Mesh with the axes ("chain", "target"). Default: all.
        max_sweeps: the most sweeps of each chain, with warm-up, which takes at most half of them.
        max_time: the most seconds for this call.
        tolerance: stop when the Monte Carlo error of the links above 0.1 is typically this small, and for 99% of
            them under 4 times as large; 0 runs to the limit. The paper's Hamiltonian sampler also waits for the R-hat
            of its noises to be within twice the tolerance of 1.
        checkpoint: a folder in which the run is saved as it goes. A run found there is resumed, or extended.
        progress: show a bar on standard error.
        dtype: "float32" or "float64".
        start: a result of `fit`, from which all chains set out. A checkpoint takes precedence.
    """
    began, settings = time.monotonic(), as_settings(method)
    sampler = method_of(settings)
    tolerance = sampler.defaults.tolerance if tolerance is None else tolerance
    require_count("seed", seed, 0)
    if max_sweeps is not None:
        require_count("max_sweeps", max_sweeps)
    if max_time is not None:
        require_positive("max_time", max_time)
    if tolerance != 0:
        require_positive("tolerance", tolerance)

    path = None if checkpoint is None else as_path("checkpoint", checkpoint) / FILE_NAME
    stored = Checkpoint.read(path) if path is not None and path.is_file() else None
    default_model = has_default_model(settings)
    if stored is not None:
        settings, default_model = stored.settings_for(settings), stored.default_model
        chains = stored.chains if chains is None else chains

    with precision(dtype), single_threaded_lapack():
        plan, mesh, size = _plan(data, settings, prior, regulators, targets, chains, devices, dtype, prior_network)
        study, settings, chains = plan.study, plan.settings, size.chains
        refuse_if_too_large(size, mesh)
        warmup, _, usual_limit = _usual_lengths(plan, size)
        max_sweeps = max_sweeps or usual_limit
        if start is not None and not (isinstance(start, Fit) and start.nodes == data.genes + data.inputs):
            raise InputError("`start` must be the result of bingo_jax.fit on these genes and inputs.")
        if path is not None:
            require_writable(path.parent)
        problem = identify_problem(study, sampler.name, settings)
        identity = problem | {"seed": seed, "chains": chains, "dtype": dtype}
        if stored is not None:
            stored.require_identity(identity)
            size = replace(size, regulators=stored.regulators)
        warmup = min(warmup, max_sweeps // 2) // settings.thinning
        run = Run(plan, size, mesh, seed, chains, warmup, start)
        if stored is not None:
            stored.restore(run)
            del stored  # It is as large as the run.
        limits = Limits(max(1, max_sweeps // settings.thinning), began + (max_time or math.inf), tolerance)
        ending = drive(run, limits, Checkpointer(path, identity, default_model), progress)
        record = run.record()

    seconds = time.monotonic() - began
    provenance = Provenance((seed,), tolerance, ending, dtype, describe(mesh), seconds, versions(), problem)
    posterior = Posterior(
        Result(
            study.data,
            study.scaling,
            study.prior.regulators,
            study.prior.targets,
            settings,
            record,
            provenance,
            plan.findings.kept(),
            study.unmeasured,
            study.screening,
        )
    )
    if not posterior.converged:
        warn(posterior.verdict)
    return posterior


def _usual_lengths(plan: Plan, size: Size) -> tuple[int, int, int]:
    """In sweeps: the warm-up, the fewest in all, and the limit. A warm-up that the user has chosen stays."""
    settings, defaults = plan.settings, plan.method.defaults
    affordable, warmup = size.affordable_sweeps, settings.warmup
    if warmup == type(settings)().warmup:
        warmup = min(warmup, max(defaults.least_warmup, affordable // 4))
    fewest = warmup + fewest_samples(defaults, len(plan.study.prior.targets)) * settings.thinning
    return warmup, fewest, max(affordable, 2 * warmup, fewest, warmup + USUAL_SAMPLES * settings.thinning)


def _plan(
    data: Dataset,
    settings: Settings,
    prior: Prior | None,
    regulators: Iterable[str] | None,
    targets: Iterable[str] | None,
    chains: int | None,
    devices: Devices,
    dtype: str,
    prior_network: Networks | None = None,
) -> tuple[Plan, jax.sharding.Mesh, Size]:
    require_dataset(data)
    if chains is not None:
        require_count("chains", chains)
    if isinstance(regulators, PathLike) or isinstance(targets, PathLike):
        raise InputError("`regulators` and `targets` take gene names. Read a file with bingo_jax.io.read_names.")
    chosen = [None if names is None else as_names(names) for names in (regulators, targets)]
    rows, columns = (min(len(names or data.genes), len(data.genes)) for names in chosen)
    refuse_too_many_links(rows, columns, chains or CHAINS)
    plan = make_plan(data, method_of(settings), settings, prior, chosen[0], chosen[1], prior_network)
    settings, usual_chains = plan.method.usual_run(settings, plan.findings, *plan.study.prior.stated.shape[::-1])
    plan, chains = replace(plan, settings=settings), chains or usual_chains
    mesh = make_mesh(devices, chains)
    if dtype == "float64" and mesh.devices.flat[0].platform == "tpu":
        raise InputError("TPUs have no float64. Use dtype='float32'.")
    return plan, mesh, size_of(plan, chains, mesh, np.dtype(dtype).itemsize)


def forecast(
    data: Dataset,
    *,
    method: MethodChoice = "robust",
    prior: Prior | None = None,
    prior_network: Networks | None = None,
    regulators: Iterable[str] | None = None,
    targets: Iterable[str] | None = None,
    chains: int | None = None,
) -> Forecast:
    """Make every check that `infer` makes, and guess its cost on the devices that it would use."""
    settings = as_settings(method)
    plan, mesh, size = _plan(data, settings, prior, regulators, targets, chains, None, "float32", prior_network)
    refuse_if_too_large(size, mesh)
    return forecast_run(size, mesh, *_usual_lengths(plan, size)[1:])

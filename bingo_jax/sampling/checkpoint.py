"""A run saved between two blocks, from which it goes on exactly as it would have."""

import dataclasses
import hashlib
from itertools import chain
from pathlib import Path
from typing import Any

import jax
import numpy as np

from bingo_jax.data.study import Study
from bingo_jax.errors import InputError
from bingo_jax.moves.settings import Settings, method_name
from bingo_jax.sampling.devices import BY_BOTH, fetch, is_writer, place
from bingo_jax.sampling.draws import Reservoir
from bingo_jax.sampling.engine import STATE_SPECS
from bingo_jax.sampling.run import Run
from bingo_jax.storage import prefixed, read_archive, section, write_archive

FILE_NAME = "checkpoint.npz"
DIGESTED = ("genes", "time series", "steady states", "regulators", "targets", "prior")


def _digest(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        # NaN has many bit patterns.
        numbers = isinstance(part, np.ndarray) and np.nan_to_num(part.astype(float), nan=-np.pi).tobytes()
        digest.update(numbers or repr(part).encode())
    return digest.hexdigest()


def identify_problem(study: Study, settings: Settings) -> dict[str, Any]:
    """What makes two runs samples of one posterior."""
    data, prior = study.data, study.prior
    series = [
        part for one in data.series for part in (one.times, one.values, one.knocked_out, *chain(*one.inputs.items()))
    ]
    steady = [part for one in data.steady_states for part in (one.values, one.perturbed, one.kind)]
    digests: tuple[list[Any], ...] = ([data.genes], series, steady, [prior.regulators], [prior.targets], [prior.stated])
    identity: dict[str, Any] = {name: _digest(*parts) for name, parts in zip(DIGESTED, digests, strict=True)}
    return identity | {"method": method_name(settings)} | dataclasses.asdict(settings)


def first_difference(one: dict[str, Any], other: dict[str, Any]) -> str | None:
    for name, value in one.items():
        if other.get(name) != value:
            return f"the {name}" if name in DIGESTED else f"`{name}` ({value!r}, not {other.get(name)!r})"
    return None


def _by_name(tree: Any) -> dict[str, np.ndarray]:
    return {jax.tree_util.keystr(path): leaf for path, leaf in jax.tree.leaves_with_path(tree)}


def _per_target(run: Run) -> dict[str, Any]:
    return {"targets": run.state.targets, "log_steps": run.state.log_steps, "tally": run.tally}


def save_checkpoint(path: Path, run: Run, identity: dict[str, Any]) -> None:
    per_target, shared = fetch((_per_target(run), run.state.shared))
    if not is_writer():
        return
    # Without the padding, a run can go on with other devices.
    arrays = prefixed("per_target", {name: leaf[:, : run.targets] for name, leaf in _by_name(per_target).items()})
    arrays |= prefixed("shared", _by_name(shared)) | prefixed("latest_trace", run.latest_trace)
    header = {name: getattr(run, name) for name in ("position", "tallied", "warmup", "slots")}
    for name, reservoir in (("traces", run.traces), ("draws", run.draws)):
        header[name] = {"capacity": reservoir.capacity, "numbers": list(reservoir.records)}
        for number, record in reservoir.records.items():
            arrays |= prefixed(f"{name}/{number}", record)
    write_archive(path, "checkpoint", header | {"identity": identity}, arrays)


def restore_checkpoint(path: Path, run: Run, identity: dict[str, Any]) -> None:
    header, arrays = read_archive(path, "checkpoint")
    if difference := first_difference(header["identity"], identity):
        raise InputError(
            f"The run in {path} differs from this one in {difference}. Resume with the data and settings "
            "that it started with, or start afresh in another folder."
        )

    def filled(tree: Any, stored: dict[str, np.ndarray]) -> Any:
        return jax.tree.map_with_path(lambda key, _: stored[jax.tree_util.keystr(key)], tree)

    rows = np.minimum(np.arange(len(run.host_problem.targets.gene)), run.targets - 1)
    per_target = filled(_per_target(run), {name: leaf[:, rows] for name, leaf in section(arrays, "per_target").items()})
    run.tally = place(per_target.pop("tally"), BY_BOTH, run.mesh)
    state = dataclasses.replace(run.state, shared=filled(run.state.shared, section(arrays, "shared")), **per_target)
    run.state = place(state, STATE_SPECS, run.mesh)
    run.position, run.tallied, run.warmup, run.slots = (
        header[name] for name in ("position", "tallied", "warmup", "slots")
    )
    run.latest_trace = section(arrays, "latest_trace")
    run.traces, run.draws = (
        Reservoir(
            header[name]["capacity"],
            {number: section(arrays, f"{name}/{number}") for number in header[name]["numbers"]},
        )
        for name in ("traces", "draws")
    )

"""A run saved between two blocks, from which it goes on exactly as it would have."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bingo_jax.engine.devices import BY_BOTH, fetch, is_writer, place
from bingo_jax.engine.identity import Identity, first_difference
from bingo_jax.engine.programs import STATE_SPECS
from bingo_jax.engine.records import Record, Reservoir
from bingo_jax.engine.run import Run
from bingo_jax.engine.settings import MODEL, Settings, SettingsT
from bingo_jax.errors import InputError
from bingo_jax.storage.archive import read_archive, write_archive
from bingo_jax.storage.fields import filled, named_arrays, prefixed, rebuild, section, stored_fields

FILE_NAME = "checkpoint.npz"
COUNTERS = ("position", "tallied", "warmup", "slots")


def has_default_model(settings: Settings) -> bool:
    return section(stored_fields(settings), MODEL) == section(stored_fields(type(settings)()), MODEL)


def _per_target(run: Run) -> dict[str, Any]:
    return {"targets": run.state.targets, "log_steps": run.state.log_steps, "tally": run.tally}


def save_checkpoint(path: Path, run: Run, identity: Identity, default_model: bool) -> None:
    """`default_model` says that the user left the choice of the model's constants to the package."""
    per_target, shared = fetch((_per_target(run), run.state.shared))
    if not is_writer():
        return
    # Without the idle targets, a run can go on with other devices.
    arrays = prefixed("per_target", {name: leaf[:, : run.targets] for name, leaf in named_arrays(per_target).items()})
    arrays |= prefixed("shared", named_arrays(shared)) | prefixed("latest_trace", run.latest_trace)
    header = {name: getattr(run, name) for name in COUNTERS}
    for name, reservoir in (("traces", run.traces), ("draws", run.draws)):
        header[name] = {"capacity": reservoir.capacity, "numbers": list(reservoir.records)}
        for number, record in reservoir.records.items():
            arrays |= prefixed(f"{name}/{number}", record)
    write_archive(path, "checkpoint", header | {"identity": identity, "default_model": default_model}, arrays)


@dataclass(frozen=True)
class Checkpoint:
    path: Path
    header: dict[str, Any]
    arrays: Record

    @staticmethod
    def read(path: Path) -> "Checkpoint":
        return Checkpoint(path, *read_archive(path, "checkpoint"))

    @property
    def default_model(self) -> bool:
        return self.header["default_model"]

    @property
    def chains(self) -> int:
        return self.header["identity"]["chains"]

    @property
    def regulators(self) -> int:
        """With the idle ones, whose number the random draws depend on."""
        return self.arrays["per_target/tally/links"].shape[-1]

    def settings_for(self, asked: SettingsT) -> SettingsT:
        """A run that began under the default model of its day goes on under that one."""
        if not (self.default_model and has_default_model(asked)):
            return asked
        return rebuild(type(asked), stored_fields(asked) | prefixed(MODEL, section(self.header["identity"], MODEL)))

    def require_identity(self, identity: Identity) -> None:
        if difference := first_difference(self.header["identity"], identity):
            raise InputError(
                f"The run in {self.path} differs from this one in {difference}. Resume with the data and settings "
                "that it started with, or start afresh in another folder."
            )

    def restore(self, run: Run) -> None:
        header, arrays = self.header, self.arrays
        rows = np.minimum(np.arange(len(run.host_problem.targets.gene)), run.targets - 1)
        padded = {name: leaf[:, rows] for name, leaf in section(arrays, "per_target").items()}
        per_target = filled(_per_target(run), padded)
        run.tally = place(per_target.pop("tally"), BY_BOTH, run.mesh)
        state = replace(run.state, shared=filled(run.state.shared, section(arrays, "shared")), **per_target)
        run.state = place(state, STATE_SPECS, run.mesh)
        run.position, run.tallied, run.warmup, run.slots = (header[name] for name in COUNTERS)
        run.latest_trace = section(arrays, "latest_trace")
        run.traces, run.draws = (
            Reservoir(
                header[name]["capacity"],
                {number: section(arrays, f"{name}/{number}") for number in header[name]["numbers"]},
            )
            for name in ("traces", "draws")
        )

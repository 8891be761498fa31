"""The output folder: when a run may have it, and what it writes there."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from bingo_jax.cli.lock import locked
from bingo_jax.engine.checkpoint import FILE_NAME as CHECKPOINT
from bingo_jax.engine.identity import first_difference
from bingo_jax.errors import InputError, warn
from bingo_jax.io.exports import NO_LINKS, export
from bingo_jax.posterior.files import FILE_NAME as RESULT
from bingo_jax.posterior.files import load_result
from bingo_jax.posterior.posterior import Posterior
from bingo_jax.report.page import write_report
from bingo_jax.storage.archive import read_archive, write_remedy

EXPORTS = {"edges.tsv": "edges", "input_edges.tsv": "input-edges", "report.html": "report"}


@contextmanager
def claim(folder: Path, resume: bool = False, also: Sequence[str] = ()) -> Iterator[None]:
    """Hold the folder, unless it cannot be written, another run is in it, or another run's files would be lost."""
    with locked(folder):
        _refuse_other_runs(folder, resume, also)
        yield


def _refuse_other_runs(folder: Path, resume: bool, also: Sequence[str]) -> None:
    held = [name for name in (RESULT, *EXPORTS, CHECKPOINT, *also) if (folder / name).exists()]
    if held and not resume:
        remedy = ", or go on with that run by `infer --resume`" if CHECKPOINT in held else ""
        raise InputError(f"{folder} already holds {', '.join(held)}. Choose another folder{remedy}.")
    if held and CHECKPOINT not in held:
        raise InputError(f"{folder} holds {', '.join(held)} but no {CHECKPOINT} to resume from. Choose another folder.")
    if RESULT in held and not _is_one_run(folder):
        raise InputError(
            f"{RESULT} and {CHECKPOINT} in {folder} come from different runs. Move {RESULT} away to resume."
        )


def _is_one_run(folder: Path) -> bool:
    identity = read_archive(folder / CHECKPOINT, "checkpoint")[0].get("identity")
    if not isinstance(identity, dict) or "seed" not in identity:
        raise InputError(f"{folder / CHECKPOINT} is damaged. Restore it from a copy, or choose another folder.")
    provenance = load_result(folder).provenance
    return provenance.seeds == (identity["seed"],) and not first_difference(provenance.problem, identity)


def write_results(posterior: Posterior, folder: Path, command: str) -> bool:
    """The result, and then the files that derive from it. Returns whether all were written."""
    try:
        posterior.save(folder, overwrite=True)
    except OSError as error:
        remedy = "run again with --resume" if (folder / CHECKPOINT).exists() else "run again"
        raise OSError(
            f"Could not write {folder / RESULT}: {error.strerror or error}. {write_remedy(error)}, and {remedy}."
        ) from None
    complete = True
    for name, format in EXPORTS.items():
        path = folder / name
        try:
            if format == "report":
                write_report(posterior, path, command=command)
            else:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", NO_LINKS)  # Most data have no inputs.
                    export(posterior, path, format)
        except Exception as error:  # Whatever failed, the other files are still worth having.
            complete = False
            with suppress(OSError):
                path.unlink()  # It would describe the run before it was extended.
            warn(
                f"Could not write {path} ({error}). The run is safe in {RESULT}; try again with "
                f"`bingo-jax export {folder} {path} --format {format}`."
            )
    return complete

"""The one file format of results and checkpoints: a NumPy archive of arrays with a JSON header.

Nothing in it is pickled, so opening a file never runs code.
"""

import errno
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bingo_jax.errors import InputError
from bingo_jax.storage import format1, format2, format3, format4, format5, format6
from bingo_jax.version import __version__

FORMAT_VERSION = 7
UPGRADES = dict(enumerate((one.upgrade for one in (format1, format2, format3, format4, format5, format6)), start=1))
"""For each earlier format, what turns its header and arrays into those of the next."""
HEADER = "header"


def write_archive(path: Path, kind: str, header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    """Replace `path` in one step: whatever happens, it holds either the old file or the whole new one."""
    text = json.dumps({**header, "kind": kind, "format": FORMAT_VERSION, "written_by": __version__}, default=_plain)
    partial = path.with_name(path.name + ".partial")
    try:
        with partial.open("wb") as file:
            np.savez(file, **{HEADER: np.frombuffer(text.encode(), np.uint8)}, **arrays)  # type: ignore[arg-type]
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read_archive(path: Path, kind: str) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The header and the arrays in the current format, whichever the file has. The file stays as it is."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        header = dict(json.loads(arrays.pop(HEADER).tobytes()))
        if header.get("kind") == kind:
            for version in range(header["format"], FORMAT_VERSION):
                header, arrays = UPGRADES[version](header, arrays)
    except (MemoryError, PermissionError):
        raise
    except Exception as error:  # On damaged bytes, the parsers of zip, NumPy and JSON raise errors of any type.
        raise InputError(
            f"{path} is truncated, damaged or not a bingo_jax {kind} ({type(error).__name__}). "
            "Restore it from a copy, or move it away and run again."
        ) from None
    if header.get("kind") != kind:
        raise InputError(f"{path} is a {header.get('kind')}, not a {kind}. Give the path of a {kind}.")
    if header["format"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {header['format']}, from bingo_jax {header.get('written_by')}; "
            f"this version reads formats up to {FORMAT_VERSION}. Upgrade bingo_jax."
        )
    return header, arrays


def require_writable(folder: Path) -> None:
    """Create the folder, and prove that a file can be written in it."""
    probe = folder / f".probe-{os.getpid()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.write_bytes(b"0")
        probe.unlink()
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}. Choose another folder.") from None


def write_remedy(error: OSError) -> str:
    """What to do about a failed write, as the start of a sentence."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "Free some space on that disk"
    if error.errno == errno.EFBIG:
        return "Raise the limit on the size of a file"
    return "Check that the folder is still there and can be written"


def _plain(value: np.generic) -> Any:
    return value.item()

"""A folder of compiled programs, bounded in size, that several runs may use at once.

An entry is machine code. So it is read only if this user wrote it and nobody else can, and if its checksum holds.
"""

import hashlib
import os
import stat
import tempfile
import zlib
from contextlib import suppress
from pathlib import Path

MOST_BYTES = 256e6
SUFFIX, PARTIAL = ".program", ".partial"
CHECKSUM_BYTES = 32


def cache_folder() -> Path | None:
    """None where there is no home folder, or where JAX's own cache is a remote one."""
    chosen = os.environ.get("JAX_COMPILATION_CACHE_DIR")
    if chosen:
        return None if "://" in chosen else Path(chosen, "bingo-jax")
    try:
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "bingo-jax")
    except RuntimeError:
        return None


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def _is_private(status: os.stat_result) -> bool:
    if not hasattr(os, "getuid"):
        return True
    return status.st_uid == os.getuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def read_entry(folder: Path, key: str) -> bytes | None:
    path = folder / (key + SUFFIX)
    try:
        with path.open("rb") as file:
            if not _is_private(os.fstat(file.fileno())):
                return None
            checksum, content = file.read(CHECKSUM_BYTES), file.read()
    except OSError:
        return None
    if checksum != _checksum(key, content):
        return None
    with suppress(OSError):
        os.utime(path)
    return zlib.decompress(content)


def write_entry(folder: Path, key: str, content: bytes) -> None:
    """A cache that cannot be written is done without."""
    packed = zlib.compress(content, 1)
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        handle, partial = tempfile.mkstemp(PARTIAL, dir=folder)
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(_checksum(key, packed) + packed)
            Path(partial).replace(folder / (key + SUFFIX))
        finally:
            Path(partial).unlink(missing_ok=True)
        _evict(folder)


def _evict(folder: Path) -> None:
    """What was used longest ago goes first, and with it what killed runs left half written."""
    entries = []
    for path in folder.iterdir():
        if path.suffix in (SUFFIX, PARTIAL):
            with suppress(OSError):  # Another run has just removed it.
                entries.append((path.stat(), path))
    total = 0
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime_ns):
        total += status.st_size
        if total > MOST_BYTES:
            path.unlink(missing_ok=True)

"""One command at a time in a folder. The system holds the lock, so it goes with its process, however that ends."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bingo_jax.errors import InputError, warn
from bingo_jax.storage.archive import require_writable

FILE_NAME = ".bingo-jax.lock"

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _acquire(path: Path) -> int:
    while True:
        require_writable(path.parent)
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except FileNotFoundError:
            if path.parent.exists():
                raise
            continue  # A run that was refused has just removed its empty folder.
        try:
            _lock(descriptor)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                os.close(descriptor)
                raise InputError(
                    f"Another run is writing in {path.parent}. Choose another folder, or wait until that run has ended."
                ) from None
            warn(f"{path.parent} cannot be locked ({error.strerror}). Take care to start no other run in it.")
        # The last holder may have removed the file between our opening and locking it.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        os.close(descriptor)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder if need be, and keep other commands out. A new folder that stays empty is removed again."""
    existed, path = folder.exists(), folder / FILE_NAME
    descriptor = _acquire(path)
    try:
        yield
    finally:
        with suppress(OSError):  # Windows keeps an open file.
            path.unlink()
        os.close(descriptor)
        if not existed:
            with suppress(OSError):
                folder.rmdir()

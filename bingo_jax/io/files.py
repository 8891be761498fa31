"""Getting the bytes and the text of a file, within limits on size and expansion."""

from __future__ import annotations

import codecs
import gzip
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bingo_jax.errors import InputError

MAX_BYTES = 500 * 10**6
"""The limit on a text file, a workbook or a MATLAB file, before and after decompression."""
MAX_ROWS, MAX_CELLS = 10**7, 5 * 10**7
"""The limits on the rows, and on the rows × columns, of a table in a file."""


def locate(path: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """The file that a path names, and the part of it that follows "#": a sheet or MATLAB variables."""
    whole = os.path.expanduser(path)  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    file, _, part = whole.rpartition("#")
    if file.lower().removesuffix(".gz").endswith((".xlsx", ".xlsm", ".mat")) and not exists(whole):
        whole = file
    else:
        part = ""
    if not exists(whole):
        raise InputError(f"The file {whole!r} does not exist. Check the path.")
    if Path(whole).is_dir():
        raise InputError(f"{whole} is a folder. Name a file in it.")
    return Path(whole), part or None


def exists(path: str) -> bool:
    return os.path.exists(path)  # noqa: PTH110 (Path.exists raises on a name that is too long)


@contextmanager
def parsing(path: Path, kind: str) -> Iterator[None]:
    """Report a library's failure as a bad file: on damaged input, parsers raise errors of any type."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{path} cannot be read as {kind} ({error}). Check the file, or save it again.") from None


def refuse_oversize(path: Path, size: int, limit: int | None = None) -> None:
    limit = limit or MAX_BYTES
    if size > limit:
        raise InputError(
            f"{path} holds more than the limit of {limit / 1e6:,.0f} MB, counted after decompression. "
            "Keep fewer genes or samples in it, or load it yourself and pass an AnnData to `read`."
        )


def refuse_oversize_table(path: Path, rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"{path} spans more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Delete stray "
            "cells far from the table, keep fewer genes, or use an .h5ad file."
        )


def read_bytes(path: Path) -> bytes:
    """The content of a file, decompressed if it is gzip."""
    with parsing(path, "a file"), path.open("rb") as file:
        refuse_oversize(path, os.fstat(file.fileno()).st_size)
        stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
        chunks, size = [], 0
        while chunk := stream.read(2**20):
            size += len(chunk)
            refuse_oversize(path, size)
            chunks.append(chunk)
    return b"".join(chunks)


def decode(content: bytes, path: Path) -> str:
    """Text from UTF-8, UTF-16 or Windows-1252."""
    start = content[:200]
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif start.count(0) > len(start) / 3:
        encodings = ["utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"]
    else:
        encodings = ["utf-8", "cp1252"]
    for encoding in encodings:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            # Files that were joined carry byte-order marks in the middle; DOS ends a file with Ctrl-Z.
            return text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")
    raise InputError(f"{path} is not a text table or an .xlsx workbook. Save it as CSV (UTF-8) or .xlsx.")

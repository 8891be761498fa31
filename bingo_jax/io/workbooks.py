"""Rows of text from an Excel workbook."""

from __future__ import annotations

import io
import os
import warnings
import zipfile
from itertools import zip_longest
from pathlib import Path
from typing import Any

from bingo_jax.errors import InputError, listing
from bingo_jax.io.files import locate, parsing, read_bytes, refuse_oversize, refuse_oversize_table
from bingo_jax.io.spelling import as_text

ZIP = b"PK\x03\x04"
"""How a workbook starts."""


def sheet_names(source: str | os.PathLike[str]) -> list[str]:
    """The sheets among which a path leaves the choice: none if it names one, or is no workbook."""
    path, sheet = locate(source)
    if sheet is not None or not path.name.lower().removesuffix(".gz").endswith((".xlsx", ".xlsm")):
        return []
    content = read_bytes(path)
    with parsing(path, "an .xlsx workbook"), warnings.catch_warnings(action="ignore"):
        return _open(content, path, results=False).sheetnames if content.startswith(ZIP) else []


def workbook_rows(content: bytes, path: Path, sheet: str | None, notes: list[str]) -> list[list[str]]:
    """The rows of the named sheet, or of the fullest."""
    with parsing(path, "an .xlsx workbook"):
        sheets = _sheets(content, path, sheet, results=False)
        sizes = {name: sum(len(row) - row.count("") for row in rows) for name, rows in sheets.items()}
        chosen = sheet or max(sizes, key=sizes.__getitem__)
        if chosen not in sheets:
            raise InputError(f"{path} has no sheet {chosen!r}. Name one of {listing(sheets)}.")
        rows = sheets[chosen]
        if any(cell.startswith("=") for row in rows for cell in row):
            # A formula that was never calculated stays as text, to be reported and not taken for a gap.
            rows = [
                [result or cell for cell, result in zip_longest(*pair, fillvalue="")]
                for pair in zip(rows, _sheets(content, path, chosen, results=True)[chosen], strict=True)
            ]
    if sheet is None and (others := [name for name in sheets if sizes[name] and name != chosen]):
        notes.append(
            f"{path}: read the sheet {chosen!r} and set aside {listing(others)}; "
            f"'{path.name}#{others[0]}' reads another"
        )
    width = max(map(len, rows), default=0)
    refuse_oversize_table(path, len(rows), len(rows) * width)
    return [row + [""] * (width - len(row)) for row in rows]


def _open(content: bytes, path: Path, results: bool) -> Any:
    import openpyxl

    refuse_oversize(path, sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).filelist))
    return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=results)


def _sheets(content: bytes, path: Path, only: str | None, results: bool) -> dict[str, list[list[str]]]:
    """The rows of each sheet. If `only` one is wanted, the others are left empty."""
    sheets: dict[str, list[list[str]]] = {}
    cells = 0
    with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles and extensions that it skips
        for sheet in _open(content, path, results).worksheets:
            sheet.reset_dimensions()  # the declared size is often wrong
            rows = sheets[sheet.title] = []
            for row in sheet.iter_rows(values_only=True) if only in (None, sheet.title) else ():
                cells += len(row)
                refuse_oversize_table(path, len(rows), cells)
                rows.append(["" if cell is None else as_text(cell) for cell in row])
    return sheets

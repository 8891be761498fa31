"""Rows of text from an Excel workbook."""

from __future__ import annotations

import io
import warnings
import zipfile
from itertools import zip_longest
from pathlib import Path
from typing import Any

from bingo_jax.errors import InputError, listing
from bingo_jax.io.files import parsing, refuse_oversize, refuse_oversize_table
from bingo_jax.io.spelling import as_text


def workbook_rows(content: bytes, path: Path, sheet: str | None, notes: list[str]) -> list[list[str]]:
    """The rows of the named sheet, or of the fullest."""
    with parsing(path, "an .xlsx workbook"):
        refuse_oversize(path, sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).filelist))
        sheets = _sheets(content, path, results=False)
        sizes = {name: sum(len(row) - row.count("") for row in rows) for name, rows in sheets.items()}
        chosen = sheet or max(sizes, key=sizes.__getitem__)
        if chosen not in sheets:
            raise InputError(f"{path} has no sheet {chosen!r}. Name one of {listing(sheets)}.")
        rows = sheets[chosen]
        if any(cell.startswith("=") for row in rows for cell in row):
            # A formula that was never calculated stays as text, to be reported and not taken for a gap.
            rows = [
                [result or cell for cell, result in zip_longest(*pair, fillvalue="")]
                for pair in zip(rows, _sheets(content, path, results=True)[chosen], strict=True)
            ]
    if sheet is None and (others := [name for name in sheets if sizes[name] and name != chosen]):
        notes.append(
            f"{path}: read the sheet {chosen!r} and set aside {listing(others)}; "
            f"'{path.name}#{others[0]}' reads another"
        )
    width = max(map(len, rows), default=0)
    refuse_oversize_table(path, len(rows), len(rows) * width)
    return [row + [""] * (width - len(row)) for row in rows]


def _sheets(content: bytes, path: Path, results: bool) -> dict[str, list[list[str]]]:
    import openpyxl

    sheets: dict[str, list[list[str]]] = {}
    cells = 0
    with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles and extensions that it skips
        book: Any = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=results)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # the declared size is often wrong
            rows = sheets[sheet.title] = []
            for row in sheet.iter_rows(values_only=True):
                cells += len(row)
                refuse_oversize_table(path, len(rows), cells)
                rows.append(["" if cell is None else as_text(cell) for cell in row])
    return sheets

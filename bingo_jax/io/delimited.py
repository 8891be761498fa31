"""Rows of text from CSV, TSV and their relatives."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from bingo_jax.errors import InputError
from bingo_jax.io.files import refuse_oversize_table
from bingo_jax.io.spelling import composed


def delimited_rows(text: str, path: Path) -> tuple[Iterator[list[str]], str]:
    """The rows of a text, one by one and blank ones included, and the delimiter that parts their cells."""
    # Python's csv module on Windows ends lines with CR CR LF when it is used carelessly.
    text = composed(text).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if hint := re.match(r'"?sep=([,;\t|])"?[,;\t]*(?=\n)', text):
        delimiter, text = hint[1], text[hint.end() :]
    else:
        delimiter = _delimiter(text)
    refuse_oversize_table(path, text.count("\n"), text.count(delimiter))
    if delimiter == " ":
        text = text.replace("# ", "#")  # numpy's header mark is no column
    return _rows(text, delimiter, path), delimiter


def _rows(text: str, delimiter: str, path: Path) -> Iterator[list[str]]:
    lines = (line[1].strip(" ") + "\n" for line in re.finditer("^(.*)$", text, re.MULTILINE))
    count = filled = width = 0
    row: list[str] = []
    try:
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
            cells = [cell.strip() for cell in row]
            count, filled, width = count + 1, filled + any(cells), max(width, len(cells))
            yield cells
    except csv.Error as error:
        raise InputError(f"{path}, row {count + 1} cannot be read ({error}). Check its quotation marks.") from None
    if row and row[-1].endswith("\n"):
        raise InputError(f"{path}, row {count} opens a quotation mark and never closes it. Remove it.")
    refuse_oversize_table(path, count, filled * width)


def _delimiter(text: str) -> str:
    """The delimiter that gives the most rows the same width. csv.Sniffer fails on titles and on "0,5"."""
    lines = (
        line for line in text[: 10**7].split("\n") if line.strip() and not line.startswith(("#", "!Series_", "* "))
    )
    sample = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in islice(lines, 100)]

    def agreement(delimiter: str) -> int:
        widths = Counter(line.count(delimiter) for line in sample if delimiter in line)
        return max(widths.values(), default=0)

    # Commas also occur in titles and numbers, so they win only with every row or by a margin.
    best = max(["\t", ";", "|"], key=agreement)
    if agreement(best) < (len(sample) if agreement(",") == len(sample) else 0.75 * agreement(",")):
        best = ","
    return best if agreement(best) > len(sample) / 4 or agreement(" ") <= len(sample) / 2 else " "

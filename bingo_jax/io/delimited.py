"""Rows of text from CSV, TSV and their relatives."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path

from bingo_jax.errors import InputError


def delimited_rows(text: str, path: Path) -> tuple[list[list[str]], str]:
    """The rows of a text, blank ones included, and the delimiter that parts their cells."""
    # Python's csv module on Windows ends lines with CR CR LF when it is used carelessly.
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if hint := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text):
        delimiter, text = hint[1], text[hint.end() :]
    else:
        delimiter = _delimiter(text)
    lines = (line.strip(" \n") + "\n" for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        for row in reader:
            rows.append([cell.strip() for cell in row])
    except csv.Error as error:
        raise InputError(
            f"{path}, row {len(rows) + 1} cannot be read ({error}). Check its quotation marks."
        ) from None
    if rows and row and row[-1].endswith("\n"):
        raise InputError(f"{path}, row {len(rows)} opens a quotation mark and never closes it. Remove it.")
    return rows, delimiter


def _delimiter(text: str) -> str:
    """The delimiter that gives the most rows the same width. csv.Sniffer fails on titles and on "0,5"."""
    lines = (line for line in io.StringIO(text) if line.strip() and not line.startswith("#"))
    sample = [re.sub(r'"[^"]*"', "", line).strip(" \n") for line in islice(lines, 100)]

    def agreement(delimiter: str) -> float:
        widths = Counter(line.count(delimiter) for line in sample if delimiter in line)
        # Commas also occur in titles and numbers, so they must win by a margin.
        return max(widths.values(), default=0) * (0.75 if delimiter == "," else 1)

    best = max(["\t", ";", ",", "|"], key=agreement)
    if best == ";" and agreement(",") / 0.75 == len(sample) > agreement(";"):
        return ","
    return best if agreement(best) > len(sample) / 4 or agreement(" ") <= len(sample) / 2 else " "

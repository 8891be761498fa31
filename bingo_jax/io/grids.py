"""Rows of text as arrays of texts and numbers, in little more memory than the numbers need."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int, Shaped

from bingo_jax.io.spelling import parse_numbers, sure_decimal_mark

ELIDED = "(a number)"
"""Stands for the text of a decimal number in a large table: as text, it would take eight times the room."""
KEPT_TEXTS = 100_000
"""So many distinct texts are kept before any is elided."""


class Grid(NamedTuple):
    """The rows that are not blank. See `Table` for the first fields.

    Attributes:
        lengths: the number of cells that each row was written with.
        unclear: whether a cell, such as "1,500", may hold a decimal or a thousands separator.
    """

    cells: Shaped[np.ndarray, "row column"]
    values: Float[np.ndarray, "row column"]
    words: Bool[np.ndarray, "row column"]
    rows: Int[np.ndarray, " row"]
    lengths: Int[np.ndarray, " row"]
    unclear: Bool[np.ndarray, "row column"]


def parse_grid(rows: Iterable[list[str]], delimiter: str, compact: bool) -> Grid:
    """Each distinct text is stored and parsed once. Only a `compact` grid elides any, and none in its first column."""
    pool = {"": 0}
    flat, elided, lines, lengths = array("i"), array("d"), array("q"), array("q")
    decimal, limit = None, KEPT_TEXTS
    for line, row in enumerate(rows):
        if not any(row):
            continue
        lines.append(line)
        lengths.append(len(row))
        if compact and decimal is None and len(pool) > limit:
            # Once the decimal mark is beyond doubt, no further number with that mark can change what the others mean.
            mark, limit = sure_decimal_mark(pool), 2 * limit
            decimal = re.compile(rf"-?[0-9]+[{mark}][0-9]+(?:[eE][-+]?[0-9]+)?").fullmatch if mark else None
        flat.append(pool.setdefault(row[0], len(pool)))
        for cell in row[1:]:
            if decimal and cell not in pool and decimal(cell):
                flat.append(-1)
                elided.append(float(cell.replace(",", ".")))
            else:
                flat.append(pool.setdefault(cell, len(pool)))

    written = np.arange(max(lengths, default=0)) < np.asarray(lengths)[:, None]
    codes = np.zeros(written.shape, dtype=np.intc)
    codes[written] = np.asarray(flat)
    del flat
    numbers, words, ambiguous, presumed = parse_numbers(list(pool), delimiter)
    values = np.append(numbers, np.nan)[codes]
    values[codes < 0] = np.asarray(elided)
    del elided
    unclear = np.isin(np.arange(len(pool) + 1), ambiguous)[codes]
    if presumed:  # "1.500" above "120" is likely a count
        pointed = np.isin(codes, presumed)
        unclear |= pointed & (~pointed & (values >= 10))[1:].any(axis=0)
    cells = np.array([*pool, ELIDED], dtype=object)[codes]
    return Grid(cells, values, np.append(words, False)[codes], np.asarray(lines), np.asarray(lengths), unclear)

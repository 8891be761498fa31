"""The scores and the signs beside a list of links."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from bingo_jax.errors import listing, warn
from bingo_jax.io.link_headers import SCORE, SIGN, SURE_SIGN, is_p_value, is_score
from bingo_jax.io.spelling import MISSING, key, unprotected
from bingo_jax.io.tables import Table

_SIGN_WORDS = {
    1: "+ activation activating activator activates activate activated positive up upregulation stimulation induction",
    -1: "- − repression repressing repressor represses repress repressed negative down downregulation inhibition "
    "inhibits inhibitor",
    0: "? +- -+ +/- unknown unclear dual both ambiguous regulates",
}
SIGNS = {word: sign for sign, words in _SIGN_WORDS.items() for word in words.split()} | dict.fromkeys(MISSING, 0)
GRADES = {"a": 5, "b": 4, "c": 3, "d": 2, "e": 1, "true": 1, "false": 0}


class Values(NamedTuple):
    """Each is None if the table lacks it."""

    column: int | None = None  # that of the scores
    sign: Float[np.ndarray, " row"] | None = None
    sign_column: int | None = None


def _spelt(cell: str) -> str:
    return unprotected(cell).casefold()


def _meanings(table: Table, column: int, words: dict[str, int], remedy: str) -> Float[np.ndarray, " row"]:
    """A column's numbers, with those words for some."""
    values = table.values[1:, column].copy()
    for row in np.flatnonzero(table.words[1:, column] | np.isinf(values)).tolist():
        cell = table.cells[row + 1, column]
        if (meaning := words.get(_spelt(cell), words.get(key(cell) or cell))) is None:
            raise table.error(row + 1, column, f"{cell!r} is not {remedy}")
        values[row] = meaning
    return values


def scores(table: Table, column: int) -> Float[np.ndarray, " row"]:
    # In a gold standard, a sign may stand among the numbers for "a link".
    words = {word: sign or 1 for word, sign in SIGNS.items() if word not in MISSING} | GRADES
    return _meanings(table, column, words, "a score. Write a finite number.")


def surety(table: Table, column: int) -> Float[np.ndarray, " row"]:
    """P-values, or their logarithms of either sign, as scores from 1 up."""
    values = table.numbers([column], allow_infinite=True)[:, 0]
    if "log" in table.keys[column]:
        return 1 + np.abs(values).clip(max=300)
    if (bad := (values < 0) | (values > 1)).any():
        row = int(np.argmax(bad)) + 1
        raise table.error(
            row, column, f"{table.cells[row, column]!r} is no p-value. If higher is surer, call the column 'score'."
        )
    return 1 - np.log10(values.clip(1e-300))


def look_like_p_values(values: Float[np.ndarray, " row"]) -> bool:
    """Only significant results are listed, and they span orders of magnitude below 0.05."""
    values = np.unique(values[~np.isnan(values)])
    return len(values) >= 3 and values[0] >= 0 and values[-1] <= 0.05 and bool(np.median(values) <= 1e-3)


def _signs(table: Table, column: int, words: dict[str, int] = SIGNS) -> Float[np.ndarray, " row"]:
    signs = _meanings(table, column, words, "a sign. Write +, -, activation, repression or unknown.")
    # A lone dash is a missing value elsewhere.
    return np.where(table.cells[1:, column] == "-", -1, np.sign(np.nan_to_num(signs)))


def is_value_word(cell: str) -> bool:
    return _spelt(cell) in SIGNS or _spelt(cell) in GRADES


def holds_signs(table: Table, column: int) -> bool:
    cells = [cell for cell in map(_spelt, table.column(column)) if cell not in MISSING]
    return 2 * sum(cell in SIGNS for cell in cells) > len(cells)


def _holds_grades(table: Table, column: int) -> bool:
    return all(_spelt(cell) in GRADES for cell in table.labels(column) if cell)


def unnamed_values(table: Table) -> Values:
    """The third column is a sign or a score, and a sign may follow a score. Further columns are references."""
    width = len(table.header)
    if width > 2 and holds_signs(table, 2) and not table.has_numbers[2]:
        return Values(None, _signs(table, 2), 2)
    column = 2 if width > 2 and (table.has_numbers[2] or all(map(is_value_word, table.column(2)))) else None
    return Values(column, _signs(table, 3), 3) if width > 3 and holds_signs(table, 3) else Values(column)


def _modes(table: Table, column: int) -> Float[np.ndarray, " row"]:
    """Databases list kinds of link among the signs, such as "sigma factor"."""
    cells = pd.unique(table.words_in(column))
    odd = [cell for cell in cells if _spelt(cell) not in SIGNS and key(cell) not in SIGNS.keys() - {""}]
    if odd and table.keys[column] != "sign":
        warn(f"{table.name}: links whose {table.header[column]!r} is {listing(odd)} count as having no sign.")
        return _signs(table, column, SIGNS | dict.fromkeys(map(_spelt, odd), 0))
    return _signs(table, column)


def named_values(table: Table, ends: tuple[int, int], p_values_first: bool) -> Values:
    """A column that is named as a score gives the numbers; else the first that may be one, or that has p-values."""
    rest = [j for j in range(len(table.header)) if j not in ends]
    named = [j for name in SIGN for j in rest if table.keys[j] == name]
    worded = [j for j in named + rest if table.keys[j] != "strand" and holds_signs(table, j)]
    sign_column = next(iter([j for j in named if table.keys[j] in SURE_SIGN] + worded), None)
    sign = None if sign_column is None else _modes(table, sign_column)
    up, down = table.find(["isstimulation"]), table.find(["isinhibition"])
    if sign is None and up is not None and down is not None:
        sign = np.nan_to_num(scores(table, up) - scores(table, down))
    numeric = [j for j in rest if j != sign_column and table.has_numbers[j]]
    choices = [j for name in SCORE for j in rest if table.keys[j] == name and j != sign_column]
    # A confidence may be given in words of the source's own.
    choices = [j for j in choices if table.keys[j] != "confidence" or j in numeric or _holds_grades(table, j)]
    p_values = [j for j in numeric if is_p_value(table.header[j])]
    choices += p_values * p_values_first
    if up is None:  # OmniPath's other numbers are flags and counts.
        choices += [j for j in numeric if j > min(ends) and is_score(table.header[j]) and not table.words[1:, j].any()]
    return Values(next(iter(choices + p_values), None), sign, sign_column)

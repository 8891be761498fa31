"""A table of text cells that remembers where each came from, so that a message can name the cell."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int, Shaped

from bingo_jax.errors import InputError, listing
from bingo_jax.io.delimited import delimited_rows
from bingo_jax.io.files import decode, locate, read_bytes
from bingo_jax.io.spelling import MISSING, as_text, key, parse_numbers, unprotected
from bingo_jax.io.workbooks import workbook_rows

Positions = Sequence[int] | Int[np.ndarray, " position"]

_MONTH = "(jan|feb|mar|mär|mrz|apr|ma[iy]|jun|jul|aug|sept?|o[ck]t|nov|de[cz])"
# "Oct-4" and "SEPT2" are real names; a spreadsheet writes "Oct-04" and "2-Sep".
_DATE = re.compile(
    rf"\d\d?[-./ ] ?{_MONTH}\.?([-./ ]\d+)?|{_MONTH}[-/ ]\d\d|\d{{4}}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d\d+",
    re.I,
)
_TOTAL = re.compile(r"(grand )?total:?|sum:?|average:?|mean:?", re.I)


@dataclass(frozen=True)
class Table:
    """Row 0 is the header.

    Attributes:
        name: the file, for messages.
        cells: the text of each cell, without surrounding spaces.
        values: the number in each cell, or NaN.
        words: whether the cell is neither a number nor a missing value.
        rows, columns: where each lies in the file, from 0.
        notes: the list to which readers add what they did or set aside.
    """

    name: str
    cells: Shaped[np.ndarray, "row column"]
    values: Float[np.ndarray, "row column"]
    words: Bool[np.ndarray, "row column"]
    rows: Int[np.ndarray, " row"]
    columns: Int[np.ndarray, " column"]
    notes: list[str]
    transposed: bool = False

    @property
    def header(self) -> list[str]:
        return self.cells[0].tolist()

    @property
    def length(self) -> int:
        """The number of rows under the header."""
        return len(self.cells) - 1

    @property
    def has_numbers(self) -> Bool[np.ndarray, " column"]:
        return ~np.isnan(self.values[1:]).all(axis=0)

    def column(self, column: int) -> list[str]:
        return self.cells[1:, column].tolist()

    def labels(self, column: int) -> list[str]:
        """A column's text, with "" for a missing value."""
        return ["" if cell.casefold() in MISSING - {"none"} else cell for cell in self.column(column)]

    def transpose(self) -> Table:
        flipped = self.cells.T, self.values.T, self.words.T, self.columns, self.rows
        return Table(self.name, *flipped, self.notes, not self.transposed)

    def take(self, rows: Positions | None = None, columns: Positions | None = None) -> Table:
        """Some rows and columns. Row 0 of the result is its header."""
        i = np.arange(len(self.rows)) if rows is None else np.asarray(rows, dtype=int)
        j = np.arange(len(self.columns)) if columns is None else np.asarray(columns, dtype=int)
        cells, values, words = (grid[np.ix_(i, j)] for grid in (self.cells, self.values, self.words))
        return replace(self, cells=cells, values=values, words=words, rows=self.rows[i], columns=self.columns[j])

    def note(self, message: str) -> None:
        self.notes.append(f"{self.name}: {message}")

    def error(self, row: int, column: int, message: str) -> InputError:
        """An error about one cell, which it names as a spreadsheet does."""
        line, place = self.rows[row], self.columns[column]
        if self.transposed:
            line, place = place, line
        letters, rest = "", int(place) + 1
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return InputError(f"{self.name}, cell {letters}{line + 1} (row {line + 1}): {message}")

    def find(self, names: Iterable[str]) -> int | None:
        """The column with the first of these names that the header has, in any case or punctuation."""
        keys = [key(name) for name in self.header]
        for name in names:
            if found := [j for j, other in enumerate(keys) if other == key(name) and other]:
                exact = [j for j in found if self.cells[0, j] == name]
                if len(found) > 1 and len(exact) != 1:
                    raise self.error(0, found[1], f"a second column is called {name!r}. Rename or delete it.")
                return (exact or found)[0]
        return None

    def require(self, name: str, option: str) -> int:
        """The column that an option names."""
        column = self.find([str(name)])
        if column is None:
            raise InputError(
                f"{self.name} has no column {name!r}, which `{option}` names. "
                f"Name one of {listing(filter(None, self.header), 10)}."
            )
        return column

    def numbers(self, columns: Positions, allow_infinite: bool = False) -> Float[np.ndarray, "row column"]:
        """The numbers under the header, with NaN for missing ones."""
        values = self.values[1:, columns]
        if (bad := self.words[1:, columns] | (np.isinf(values) & (not allow_infinite))).any():
            row, position = np.argwhere(bad)[0]
            row, column = row + 1, columns[position]
            problem = (
                "is not a number. Write a number, or leave the cell empty if the value is missing."
                if self.words[row, column]
                else "is infinite. Leave the cell empty, or add a pseudocount before taking logarithms."
            )
            raise self.error(row, column, f"{self.cells[row, column]!r} of {self.cells[0, column]!r} {problem}")
        return values

    def genes(self, columns: Positions) -> list[str]:
        """The gene names in the header, checked for what a spreadsheet does to them."""
        first: dict[str, int] = {}
        named = self.words[0, columns].mean() > 0.5 if len(columns) else False
        for column in columns:
            name = unprotected(self.cells[0, column])
            day_number = named and name.isdigit() and 36526 <= self.values[0, column] < 51000  # 2000 to 2039
            if not name:
                raise self.error(0, column, "there are values but no gene name. Name or delete them.")
            if day_number or _DATE.fullmatch(name):
                raise self.error(
                    0,
                    column,
                    f"the gene name {name!r} looks like a date, as when a spreadsheet changes MARCH1 or "
                    "SEPT2. Format the cell as text and type the name again.",
                )
            if first.setdefault(name, column) != column:
                raise self.error(
                    0,
                    column,
                    f"the gene {name!r} appears more than once. Rename the duplicates, or merge them.",
                )
        return list(first)

    def listed_genes(self, column: int) -> tuple[Int[np.ndarray, " row"], list[str]]:
        """The genes in a column that repeats them: each row's position among them, and their names."""
        positions, _ = pd.factorize(self.cells[1:, column])
        firsts = np.unique(positions, return_index=True)[1] + 1
        return positions, self.take(firsts, [column]).transpose().genes(range(len(firsts)))

    def set_aside(self, columns: Iterable[int]) -> None:
        if names := [self.cells[0, j] or "(no name)" for j in columns]:
            self.note(f"unused {'rows' if self.transposed else 'columns'}: {listing(names, 12)}")


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Put the file's name before the errors of code that does not know it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def load_table(source: Any, notes: list[str], name: str = "the DataFrame", header: bool = True) -> Table:
    """The table in a text file, a workbook or a DataFrame, without titles and empty rows or columns.

    Args:
        name: what to call a DataFrame in messages.
        header: whether the first row is surely a header, so that more rows must follow.
    """
    if isinstance(source, pd.Series):
        source = source.to_frame().T
    if isinstance(source, pd.DataFrame):
        table = frame_table(source, name, notes)
    elif isinstance(source, str | os.PathLike):
        rows, delimiter = file_rows(source, notes)
        table = _table(rows, os.fspath(source), notes, delimiter)
    else:
        raise InputError(f"Cannot read data of type {type(source).__name__}. Give a path or a DataFrame.")
    if header and not table.length:
        raise InputError(f"{table.name} has a header and no data. Add the rows under it.")
    return table


def file_rows(source: str | os.PathLike[str], notes: list[str]) -> tuple[list[list[str]], str]:
    """The rows of a text file and its delimiter, or those of a workbook and ""."""
    path, sheet = locate(source)
    content = read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return workbook_rows(content, path, sheet, notes), ""
    return delimited_rows(decode(content, path), path)


def frame_table(frame: pd.DataFrame, name: str, notes: list[str]) -> Table:
    """A DataFrame as a table. An index that says more than the row's number becomes its first columns."""
    levels_of = (label if isinstance(label, tuple) else [label] for label in frame.columns)
    header = [" ".join(map(as_text, label)).strip() for label in levels_of]
    rows = [[as_text(cell) for cell in row] for row in frame.to_numpy(dtype=object).tolist()]
    if any(frame.index.names) or not _numbers_its_rows(frame):
        labels = [as_text(label) for label in frame.index.names]
        # set_index(..., drop=False) leaves the same column in both places.
        levels = [level for level, label in enumerate(labels) if not label or label not in header]
        header = [labels[level] for level in levels] + header
        index = frame.index.to_frame().iloc[:, levels].to_numpy(dtype=object).tolist()
        rows = [[*map(as_text, label), *row] for label, row in zip(index, rows, strict=True)]
    header = ["" if re.fullmatch(r"Unnamed: \d+", label) else label for label in header]
    return _table([header, *rows], name, notes, titles=False)


def _numbers_its_rows(frame: pd.DataFrame) -> bool:
    """Whether the index is a count, and not IDs such as Entrez's, which alone name the rows."""
    if not pd.api.types.is_integer_dtype(frame.index.dtype):
        return False
    all_numbers = all(map(pd.api.types.is_numeric_dtype, frame.dtypes))
    return not (all_numbers and len(frame) > 1 and frame.index.max() > 20 * len(frame))


def _table(rows: list[list[str]], name: str, notes: list[str], delimiter: str = "", titles: bool = True) -> Table:
    lines = [i for i, row in enumerate(rows) if any(row)]
    if not lines:
        raise InputError(f"{name} is empty. Give a table with a header row.")
    lengths = np.array([len(rows[i]) for i in lines])
    cells = np.full((len(lines), lengths.max()), "", dtype=object)
    for position, line in enumerate(lines):
        cells[position, : lengths[position]] = rows[line]
    codes, texts = pd.factorize(cells.ravel())
    codes = codes.reshape(cells.shape)
    values, words, ambiguous, presumed = parse_numbers(texts.tolist(), delimiter)
    table = Table(name, cells, values[codes], words[codes], np.array(lines), np.arange(cells.shape[1]), notes)
    unclear = np.isin(codes, ambiguous)
    if presumed:  # "1.500" above "120" is likely a count
        decimal = np.isin(codes, presumed)
        unclear |= decimal & (~decimal & (table.values >= 10))[1:].any(axis=0)
    if unclear.any():
        row, column = np.argwhere(unclear)[0]
        raise table.error(
            row,
            column,
            f"{cells[row, column]!r} may hold a decimal or a thousands separator. Save the file as "
            "comma-separated, with decimal points and no thousands separators.",
        )
    kept = _table_rows(table) if titles else np.arange(len(lines))
    table = _with_corner(table.take(kept), lengths[kept])
    return table.take(columns=np.flatnonzero((table.cells != "").any(axis=0)))


def _table_rows(table: Table) -> Int[np.ndarray, " row"]:
    """The header and the data: not titles, comments, totals or the header's repeats."""
    filled = (table.cells != "").sum(axis=1)
    numeric = ~np.isnan(table.values).all(axis=1)
    comment = np.array([re.match(r"#(?!N/A)|!", cell) is not None for cell in table.cells[:, 0]])
    width = filled[~comment][:50].max(initial=1)

    def is_title(row: int) -> bool:
        above_numbers = numeric[row + 1 : row + 2].any() and not comment[row + 1]
        if filled[row] >= width - 1 and (above_numbers or not table.cells[row, 0]):
            return False  # the header, perhaps without its corner or behind numpy's "#"
        above_header = table.words[row + 1 : row + 2].sum() == width and numeric[row + 2 : row + 3].any()
        if above_header and filled[row] < width - 1 and not numeric[row + 1]:
            return True
        return bool(comment[row] or (filled[row] < width and filled[row] <= max(2, width // 3)))

    def is_footer(row: int) -> bool:
        start = next(cell for cell in table.cells[row] if cell)
        # A lone word is a gene with no values; a footnote has spaces.
        return bool(_TOTAL.fullmatch(start) or (width > 2 and filled[row] == 1 and " " in start))

    first = next((row for row in range(len(filled)) if not is_title(row)), 0)
    merged = next((row for row in (first - 1, first) if _join_group_names(table, row)), None)
    first = first if merged is None else merged + 1
    last = len(filled)
    while last > first + 2 and is_footer(last - 1):
        last -= 1
    body = np.arange(first + 1, last)
    body = body[~(comment[body] & ~numeric[body])]
    if not numeric[first] and numeric[body].any():
        body = body[(table.cells[body] != table.cells[first]).any(axis=1)]
    if comment[first]:
        table.cells[first, 0] = table.cells[first, 0].lstrip("# ") or "#"
    kept = np.array([first, *body])
    if skipped := np.setdiff1d(table.rows, table.rows[kept if merged is None else [merged, *kept]]).tolist():
        table.note(f"skipped titles, comments or totals in rows {listing(row + 1 for row in skipped)}".replace("'", ""))
    return kept


def _join_group_names(table: Table, row: int) -> bool:
    """If the row's merged cells span repeats of one header, as "Heat" spans "0h, 2h", put them in its names."""
    if not 0 <= row < table.length - 1 or (table.cells[row, 0] and table.cells[row + 1, 0]):
        return False
    groups, names = table.cells[row], table.cells[row + 1]
    starts = np.flatnonzero(groups[1:] != "") + 1
    spans = [[j for j in span if names[j]] for span in np.split(np.arange(len(names)), starts)[1:]]
    wide = [set(names[span]) for span in spans if len(span) > 1]
    if len(wide) < 2 or not set.intersection(*wide):
        return False
    for start, span in zip(starts, spans, strict=True):
        names[span] = [f"{groups[start]} {name}" for name in names[span]]
        table.values[row + 1, span], table.words[row + 1, span] = np.nan, True
    if groups[0]:
        names[0], table.words[row + 1, 0] = groups[0], True
    table.note(f"rows {table.rows[row] + 1} and {table.rows[row + 1] + 1} were joined as the header")
    return True


def _with_corner(table: Table, lengths: Int[np.ndarray, " row"]) -> Table:
    """The table with its header over the right columns. R writes no header cell above row names."""
    named = int(np.flatnonzero(table.cells[0] != "").max(initial=0)) + 1
    labels = table.column(0)
    row_names = table.words[1:, 0].all() or labels == [str(i + 1) for i in range(table.length)]
    one_short = table.length and (lengths[1:] == lengths[0] + 1).all() and lengths[0] == named
    if one_short and row_names and len(set(labels)) == len(labels) and any(table.column(named)):
        for grid in (table.cells, table.values, table.words):
            grid[0] = np.roll(grid[0], 1)
    elif (short := lengths < named).any() and table.has_numbers[named - 1]:
        row = int(np.argmax(short))
        raise table.error(
            row,
            lengths[row],
            f"the row ends after {lengths[row]} of {named} cells. Complete it, with NA for a missing value.",
        )
    return table

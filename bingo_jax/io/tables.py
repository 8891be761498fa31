"""A table of text cells that remembers where each came from, so that a message can name the cell."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int, Shaped

from bingo_jax.errors import InputError, listing
from bingo_jax.io.delimited import delimited_rows
from bingo_jax.io.files import decode, locate, read_bytes
from bingo_jax.io.grids import ELIDED, parse_grid
from bingo_jax.io.spelling import MISSING, UNDETECTED, as_text, key, parse_numbers, unprotected
from bingo_jax.io.trimming import trimmed
from bingo_jax.io.workbooks import ZIP, workbook_rows

Positions = Sequence[int] | Int[np.ndarray, " position"]

_MONTH = "(jan|feb|mar|mär|mrz|apr|ma[iy]|jun|jul|aug|sept?|o[ck]t|nov|de[cz])"
# "Oct-4" and "SEPT2" are real names; a spreadsheet writes "Oct-04" and "2-Sep".
_DATE = re.compile(
    rf"\d\d?[-./ ] ?{_MONTH}\.?([-./ ]\d+)?|{_MONTH}[-/ ]\d\d|\d{{4}}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d\d+",
    re.I,
)


@dataclass(frozen=True)
class Table:
    """Row 0 is the header.

    Attributes:
        name: the file, for messages.
        cells: the text of each cell, without surrounding spaces. `column` restores those that are `ELIDED`.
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

    @cached_property
    def keys(self) -> list[str]:
        """The header without case, spaces and punctuation."""
        return [key(name) for name in self.header]

    @property
    def length(self) -> int:
        """The number of rows under the header."""
        return len(self.cells) - 1

    @property
    def has_numbers(self) -> Bool[np.ndarray, " column"]:
        return ~np.isnan(self.values[1:]).all(axis=0)

    @property
    def only_numbers(self) -> Bool[np.ndarray, " column"]:
        """Whether a column has numbers and no words. It may have gaps."""
        return self.has_numbers & ~self.words[1:].any(axis=0)

    def column(self, column: int) -> list[str]:
        texts = self.cells[1:, column].tolist()
        if ELIDED not in texts:
            return texts
        numbers = self.values[1:, column].tolist()
        return [repr(number) if text == ELIDED else text for text, number in zip(texts, numbers, strict=True)]

    def labels(self, column: int) -> list[str]:
        """A column's text, with "" for a missing value."""
        return ["" if cell.casefold() in MISSING - {"none"} else cell for cell in self.column(column)]

    def words_in(self, column: int) -> Shaped[np.ndarray, " word"]:
        """A column's cells that are neither numbers nor missing values."""
        return self.cells[1:, column][self.words[1:, column]]

    def transpose(self) -> Table:
        flipped = self.cells.T, self.values.T, self.words.T, self.columns, self.rows
        return Table(self.name, *flipped, self.notes, not self.transposed)

    def take(self, rows: Positions | None = None, columns: Positions | None = None) -> Table:
        """Some rows and columns. Row 0 of the result is its header."""
        i, j = _positions(rows), _positions(columns)
        both = (i, j) if isinstance(i, slice) or isinstance(j, slice) else np.ix_(i, j)
        cells, values, words = (grid[both] for grid in (self.cells, self.values, self.words))
        return replace(self, cells=cells, values=values, words=words, rows=self.rows[i], columns=self.columns[j])

    def without(self, columns: Iterable[int | None]) -> Table:
        return self.take(columns=sorted(set(range(len(self.columns))).difference(columns)))

    def with_header(self, names: Sequence[str] | None = None) -> Table:
        """For a table whose first row is data: all its rows, under these names or else under a copy of that row."""
        table = self.take([0, *range(self.length + 1)])
        if names is not None:
            table.cells[0], table.values[0], table.words[0] = names, np.nan, True
        return table

    def with_column(self, name: str, texts: Sequence[str], origin: int, keep: bool = True) -> Table:
        """With a column that was derived from the column `origin`, whose cells messages will name.

        It comes last, or takes the place of its origin if that is not to be kept.
        """
        table = self.take(columns=[*range(len(self.columns)), *([origin] if keep else [])])
        table = replace(table, cells=table.cells.copy(), values=table.values.copy(), words=table.words.copy())
        column = -1 if keep else origin
        table.cells[:, column] = [name, *texts]
        table.values[:, column], table.words[:, column], *_ = parse_numbers([name, *texts], "")
        return table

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
        for name in names:
            if (wanted := key(name)) and (found := [j for j, other in enumerate(self.keys) if other == wanted]):
                exact = [j for j in found if self.cells[0, j] == name]
                if len(found) > 1 and len(exact) != 1:
                    raise self.error(0, found[1], f"a second column is called {name!r}. Rename or delete it.")
                return (exact or found)[0]
        return None

    def find_first(self, names: Iterable[str]) -> int | None:
        """Like `find`, for a column that nobody asked for, so that a second one is no error."""
        return next((self.keys.index(name) for name in map(key, names) if name and name in self.keys), None)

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
        words = self.words[1:, columns]
        if words.any():
            rows, places = np.nonzero(words)
            texts = self.cells[rows + 1, np.asarray(columns)[places]]
            if all(text.casefold() in UNDETECTED for text in texts):
                self.note(f"{len(texts)} values are {listing(sorted(set(texts)))}, and were read as missing")
            words[rows, places] = [text.casefold() not in UNDETECTED for text in texts]
        if (bad := words | (np.isinf(values) & (not allow_infinite))).any():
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


@dataclass(frozen=True)
class Page:
    """All that a file, a sheet or a DataFrame holds.

    Attributes:
        raw: every row that is not blank, as it was written.
        lengths: the number of cells that each of them was written with.
        titles: whether there can be titles, comments and totals among them.
    """

    raw: Table
    lengths: Int[np.ndarray, " row"]
    titles: bool

    @cached_property
    def table(self) -> Table:
        """The header and the data. This may rewrite the header in `raw`, so look there first."""
        return trimmed(self.raw, self.lengths, self.titles)

    @property
    def filled(self) -> Table:
        """The table, which must have rows under its header."""
        if not self.table.length:
            raise InputError(f"{self.raw.name} has a header and no data. Add the rows under it.")
        return self.table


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
    page = load_page(source, notes, name, compact=False)
    return page.filled if header else page.table


def load_page(source: Any, notes: list[str], name: str = "the DataFrame", compact: bool = True) -> Page:
    """Like `load_table`, for measurements, which may be many and in the format of some tool."""
    if isinstance(source, pd.Series):
        source = source.to_frame().T
    if isinstance(source, pd.DataFrame):
        return _page(_frame_rows(source), name, notes, "", compact, titles=False)
    if isinstance(source, str | os.PathLike):
        rows, delimiter = _stream(source, notes)
        return _page(rows, os.fspath(source), notes, delimiter, compact, titles=True)
    raise InputError(f"Cannot read data of type {type(source).__name__}. Give a path or a DataFrame.")


def file_rows(source: str | os.PathLike[str], notes: list[str]) -> tuple[list[list[str]], str]:
    """The rows of a text file and its delimiter, or those of a workbook and ""."""
    rows, delimiter = _stream(source, notes)
    return list(rows), delimiter


def frame_table(frame: pd.DataFrame, name: str, notes: list[str]) -> Table:
    """A DataFrame as a table. An index that says more than the row's number becomes its first columns."""
    return load_table(frame, notes, name, header=False)


def _stream(source: str | os.PathLike[str], notes: list[str]) -> tuple[Iterable[list[str]], str]:
    path, sheet = locate(source)
    content = read_bytes(path)
    if content.startswith(ZIP):
        return workbook_rows(content, path, sheet, notes), ""
    return delimited_rows(decode(content, path), path)


def _frame_rows(frame: pd.DataFrame) -> Iterator[list[str]]:
    levels_of = (label if isinstance(label, tuple) else [label] for label in frame.columns)
    header = [" ".join(map(as_text, label)).strip() for label in levels_of]
    indexed = any(frame.index.names) or not _numbers_its_rows(frame)
    labels = [as_text(label) for label in frame.index.names] if indexed else []
    # set_index(..., drop=False) leaves the same column in both places.
    levels = [level for level, label in enumerate(labels) if not label or label not in header]
    header = [labels[level] for level in levels] + header
    yield ["" if re.fullmatch(r"Unnamed: \d+", label) else label for label in header]
    index = frame.index.to_frame().iloc[:, levels].to_numpy(dtype=object)
    for label, row in zip(index, frame.to_numpy(dtype=object), strict=True):
        yield [*map(as_text, label), *map(as_text, row)]


def _numbers_its_rows(frame: pd.DataFrame) -> bool:
    """Whether the index is a count, and not IDs such as Entrez's, which alone name the rows."""
    if not pd.api.types.is_integer_dtype(frame.index.dtype):
        return False
    all_numbers = all(map(pd.api.types.is_numeric_dtype, frame.dtypes))
    return not (all_numbers and len(frame) > 1 and frame.index.max() > 20 * len(frame))


def _page(rows: Iterable[list[str]], name: str, notes: list[str], delimiter: str, compact: bool, titles: bool) -> Page:
    grid = parse_grid(rows, delimiter, compact)
    if not len(grid.rows):
        raise InputError(f"{name} is empty. Give a table with a header row.")
    raw = Table(name, grid.cells, grid.values, grid.words, grid.rows, np.arange(grid.cells.shape[1]), notes)
    if grid.unclear.any():
        row, column = np.argwhere(grid.unclear)[0]
        raise raw.error(
            row,
            column,
            f"{raw.cells[row, column]!r} may hold a decimal or a thousands separator. Save the file as "
            "comma-separated, with decimal points and no thousands separators.",
        )
    return Page(raw, grid.lengths, titles)


def _positions(positions: Positions | None) -> slice | Int[np.ndarray, " position"]:
    """A slice wherever one will do, so that a large table is not copied."""
    if positions is None:
        return slice(None)
    array = np.asarray(positions, dtype=int)
    return slice(array[0], array[-1] + 1) if len(array) and array[0] >= 0 and (np.diff(array) == 1).all() else array

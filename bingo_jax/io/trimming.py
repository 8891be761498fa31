"""Finding the header and the data among titles, comments and totals."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Int

from bingo_jax.errors import listing

if TYPE_CHECKING:
    from bingo_jax.io.tables import Table

_TOTAL = re.compile(r"(grand )?total:?|sum:?|average:?|mean:?", re.I)


def trimmed(table: Table, lengths: Int[np.ndarray, " row"], titles: bool) -> Table:
    """The table alone, without empty columns. Its header may be rewritten in place.

    Args:
        lengths: the number of cells that each row was written with.
        titles: whether there can be rows that are not the table's.
    """
    kept = _table_rows(table) if titles else np.arange(len(lengths))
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
        body = body[(table.cells != table.cells[first]).any(axis=1)[body]]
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
    # Row names may be ids such as Entrez's, but a column that starts at 0 is more likely the time.
    row_names = all(
        word or re.fullmatch(r"0*[1-9]\d*", label) for word, label in zip(table.words[1:, 0], labels, strict=True)
    )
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

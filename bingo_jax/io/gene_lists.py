"""`read_names`: a list of genes, alone or as one column of a table."""

from __future__ import annotations

import os
import re

from bingo_jax.data.names import Names
from bingo_jax.errors import InputError, listing, warn
from bingo_jax.io.link_headers import describes_genes, role, words
from bingo_jax.io.spelling import key, unprotected
from bingo_jax.io.tables import file_rows

FilePath = str | os.PathLike[str]
Rows = list[list[str]]

_PLAIN = re.compile(r"genes?|gene(id|name|symbol)|symbol|feature|variable|target|regulators?|name")
"""A first column under such a name is the list, whatever stands beside it."""
_AUTOMATIC = ("x", "V1", "0", "value")
"""What R and pandas call a column that has no name."""
_NAMELESS = (4,)
"""The worst `_rank`: that of a heading which says nothing of what its column holds."""
_QUOTED = re.compile(r'[^"]*( "[^"]*")+')
_IS_FACTOR = re.compile(r"is(a)?(tf|transcriptionfactor|regulator)")
_NO = ("no", "false", "0", "n")
MOST_TITLE_ROWS = 5


def read_names(path: FilePath, *, column: str | None = None) -> list[str]:
    """The names in a file with one a line, or in a table of genes. Repeats, comments and a header are skipped.

    Args:
        column: the column of a table to read. Default: the one that is named like symbols, or else like ids.
    """
    columns = _columns(path, column)
    if not columns:
        raise InputError(
            f"{os.fspath(path)} is a table that does not show which column holds the genes. Call that column 'gene' "
            "in a header, or write one name a line."
        )
    return columns[0]


def names_in(path: FilePath, data: Names) -> list[str]:
    """Of a table's ids and symbols, those of which the data know more."""
    known = set(data.genes)
    columns = _columns(path, None) or [read_names(path)]
    return max(columns, key=lambda names: len(known.intersection(data.aliases(names))))


def _rows(path: FilePath) -> Rows:
    notes: list[str] = []
    lines, delimiter = file_rows(path, notes)
    for note in notes:
        warn(f"{note}.")
    rows = [line for line in lines if any(line) and not next(filter(None, line)).startswith("#")]
    if delimiter != " ":  # R's write.table parts its quoted cells by spaces.
        rows = [re.split(r'"? "', row[0][:-1]) if len(row) == 1 and _QUOTED.fullmatch(row[0]) else row for row in rows]
    if delimiter == " " and not (_is_numbered(rows[1:]) or _is_spaced_table(rows)):  # A name may hold spaces.
        return [[" ".join(row)] for row in rows]
    if delimiter == "," and 2 * sum(len(row) > 1 for row in rows) <= len(rows):  # yeast has a gene "ARG5,6"
        rows = [[",".join(row)] if "".join(row[1:]).isdigit() else row for row in rows]
    if len(rows) == 1:  # A lone line lists its names side by side.
        return [[cell] for cell in rows[0] if cell]
    if len(rows) > 1 and {len(row) for row in rows[1:]} == {len(rows[0]) + 1} and _has_heading(rows[0]):
        rows[0] = ["", *rows[0]]  # R writes no name above its row names.
    width = max(map(len, rows), default=0)
    filled = [j for j in range(width) if any(j < len(row) and row[j] for row in rows)]
    return [[row[j] if j < len(row) else "" for j in filled] for row in rows]


def _is_spaced_table(rows: Rows) -> bool:
    return len(rows) > 1 and len(set(map(len, rows))) == 1 and _has_heading(rows[0]) and not _rank(" ".join(rows[0]))


def _is_numbered(rows: Rows) -> bool:
    """Whether the first column counts the rows, perhaps with gaps that a filter left, and names follow."""
    if not rows or not all(len(row) > 1 and row[0].isdecimal() and not row[1].isdecimal() for row in rows):
        return False
    return int(rows[0][0]) <= 1 and int(rows[-1][0]) <= 20 * len(rows)


def _rank(heading: str) -> tuple[int, ...] | None:
    """How well a column's name promises names of genes; lower is better."""
    if heading in _AUTOMATIC or key(heading) in ("feature", "variable"):
        return _NAMELESS
    found, parts = role(heading), set(words(heading))
    if (
        found is None
        or not (found.plain or parts & {"symbol", "id"})
        or not parts - {"to", "from", "source", "of", "by"}
    ):
        return None
    is_id = bool(parts & {"id", "ids", "ensembl", "entrez", "ncbi", "uniprot", "accession", "locus", "orf", "agi"})
    # Beside "Gene_ID", a "TF_ID" is a transcript's or a motif's; beside "TF", a "Name" is written out.
    kind = 0 if parts & {"symbol", "symbols"} else 3 if is_id else 2 if parts == {"name"} else 1
    return kind, not found.plain, is_id and "gene" not in parts


def _has_heading(row: list[str]) -> bool:
    return any(map(_rank, row))


def _columns(path: FilePath, wanted: str | None) -> list[list[str]]:
    """The columns that may be the list, the likeliest first."""
    rows, name = _rows(path), os.fspath(path)
    width = len(rows[0]) if rows else 0
    # Titles leave cells empty, and the rows above a header can be nothing else.
    titles = next((i for i, row in enumerate(rows[:MOST_TITLE_ROWS]) if sum(map(bool, row)) > 1), 0)
    start = titles if titles and _has_heading(rows[titles]) else 0
    header = rows[start] if rows else []
    ranks = {j: rank for j, heading in enumerate(header) if (rank := _rank(heading))}
    if width > 1 and header[0] and set(ranks.values()) <= {_NAMELESS}:
        ranks = {}  # Beside a first name, "x" and "0" are values.
    if wanted is not None:
        chosen = [j for j, heading in enumerate(header) if key(heading) == key(wanted)][:1]
        if not chosen:
            raise InputError(f"{name} has no column {wanted!r}. Name one of {listing(filter(None, header), 10)}.")
    else:
        chosen = sorted(ranks, key=lambda j: (j > 0 or not _PLAIN.fullmatch(key(header[0])), ranks[j]))
    # In a list with remarks, "TF" in the first row is a remark if it comes again.
    chosen = [j for j in chosen if width == 1 or j == 0 or all(row[j] != header[j] for row in rows[start + 1 :])]
    if chosen:
        body = _factors_only(name, header, rows[start + 1 :])
        if chosen[0] and ranks.get(chosen[0]) == _NAMELESS and all(_is_number(row[chosen[0]]) for row in body):
            chosen = [*chosen, 0] if _is_counted(body) else [0]  # A named vector has its genes for row names.
    else:
        body = rows[1:] if width > 1 and (not header[0] or _is_numbered(rows[1:]) and not _is_numbered(rows)) else rows
        chosen = [int(_is_numbered(body))] if width else []
        firsts = {row[chosen[0]] for row in body[1:]}
        if width > 1 and (
            (len(body) > 2 and len(firsts) == 1) or describes_genes(header[0]) and not header[0].isupper()
        ):
            return []
    columns = [list(dict.fromkeys(unprotected(row[j]) for row in body if row[j])) for j in chosen]
    if not any(columns):
        raise InputError(f"{name} lists no names. Write one name a line.")
    if blank := sum(not row[chosen[0]] for row in body):
        warn(f"{blank} rows of {name} have no name in the column {header[chosen[0]]!r}.")
    return list(filter(None, columns))


def _is_number(cell: str) -> bool:
    return re.fullmatch(r"[-+\d.eE]*\d", cell) is not None


def _is_counted(rows: Rows) -> bool:
    return all(row[0].isdecimal() for row in rows)


def _factors_only(name: str, header: list[str], body: Rows) -> Rows:
    """A census of factors also lists the genes that it examined and rejected."""
    for j, heading in enumerate(header):
        if _IS_FACTOR.fullmatch(key(heading)) and (rejected := sum(row[j].casefold() in _NO for row in body)):
            warn(f"{rejected} rows of {name} say no under {heading!r}, and were left out.")
            return [row for row in body if row[j].casefold() not in _NO]
    return body

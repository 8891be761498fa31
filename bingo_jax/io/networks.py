"""Readers of what is known about a network: lists of names, lists of links and priors."""

from __future__ import annotations

import os
from typing import TypeAlias

import numpy as np
import pandas as pd

from bingo_jax.errors import InputError
from bingo_jax.io.layouts import GENE
from bingo_jax.io.spelling import key, unprotected
from bingo_jax.io.tables import Table, file_rows, load_table

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

REGULATOR = (
    "regulator",
    "regulators",
    "source",
    "tf",
    "from",
    "gene1",
    "regulatorygene",
    "transcriptionfactor",
)
TARGET = ("target", "targets", "targetgene", "to", "gene2")
_VALUE = ("probability", "prior", "value", "weight", "edgeweight", "importance", "score", "type", "sign")
_SIGNS = frozenset({"+", "-", "−", "+-", "?", "activation", "repression", "inhibition", "true", "false"})


def read_names(path: str | os.PathLike[str]) -> list[str]:
    """The names in a file with one a line. Repeats, comments, further columns and a header are skipped."""
    lines, delimiter = file_rows(path, [])
    # A name may hold spaces. A lone line lists its names side by side.
    rows = [[" ".join(line)] if delimiter == " " else list(filter(None, line)) for line in lines if any(line)]
    rows = [row for row in rows if not row[0].startswith("#")]
    if delimiter == "," and 2 * sum(len(row) > 1 for row in rows) <= len(rows):  # yeast has a gene "ARG5,6"
        rows = [[",".join(row)] if "".join(row[1:]).isdigit() else row for row in rows]
    names = rows[0] if len(rows) == 1 else [row[0] for row in rows]
    if names and key(names[0]) in (*GENE, "regulator", "regulators", "name"):
        names = names[1:]
    if not names:
        raise InputError(f"{os.fspath(path)} lists no names. Write one name a line.")
    return list(dict.fromkeys(map(unprotected, names)))


def read_links(path: Source) -> pd.DataFrame:
    """A gold standard or a ranked list of links, as the columns regulator, target and value.

    The file lists regulator, target and perhaps a number, with or without a header, or is a matrix with
    regulators in rows. A pair with no number, or with a sign such as "+" or "-", has the value 1.
    """
    return _links(load_table(path, [], "the links", header=False), probabilities=False)


def read_prior(path: Source) -> pd.DataFrame:
    """Link probabilities, as the columns regulator, target and probability.

    The file lists those three, with or without a header, or is a matrix with regulators in rows, in which
    an empty cell keeps the default.
    """
    links = _links(load_table(path, [], "the prior", header=False), probabilities=True)
    return links.rename(columns={"value": "probability"})


def _links(table: Table, probabilities: bool) -> pd.DataFrame:
    if len(table.header) < 2:
        raise InputError(f"{table.name} has one column. Give the columns regulator, target and a number.")
    if is_matrix(table):
        columns = list(range(1, len(table.header)))
        values = table.numbers(columns)
        regulators = np.array(table.transpose().genes(range(1, table.length + 1)), dtype=object)
        rows, places = np.nonzero(~np.isnan(values))
        targets = np.array(table.genes(columns), dtype=object)[places]
        links = pd.DataFrame({"regulator": regulators[rows], "target": targets, "value": values[rows, places]})
        places = places + 1
    else:
        table = _listed_columns(table)
        links = _listed_links(table, probabilities)
        rows, places = np.arange(len(links)), np.full(len(links), 2)
    if links.empty and not probabilities:
        raise InputError(f"{table.name} lists no links. Add a row for each.")
    if probabilities:
        clash = links.duplicated(["regulator", "target"]) & ~links.duplicated()
        for bad, problem in (
            (
                ~links["value"].between(0, 1),
                "is not a probability. Give a number from 0 (absent) to 1 (present)",
            ),
            (clash, "differs from an earlier row's value for the same link. Keep one of the rows"),
        ):
            if bad.any():
                row, column = rows[np.argmax(bad)] + 1, places[np.argmax(bad)]
                raise table.error(row, column, f"{table.cells[row, column]!r} {problem}.")
    return links.drop_duplicates(ignore_index=True)


def is_matrix(table: Table) -> bool:
    """Whether the second column holds values, not the names of targets, which may be numbers too."""
    if len(table.header) < 3 or not table.length or _has_named_ends(table):
        return False
    if table.words[0, 1] and np.isfinite(table.values[0, 2]):
        return False  # the first row is a link
    second = table.values[1:, 1]
    is_named = table.words[1:, 1].any() and not (second <= 1).any()
    is_numbered = (second > 1).any() and (len(table.header) == 3 or not table.words[0, 1:].all())
    return not (is_named or is_numbered)


def _has_named_ends(table: Table) -> bool:
    """Whether the first row has column names for regulator and target. "Gene1" could be a gene, too."""
    keys = [key(cell) for cell in table.header]
    ends = [j for names in (REGULATOR, TARGET) for j, name in enumerate(keys) if name in names]
    if not (set(keys) & set(REGULATOR) and set(keys) & set(TARGET)) or not table.words[0, ends].all():
        return False
    return bool(np.isnan(table.values[0]).all()) and not is_reused(table, ends)


def is_reused(table: Table, columns: list[int]) -> bool:
    """Whether a name in the first row comes again as a gene."""
    return any((table.cells[1:, :2] == table.cells[0, j]).any() for j in columns if table.cells[0, j])


def _listed_columns(table: Table) -> Table:
    """The regulator, target and, if there is one, value columns, under a header."""
    width = len(table.header)
    if _has_named_ends(table):
        ends = [j for j in (table.find(REGULATOR), table.find(TARGET)) if j is not None]
        value = table.find(_VALUE)
        numeric = [j for j in range(min(ends), width) if j not in ends and table.has_numbers[j]]
        return table.take(columns=ends + (numeric[:1] if value is None else [value]))
    has_header = width > 2 and table.words[0, 2] and table.cells[0, 2].casefold() not in _SIGNS
    has_header = has_header and not is_reused(table, [0, 1])
    columns = list(range(min(width, 3)))
    if has_header:
        if not table.length:
            raise table.error(0, 2, f"{table.cells[0, 2]!r} is not a finite number. Give the link a number.")
        first, second = map(key, table.header[:2])
        if "target" in first or second in REGULATOR or "regulator" in second:
            columns[:2] = 1, 0
    return table.take([0] * (not has_header) + list(range(table.length + 1)), columns)


def _listed_links(table: Table, probabilities: bool) -> pd.DataFrame:
    links = pd.DataFrame(index=range(table.length))
    for column, end in enumerate(("regulator", "target")):
        positions, genes = table.listed_genes(column)
        links[end] = np.array(genes, dtype=object)[positions]
    if len(table.header) == 2:
        if probabilities:
            raise InputError(
                f"{table.name} lists pairs without probabilities. Add a third column: 1 for a link that is "
                "certain, or a number such as 0.5 for one that is likely."
            )
        return links.assign(value=1.0)
    values = table.values[1:, 2].copy()
    for row in np.flatnonzero(~np.isfinite(values)).tolist():
        cell = table.cells[row + 1, 2]
        if probabilities or unprotected(cell).casefold() not in _SIGNS:
            problem = f"{cell!r} is not a finite number" if cell else "the value is missing"
            raise table.error(row + 1, 2, f"{problem}. Give the link a number, or delete the row.")
        values[row] = cell.casefold() != "false"
    return links.assign(value=values)

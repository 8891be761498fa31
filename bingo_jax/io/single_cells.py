"""Single cells and their pseudotimes, from BEELINE's files or any table like them."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from bingo_jax.data.cells import Cells
from bingo_jax.errors import InputError, listing
from bingo_jax.io.files import exists
from bingo_jax.io.gene_names import gene_columns, genes_in_rows
from bingo_jax.io.tables import Table, load_table
from bingo_jax.io.times import parse_time, read_times

_PSEUDOTIME = re.compile(
    r"(?!.*(weight|group|order|bin|rank)).*(pseudotime|latenttime).*|(lineage|curve|dpt|ptime|pt)\d*"
)
_METADATA = re.compile(
    r"sizefactor|n(um)?(count|feature|gene|umi).*|total.*|log1p.*|(percent|pct).*|.*(cluster|score|weight|snnres).*|state"
    r"|leiden|louvain|(x?umap|tsne|pc|dc|component)\d+|batch|partition|origident|entropy|replicate|doublet.*"
    r"|sum|detected|subsets.*"
)
"""The keys of columns that Monocle, Seurat, scater and scanpy keep about cells."""


class NamedCells(NamedTuple):
    """Cells, and a second name for each of their genes if there are any."""

    cells: Cells
    symbols: Sequence[str] = ()


@dataclass(frozen=True)
class Ordering:
    """What the caller says about pseudotime. See `read` for the fields."""

    pseudotime: Any = None
    branch: str | None = None
    trunk: tuple[str, ...] = ()

    def columns_in(self, names: list[str]) -> list[str] | None:
        """The columns that `pseudotime` names, or None if it is a table of its own."""
        if isinstance(self.pseudotime, list | tuple):
            return [str(name) for name in self.pseudotime]
        if not isinstance(self.pseudotime, str):
            return None
        if self.pseudotime in names:
            return [self.pseudotime]
        is_file = exists(self.pseudotime) or os.sep in self.pseudotime or "#" in self.pseudotime
        is_file |= self.pseudotime.lower().endswith((".csv", ".tsv", ".txt", ".gz", ".xlsx"))
        return None if is_file else [name.strip() for name in self.pseudotime.split(",")]


def holds_cells(table: Table, ordering: Ordering) -> bool:
    """Whether the pseudotimes are about this table, and not about another that is read with it."""
    if (names := ordering.columns_in(table.header)) is not None:
        return table.find(names) is not None
    listed = set(load_pseudotime(ordering, []).column(0))
    return 2 * max(len(listed.intersection(names)) for names in (table.header, table.column(0))) > len(listed)


def read_cell_table(table: Table, ordering: Ordering) -> NamedCells:
    """Genes × cells or cells × genes, with pseudotimes in a second table or in columns of this one."""
    if (names := ordering.columns_in(table.header)) is not None:
        columns = [table.require(name, "pseudotime") for name in names]
        taken = columns + ([table.require(ordering.branch, "branch")] if ordering.branch else [])
        genes = [j for j in gene_columns(table, taken) if not _is_metadata(table, j)]
        table.set_aside(sorted(set(range(len(table.header))) - {*taken, *genes}))
        return NamedCells(Cells(table.numbers(genes), table.genes(genes), lineages(table, columns, ordering)))
    clock = load_pseudotime(ordering, table.notes)
    listed = set(clock.column(0))
    table = max((table, table.transpose()), key=lambda view: len(listed.intersection(view.header)))
    # Cells that the pseudotime table lacks stay in, to be counted as set aside.
    numeric = table.only_numbers
    cells = [j for j, name in enumerate(table.header) if name in listed or (j and numeric[j])]
    pseudotimes = matched_lineages(clock, table.cells[0, cells].tolist(), ordering, table.name)
    matrix = genes_in_rows(table, cells)
    return NamedCells(Cells(matrix.values, matrix.genes, pseudotimes), matrix.symbols)


def load_pseudotime(ordering: Ordering, notes: list[str]) -> Table:
    """The table of pseudotimes, with the cells' names in its first column."""
    source = ordering.pseudotime
    table = load_table(source.to_frame() if isinstance(source, pd.Series) else source, notes, "`pseudotime`")
    columns = range(len(table.header))
    names = next((j for j in columns if table.words[1:, j].all() and pd.Index(table.column(j)).is_unique), 0)
    return table.take(columns=[names, *(j for j in columns if j != names)])


def matched_lineages(
    clock: Table, cells: list[str], ordering: Ordering, source: str
) -> dict[str, Float[np.ndarray, " cell"]]:
    """The pseudotimes of the named cells, from a table whose first column names cells."""
    listed = pd.Index(clock.column(0))
    for names, file in ((listed, clock.name), (pd.Index(cells), source)):
        if names.has_duplicates:
            raise InputError(f"{file} has the cell {names[names.duplicated()][0]!r} twice. Rename or delete one.")
    rows = listed.get_indexer(cells)
    if (rows < 0).all():
        raise InputError(
            f"The cells of {clock.name} ({listing(listed, 3)}) are not those of {source} "
            f"({listing(cells, 3)}). Put the same cell names in the first column of the pseudotimes."
        )
    if absent := listed.difference(cells, sort=False).tolist():
        clock.note(f"{len(absent)} cells are not in {source} and were set aside: {listing(absent, 3)}")
    branch = clock.require(ordering.branch, "branch") if ordering.branch else None
    columns = _pseudotime_columns(clock, [j for j in range(1, len(clock.header)) if j != branch])
    clock.set_aside(j for j in range(1, len(clock.header)) if j not in (branch, *columns))
    return {name: np.where(rows < 0, np.nan, times[rows]) for name, times in lineages(clock, columns, ordering).items()}


def _is_metadata(table: Table, column: int) -> bool:
    """Among genes, only a long name is safe to take for one: PC1 and TOTAL are genes somewhere."""
    return len(table.keys[column]) > 7 and _METADATA.fullmatch(table.keys[column]) is not None


def _holds_times(table: Table, column: int) -> bool:
    """Whether a column has times such as "0h" or "E10.5", and no other words."""
    words = set(table.words_in(column))
    return bool(words) and all(parse_time(word) or re.fullmatch(r"E\d+(\.\d+)?", word) for word in words)


def _pseudotime_columns(clock: Table, columns: list[int]) -> list[int]:
    """Of the columns of a table about cells, those that order them: one for each branch."""
    numeric = [j for j in columns if clock.has_numbers[j]]
    metadata = [j for j in numeric if _METADATA.fullmatch(clock.keys[j])]
    gaps = np.isnan(clock.values[1:]).any(axis=0)
    found = [j for j in numeric if _PSEUDOTIME.fullmatch(clock.keys[j])]
    if found and gaps[found].any():  # a branch leaves out the cells of the others
        found = [j for j in numeric if j in found or (gaps[j] and j not in metadata)]
    kinds = {re.sub(r"\d+", "", clock.keys[j]) for j in found}
    if found and (len(kinds) == 1 or gaps[found].any() or found == numeric):
        return found
    rest = [j for j in columns if j not in metadata and (j in numeric or _holds_times(clock, j))]
    rest = rest if metadata else numeric or rest
    timed = [j for j in rest if re.search("time|hour|day", clock.keys[j])]
    if not found and len(timed) == 1 and not gaps[[j for j in rest if j in numeric]].any():
        return timed
    if not found and not metadata:
        return rest
    raise InputError(
        f"{clock.name} does not show which of {listing(clock.cells[0, found or numeric], 10)} orders the cells. Keep "
        "only the cells' names and a column for each branch, or call one column 'pseudotime'."
    )


def lineages(table: Table, columns: list[int], ordering: Ordering) -> dict[str, Float[np.ndarray, " cell"]]:
    """Each branch's pseudotime for every row, NaN where the cell is not on it."""
    if not columns:
        raise InputError(f"{table.name} has no pseudotimes. Give cell names, then a column for each branch.")
    times = np.column_stack(
        [
            read_times(table, j, gaps=True)[0] if _holds_times(table, j) else table.numbers([j], allow_infinite=True)
            for j in columns
        ]
    )
    if ordering.branch is None:
        names = table.cells[0, columns].tolist()
        if len(set(names) - {""}) < len(names):
            names = [str(i + 1) for i in range(len(names))]
        return dict(zip(names, times.T, strict=True))
    if len(columns) > 1:
        raise InputError(
            f"`branch` goes with one pseudotime, but {table.name} gives {listing(table.cells[0, columns])}. "
            "Keep one of them, or leave `branch` out."
        )
    labels = np.array(table.labels(table.require(ordering.branch, "branch")), dtype=object)
    found = sorted(set(labels) - {""})
    if unknown := [label for label in ordering.trunk if label not in found]:
        raise InputError(
            f"The trunk {listing(unknown)} is not a branch in {table.name}. Name one of {listing(found, 10)}."
        )
    trunk = ordering.trunk or tuple(label for label in found if label.casefold() == "trunk")
    on_trunk = np.isin(labels, trunk)
    if trunk:
        table.note(f"the {on_trunk.sum()} cells of {listing(trunk)} are the trunk of every branch")
    branches = [label for label in found if label not in trunk] or trunk[:1]
    return {label: np.where(on_trunk | (labels == label), times[:, 0], np.nan) for label in branches}

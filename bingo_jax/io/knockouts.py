"""The genes that a column names as knocked out or down."""

from __future__ import annotations

import re
from collections.abc import Iterable

from bingo_jax.data.names import Names
from bingo_jax.errors import listing
from bingo_jax.io.spelling import MISSING, key, respelled, unprotected
from bingo_jax.io.tables import Table
from bingo_jax.io.vocabulary import KNOCKED_OUT

WILD_TYPE = frozenset({"", "wt", "wildtype", "control", "ctrl", "no", "false"})


def knockout_columns(table: Table) -> list[int]:
    return [j for name in KNOCKED_OUT if (j := table.find([name])) is not None]


def as_genes(written: Iterable[str], names: Names, what: str) -> list[str]:
    """Each name as its gene is called, from an id or a symbol in any case. One that means no gene stays."""
    written = [unprotected(name) for name in written]
    known = set(names.genes)
    if known.issuperset(written):
        return written
    resolved = names.resolve(written, what)
    second = names.resolve(respelled(written, {*known, *names.symbol_of.values()}), what)
    return [one if one in known else other for one, other in zip(resolved, second, strict=True)]


def perturbed_genes(table: Table, column: int, names: Names) -> list[tuple[str, ...]]:
    """The genes that each cell of a column names: none, one, or several as in "G1;G2"."""
    known = {*names.genes, *names.symbol_of.values()}
    cells = list(map(unprotected, table.column(column)))
    perturbed = {}
    for cell in dict.fromkeys(cells):
        parts = [cell] if cell in known else re.split(r"\s*[,;+|&]\s*", cell)
        parts = [word for part in parts for word in ([part] if part in known else part.split())]
        if cell not in known and (key(cell) in WILD_TYPE or cell.casefold() in MISSING or cell == "0"):
            parts = []
        genes = as_genes(parts, names, f"the column {table.cells[0, column]!r} of {table.name}") if parts else []
        if unknown := [gene for gene in genes if gene not in known]:
            raise table.error(
                cells.index(cell) + 1,
                column,
                f"the perturbed gene {unknown[0]!r} is not among the genes ({listing(names.genes)}). Correct the "
                "name, or leave the cell empty for the wild type.",
            )
        perturbed[cell] = tuple(sorted(set(genes)))
    return [perturbed[cell] for cell in cells]

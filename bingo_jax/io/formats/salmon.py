"""Estimated counts: a sample's file from salmon, kallisto or RSEM, and all that tximport returns, as one table."""

from __future__ import annotations

import re
from dataclasses import replace

from bingo_jax.io.formats.sample_files import SampleFile, sample_file
from bingo_jax.io.tables import Page, Table

FILES = ("quant.genes.sf", "quant.sf", "abundance.tsv")
"""What is read of a sample's folder: the first of these that it has."""
_TOOLS = {
    "salmon": ("name", "effectivelength", "numreads"),
    "kallisto": ("targetid", "efflength", "estcounts"),
    "RSEM": ("geneid", "effectivelength", "expectedcount"),
}


def read(page: Page) -> SampleFile | Table | None:
    table = page.table
    for tool, marks in _TOOLS.items():
        if set(marks) <= set(table.keys):
            return sample_file(table, tool, [0], [table.keys.index(marks[-1])])._replace(counted=True)
    return _tximport(table)


def _tximport(table: Table) -> Table | None:
    """R writes the list's matrices side by side, as "abundance.s1", "counts.s1" and "length.s1"."""
    parts = [re.fullmatch(r"(abundance|counts|length)\.(.+)|countsFromAbundance", name) for name in table.header]
    kinds = {part[1] for part in parts if part}
    if "counts" not in kinds or kinds.isdisjoint({"abundance", "length"}):
        return None
    table.note("read tximport's counts, and set aside its abundances and lengths")
    kept = [j for j, part in enumerate(parts) if part is None or part[1] == "counts"]
    table = table.take(columns=kept)
    cells = table.cells.copy()
    cells[0] = [name.removeprefix("counts.") for name in table.header]
    return replace(table, cells=cells)

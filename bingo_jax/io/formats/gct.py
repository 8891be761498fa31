"""GCT files. Version 1.3 has rows about the samples between the header and the genes."""

from __future__ import annotations

import numpy as np

from bingo_jax.errors import InputError
from bingo_jax.io.gene_names import genes_in_rows
from bingo_jax.io.samples import Samples
from bingo_jax.io.tables import Page, Table


def read(page: Page) -> Samples | Table | None:
    raw = page.raw
    if raw.cells[0, 0] not in ("#1.2", "#1.3") or raw.length < 3:
        return None
    sizes = raw.values[1][np.isfinite(raw.values[1])].astype(int).tolist()
    if len(sizes) not in (2, 4) or min(sizes) < 0:
        raise raw.error(1, 0, "a GCT file has the numbers of genes and samples here. Add them.")
    genes, samples, about_genes, about_samples = sizes if len(sizes) == 4 else (*sizes, 1, 0)
    table = raw.take(range(2, raw.length + 1))
    table = table.take(columns=range(int(np.flatnonzero((table.cells != "").any(axis=0)).max()) + 1))
    found = table.length - about_samples, len(table.header) - 1 - about_genes
    if found != (genes, samples) or not genes or not samples:
        raise InputError(
            f"{raw.name} declares {genes} genes and {samples} samples in row 2, but holds {found[0]} and {found[1]}. "
            "If it is complete, correct that row."
        )
    if not about_samples:
        return table
    columns = range(1 + about_genes, len(table.header))
    about = table.take(range(1 + about_samples), [0, *columns]).transpose()
    names = about.column(0)
    about = about.with_column("sample", names, 0, keep=False)
    for j in range(1, len(about.header)):  # the Connectivity Map's missing value
        about = about.with_column(
            about.cells[0, j], ["" if cell == "-666" else cell for cell in about.column(j)], j, keep=False
        )
    matrix = genes_in_rows(table.take([0, *range(1 + about_samples, table.length + 1)]), columns)
    return Samples(about, *matrix, names=names, titles=names)

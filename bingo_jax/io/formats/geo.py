"""GEO's series matrix: lines about the samples, which start with "!", and then the table."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np

from bingo_jax.errors import InputError
from bingo_jax.io.gene_names import genes_in_rows
from bingo_jax.io.samples import Samples, about_columns
from bingo_jax.io.tables import Page, Table

_BEGIN = "!series_matrix_table_begin"


def read(page: Page) -> Samples | None:
    raw, about = page.raw, read_sheet(page)
    if about is None:
        return None
    starts = raw.cells[:, 0].tolist()
    first = starts.index(_BEGIN if _BEGIN in starts else "!Sample_geo_accession")
    rows = [i for i in range(first, len(starts)) if not starts[i].startswith("!")]
    if len(rows) < 2:
        raise InputError(
            f"{raw.name} describes samples but holds no values, as is usual for sequencing. Pass the series' "
            "supplementary counts, and this file as `samples`."
        )
    if _BEGIN in starts and "!series_matrix_table_end" not in starts:
        raise InputError(f"{raw.name} ends before '!series_matrix_table_end'. Download it again.")
    table, names = raw.take(rows, range(about.length + 1)), about.column(0)
    if table.header[1:] != names:
        raise table.error(
            0, 1, "the table's samples are not those of '!Sample_geo_accession'. Download the file again."
        )
    title = about.find(["title"])
    matrix = genes_in_rows(table, range(1, len(table.header)))
    return Samples(about.without([title]), *matrix, names=names, titles=None if title is None else about.column(title))


def read_sheet(page: Page) -> Table | None:
    """The accessions, the titles, and a column for each characteristic that is not the same in all samples."""
    raw = page.raw
    starts = raw.cells[:500, 0].tolist()
    if "!Sample_geo_accession" not in starts:
        return None
    line = raw.take([starts.index("!Sample_geo_accession")])
    samples = np.flatnonzero(line.cells[0] != "")[1:].tolist()
    if not samples:
        raise line.error(0, 0, "no sample is listed. Download the file again.")
    found: dict[str, list[str]] = defaultdict(lambda: [""] * len(samples))
    for row, start in enumerate(starts):
        for i, cell in enumerate(raw.cells[row, samples].tolist() if start.startswith("!Sample_") else ()):
            if start == "!Sample_title":
                found["title"][i] = cell
            elif start.startswith("!Sample_source_name"):
                found[start.removeprefix("!Sample_").removesuffix("_ch1")][i] = cell
            elif start.startswith("!Sample_characteristics"):
                # A sample that lacks one characteristic has the next in its place, so only the tag tells which it is.
                for tag, value in _characteristics(cell):
                    second = start.endswith("ch2") and len(set(found.get(tag, ()))) > 1
                    found[tag + " (ch2)" * second][i] = value
    about = about_columns(line, samples)
    for name, cells in found.items():
        if len(set(cells)) > 1 or name.casefold() in ("treatment", "condition"):
            about = about.with_column(name, cells, 0)
    return about


def _characteristics(cell: str) -> list[tuple[str, str]]:
    """The tags and their values. Older records have several in one cell."""
    parts = (part.partition(":") for part in re.split(r"[;,] (?=[^\W\d][\w /()-]*: )", cell))
    return [(tag.strip(), value.strip()) for tag, colon, value in parts if colon]

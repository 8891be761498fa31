"""featureCounts' table: five columns about each gene, and one for each BAM file."""

from __future__ import annotations

from bingo_jax.errors import InputError
from bingo_jax.io.formats.sample_files import SampleFile, sample_file
from bingo_jax.io.tables import Page, Table

_MARKS = ["geneid", "chr", "start", "end", "strand", "length"]


def read(page: Page) -> SampleFile | Table | None:
    table = page.table
    if table.keys[0] == "status" and table.column(0)[:1] == ["Assigned"]:
        raise InputError(f"{table.name} is featureCounts' summary. Pass the file of counts that lies beside it.")
    if table.keys[: len(_MARKS)] != _MARKS:
        return None
    if table.length > len(set(table.column(0))):
        raise InputError(
            f"{table.name} has a gene more than once, as when exons are counted. Run featureCounts without -f."
        )
    table.set_aside(range(1, len(_MARKS)))
    table = table.without(range(1, len(_MARKS)))
    samples = [j for j, numeric in enumerate(table.only_numbers) if j and numeric]
    return sample_file(table, "featureCounts", range(samples[0]), samples) if len(samples) == 1 else table

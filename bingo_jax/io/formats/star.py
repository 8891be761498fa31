"""STAR's ReadsPerGene.out.tab, also as the GDC gives it: three ways to count, of which the library's strand decides."""

from __future__ import annotations

import numpy as np
from jaxtyping import Float

from bingo_jax.io.formats.sample_files import SampleFile, sample_file
from bingo_jax.io.tables import Page

STRANDED_SHARE = 0.8
"""An unstranded library has about half of its reads on each strand, and a stranded one nearly all on one."""
_KINDS = ("unstranded", "stranded_first", "stranded_second")


def read(page: Page) -> SampleFile | None:
    raw = page.raw
    if raw.cells[0, 0] == "N_unmapped" and len(raw.header) == 4:
        table = raw.with_header(["gene_id", *_KINDS])
    elif "N_unmapped" in raw.cells[:4, 0] and set(_KINDS) <= set(raw.cells[:2].ravel()):
        table = raw.take(range(raw.cells[0, 0].startswith("#"), raw.length + 1))
    else:
        return None
    names = [j for j, name in enumerate(table.header) if name in ("gene_id", "gene_name")] or [0]
    return sample_file(table, "STAR", names, [table.header.index(kind) for kind in _KINDS])._replace(choose=_strand)


def _strand(totals: Float[np.ndarray, " kind"]) -> tuple[int, str]:
    share = totals[1] / max(totals[1] + totals[2], 1)
    kind = 1 if share > STRANDED_SHARE else 2 if share < 1 - STRANDED_SHARE and totals[2] else 0
    return kind, f", by STAR's {_KINDS[kind]} counts, since {share:.0%} of the reads are on the first strand"

"""htseq-count's file for one sample: no header, and summary rows at the end."""

from __future__ import annotations

import numpy as np

from bingo_jax.io.formats.sample_files import SampleFile, sample_file
from bingo_jax.io.tables import Page

_MARKS = {"no_feature", "ambiguous", "alignment_not_unique"}


def read(page: Page) -> SampleFile | None:
    raw = page.raw
    last = len(raw.header) - 1
    if not last or _MARKS.isdisjoint(name.lstrip("_") for name in raw.cells[-5:, 0]):
        return None
    raw = raw.take(range(int(np.argmax(raw.cells[:, last] != "")), raw.length + 1))  # titles have no count
    if raw.words[0, last] or raw.has_numbers[1:last].any() or raw.keys[0] in ("", "gene"):
        return None  # a table of several samples, or with a header
    # --additional-attr puts the symbols between the ids and the counts.
    header = ["gene_id", "gene_name", *(f"attribute {j}" for j in range(2, last))][:last]
    return sample_file(raw.with_header([*header, "count"]), "HTSeq", range(last), [last])

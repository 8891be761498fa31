"""Other tools' files, each known by its marks. A format says where things are, and `designs` what they mean."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bingo_jax.io.formats import featurecounts, gct, geo, grnmap, htseq, inferelator, qpcr, salmon, sample_files, star
from bingo_jax.io.formats.sample_files import SampleFile
from bingo_jax.io.samples import Samples
from bingo_jax.io.tables import Page, Table

_READERS = (geo.read, gct.read, qpcr.read, star.read, htseq.read, salmon.read, featurecounts.read)
"""Each gives None for a page that lacks its marks. Those that look at the raw rows come first."""

read_workbook = grnmap.read


def recognise(page: Page, alone: bool) -> Samples | SampleFile | Table:
    """The samples of a named format, or else the table without what its format adds.

    Args:
        alone: whether no other source is read with it.
    """
    for reader in _READERS if alone else (*_READERS, sample_files.read):
        if (found := reader(page)) is not None:
            return found
    return page.filled


def read_sheet(page: Page) -> Table:
    """A sample sheet, from a plain one, a GEO series matrix or the Inferelator's metadata."""
    return geo.read_sheet(page) or inferelator.read_sheet(page.filled) or page.filled


def chosen_sheet(source: Any, sheets: Sequence[str]) -> Any:
    """The source, or the sheet of it in which a qPCR instrument has its results."""
    return f"{os.fspath(source)}#{qpcr.SHEET}" if qpcr.is_export(sheets) else source


def file_in_folder(source: str | os.PathLike[str]) -> str | os.PathLike[str]:
    """The source, or the counts in it if it is the folder that a tool wrote for one sample."""
    folder = os.path.expanduser(source)  # noqa: PTH111 (see `files.locate`)
    files = (Path(folder, name + ending) for name in salmon.FILES for ending in ("", ".gz"))
    return next((file for file in files if os.path.isfile(file)), source)  # noqa: PTH113 (see `files.exists`)

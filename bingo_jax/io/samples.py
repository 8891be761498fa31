"""The one form to which every layout and format is brought."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from bingo_jax.io.tables import Table


class Samples(NamedTuple):
    """Measurements, and a table with one row about each.

    Attributes:
        symbols: a second name for each gene, if there are any.
        names: the user's name for each sample, if there are any.
        titles: texts that may say more about the samples than `about` does, and by which a sheet may name them.
        in_blocks: whether the rows are as in the file, so that blank lines between them may part series.
        inferred: whether the design was read from names.
        counted: whether the format says that the values are counts, though they may have fractions.
    """

    about: Table
    values: Float[np.ndarray, "sample gene"]
    genes: list[str]
    symbols: Sequence[str] = ()
    names: list[str] | None = None
    titles: list[str] | None = None
    in_blocks: bool = False
    inferred: bool = False
    counted: bool = False


def about_columns(table: Table, columns: Sequence[int], names: Sequence[str] | None = None) -> Table:
    """A table whose one column names the samples in some columns of a matrix. Messages point to that header."""
    about = table.take([0], [columns[0], *columns]).transpose()
    cells = np.array([["sample"], *([name] for name in names or table.cells[0, columns])], dtype=object)
    return replace(about, cells=cells, values=np.full(cells.shape, np.nan), words=cells != "")

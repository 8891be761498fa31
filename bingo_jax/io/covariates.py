"""The columns that hold covariates, as labels or as amounts."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from bingo_jax.data.covariates import Covariate
from bingo_jax.io.design import BATCH, Design
from bingo_jax.io.spelling import key
from bingo_jax.io.tables import Table
from bingo_jax.io.vocabulary import COVARIATE

MOST_LEVELS = 12
"""Repeated whole numbers are labels up to this many distinct ones, and beyond it if they count from 0 or 1."""


def covariate_columns(about: Table, design: Design, taken: Collection[int | None]) -> dict[str, int]:
    """Those that were named or marked, and the batches unless their column is `taken` for the dynamics."""
    columns = {BATCH if key(name) == BATCH else name: about.require(name, "covariates") for name in design.covariates}
    columns |= {name.removeprefix(COVARIATE): j for j, name in enumerate(about.header) if name.startswith(COVARIATE)}
    batch = about.find_first([BATCH]) if design.batch else None
    if batch is not None and batch not in taken and any(about.labels(batch)):
        columns.setdefault(BATCH, batch)
    return columns


def read_covariate(about: Table, column: int, design: Design) -> Covariate:
    if not _holds_labels(about, column, design):
        return about.numbers([column])[:, 0]
    spelling = design.spellings(about, column)
    labels = [
        f"{number:.0f}" if number.is_integer() and abs(number) < 2**53 else spelling.get(label.casefold(), "")
        for label, number in zip(about.labels(column), about.values[1:, column].tolist(), strict=True)
    ]
    return np.array(labels, dtype=str)


def _holds_labels(about: Table, column: int, design: Design) -> bool:
    if about.keys[column] == BATCH:
        return True
    places = design.in_all_files(about, column)
    numbers = np.concatenate([table.values[1:, j] for table, j in places])
    numbers = numbers[np.isfinite(numbers)]
    if (numbers % 1).any():
        return False  # and a word among them is a mistake, which gets its error
    levels = np.unique(numbers)
    words = {cell for table, j in places for cell in table.words_in(j)}
    if len(words) >= len(levels):
        return True
    counted = levels[0] in (0, 1) and (np.diff(levels) == 1).all()
    return bool(2 * len(levels) <= len(numbers) and (len(levels) <= MOST_LEVELS or counted))

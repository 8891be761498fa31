"""Covariates, which shift what is measured: amounts as floats (NaN if missing), labels as text ("" if missing)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Bool, Shaped

from bingo_jax.errors import InputError, listing

Covariate = Shaped[np.ndarray, " row"]


def per_row(values: Any, rows: int, what: str) -> Shaped[np.ndarray, " row"]:
    """One object for each row, from as many or from a single one."""
    cells = np.array(values, dtype=object)
    if cells.shape not in ((), (rows,)) or any(not pd.api.types.is_scalar(cell) for cell in cells.flat):
        raise InputError(f"There are {cells.size} values of {what} for {rows} rows. Give a list with one per row.")
    return np.broadcast_to(cells, (rows,))


def as_labels(cells: Shaped[np.ndarray, " row"]) -> Shaped[np.ndarray, " row"]:
    """Text, in which 1 and 1.0 are one label."""
    texts = [
        "" if pd.isna(cell) else str(cell).removesuffix(".0") if isinstance(cell, Real) else str(cell) for cell in cells
    ]
    return np.array(texts, dtype=str)


def as_covariate(values: Any, rows: int, what: str) -> Covariate:
    """Amounts if all that is given are numbers, and labels if any is not or if they are a pandas category."""
    cells = per_row(values, rows, what)
    labels = as_labels(cells)
    categorical = isinstance(getattr(values, "dtype", None), pd.CategoricalDtype)
    if categorical or not all(isinstance(cell, Real | np.bool_) for cell in cells[labels != ""]):
        return labels
    amounts = np.where(labels == "", np.nan, cells).astype(float)
    if np.isinf(amounts).any():
        raise InputError(f"A value of {what} is infinite. Write NaN for a missing value.")
    return amounts


def is_labels(covariate: Covariate) -> bool:
    return covariate.dtype.kind == "U"


def is_known(covariate: Covariate) -> Bool[np.ndarray, " row"]:
    return covariate != "" if is_labels(covariate) else ~np.isnan(covariate)


def of_one_kind(by_series: Sequence[Mapping[str, Covariate]]) -> list[dict[str, Covariate]]:
    """Each series' covariates, as labels wherever any series has them as labels."""
    labelled = {name for own in by_series for name, values in own.items() if is_labels(values)}
    return [
        {name: as_labels(values) if name in labelled else values for name, values in own.items()} for own in by_series
    ]


def describe(name: str, by_series: Sequence[Covariate], samples: int) -> str:
    """A line with the levels or the range of a covariate, given its values in the series that have it."""
    values = np.concatenate(by_series)
    known = values[is_known(values)]
    if not len(known):
        return f"covariate {name!r}: missing in all samples"
    if is_labels(known):
        levels = np.unique(known)
        found = f"{len(levels)} level{'s' * (len(levels) > 1)}, {listing(levels)}"
    else:
        found = f"amounts from {known.min():g} to {known.max():g}"
    gaps = f"; missing in {samples - len(known)} of {samples} samples" if len(known) < samples else ""
    return f"covariate {name!r}: {found}{gaps}"

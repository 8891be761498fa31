"""MATLAB files in the layouts of the authors' code, where genes are in rows and indices start at 1."""

from __future__ import annotations

import io
import re
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from bingo_jax.data.experiments import Dataset, TimeSeries
from bingo_jax.errors import InputError, listing
from bingo_jax.io.arrays import sampling_times
from bingo_jax.io.files import parsing, read_bytes, refuse_oversize
from bingo_jax.io.tables import blaming

_FIELDS = ("ts", "Tsam", "input", "ko", "missing", "sure")
_COMPRESSED = 15  # miCOMPRESSED in the MAT-file format


def read_matlab(
    path: Path, selection: str | None, times: Any, genes: Sequence[str] | None, notes: list[str]
) -> Dataset:
    """A `data` struct, a cell array of series, or loose matrices.

    Args:
        selection: variables, parted by commas, each perhaps with a cell's index: "X1,X2" or "runs{3}".
    """
    variables = _load(path)
    remarks: list[str] = []
    with parsing(path, "BINGO's data"), blaming(str(path)):
        fields, names = _fields(variables, selection, times is not None, remarks)
        matrices = [_matrix(cell, "A series").T for cell in _cells(fields["ts"])]
        if not matrices:
            raise InputError("`ts` is empty. Store a gene × time matrix for each series in it.")
        if times is None:
            times = _cells(fields["Tsam"]) if "Tsam" in fields else 1
            if "Tsam" not in fields:
                remarks.append("the file has no times, so samples are one unit apart; `times` sets them")
        clocks = sampling_times(times, [len(matrix) for matrix in matrices])
        genes = genes or [f"G{i + 1}" for i in range(matrices[0].shape[1])]
        series = [
            _series(fields, i, len(matrices), matrix, clock, genes, names[i] if names else str(i + 1))
            for i, (matrix, clock) in enumerate(zip(matrices, clocks, strict=True))
        ]
        data = Dataset(series, genes)
        if "sure" in fields:
            data = data.replace(prior=_prior(_matrix(fields["sure"], "`sure`"), data))
    notes.extend(f"{path}: {remark}" for remark in remarks)
    return data


def _load(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    content = read_bytes(path)
    if content.startswith((b"MATLAB 7.3", b"# Created by Octave")):
        raise InputError(f"{path} is in MATLAB's 7.3 or Octave's text format. Save it again with save -v7.")
    with parsing(path, "a MATLAB file"):
        _check_expansion(content, path)
        return {name: value for name, value in loadmat(io.BytesIO(content)).items() if name[:2] != "__"}


def _check_expansion(content: bytes, path: Path) -> None:
    """Inflate each variable in pieces before SciPy inflates it whole."""
    order: Any = "little" if content[126:128] == b"IM" else "big"
    start, total = 128, 0
    while start + 8 <= len(content):
        kind, size = (int.from_bytes(content[at : at + 4], order) for at in (start, start + 4))
        if kind == _COMPRESSED:
            inflater, pending = zlib.decompressobj(), content[start + 8 : start + 8 + size]
            while piece := inflater.decompress(pending, 2**24):
                total += len(piece)
                refuse_oversize(path, total)
                pending = inflater.unconsumed_tail
        start += 8 + size


def _fields(
    variables: dict[str, Any], selection: str | None, has_times: bool, remarks: list[str]
) -> tuple[dict[str, Any], list[str]]:
    """The chosen variables as the fields of a `data` struct, and the names of the series if they have any."""
    if selection is None and "ts" in variables:  # save -struct
        fields = variables
    else:
        chosen = _selected(variables, selection) if selection else _default_choice(variables)
        unused = [name for name in variables if name not in chosen and _holds_series(variables[name])]
        if unused and not selection:
            remarks.append(f"unused variables: {listing(unused)}")
        struct = next(iter(chosen.values()))
        if not _is_struct(struct):
            return _loose_fields(chosen, variables, has_times, remarks)
        if len(chosen) > 1 or struct.size != 1:
            raise InputError("A `data` struct is read alone. Choose one, as in 'file.mat#data'.")
        fields = {name: struct[name].item() for name in struct.dtype.names}
    if unused := [name for name in fields if name not in _FIELDS]:
        remarks.append(f"unused fields: {listing(unused)}")
    return {name: value for name, value in fields.items() if name == "ts" or np.prod(value.shape)}, []


def _is_struct(value: Any) -> bool:
    return "ts" in (value.dtype.names or ())


def _holds_series(value: Any) -> bool:
    if value.dtype == object:
        return value.size > 0 and all(_holds_series(cell) for cell in value.ravel())
    return _is_struct(value) or (value.dtype.kind in "fiu" and value.ndim == 2 and min(value.shape) > 1)


def _default_choice(variables: dict[str, Any]) -> dict[str, Any]:
    candidates = {name: value for name, value in variables.items() if _holds_series(value)}
    if not candidates:
        raise InputError(f"There are no time series among {listing(variables)}. Store gene × time matrices.")
    wholes = [name for name, value in candidates.items() if _is_struct(value)] or [
        name for name, value in candidates.items() if value.dtype == object
    ]
    if len(wholes) > 1:
        raise InputError(
            f"There are several data sets: {listing(wholes)}. Choose one by ending the path with "
            f"'#{wholes[0]}', or one series of it with '#{wholes[0]}{{1}}'."
        )
    return {name: candidates[name] for name in wholes or candidates}


def _selected(variables: dict[str, Any], selection: str) -> dict[str, Any]:
    chosen = {}
    for part in map(str.strip, selection.split(",")):
        match = re.fullmatch(r"(\w+)(?:\{(\d+)\})?", part)
        if not match or match[1] not in variables:
            raise InputError(f"There is no variable {part!r}. Name one of {listing(variables, 10)}.")
        cells = _cells(variables[match[1]])
        if match[2] and not 1 <= int(match[2]) <= len(cells):
            raise InputError(f"There is no cell {part!r}. Give an index from 1 to {len(cells)}.")
        chosen[part] = cells[int(match[2]) - 1] if match[2] else variables[match[1]]
    return chosen


def _loose_fields(
    chosen: dict[str, Any], variables: dict[str, Any], has_times: bool, remarks: list[str]
) -> tuple[dict[str, Any], list[str]]:
    """Matrices, each timed by the rising vector of its length, or else by the step called dt."""
    matrices = {
        f"{name}{{{i + 1}}}" if value.dtype == object else name: cell
        for name, value in chosen.items()
        for i, cell in enumerate(_cells(value))
    }
    fields: dict[str, Any] = {"ts": list(matrices.values())}
    numeric = {
        name: value for name, value in variables.items() if isinstance(value, np.ndarray) and value.dtype.kind in "fiu"
    }
    vectors = {name: value.ravel().astype(float) for name, value in numeric.items() if 1 in value.shape}
    steps = [name for name, vector in vectors.items() if vector.size == 1 and name.lower().startswith("dt")]
    timing = {}
    for label, matrix in {} if has_times else matrices.items():
        fitting = [
            name for name, one in vectors.items() if one.size == matrix.shape[1] and (np.diff(one) > 0).all()
        ] or steps
        if len(fitting) > 1:
            raise InputError(f"Each of {listing(fitting)} could be the times of {label}. Pass `times`.")
        if fitting:
            timing[label] = fitting[0]
    if timing:
        if untimed := [label for label in matrices if label not in timing]:
            raise InputError(f"No variable holds the times of {listing(untimed)}. Pass `times`.")
        fields["Tsam"] = [vectors[name] for name in timing.values()]
        remarks.append("times: " + ", ".join(f"{label} by {name}" for label, name in timing.items()))
    remarks.append("loose matrices name no inputs or knockouts; a `data` struct can")
    return fields, list(matrices)


def _cells(value: Any) -> list[Any]:
    if isinstance(value, list):
        return value
    return list(value.ravel(order="F")) if value.dtype == object else [value]


def _matrix(value: Any, what: str) -> Float[np.ndarray, "row column"]:
    if value.dtype.kind not in "fiub" or value.ndim != 2:
        raise InputError(f"{what} is not a matrix of real numbers. Store it as one.")
    if hasattr(value, "toarray"):
        refuse_oversize(Path(what), 8 * value.shape[0] * value.shape[1])
        value = value.toarray()
    return value.astype(float)


def _indices(numbers: Float[np.ndarray, " index"], count: int, what: str) -> Int[np.ndarray, " index"]:
    if (bad := ~np.isin(numbers, np.arange(1, count + 1))).any():
        raise InputError(f"{what} holds the index {numbers[bad][0]:g}. Give whole numbers from 1 to {count}.")
    return numbers.astype(int) - 1


def _series(
    fields: dict[str, Any],
    position: int,
    count: int,
    values: Float[np.ndarray, "time gene"],
    times: Float[np.ndarray, " time"],
    genes: Sequence[str],
    name: str,
) -> TimeSeries:
    def entry(field: str) -> tuple[Float[np.ndarray, "row column"], str]:
        cells = _cells(fields[field]) if field in fields else [np.empty((0, 0))] * count
        if len(cells) != count:
            raise InputError(f"`{field}` has {len(cells)} cells for {count} series. Give one each, [] for none.")
        label = f"`{field}{{{position + 1}}}`"
        return _matrix(cells[position], label), label

    missing, label = entry("missing")
    if missing.size:
        if missing.shape[1] != 2:
            raise InputError(f"{label} has {missing.shape[1]} columns. Give rows of [gene, time point].")
        values[_indices(missing[:, 1], len(values), label), _indices(missing[:, 0], values.shape[1], label)] = np.nan
    knockouts, label = entry("ko")
    knocked_out = [genes[i] for i in _indices(knockouts.ravel(), len(genes), label)]
    inputs = {f"input {i + 1}": signal for i, signal in enumerate(entry("input")[0]) if signal.size}
    return TimeSeries(values, times, inputs, knocked_out, name)


def _prior(sure: Float[np.ndarray, "target regulator"], data: Dataset) -> pd.DataFrame:
    """`sure` has targets in rows, and 1 for a known link, -1 for none and 0 for unknown."""
    regulators = np.array([*data.genes, *data.inputs], dtype=object)
    size = len(data.genes)
    if sure.shape not in ((size, size), (size, len(regulators))) or not np.isin(sure, (-1, 0, 1)).all():
        raise InputError(f"`sure` must be {size} × {size}, plus a column for each input, and hold -1, 0 or 1.")
    rows, columns = np.nonzero(sure)
    known = (sure[rows, columns] > 0).astype(float)
    return pd.DataFrame({"regulator": regulators[columns], "target": regulators[rows], "probability": known})

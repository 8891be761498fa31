"""AnnData objects and their .h5ad files: samples in time, or single cells in pseudotime."""

from __future__ import annotations

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bingo_jax.data.cells import Cells
from bingo_jax.errors import InputError, listing
from bingo_jax.io.design import Design
from bingo_jax.io.designs.names import mentions_time
from bingo_jax.io.files import parsing, refuse_oversize
from bingo_jax.io.gene_names import ID, SYMBOL, as_symbols
from bingo_jax.io.joining import Sheet
from bingo_jax.io.samples import Samples
from bingo_jax.io.single_cells import NamedCells, Ordering, lineages, load_pseudotime, matched_lineages
from bingo_jax.io.spelling import as_text, key
from bingo_jax.io.tables import Table, frame_table

MAX_H5AD_BYTES = 32 * 10**9
"""The limit on the arrays of an .h5ad file after decompression."""
MAX_DENSE_SAMPLES = 1000
"""A sparse matrix with more rows holds cells, which must be pooled, and not samples."""


def is_anndata(source: Any) -> bool:
    return all(hasattr(source, name) for name in ("obs", "var_names", "layers"))


def load_h5ad(path: Path) -> Any:
    try:
        import anndata
        import h5py
    except ImportError:
        raise InputError(f"Reading {path} needs the anndata package. Run: pip install anndata") from None
    sizes: list[int] = []
    with parsing(path, "an .h5ad file"), warnings.catch_warnings(action="ignore"):
        with h5py.File(path, "r") as file:
            file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
        refuse_oversize(path, sum(sizes), MAX_H5AD_BYTES)
        return anndata.read_h5ad(path)


def read_anndata(
    data: Any,
    name: str,
    layer: str | None,
    design: Design,
    ordering: Ordering,
    sheet: Sheet | None,
    notes: list[str],
) -> Samples | NamedCells:
    holder = data.raw if uses_raw(data, layer) else data
    matrix = _matrix(data, name, layer)
    genes, symbols = _gene_names(holder.var)
    obs = frame_table(data.obs.rename_axis(index=None), f"`obs` of {name}", notes)
    if ordering.pseudotime is None and sheet is None and design.time_column(obs) is None:
        candidates = [column for column in obs.header if "pseudotime" in column.casefold()]
        if len(candidates) > 1:
            raise InputError(f"{name} has the pseudotimes {listing(candidates)}. Choose with `pseudotime`.")
        if not candidates and not any(map(mentions_time, obs.cells[1:2][obs.words[1:2]])):
            raise InputError(
                f"{name} has no 'time' in `obs`, whose columns are {listing(obs.header[1:], 10)}. Name one "
                "with `time` for samples, or with `pseudotime` for single cells." + design.time_advice
            )
        if candidates:
            obs.note(f"cells are ordered by {candidates[0]!r}")
            ordering = replace(ordering, pseudotime=candidates)
    if ordering.pseudotime is not None:
        return NamedCells(Cells(matrix, genes, _pseudotimes(data, obs, name, ordering)), symbols)

    if not isinstance(matrix, np.ndarray):
        if matrix.shape[0] > MAX_DENSE_SAMPLES:
            raise InputError(
                f"{name} holds {matrix.shape[0]} cells. Name the column that orders them with `pseudotime` "
                "(a column of sampling times will do), and a column of conditions with `branch`."
            )
        matrix = matrix.toarray()
    about = obs.with_column("sample", obs.column(0), 0, keep=False) if len(obs.header) == 1 else obs.without([0])
    samples = Samples(about, matrix, genes, symbols, obs.column(0))
    return samples if sheet is None else sheet.describe(samples, name, design)


def uses_raw(data: Any, layer: str | None) -> bool:
    """Whether `layer` means the attribute `raw`, which has genes of its own. A layer of that name comes first."""
    return layer in ("raw", "raw.X") and layer not in data.layers and getattr(data, "raw", None) is not None


def _gene_names(var: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The index, and the symbols or ids beside it. If the index repeats a symbol, the ids name the genes."""
    genes = [str(gene) for gene in var.index]
    for pattern in (SYMBOL, ID):
        for position in (j for j, name in enumerate(var.columns) if pattern.fullmatch(key(str(name)))):
            others = as_symbols([as_text(label) for label in var.iloc[:, position]])
            if others != genes and 2 * len(set(others)) > len(others):
                swapped = len(set(genes)) < len(set(others) - {""}) == len(genes)
                return (others, genes) if swapped else (genes, others)
    return genes, []


def _matrix(data: Any, name: str, layer: str | None) -> Any:
    from scipy.sparse import issparse

    layers = [one for one in data.layers if one is not None]
    layers += ["raw"] * uses_raw(data, "raw")
    matrix = data.raw.X if uses_raw(data, layer) else data.X if layer is None else data.layers.get(layer)
    if matrix is None:
        raise InputError(
            f"{name} has no {'X' if layer is None else f'layer {layer!r}'}. "
            + (f"Name one of {listing(layers)} with `layer`." if layers else "It has no layers to name.")
        )
    if hasattr(matrix, "to_memory"):  # a sparse matrix that was left on disk
        matrix = matrix.to_memory()
    matrix = matrix if issparse(matrix) else np.asarray(matrix)
    if matrix.dtype.kind not in "fiub" or not all(matrix.shape):
        raise InputError(f"The matrix of {name} holds no numbers. Store cells × genes in it.")
    return matrix


def _pseudotimes(data: Any, obs: Table, name: str, ordering: Ordering) -> dict[str, Any]:
    if isinstance(ordering.pseudotime, str) and ordering.pseudotime in data.obsm:
        frame = pd.DataFrame(data.obsm[ordering.pseudotime], index=data.obs_names)
        table = frame_table(frame, f"`obsm` of {name}", obs.notes)
        return lineages(table, list(range(1, len(table.header))), ordering)
    if (names := ordering.columns_in(obs.header)) is not None:
        return lineages(obs, [obs.require(column, "pseudotime") for column in names], ordering)
    return matched_lineages(load_pseudotime(ordering, obs.notes), obs.column(0), ordering, name)

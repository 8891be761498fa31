"""10x's folder: a sparse matrix of genes × cells, with its features and its barcodes in files of their own."""

from __future__ import annotations

import io
import os
import re
from pathlib import Path

import numpy as np

from bingo_jax.data.cells import Cells
from bingo_jax.errors import InputError, listing
from bingo_jax.io.files import decode, locate, parsing, read_bytes
from bingo_jax.io.single_cells import NamedCells, Ordering, load_pseudotime, matched_lineages

_MATRIX = re.compile(r"(.*?)(?:matrix)?\.mtx(?:\.gz)?", re.I)
_EXPRESSION = "Gene Expression"


def find_matrix(source: str | os.PathLike[str]) -> Path | None:
    """The matrix that a path names, or that lies in it."""
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (see `files.locate`)
    if path.name.lower().endswith("bc_matrix.h5"):
        raise InputError(
            f"{path} is 10x's HDF5 file. Pass the folder with matrix.mtx, or what scanpy.read_10x_h5 returns."
        )
    if not os.path.isdir(path):  # noqa: PTH112 (see `files.exists`)
        return locate(source)[0] if _MATRIX.fullmatch(path.name) else None
    found = {file.name.removesuffix(".gz"): file for file in sorted(path.iterdir()) if _MATRIX.fullmatch(file.name)}
    if len(found) > 1:
        raise InputError(f"{path} holds the matrices {listing(found)}. Name one of them.")
    return next(iter(found.values()), None)


def read(path: Path, ordering: Ordering, notes: list[str]) -> NamedCells:
    from scipy import sparse
    from scipy.io import mminfo, mmread

    if ordering.pseudotime is None or ordering.columns_in([]) is not None:
        raise InputError(
            f"{path} is a 10x matrix of single cells, which has no times. Pass `pseudotime`: a table with the "
            "barcodes, and each cell's pseudotime or time of sampling."
        )
    features, barcodes = _beside(path, "features", "genes"), [row[0] for row in _beside(path, "barcodes")]
    content = read_bytes(path)
    with parsing(path, "a Matrix Market file"):
        rows, columns, entries = mminfo(io.BytesIO(content))[:3]
        if (rows, columns) not in ((len(features), len(barcodes)), (len(barcodes), len(features))):
            raise InputError(
                f"{path} has {rows} rows and {columns} columns, for {len(features)} features and {len(barcodes)} "
                "barcodes. Use the three files of one run, without headers."
            )
        if entries > len(content):
            raise InputError(f"{path} declares {entries} values, and holds fewer. Copy it again.")
        matrix = sparse.csr_array(mmread(io.BytesIO(content)))
    matrix = matrix.T.tocsr() if (rows, columns) == (len(features), len(barcodes)) else matrix
    kinds = [row[2] if len(row) > 2 else _EXPRESSION for row in features]
    other = [kind for kind in kinds if kind != _EXPRESSION]
    if 0 < len(other) < len(features):
        notes.append(f"{path}: set aside {len(other)} features of the types {listing(dict.fromkeys(other))}")
        kept = np.flatnonzero([kind == _EXPRESSION for kind in kinds])
        matrix, features = matrix[:, kept], [features[i] for i in kept]
    ids, symbols = [row[0] for row in features], [row[:2][-1] for row in features]
    # As in a table, symbols name the genes if each does so once.
    genes, others = (symbols, ids) if len(set(symbols)) == len(symbols) else (ids, symbols)
    pseudotimes = matched_lineages(load_pseudotime(ordering, notes), barcodes, ordering, str(path))
    return NamedCells(Cells(matrix, genes, pseudotimes), others if others != genes else ())


def _beside(matrix: Path, *kinds: str) -> list[list[str]]:
    """The rows of one of the matrix's companions. GEO puts an accession before the names of all three."""
    start = _MATRIX.sub(r"\1", matrix.name, count=1)
    for prefix in (start, f"{start}_", f"{start}.", ""):
        for name in (f"{prefix}{kind}.{ending}" for kind in kinds for ending in ("tsv", "tsv.gz", "txt", "txt.gz")):
            if (path := matrix.with_name(name)).is_file():
                lines = decode(read_bytes(path), path).splitlines()
                return [[cell.strip().strip('"') for cell in line.split("\t")] for line in lines if line.strip()]
    raise InputError(f"{matrix} is a 10x matrix, but there is no {start}{kinds[0]}.tsv beside it. Put that file there.")

"""Single cells in pseudotime, pooled into one short time series for each branch."""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from bingo_jax.data.experiments import PSEUDOTIME, Dataset, TimeSeries
from bingo_jax.errors import InputError

MAX_BINS = 20
"""The most time points that a branch gets."""
GROUPS = 4
"""The most rows that a bin gets. Their scatter shows the sampler the noise of the bin's mean."""


class Cells(NamedTuple):
    """Single cells.

    Attributes:
        values: cell × gene, a NumPy array or a SciPy sparse matrix.
        pseudotimes: for each branch, every cell's pseudotime, NaN if the cell is not on it.
    """

    values: Any
    genes: Sequence[str]
    pseudotimes: Mapping[str, Float[np.ndarray, " cell"]]


def pool_cells(cells: Cells, *, bins: int = MAX_BINS, groups: int = GROUPS, summed: bool = False) -> Dataset:
    """One series for each branch, whatever the order of the cells, at a cost linear in their number.

    A branch is cut into bins of about equal numbers of cells, never between equal pseudotimes. The cells of
    a bin are dealt into groups, and each group's mean is a replicate at the bin's mean pseudotime.

    Args:
        summed: give each group's sum in place of its mean, for counts that are yet to be normalised.
    """
    from scipy import sparse

    values = sparse.csr_array(cells.values) if sparse.issparse(cells.values) else np.asarray(cells.values)
    gaps = None
    if not np.isfinite(values.data if sparse.issparse(values) else values).all():
        values, gaps = _without_gaps(values, cells.genes)
    series, notes = [], []
    placed, infinite = np.zeros((2, values.shape[0]), dtype=bool)
    for branch, pseudotime in cells.pseudotimes.items():
        infinite |= np.isinf(pseudotime)
        members = _in_order(values, pseudotime)
        if len(np.unique(pseudotime[members])) < 2:
            notes.append(f"branch {branch!r} has fewer than 2 distinct pseudotimes and was set aside")
            continue
        placed[members] = True
        pools, times = _pools(members, pseudotime[members], bins, groups)
        sizes = np.array([len(pool) for pool in pools])
        # Built from its rows in this order, the matrix adds the cells up in this order too.
        adder = sparse.csr_array(
            (np.ones(len(members)), np.concatenate(pools), np.concatenate([[0], np.cumsum(sizes)])),
            shape=(len(pools), values.shape[0]),
        )
        observed = sizes[:, None] - (0 if gaps is None else _dense(adder @ gaps))
        with np.errstate(invalid="ignore"):
            pooled = _dense(adder @ values) / (observed / sizes[:, None] if summed else observed)
        series.append(TimeSeries(pooled, times, name=branch))
        notes.append(f"branch {branch!r}: {len(members)} cells pooled into {len(set(times))} pseudotime bins")
    if not series:
        raise InputError("No branch has cells at 2 or more finite pseudotimes. Check the pseudotimes.")
    if infinite.any():
        notes.append(f"{infinite.sum()} cells with infinite pseudotime were set aside")
    if unplaced := (~placed & ~infinite).sum():
        notes.append(f"{unplaced} cells on no branch were set aside")
    return Dataset(series, cells.genes, steps=[PSEUDOTIME], notes=notes)


def _dense(matrix: Any) -> Float[np.ndarray, "pool gene"]:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def _without_gaps(values: Any, genes: Sequence[str]) -> tuple[Any, Any]:
    """The matrix with zeros for missing values, and the matrix that marks them."""
    from scipy import sparse

    values = sparse.csr_array(values, copy=True)
    if np.isinf(values.data).any():
        gene = genes[values.indices[np.argmax(np.isinf(values.data))]]
        raise InputError(f"Gene {gene!r} is infinite in a cell. Add a pseudocount before taking logarithms.")
    gaps = sparse.csr_array((np.isnan(values.data), values.indices, values.indptr), shape=values.shape)
    values.data = np.nan_to_num(values.data)
    return values, gaps


def _in_order(values: Any, pseudotime: Float[np.ndarray, " cell"]) -> Int[np.ndarray, " member"]:
    """The cells of a branch by pseudotime. A checksum breaks ties: it ignores order and looks like chance."""
    members = np.flatnonzero(np.isfinite(pseudotime))
    _, rank, ties = np.unique(pseudotime[members], return_inverse=True, return_counts=True)
    checksums = np.zeros(len(members), dtype=np.int64)
    for position in np.flatnonzero(ties[rank] > 1):
        checksums[position] = _checksum(values, members[position])
    return members[np.lexsort((checksums, rank))]


def _checksum(values: Any, cell: int) -> int:
    if isinstance(values, np.ndarray):
        genes, levels = np.arange(values.shape[1]), values[cell]
    else:
        stored = slice(values.indptr[cell], values.indptr[cell + 1])
        genes, levels = values.indices[stored], values.data[stored]
    order = np.argsort(genes, kind="stable")
    return zlib.crc32(np.array([genes, levels], dtype=float).T[order[levels[order] != 0]].tobytes())


def _pools(
    members: Int[np.ndarray, " member"], times: Float[np.ndarray, " member"], bins: int, groups: int
) -> tuple[list[Int[np.ndarray, " cell"]], list[float]]:
    """The cells of each group and the time of its bin, from cells in the order of their times."""
    _, starts, ties = np.unique(times, return_index=True, return_counts=True)
    bins = max(2, min(bins, len(members) // groups))
    if len(starts) > bins:
        bin_of_time = (2 * starts + ties) * bins // (2 * len(members))
        starts = starts[np.unique(bin_of_time, return_index=True)[1]]
    pools, pool_times = [], []
    for cells, own in zip(np.split(members, starts[1:]), np.split(times, starts[1:]), strict=True):
        count = min(groups, len(cells))
        pools += [cells[first::count] for first in range(count)]
        pool_times += [float(own[0] + np.mean(own - own[0]))] * count
    return pools, pool_times

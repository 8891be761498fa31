"""Single cells from tables, and everything from AnnData."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from bingo_jax import BingoWarning, InputError
from bingo_jax.data.experiments import PSEUDOTIME
from bingo_jax.io import h5ad, read

anndata = pytest.importorskip("anndata")

CELLS = [f"c{i}" for i in range(6)]
CLOCK = np.array([0, 1, 2, 3, 2, np.inf])
LEVELS = pd.DataFrame({"A": np.arange(6) + 0.5, "B": np.arange(6) * 2.5}, index=CELLS)
OBS = pd.DataFrame(
    {
        "dpt": CLOCK,
        "fate": pd.Categorical(["root", "root", "x", "x", "y", "y"]),
        "x": np.where([1, 1, 1, 1, 0, 0], CLOCK, np.nan),
        "y": np.where([1, 1, 0, 0, 1, 1], CLOCK, np.nan),
    },
    index=CELLS,
)


def annotated(obs=OBS):
    return anndata.AnnData(LEVELS.copy(), obs=obs.copy(), obsm={"lineages": OBS[["x", "y"]].copy()})


def assert_two_branches(data):
    """Four cells or fewer make two bins, in which every cell is a replicate."""
    x, y = data.series
    assert (x.name, y.name, data.genes) == ("x", "y", ("A", "B"))
    assert_array_equal(x.values, LEVELS.iloc[:4])
    assert_allclose(x.times, [0.5, 0.5, 2.5, 2.5])
    assert_array_equal(y.values, LEVELS.iloc[[0, 1, 4]])
    assert PSEUDOTIME in data.steps
    assert "1 cells with infinite pseudotime" in data.summary()


@pytest.mark.parametrize("corner", [None, False])
def test_beeline_files_are_matched_by_cell(tmp_path, corner):
    LEVELS.T.to_csv(tmp_path / "ExpressionData.csv")
    OBS[["x", "y"]][::-1].to_csv(tmp_path / "PseudoTime.csv", index_label=corner, na_rep="NA")
    assert_two_branches(read(tmp_path / "ExpressionData.csv", pseudotime=str(tmp_path / "PseudoTime.csv")))


def test_tables_with_cells_in_rows():
    assert_two_branches(read(LEVELS, pseudotime=OBS[["dpt", "fate"]], branch="fate", trunk="root"))
    assert_two_branches(read(LEVELS.join(OBS[["x", "y"]]), pseudotime="x,y"))


def test_cells_that_one_table_lacks_are_counted():
    summary = read(LEVELS.T.drop(columns="c1"), pseudotime=OBS["x"].drop("c5")).summary()
    assert "1 cells are not in" in summary and "2 cells on no branch" in summary
    with pytest.raises(InputError, match="'other c0'.*'c0'"):
        read(LEVELS.T, pseudotime=OBS["x"].add_prefix("other "))


@pytest.mark.parametrize(
    "options",
    [
        {"pseudotime": "x,y"},
        {"pseudotime": ["x", "y"]},
        {"pseudotime": "lineages"},
        {"pseudotime": OBS[["x", "y"]]},
        {"pseudotime": "dpt", "branch": "fate", "trunk": "root"},
    ],
)
def test_anndata(options):
    assert_two_branches(read(annotated(), **options))


def test_h5ad_layer_and_limit(tmp_path, monkeypatch):
    data = annotated()
    data.layers["smooth"], data.X = sparse.csc_matrix(data.X), data.X + 1
    data.write_h5ad(tmp_path / "cells.h5ad")
    assert_two_branches(read(tmp_path / "cells.h5ad", layer="smooth", pseudotime="x,y"))
    monkeypatch.setattr(h5ad, "MAX_H5AD_BYTES", 10)
    with pytest.raises(InputError, match="limit"):
        read(tmp_path / "cells.h5ad")


def test_a_lone_pseudotime_is_found():
    assert "'dpt_pseudotime'" in read(annotated(OBS.rename(columns={"dpt": "dpt_pseudotime"}))).summary()


def test_anndata_of_samples_in_time():
    obs = pd.DataFrame({"time": [0, 1, 2] * 2, "condition": ["mock"] * 3 + ["drug"] * 3}, index=CELLS)
    drug, _ = read(annotated(obs)).series
    assert_array_equal(drug.values, LEVELS.iloc[3:])
    assert list(drug.inputs) == ["drug"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pseudotime": "age"}, "no column 'age'.*'dpt'"),
        ({"pseudotime": "dpt", "layer": "raw"}, "no layer 'raw'"),
        ({"pseudotime": "dpt", "branch": "fate", "trunk": "stem"}, "trunk 'stem'.*'root'"),
        ({"pseudotime": "dpt", "trunk": "root"}, "`branch`"),
        ({"pseudotime": "x,y", "branch": "fate"}, "one pseudotime"),
        ({"pseudotime": "fate"}, "'root' of 'fate' is not a number"),
        ({"pseudotime": "dpt", "counts": True}, "as after a logarithm"),
        ({}, "`pseudotime`"),
    ],
)
def test_errors(options, message):
    with pytest.raises(InputError, match=message):
        read(annotated(), **options)


def test_the_logarithm_of_scanpy_is_not_taken_again():
    data = annotated()
    data.uns["log1p"] = {"base": None}
    assert_two_branches(read(data, pseudotime="x,y", counts=True))


def test_sparse_counts_are_normalised_and_never_made_dense():
    rng = np.random.default_rng(0)
    cells, genes = 10_000, 4000
    clock = rng.uniform(size=cells)
    expressed = sparse.csr_matrix(rng.poisson(np.outer(1 + 4 * clock, np.full(40, 2))).astype(np.float32))
    matrix = sparse.hstack([expressed, sparse.csr_matrix((cells, genes - 40), dtype=np.float32)]).tocsr()
    data = anndata.AnnData(matrix, obs=pd.DataFrame({"pt": clock}, index=map(str, range(cells))))
    tracemalloc.start()
    with pytest.warns(BingoWarning, match="taken as sequencing counts"):
        (series,) = read(data, pseudotime="pt").series
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < cells * genes * 4 / 3
    assert series.values.shape == (80, 40)
    assert abs(series.values[:20].mean() - series.values[-20:].mean()) < 0.05  # depth rose fivefold
    with pytest.raises(InputError, match="10000 cells.*`pseudotime`"):
        read(data, time="pt")


def test_beeline(shared):
    folder = shared / "beeline/GSD"
    data = read(folder / "ExpressionData.csv", pseudotime=folder / "PseudoTime.csv")
    assert [one.values.shape for one in data.series] == [(80, 19)] * 2

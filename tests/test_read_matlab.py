"""The data layouts of the two predecessors: MATLAB BINGO and dynGENIE3."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.io import loadmat, savemat

from bingo_jax import InputError
from bingo_jax.io import files, read

pytestmark = pytest.mark.quick

X1, X2 = np.arange(12).reshape(3, 4) + 0.5, np.arange(15).reshape(3, 5) + 0.25
TIMES = [0, 1, 3, 4, 8]


def cell(*entries):
    array = np.empty((1, len(entries)), dtype=object)
    for i, entry in enumerate(entries):
        array[0, i] = np.atleast_2d(entry)
    return array


@pytest.fixture
def save(tmp_path):
    def write(**variables):
        savemat(tmp_path / "data.mat", variables, do_compression=True)
        return str(tmp_path / "data.mat")

    return write


def test_data_struct(save):
    sure = np.zeros((3, 4))
    sure[0, 2], sure[1, 0], sure[2, 3] = 1, -1, 1
    struct = {
        "ts": cell(X1, X2),
        "Tsam": cell(0.5, TIMES),
        "input": cell(np.zeros(4), [0, 0, 1, 1, 1]),
        "ko": cell([], [1, 3]),
        "missing": cell([], [[1, 5], [3, 2]]),
        "sure": sure,
        "plot_index": 1,
    }
    data = read(save(data=struct), genes="a,b,c")
    first, second = data.series
    assert_array_equal(first.values, X1.T)
    assert_array_equal(first.times, [0, 0.5, 1, 1.5])
    assert_array_equal(second.times, TIMES)
    assert np.argwhere(np.isnan(second.values)).tolist() == [[1, 2], [4, 0]]
    assert (first.knocked_out, second.knocked_out) == ((), ("a", "c"))
    assert_array_equal(second.inputs["input 1"], [0, 0, 1, 1, 1])
    assert data.prior.to_numpy().tolist() == [["c", "a", 1], ["a", "b", 0], ["input 1", "c", 1]]
    assert "'plot_index'" in data.summary()


def test_one_step_serves_all_series_and_the_default_is_one(save):
    assert read(save(data={"ts": cell(X1, X2), "Tsam": cell(2)})).series[1].times[-1] == 8
    assert read(save(ts=cell(X1, X2))).series[1].times[-1] == 4


def test_loose_matrices_and_cell_arrays(save):
    path = save(X1=X1, X2=X2, dt1=0.5, times=TIMES)
    assert [(one.name, one.times[-1]) for one in read(path).series] == [("X1", 1.5), ("X2", 8)]
    assert [one.name for one in read(path + "#X2").series] == ["X2"]
    path = save(high=cell(X1, X2), low=cell(X1))
    (second,) = read(path + "#high{2}", times="4").series
    assert_array_equal(second.values, X2.T)
    assert second.times[-1] == 16
    for part, message in (
        ("", "'high', 'low'.*#high"),
        ("#mid", "no variable 'mid'"),
        ("#low{2}", "from 1 to 1"),
    ):
        with pytest.raises(InputError, match=message):
            read(path + part)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"ko": cell([], [0])}, r"`ko\{2\}` holds the index 0"),
        ({"ko": cell([1])}, "`ko` has 1 cells for 2 series"),
        ({"missing": cell([[1, 9]], [])}, "index 9"),
        ({"sure": np.ones((2, 2))}, "`sure` must be 3 × 3"),
        ({"Tsam": cell(TIMES, TIMES)}, "one row per time"),
        ({"ts": cell(X1, X2[:2])}, "2 columns in series '2'"),
        ({"ts": "text"}, "not a matrix"),
    ],
)
def test_bad_structs(save, fields, message):
    with pytest.raises(InputError, match=f"data.mat.*{message}"):
        read(save(data={"ts": cell(X1, X2)} | fields))


def test_expansion_is_limited(save, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 10**6)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read(save(X=np.zeros((500, 500))))


def test_the_authors_files_and_their_four_examples(shared, save):
    clock = read(shared / "millar10/Millar10data.mat#dataHiNoise")
    assert [one.values.shape for one in clock.series] == [(49, 7)] * 10
    path = shared / "bingo_example/Example_Data.mat"
    v = loadmat(path)
    basic = read(f"{path}#X1,X2")
    assert_array_equal(basic.series[0].times, np.arange(21) / 2)
    assert_array_equal(basic.series[1].times, v["times"][0])

    def example(second, **fields):
        clocks = cell(v["dt1"]) if second == "X3" else cell(v["dt1"], v["times"])
        return read(save(data={"ts": cell(v["X1"], v[second]), "Tsam": clocks} | fields)).series[1]

    assert example("X3", input=cell(np.zeros(21), np.ones(21))).inputs["input 1"].all()
    assert np.argwhere(np.isnan(example("X2", missing=cell([], [[1, 12], [3, 4]])).values)).tolist() == [
        [3, 2],
        [11, 0],
    ]
    assert example("X4", ko=cell([], [4])).knocked_out == ("G4",)


def test_dyngenie3_lists():
    data = read([X1.T, X2.T], times=[np.arange(4), TIMES], genes=["a", "b", "c"])
    assert data.genes == ("a", "b", "c")
    assert_array_equal(data.series[1].values, X2.T)
    assert_array_equal(data.series[1].times, TIMES)
    assert read(X2.T, times=TIMES).genes == ("G1", "G2", "G3")
    assert read(pd.DataFrame(X2.T, columns=list("xyz")), times=TIMES).genes == ("x", "y", "z")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Pass `times`"),
        ({"times": [TIMES] * 3}, "times for 3 of 2"),
        ({"times": "soon"}, "must be numbers"),
        ({"times": -1}, "positive"),
        ({"times": 1, "genes": ["a"]}, "for 1 genes"),
    ],
)
def test_bad_lists(options, message):
    with pytest.raises(InputError, match=message):
        read([X1.T, X2.T], **options)

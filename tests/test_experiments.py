import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from bingo_jax import Dataset, InputError, SteadyState, TimeSeries

pytestmark = pytest.mark.quick

VALUES = np.array([[1.0, 2], [3, 4], [5, np.nan]])
FRAME = pd.DataFrame(VALUES, columns=["A", "B"])
SERIES = TimeSeries(FRAME, [0, 1, 2])


def test_rows_and_inputs_are_sorted_by_time_and_copied():
    values = VALUES.copy()
    series = TimeSeries(values, [2, 0, 1], inputs={"light": [7, 8, 9], "heat": 1}, knocked_out="G1")
    values[:] = 0
    assert_array_equal(series.values, VALUES[[1, 2, 0]])
    assert {name: list(u) for name, u in series.inputs.items()} == {"light": [8, 9, 7], "heat": [1, 1, 1]}
    assert Dataset(series).genes == ("G1", "G2")
    assert series.knocked_out == ("G1",)


def test_genes_are_matched_by_name_without_changing_the_experiment():
    turned = TimeSeries(FRAME[["B", "A"]], [0, 1, 2])
    data = Dataset([SERIES, turned], steady_states=[SteadyState(pd.Series({"B": 2, "A": 1}))])
    assert_array_equal(data.series[1].values, VALUES)
    assert_array_equal(data.steady_states[0].values, [[1, 2]])
    assert (turned.genes, turned.name, data.series[1].name) == (("B", "A"), None, "2")


def test_kinds_of_steady_state():
    options = [{}, {"knocked_out": "A"}, {"knocked_down": ["A"]}, {"multifactorial": True}]
    kinds = [SteadyState([1, 2], **one).kind for one in options]
    assert kinds == ["wild type", "knockout", "knockdown", "multifactorial"]


def test_summary_and_notebook_display():
    data = Dataset(SERIES, steady_states=[SteadyState([1, 2], knocked_out="A")]).replace(notes=["<b>aside"])
    for part in ("2 genes", "1 series of 3 time points", "1 missing values", "1 knockout", "<b>aside"):
        assert part in data.summary()
    assert "&lt;b&gt;aside" in data._repr_html_()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: TimeSeries(VALUES.T, [0, 1, 2]), "transpose"),
        (lambda: TimeSeries([[1, 2], [3]], [0, 1]), "differ in length"),
        (lambda: TimeSeries(VALUES, ["a", "b", "c"]), "must be numbers"),
        (lambda: TimeSeries(VALUES, pd.date_range("2024", periods=3)), "dates"),
        (lambda: TimeSeries(VALUES, [0, np.inf, 2]), "Row 2"),
        (lambda: TimeSeries(VALUES, [1, 1, 1]), "too few time points"),
        (lambda: TimeSeries(VALUES, [0, 1, 2], {"u": [0, 1]}), "2 values for 3 rows"),
        (lambda: TimeSeries(VALUES, [0, 1, 2], {"u": [0, np.nan, 1]}), "at time 1"),
        (lambda: TimeSeries(VALUES, [0, 1, 1], {"u": [0, 0, 1]}), "differs between replicates"),
        (lambda: SteadyState([]), "one value per gene"),
        (lambda: Dataset([]), "at least one time series"),
        (lambda: Dataset(SERIES, ["A", "A"]), "'A' appears more than once"),
        (lambda: Dataset(SERIES, ["A", "C"]), "'B', 'C'"),
        (lambda: Dataset(TimeSeries(VALUES, [0, 1, 2]), ["A"]), "2 columns"),
        (lambda: Dataset(TimeSeries(FRAME, [0, 1, 2], knocked_out="Z")), "'Z'"),
        (lambda: Dataset(TimeSeries(FRAME, [0, 1, 2], {"A": 1})), "both a gene and an input"),
        (lambda: Dataset(TimeSeries(FRAME.fillna(np.inf), [0, 1, 2])), "'B' is infinite at time 2"),
    ],
)
def test_errors(build, message):
    with pytest.raises(InputError, match=message):
        build()

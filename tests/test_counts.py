import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bingo_jax import BingoWarning, Dataset, InputError, SteadyState, TimeSeries
from bingo_jax.data.counts import STEPS, preprocess
from bingo_jax.io import read

pytestmark = pytest.mark.quick

DEPTHS = np.geomspace(1, 5, 48) / np.sqrt(5)


def null_counts(means, seed=0):
    rng = np.random.default_rng(seed)
    return rng.poisson(np.outer(DEPTHS, means) * rng.gamma(25, 1 / 25, (len(DEPTHS), len(means))))


def dataset(values, **options):
    return Dataset(TimeSeries(values, np.arange(len(values)), **options))


def table(values):
    return pd.DataFrame(values).add_prefix("G").assign(time=range(len(values)))


def depth_trend(values):
    """The genes' mean correlation with depth."""
    both = np.column_stack([np.log(DEPTHS), values])
    scores = (both - both.mean(axis=0)) / both.std(axis=0)
    return (scores[:, :1] * scores[:, 1:]).mean()


@pytest.mark.parametrize("seed", range(3))
def test_no_depth_signal_is_left_even_in_low_counts(seed):
    counts = null_counts(np.repeat([3, 8, 500, 1000], [2000, 2000, 2000, 2000]), seed)
    values = preprocess(dataset(counts), ["depth", "log"]).series[0].values
    assert depth_trend(np.log2(counts + 1)) > 0.5
    for genes in np.split(np.arange(8000), 4):
        assert abs(depth_trend(values[:, genes])) < 0.02
    assert depth_trend(np.log2(counts[:, :2000] / DEPTHS[:, None] + 4)) > 0.03  # a bare pseudocount fails


def test_an_abundant_gene_that_responds_is_not_taken_for_depth():
    counts = np.full((4, 30), 100)
    counts[2:, 0] = 10**5
    assert_allclose(preprocess(dataset(counts), ["depth"]).series[0].values, counts)


def test_depth_comes_from_all_genes_before_any_is_dropped():
    counts = np.outer([1, 2, 4], np.full(30, 100))
    counts[:, 0] *= [1, 3, 9]
    chosen = preprocess(dataset(counts), ["depth"], genes=["G1"])
    assert_allclose(chosen.series[0].values[:, 0], [200, 600, 1800])


def test_steady_states_and_gaps_are_normalised_with_the_series():
    counts = np.outer([1.0, 2, 4], np.arange(50, 80))
    counts[0, 25], counts[1] = np.nan, np.nan
    data = dataset(counts).replace(steady_states=[SteadyState(np.arange(50, 80) * 16)])
    result = preprocess(data, ["depth"])
    assert_allclose(result.steady_states[0].values[0], result.series[0].values[2], rtol=0.02)
    assert_array_equal(np.isnan(result.series[0].values), np.isnan(counts))


def test_filter_spares_perturbed_genes_and_each_step_is_reported():
    data = preprocess(dataset(null_counts([0.5, 0.5, *[100] * 30]), knocked_out="G2"), STEPS)
    assert data.genes[:2] == ("G2", "G3")
    assert data.steps == STEPS
    for note in ("normalised for depth", "log2", "dropped 1 of 32 genes", "'G1'"):
        assert note in data.summary()


def test_no_step_is_applied_twice():
    once = read(table(null_counts([100] * 30)), counts=True)
    for counts in (True, None, "depth"):
        again = read(once, counts=counts)
        assert_array_equal(again.series[0].values, once.series[0].values)
        assert again.steps == STEPS
    assert "skipped 'depth'" in again.summary()
    with pytest.raises(InputError, match="as after a logarithm"):
        read(table(once.series[0].values), counts="yes")


def test_whole_numbers_are_taken_as_counts_with_a_warning_unless_told():
    counts = null_counts([100] * 30)
    with pytest.warns(BingoWarning, match="taken as sequencing counts"):
        assert read(table(counts)).steps == STEPS
    with warnings.catch_warnings(action="error"):
        assert read(table(counts), counts="yes").steps == STEPS
        assert_array_equal(read(table(counts), counts="no").series[0].values, counts)
        assert_allclose(read(table(counts), counts="log").series[0].values, np.log2(counts + 4))
        assert read(table(np.log2(counts))).steps == ()


@pytest.mark.parametrize("values", [null_counts([100] * 5), null_counts([2000] * 30) + 0.5])
def test_doubtful_counts_are_left_but_not_silently(values):
    with pytest.warns(BingoWarning, match="may be counts"):
        assert_array_equal(read(table(values)).series[0].values, values)


@pytest.mark.parametrize(
    ("values", "counts", "message"),
    [
        ([[50, -1], [60, 70]], True, "'G1' is negative at time 0"),
        ([[50, 60], [0, 0]], True, "at time 1 .* has no counts"),
        ([[1, 2], [2, 1]], True, "No gene reaches"),
        ([[50, 60], [60, 70]], "tpm", "'depth', 'log', 'filter'"),
    ],
)
def test_errors(values, counts, message):
    with pytest.raises(InputError, match=message):
        read(table(values), counts=counts)

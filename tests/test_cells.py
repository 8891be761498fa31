import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from bingo_jax import InputError
from bingo_jax.data.cells import GROUPS, MAX_BINS, Cells, pool_cells

pytestmark = pytest.mark.quick


def pooled(values, clock, **options):
    genes = [f"G{i}" for i in range(values.shape[1])]
    return pool_cells(Cells(values, genes, {"main": np.asarray(clock, dtype=float)}), **options).series[0]


@pytest.mark.parametrize("cells", [1600, 16_000])
def test_size_is_bounded_and_rows_show_the_noise_of_their_mean(cells):
    rng = np.random.default_rng(0)
    clock = rng.uniform(size=cells) ** 2
    series = pooled(np.column_stack([clock, rng.normal(size=cells), np.ones(cells)]), clock)
    assert series.values.shape == (MAX_BINS * GROUPS, 3)
    assert_allclose(series.values[:, 0].reshape(-1, GROUPS).mean(axis=1), np.unique(series.times))
    assert series.values[:, 1].std() == pytest.approx(np.sqrt(MAX_BINS * GROUPS / cells), rel=0.2)
    assert_array_equal(pooled(np.ones((cells, 1)), clock, summed=True).values, cells / (MAX_BINS * GROUPS))


def test_ties_are_never_split():
    clock = np.concatenate([np.zeros(500), np.arange(1, 501)])
    series = pooled((clock == 0)[:, None], clock)
    assert set(series.values[:, 0]) == {0, 1}
    assert (series.times == 0).sum() == GROUPS


def test_order_and_storage_of_cells_change_no_bit():
    rng = np.random.default_rng(1)
    values = rng.gamma(1, size=(900, 5)) * (rng.uniform(size=(900, 5)) < 0.6)
    clock, order = rng.integers(0, 60, 900), rng.permutation(900)
    for store in (np.asarray, sparse.csr_matrix, sparse.csc_array):
        assert_array_equal(pooled(store(values[order]), clock[order]).values, pooled(values, clock).values)


def test_tied_cells_are_not_dealt_by_their_values():
    rng = np.random.default_rng(2)
    series = pooled(rng.normal(size=(2000, 10)), np.arange(2000) % 20)
    assert series.values.reshape(-1, GROUPS, 10).var(axis=1, ddof=1).mean() == pytest.approx(1 / 25, rel=0.3)


def test_missing_values_do_not_count_as_zeros():
    values = np.full((16, 2), 3.0)
    values[::3, 0], values[8:, 1] = np.nan, np.nan
    series = pooled(values, np.repeat([0, 1], 8), groups=1)
    assert_array_equal(series.values, [[3, 3], [3, np.nan]])
    values[0, 1] = np.inf
    with pytest.raises(InputError, match="'G1' is infinite"):
        pooled(values, np.arange(16))


def test_cells_serve_each_of_their_branches_and_the_rest_are_counted():
    nan, inf = np.nan, np.inf
    clocks = {"a": [0, 1, nan, inf, nan], "b": [0, nan, 2, nan, nan], "stub": [0, nan, nan, nan, nan]}
    data = pool_cells(Cells(np.arange(5.0)[:, None], ["G"], {k: np.array(v) for k, v in clocks.items()}))
    assert [one.values[:, 0].tolist() for one in data.series] == [[0, 1], [0, 2]]
    for note in ("'stub' has fewer", "1 cells with infinite", "1 cells on no branch"):
        assert note in data.summary()
    with pytest.raises(InputError, match="No branch"):
        pooled(np.ones((3, 1)), [1, 1, inf])

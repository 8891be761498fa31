import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bingo_jax as bingo
from bingo_jax.data.study import make_study
from bingo_jax.data.top_genes import changes

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")

RESPONSIVE = [f"g{gene}" for gene in range(20)]


def experiment(replicates=3, effect=1.0):
    """Of 600 genes, 10 follow time and 10 the condition. Then 20 are noisy, 20 follow a batch, and 20 spike once."""
    rng = np.random.default_rng(0)
    design = pd.MultiIndex.from_product(
        [["control", "heat"], range(10), range(replicates)], names=["condition", "time", "batch"]
    ).to_frame(index=False)
    values = 0.15 * rng.lognormal(0, 0.2, 600) * rng.standard_normal((len(design), 600))
    values[:, :10] += effect * np.sin(design[["time"]].to_numpy() / 2 + np.arange(10))
    values[:, 10:20] += effect * (design[["condition"]] == "heat").to_numpy() * 1.5
    values[:, 20:40] *= 1 + 9 * effect
    values[:, 40:60] += 2 * effect * design[["batch"]].to_numpy()
    values[rng.choice(len(design), 20, replace=False), range(60, 80)] += 6 * effect
    design["batch"] = "b" + design["batch"].astype(str)
    return pd.DataFrame(values + rng.uniform(6, 12, 600)).add_prefix("g").join(design)


@pytest.mark.parametrize("replicates", [1, 3])
def test_clear_change_is_kept_and_mere_variance_is_not(replicates):
    data = bingo.read(experiment(replicates), top_genes=20)
    assert list(data.genes) == RESPONSIVE
    assert "kept the 20 of 600 genes" in data.summary()
    # Without replicates, a gene's own change passes in part for noise.
    assert replicates == 1 or "20 of them change beyond the noise" in data.summary()


def test_with_no_change_the_p_values_are_even_and_the_summary_says_so():
    table = experiment(effect=0).drop(columns="batch")
    assert stats.kstest(changes(bingo.read(table))[1], "uniform").statistic < 0.08
    assert "; 0 of them change" in bingo.read(table, top_genes=20).summary()


def test_perturbed_genes_stay_and_listed_ones_come_back():
    table = experiment()
    whole = bingo.read(table)
    knocked = whole.replace(series=[whole.series[0], whole.series[1].replace(knocked_out="g300")])
    assert bingo.read(knocked, top_genes=20).genes == (*RESPONSIVE, "g300")

    data = bingo.read(table, top_genes=20)
    study = make_study(data, regulators=iter(["g1", "g500"]))
    assert study.data.genes == (*RESPONSIVE, "g500") and list(study.regulator_genes) == [1, 20]
    np.testing.assert_array_equal(study.data.series[0].values[:, -1], whole.series[0].values[:, 500])
    network = pd.DataFrame({"regulator": "g400", "target": RESPONSIVE[:5]})
    assert make_study(data, networks=network).unmeasured == 0
    assert "g200" in make_study(data.replace(notes=[]), {("g200", "g1"): 0.9}).data.genes
    assert "g500" not in make_study(data.replace(series=data.series[:1]), regulators=["g1", "g500"]).data.genes


def test_counts_are_chosen_after_depth_and_the_filter():
    table, rng = experiment(), np.random.default_rng(1)
    genes = table.columns[:600]
    table[genes] = rng.poisson(2 ** table[genes] * 5 ** rng.random((len(table), 1)))
    table["g599"] = 0
    data = bingo.read(table, counts=True, top_genes=20)
    assert list(data.genes) == RESPONSIVE
    assert make_study(data, regulators=["g598", "g599"]).data.genes[20:] == ("g598",)


def test_more_than_there_are_keeps_all_and_a_bad_number_is_refused():
    table = experiment(1).iloc[:, -8:]
    assert len(bingo.read(table, top_genes=100).genes) == 5
    for bad in (0, 2.5, "many"):
        with pytest.raises(bingo.InputError, match="top_genes"):
            bingo.read(table, top_genes=bad)


def test_replicates_that_are_series_of_their_own_still_show_the_noise():
    rng = np.random.default_rng(0)
    values = rng.normal(8, 0.2, (3, 8, 300))
    values[:, 3, :10] += 3
    values[..., 20:40] += rng.normal(0, 0.5, (3, 1, 20))
    assert bingo.read(values, times=1, top_genes=10).genes == tuple(f"G{gene}" for gene in range(1, 11))


def test_series_that_start_apart_change_though_they_share_no_course():
    rng = np.random.default_rng(0)
    values = rng.normal(8, 0.2, (4, 10, 300))
    values[..., :10] += rng.choice([-3, 3], (4, 1, 10)) * np.exp(-np.arange(10) / 3)[:, None]
    assert bingo.read(values, times=1, top_genes=10).genes == tuple(f"G{gene}" for gene in range(1, 11))

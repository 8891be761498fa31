"""What a result says about the links and about itself."""

import warnings
from dataclasses import replace

import designs
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sklearn.metrics import average_precision_score, roc_auc_score

import bingo_jax as bingo
from bingo_jax.engine.agreement import estimate_links
from bingo_jax.engine.mixing import r_hat_and_ess
from bingo_jax.posterior import links
from bingo_jax.posterior.knockout_scores import median_corrected_z


@pytest.fixture(scope="module")
def arviz():
    with warnings.catch_warnings(action="ignore"):
        import arviz
    return arviz


def with_tallies(posterior, tallies, signed=None, seed=0, samples=10):
    """The result that chains with these mean indicators would have given."""
    result = posterior._result
    signed = tallies if signed is None else signed
    estimate = estimate_links(tallies * samples, signed * samples, samples, np.full(tallies.shape[1:], np.nan))
    provenance = replace(result.provenance, seeds=(seed,))
    return bingo.Posterior(replace(result, run=replace(result.run, links=estimate), provenance=provenance))


def test_edges_rank_the_matrix_without_its_diagonal(fitted):
    edges, matrix = fitted.edges(), fitted.link_probability
    assert list(edges.columns[:4]) == ["regulator", "target", "probability", "sign"]
    assert edges["probability"].is_monotonic_decreasing
    expected = {pair: value for pair, value in matrix.stack().items() if pair[0] != pair[1]}
    assert edges.set_index(["regulator", "target"])["probability"].to_dict() == expected
    assert edges["regulator"][0] in fitted._repr_html_()
    assert f"{(edges['probability'] > 0.5).sum()} links above 0.5" in repr(fitted)


def test_probability_sign_and_error_come_from_the_chains(fitted):
    tallies, signed = np.zeros((2, 4, 8, 8))
    tallies[:, 1, 0], tallies[:, 2, 0], tallies[:, 3, 0] = [0.8, 0.9, 1, 0.9], 0.6, 0.3
    signed[:, 1:4, 0] = 0.8, -0.5, 0.1
    top = with_tallies(fitted, tallies, signed).edges().head(3)
    assert list(top["regulator"] + top["target"]) == ["G1G2", "G1G3", "G1G4"]
    assert list(top["sign"]) == ["activating", "repressing", "unclear"]
    np.testing.assert_allclose(top["probability"], [0.9, 0.6, 0.3])
    np.testing.assert_allclose(top["mc_error"], [tallies[:, 1, 0].std(ddof=1) / 2, 0, 0], atol=1e-12)


@pytest.mark.parametrize("rate", [0.05, 0.3])
def test_the_cut_is_the_longest_list_within_the_false_discovery_rate(fitted, rate):
    posterior = with_tallies(fitted, np.random.default_rng(0).random((1, 8, 8)))
    false, count = 1 - posterior.edges()["probability"], len(posterior.edges(fdr=rate))
    assert false[:count].mean() <= rate < false[: count + 1].mean()
    with pytest.raises(bingo.InputError, match="`fdr` is 10"):
        posterior.edges(fdr=10)


def test_a_cut_of_cells_warns_that_it_is_a_ranking_only(fitted):
    cells = replace(fitted._result, data=fitted.data.replace(steps=["pseudotime"]))
    with pytest.warns(bingo.BingoWarning, match="ranking only"):
        bingo.Posterior(cells).edges(fdr=0.1)


def test_a_long_table_is_cut_to_the_most_probable_and_says_so(fitted, monkeypatch):
    posterior = with_tallies(fitted, np.random.default_rng(0).random((4, 8, 8)))
    whole = posterior.edges()
    monkeypatch.setattr(links, "MOST_LINKS", 20)
    with pytest.warns(bingo.BingoWarning, match="20 most probable of 56"):
        pd.testing.assert_frame_equal(posterior.edges(), whole.head(20))


def test_mcz_is_the_distance_from_the_median_in_standard_deviations(fitted):
    values = np.array([[1.0, 2, 5], [0, 6, 4], [3, 1, 9], [0.5, 3, 4.5], [50, 50, 50]])
    kinds = [
        {},
        {"knocked_out": "G1"},
        {"knocked_down": "G2"},
        {"knocked_down": "G1"},
        {"multifactorial": True},
    ]
    steady = [bingo.SteadyState(row, **kind) for row, kind in zip(values, kinds, strict=True)]
    data = bingo.Dataset(bingo.TimeSeries(np.eye(3), range(3)), steady_states=steady)
    expected = [3.5 / np.std([2, 6, 1, 3], ddof=1), 4.25 / np.std([5, 4, 9, 4.5], ddof=1), np.nan]
    np.testing.assert_allclose(median_corrected_z(data, np.array([0, 1, 2]), np.array([1, 2, 0])), expected)
    edges = fitted.edges().dropna()
    assert set(edges["regulator"]) == {"G1", "G2", "G3"}
    np.testing.assert_allclose(edges["probability_x_mcz"], edges["probability"] * edges["mcz"])


def test_double_knockouts_alone_give_no_mcz():
    steady = [bingo.SteadyState([0, 0, 1], knocked_out=["G1", "G2"])]
    data = bingo.Dataset(bingo.TimeSeries(np.eye(3), range(3)), steady_states=steady)
    assert np.isnan(median_corrected_z(data, np.array([0, 1]), np.array([2, 2]))).all()


def test_a_multifactorial_knockout_alone_gives_no_mcz():
    steady = [bingo.SteadyState([0, 0, 1], knocked_out="G1", multifactorial=True)]
    data = bingo.Dataset(bingo.TimeSeries(np.eye(3), range(3)), steady_states=steady)
    assert np.isnan(median_corrected_z(data, np.array([0, 1]), np.array([2, 2]))).all()


@pytest.mark.parametrize("decimals", [0, 1, 8])
def test_scores_match_scikit_learn_with_ties_and_unranked_pairs(decimals):
    rng, genes = np.random.default_rng(decimals), list("ABCDEFGHIJKL")
    truth = pd.DataFrame(rng.random((12, 12)) < 0.2, genes, genes).astype(int)
    ranking = (truth + rng.standard_normal((12, 12))).round(decimals)
    listed = ranking.rename_axis(index="regulator", columns="target").stack()
    listed = listed[listed > -1].sample(frac=1, random_state=0).reset_index(name="weight")
    pairs = truth.rename_axis(index="regulator", columns="target").stack().loc[lambda link: link > 0]
    off = ~np.eye(12, dtype=bool)
    linked = truth.to_numpy()[off]
    for found, scores in (
        (bingo.score(ranking.iloc[::-1], truth), ranking),
        (bingo.score(listed, pairs.index.to_frame(index=False)), ranking.clip(lower=-1)),
    ):
        scores = scores.to_numpy()[off]
        expected = roc_auc_score(linked, scores), average_precision_score(linked, scores), linked.mean()
        assert found == pytest.approx(expected)


def test_a_gold_standard_with_other_names_is_refused(fitted):
    with pytest.raises(bingo.InputError, match="'G.*'x', 'y'"):
        bingo.score(fitted.edges(), pd.DataFrame({"regulator": ["x"], "target": ["y"]}))


@pytest.mark.parametrize("length", [500, 501])
def test_r_hat_and_ess_match_arviz(arviz, length):
    rng = np.random.default_rng(0)
    draws = np.stack([lfilter([1], [1, -memory], rng.standard_normal((4, length))) for memory in (0, 0.5, 0.9)], -1)
    draws[0, :, 2] += 3
    r_hat, ess = r_hat_and_ess(draws)
    for column in range(3):
        assert r_hat[column] == pytest.approx(float(arviz.rhat(draws[..., column], method="split")))
        assert ess[column] == pytest.approx(float(arviz.ess(draws[..., column], method="mean")), rel=0.05)
    assert np.isnan(r_hat_and_ess(np.ones((4, length, 1)))).all()


def test_arviz_reads_the_draws(arviz, fitted):
    found = arviz.rhat(fitted.to_xarray()[["decay"]], method="split")["decay"].to_series()
    pd.testing.assert_series_equal(found, fitted.diagnostics().r_hat["decay"], rtol=1e-4)


def test_pooled_runs_are_as_one_run_of_all_their_chains(fitted):
    tallies = np.random.default_rng(0).random((6, 8, 8))
    pooled = bingo.pool([with_tallies(fitted, tallies[:4]), with_tallies(fitted, tallies[4:], seed=1)])
    pd.testing.assert_frame_equal(pooled.edges(), with_tallies(fitted, tallies).edges())


def test_runs_of_different_lengths_pool_by_their_samples(tmp_path):
    short, long = designs.fit(seed=1, max_sweeps=200), designs.fitted_mixed("robust")
    short.save(tmp_path / "short")
    bingo.pool([bingo.load(tmp_path / "short"), long]).save(tmp_path / "both")
    pooled = bingo.load(tmp_path / "both")
    weights = [run._result.run.links.samples for run in (short, long)]
    expected = np.average([short.link_probability, long.link_probability], 0, weights)
    np.testing.assert_allclose(pooled.link_probability, expected, atol=1e-6)
    assert pooled.link_probability.at["D", "C"] == 1
    assert pooled.to_xarray().sizes["chain"] == 8


def test_only_independent_runs_of_one_problem_pool(fitted):
    for runs, message in (
        ([], "nothing to pool"),
        ([fitted, fitted], "own seed"),
        ([fitted, designs.fitted_mixed("robust")], "Run 2 differs from run 1 in the genes"),
        ([designs.fit(max_time=1e-6)], "during its warm-up"),
    ):
        with pytest.raises(bingo.InputError, match=message):
            bingo.pool(runs)

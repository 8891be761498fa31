"""Strengths, regulators, alternatives, differences, the screen and the next experiments."""

from dataclasses import replace

import designs
import numpy as np
import pytest

import bingo_jax as bingo
from bingo_jax.posterior import screen as screening
from bingo_jax.posterior import strength
from bingo_jax.posterior.alternatives import _sets
from bingo_jax.posterior.differences import Side, _contrast

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")

TRUTH = bingo.example()[1]


def with_result(posterior, **changes):
    return bingo.Posterior(replace(posterior._result, **changes))


def test_a_strength_is_the_rise_of_the_response_over_the_decay(fitted):
    edges, decay = fitted.edges().query("probability > 0.97"), fitted.to_xarray()["decay"].mean(["chain", "draw"])
    assert len(edges) > 5 and (np.sign(edges["strength"]) == np.where(edges["sign"] == "activating", 1, -1)).all()
    for link in edges.itertuples():
        curve, rate = fitted.response(link.target, link.regulator)["mean"], float(decay.sel(target=link.target))
        assert link.strength == pytest.approx((curve.iloc[-1] - curve.iloc[0]) * -np.expm1(-12 * rate) / rate, rel=0.15)


def test_strengths_are_worked_out_once_and_only_when_needed(fitted, monkeypatch):
    passes, each_system, posterior = [], strength.each_system, with_result(fitted)
    monkeypatch.setattr(strength, "each_system", lambda result: passes.append(1) or each_system(result))
    assert posterior.input_edges().empty and not passes
    edges = posterior.edges()
    first = edges["strength"].copy()
    edges.loc[:, "strength"] = 0.0
    assert posterior.edges()["strength"].equals(first) and len(passes) == 1


def test_regulators_are_ranked_by_their_expected_targets(fitted):
    table, true = fitted.regulators().set_index("regulator"), TRUTH.groupby("regulator")["sign"]
    np.testing.assert_allclose(table["targets"], fitted.link_probability.sum(axis=1)[table.index], rtol=1e-5)
    assert table["targets"].is_monotonic_decreasing
    counts = true.size().reindex(table.index, fill_value=0)
    assert counts.between(table["lower"], table["upper"]).sum() >= 6 and (table["upper"] - table["lower"]).max() < 5
    share = true.agg(lambda signs: (signs == "activating").mean())
    assert (table["activating"][share.index] - share).abs().mean() < 0.2


def test_a_regulator_s_peak_is_where_it_was_raised(fitted):
    result = fitted._result
    series, values = list(result.data.series), result.data.series[3].values.copy()
    values[7, 4] = 9
    series[3] = series[3].replace(values=values)
    row = with_result(fitted, data=result.data.replace(series=series), screening=None).regulators()
    row = row.set_index("regulator").loc["G5"]
    assert (row["peak_series"], row["peak_time"]) == ("4", 7) and row["peak_change"] > 3


def test_regulons_export_as_gmt(fitted, tmp_path):
    bingo.io.export(fitted, tmp_path / "regulons.gmt", "gmt")
    lines = [line.split("\t") for line in (tmp_path / "regulons.gmt").read_text().splitlines()]
    expected = fitted.edges().query("probability >= 0.5").groupby("regulator")["target"].agg(list)
    assert {line[0]: line[2:] for line in lines} == expected.to_dict()


def test_a_set_needs_look_alikes_that_stand_in_for_one_another():
    first, chances, alike = np.arange(100) < 50, np.array([0.5, 0.46]), np.ones((2, 2), bool)
    assert list(_sets(chances, np.c_[first, ~first], alike, 0.9)) == [([0, 1], pytest.approx(0.96))]
    assert not list(_sets(chances, np.c_[first, first], alike, 0.9))
    assert not list(_sets(chances, np.c_[first, np.arange(100) % 2 == 0], alike, 0.9))
    assert not list(_sets(chances, np.c_[first, ~first], np.eye(2, dtype=bool), 0.9))


def test_twin_regulators_become_one_set():
    data = bingo.example(knockouts=3)[0]
    regulator, target = (data.genes.index(gene) for gene in TRUTH.iloc[0][["regulator", "target"]])
    spare = next(gene for gene in range(7, -1, -1) if gene not in (regulator, target))
    columns = np.where(np.arange(8) == spare, regulator, np.arange(8))
    steady = [bingo.SteadyState(one.values[:, columns], one.knocked_out) for one in data.steady_states]
    twins = designs.changed(data, lambda values: values[:, columns]).replace(steady_states=steady)
    sets = bingo.infer(twins, progress=False).alternatives()
    assert {data.genes[regulator], data.genes[spare]} in [
        set(genes) for genes in sets.loc[sets["target"] == data.genes[target], "one_of"]
    ]


def test_a_shifted_regulator_differs_and_the_others_do_not(fitted):
    rng, first = np.random.default_rng(0), fitted.data.series[0]
    series = [bingo.TimeSeries(first.values + 0.03 * rng.standard_normal((13, 8)), first.times) for _ in range(3)]
    raised = series[0].replace(values=series[0].values + 0.3 * (np.arange(8) == 5), knocked_out="G1", name="mutant")
    data = bingo.Dataset([raised, *series[1:]], fitted.data.genes)
    table = with_result(fitted, data=data, screening=None).differences()
    assert set(table["condition"]) == {"mutant"} and set(table["reference"]) == {"2 + 3"}
    assert list(table.query("fdr < 0.05")["regulator"]) == ["G6"]
    unit = np.concatenate([one.values[:, 5] for one in data.series]).std()
    assert table["mean"][0] == pytest.approx(0.3 / unit, rel=0.1) and table["lower"][0] > 0


@pytest.mark.parametrize(("series", "offset"), [(1, 0), (3, 0), (2, 1), (3, 2)])
def test_the_intervals_of_no_difference_hold_zero(series, offset):
    """The stated noise is far too small, so the course or the series must make up for it."""
    rng = np.random.default_rng(0)
    courses = rng.standard_normal((2, series, 10, 2000)) + offset * rng.standard_normal((2, series, 1, 2000))
    found = _contrast(*(Side(one, 0.01 + 0 * one) for one in courses), 0.9)
    assert 0.87 < np.mean((found["lower"] < 0) & (found["upper"] > 0)) < 0.97
    assert np.mean(found["p"] < 0.001) < 0.005


def test_the_screen_matches_single_knockouts_in_one_call(fitted, monkeypatch, tmp_path):
    calls, settled = [], screening._settled
    monkeypatch.setattr(screening, "_settled", lambda *given: calls.append(1) or settled(*given))
    fitted.save(tmp_path)
    table = bingo.load(tmp_path).screen()
    assert len(calls) == 1 and len(table) == 64
    for regulator, rows in table.groupby("regulator"):
        single = fitted.steady_state(regulator, against_wild_type=True)
        expected = single[["difference", "difference_lower", "difference_upper", "wild_type"]]
        np.testing.assert_allclose(rows[["mean", "lower", "upper", "wild_type"]], expected, atol=0.03)
    assert table.query("regulator != gene")["mean"].abs().max() > 0.3


@pytest.mark.parametrize("method", ["robust", "paper"])
def test_every_question_works_with_inputs_and_either_method(method):
    posterior = designs.fitted_mixed(method)
    lit = posterior.screen("A", inputs={"light": 1})
    assert lit["wild_type"][0] == pytest.approx(posterior.steady_state(inputs={"light": 1})["mean"]["A"], rel=0.1)
    for table in (lit, posterior.regulators(), posterior.differences(), posterior.next_experiments(2)):
        assert len(table) and table.notna().all(axis=None)
    assert list(posterior.alternatives()) == ["target", "one_of", "probability"]
    assert posterior.input_edges()["strength"].notna().any()


def test_a_course_shows_its_difference_from_the_wild_type(fitted):
    table = fitted.simulate([0, 2, 6], knocked_out="G7", against_wild_type=True)
    np.testing.assert_allclose(table["wild_type"], fitted.simulate([0, 2, 6])["mean"], rtol=1e-5)
    np.testing.assert_allclose(table["difference"], table["mean"] - table["wild_type"], atol=1e-5)
    assert (table.query("time == 0 and gene != 'G7'")[["difference_lower", "difference_upper"]] == 0).all(axis=None)


def test_the_next_knockout_is_where_the_doubt_is_and_not_where_the_links_are(fitted):
    run, probability = fitted._result.run, np.full((8, 8), 1e-6)
    probability[:, 4], probability[:3, 5] = 1 - 1e-6, 0.5
    posterior = with_result(fitted, run=replace(run, links=replace(run.links, probability=probability)))
    table = posterior.next_experiments(3)
    assert posterior.regulators()["regulator"][0] == "G5" and table["gene"][0] == "G6"
    assert "G1, G2, G3" in table["reason"][0] and table["gene"].is_unique
    assert table["information"].is_monotonic_decreasing

    done = [*fitted.data.steady_states, bingo.SteadyState(fitted.data.steady_states[0].values, "G6")]
    again = with_result(posterior, data=fitted.data.replace(steady_states=done), screening=None).next_experiments(1)
    assert again["information"][0] < 0.5 * table["information"][0]


@pytest.mark.parametrize(
    "mistake",
    [
        lambda posterior: posterior.screen("absent"),
        lambda posterior: posterior.screen(regulators=[]),
        lambda posterior: posterior.regulators(level=90),
        lambda posterior: posterior.next_experiments(0),
        lambda posterior: posterior.differences("absent"),
        lambda posterior: posterior.differences([]),
        lambda posterior: posterior.differences("1", "1"),
    ],
)
def test_a_bad_question_is_refused(fitted, mistake):
    with pytest.raises(bingo.InputError):
        mistake(fitted)

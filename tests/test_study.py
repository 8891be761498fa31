"""From a data set to the arrays that the samplers read. Nothing here samples."""

import designs
import jax
import numpy as np
import pandas as pd
import pytest

import bingo_jax as bingo
from bingo_jax.data.study import make_study
from bingo_jax.engine.plan import make_plan
from bingo_jax.engine.state import CERTAIN, Layout
from bingo_jax.methods import method_of

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")
both_methods = pytest.mark.parametrize("method", designs.METHODS)
NAMES = ["A", "B", "C"]


def walks(seed=0, **keywords):
    values = np.random.default_rng(seed).random((14, 3)).cumsum(0)
    return bingo.TimeSeries(values, np.arange(14), **keywords)


def plain():
    return bingo.Dataset([walks(inputs={"u": np.arange(14) % 2})], NAMES)


def stated(study):
    """Regulators in rows."""
    nodes = np.array(study.data.genes + study.data.inputs)
    return pd.DataFrame(study.prior.stated.T, nodes[study.prior.regulators], nodes[study.prior.targets])


def built(data, method, **choices):
    settings = designs.METHODS[method]
    return make_plan(data, method_of(settings), settings, **choices).build(Layout())


def test_a_prior_is_matched_by_name_in_every_form():
    pairs = {("C", "A"): 1.0, ("A", "B"): 0.0, ("u", "C"): 0.25}
    table = pd.DataFrame([(*pair, p) for pair, p in pairs.items()], columns=["regulator", "target", "probability"])
    matrix = table.pivot(index="regulator", columns="target", values="probability").iloc[::-1, ::-1]
    for prior in (pairs, table, matrix):
        assert stated(make_study(plain(), prior)).stack().dropna().to_dict() == pairs


def test_the_data_s_own_prior_holds_unless_another_is_given():
    data = plain().replace(prior=pd.DataFrame({"B": [0.5]}, ["A"]))
    assert stated(make_study(data)).at["A", "B"] == 0.5
    assert np.isnan(stated(make_study(data, {("B", "A"): 1})).at["A", "B"])


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ({("A", "B"): 1.5}, "'A' → 'B' is 1.5"),
        ({("A", "B"): "likely"}, "from 0 to 1"),
        ({("x", "y"): 1}, "'x → y'.*'A', 'B', 'C'"),
        ("prior.tsv", "read_prior"),
        (pd.DataFrame({"regulator": ["A"], "target": ["B"]}), "no `probability`"),
        (pd.DataFrame({"regulator": "A", "target": "B", "probability": [0, 1]}), "two probabilities"),
    ],
)
def test_a_bad_prior_is_refused(prior, message):
    with pytest.raises(bingo.InputError, match=message):
        make_study(plain(), prior)


def test_unknown_links_of_a_prior_are_counted_and_skipped():
    with pytest.warns(bingo.BingoWarning, match="1 of the prior's 2 links.*'Z → B'"):
        assert stated(make_study(plain(), {("A", "B"): 1, ("Z", "B"): 1})).count().sum() == 1


def test_one_prior_serves_every_share_of_the_targets():
    assert stated(make_study(plain(), {("A", "B"): 1}, targets=["C"])).count().sum() == 0


def test_the_paper_s_prior_odds_are_eta_unless_stated():
    odds = built(plain(), "paper", prior={("A", "B"): 0.75, ("B", "C"): 1, ("C", "A"): 0}).targets.log_odds
    expected = np.full((3, 4), np.log(1 / 3))
    expected[[1, 2, 0], [0, 1, 2]] = np.log(3), CERTAIN, -CERTAIN
    np.testing.assert_allclose(odds, expected, rtol=1e-6)


def test_regulators_and_targets_are_chosen_by_name_and_inputs_always_regulate():
    table = stated(make_study(plain(), regulators=["C", "A", "C"], targets="B"))
    assert (list(table.index), list(table.columns)) == (["A", "C", "u"], ["B"])


@pytest.mark.parametrize("side", ["regulators", "targets"])
def test_listed_genes_that_the_data_lack(side):
    with pytest.warns(bingo.BingoWarning, match=f"2 of the 3 listed {side} .*'X', 'Y'"):
        make_study(plain(), **{side: ["X", "A", "Y"]})
    with pytest.raises(bingo.InputError, match="list has 'X', 'Y'; the data have 'A', 'B', 'C'"):
        make_study(plain(), **{side: ["X", "Y"]})


@both_methods
@pytest.mark.parametrize("level", [0.0, 3.0, np.nan])
def test_a_constant_or_missing_gene_is_named_and_gets_no_links(method, level):
    data = plain()
    data.series[0].values[:, 1] = level
    with pytest.warns(bingo.BingoWarning, match="no links: 'B'"):
        problem = built(data, method, prior={("B", "A"): 1})
    assert (problem.targets.log_odds[1] == -CERTAIN).all()
    assert (problem.targets.log_odds[:, 1] == -CERTAIN).all()
    assert_finite(problem)


def assert_finite(problem):
    for path, leaf in jax.tree.leaves_with_path(problem):
        assert "log_odds" in jax.tree_util.keystr(path) or np.isfinite(leaf).all(), path


def test_data_that_can_show_nothing_are_refused_and_thin_data_get_a_warning():
    with pytest.raises(bingo.InputError, match="constant or missing"):
        make_study(bingo.Dataset(bingo.TimeSeries(np.ones((20, 3)), np.arange(20))))
    with pytest.raises(bingo.InputError, match="too few time points"):
        make_study(bingo.Dataset(bingo.TimeSeries(np.eye(2), [0, 1])))
    with pytest.warns(bingo.BingoWarning, match="at most 3 time points"):
        make_study(bingo.Dataset([bingo.TimeSeries(np.eye(3), [0, 1, 2])] * 8))


def test_replicates_reduce_to_their_count_mean_and_scatter():
    values = [[0, 0], [2, np.nan], [4, np.nan], [9, np.nan], [10, 4]]
    seen = make_study(bingo.Dataset(bingo.TimeSeries(values, [0, 1, 1, 1, 4]))).observations
    np.testing.assert_allclose(seen.count, [[1, 1], [3, 0], [1, 1]])
    np.testing.assert_allclose(seen.values, [[0, 0], [0.5, 0.25], [1, 1]])
    np.testing.assert_allclose(seen.scatter, [[0, 0], [0.26, 0], [0, 0]], atol=1e-12)


@both_methods
def test_shuffling_replicates_within_a_time_changes_nothing(method):
    data, shuffled = designs.mixed(), designs.mixed()
    for series in shuffled.series:
        series.values[2:5] = np.random.default_rng(0).permuted(series.values[2:5], axis=0)
    assert not np.array_equal(data.series[0].values, shuffled.series[0].values, equal_nan=True)
    jax.tree.map(assert_close, built(data, method), built(shuffled, method))


def assert_close(one, other):
    np.testing.assert_allclose(np.asarray(one, float), np.asarray(other, float), rtol=1e-6, atol=1e-9)


@both_methods
def test_the_units_and_the_order_of_rows_change_nothing(method):
    data = designs.mixed()
    other = designs.disguised(data)
    in_order = bingo.Dataset(other.series[::-1], data.genes, other.steady_states[::-1])
    # A constant gene has no range to be scaled by, and no links either.
    for one in (*in_order.series, *in_order.steady_states):
        one.values[:, -1] = one.values[:, -1] * 0 + 2
    jax.tree.map(assert_close, built(data, method, **designs.CHOICES), built(in_order, method, **designs.CHOICES))


@both_methods
def test_the_order_of_genes_and_series_only_reorders_the_problem(method):
    data = designs.mixed()
    genes = data.genes[::-1]
    other = bingo.Dataset(data.series[::-1], genes, data.steady_states[::-1])
    first, second = (built(one, method, prior=designs.PRIOR) for one in (data, other))

    def by_gene(field):
        return np.sort(field.reshape(len(genes), -1), axis=1)

    for (path, one), two in zip(jax.tree.leaves_with_path(first.targets), jax.tree.leaves(second.targets), strict=True):
        if jax.tree_util.keystr(path) not in (".number", ".gene"):
            assert_close(by_gene(one), by_gene(two)[::-1])
    for one, two in zip(jax.tree.leaves(first.shared), jax.tree.leaves(second.shared), strict=True):
        if np.asarray(one).dtype.kind != "i":
            assert_close(np.sort(one, axis=None), np.sort(two, axis=None))


def test_a_knockout_drops_the_gene_s_own_rows_and_no_others():
    steady = [bingo.SteadyState([1, 1, 1]), bingo.SteadyState([0, 2, 1], knocked_down="A")]
    problem = built(bingo.Dataset([walks(0), walks(1, knocked_out=["B", "C"])], NAMES, steady), "paper")
    steps = 13 * problem.settings.steps
    expected = np.repeat([[1, 1, 1, 0], [1, 0, 1, 1], [1, 0, 1, 1]], [steps, steps, 1, 1], axis=1)
    np.testing.assert_array_equal(problem.targets.mask, expected)
    np.testing.assert_array_equal(problem.shared.count.sum(1), [28, 14, 14])


@both_methods
@pytest.mark.parametrize("series", [1, 3])
def test_the_last_gene_may_be_knocked_out_in_every_series(method, series):
    data = bingo.Dataset([walks(seed, knocked_out="C") for seed in range(series)], NAMES)
    problem = built(data, method)
    assert_finite(problem)
    state = method_of(problem.settings).starts(problem, [np.random.default_rng(0)], 3)[0]
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(state))
    np.testing.assert_array_equal(make_study(data).observations.knocked_out.mean(0), [0, 0, 1])
    assert not (problem.targets.log_odds[:2, 2] == -CERTAIN).any()

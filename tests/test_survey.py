"""The survey's parts, each against a dense Gaussian, an enumeration or a simulation with a known answer."""

from dataclasses import replace

import designs
import jax
import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import bingo_jax as bingo
from bingo_jax.data.logarithms import look_unlogged
from bingo_jax.data.screening.screening import Remedies, screen
from bingo_jax.data.study import make_study
from bingo_jax.engine.plan import make_plan
from bingo_jax.engine.state import Layout
from bingo_jax.methods import METHODS
from bingo_jax.methods.robust.link_prior.known_links import KnownLinks
from bingo_jax.methods.robust.link_prior.sources import examined_targets
from bingo_jax.methods.robust.regulators.activities import HiddenActivities
from bingo_jax.methods.robust.regulators.lags import Lags
from bingo_jax.methods.robust.survey import single_effects
from bingo_jax.methods.robust.survey.samples import KNOWN_TERM_SIZE, SampleTable, Whitener

pytestmark = [pytest.mark.quick, pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")]


def plan(data, **options):
    return make_plan(data, METHODS["robust"], options.pop("settings", bingo.Robust()), **options)


def test_the_whitener_undoes_the_dense_covariance():
    study = make_study(designs.mixed())
    table, seen = SampleTable.of(study), study.observations
    whiten = Whitener(table, np.random.default_rng(0).standard_normal((len(table.values), 2)))
    (rate, nugget), covariance = whiten.form, np.eye(len(table.values))
    in_time = (seen.series[:, None] == seen.series) * np.exp(-rate * np.abs(seen.times[:, None] - seen.times))
    covariance[: table.knots, : table.knots] = (1 - nugget) * in_time + nugget * np.eye(table.knots)
    assert table.innovations(table.values, rate, nugget)[1] == pytest.approx(np.linalg.slogdet(covariance)[1])
    terms, operator = np.c_[KNOWN_TERM_SIZE * table.known_terms, whiten.shared], whiten(np.eye(len(covariance)))
    np.testing.assert_allclose(operator @ (covariance + terms @ terms.T) @ operator.T, np.eye(len(terms)), atol=1e-6)
    assert np.abs(operator @ covariance @ operator.T - np.eye(len(terms))).max() > 0.05


def test_one_single_effect_is_the_enumerated_posterior(monkeypatch):
    monkeypatch.setattr(single_effects, "EFFECTS", 1)
    rng, odds = np.random.default_rng(0), np.array([[0.5], [0.1], [2]])
    read = rng.standard_normal((20, 3))
    target = 0.5 * read[:, :1] + rng.standard_normal((20, 1))
    columns = [*read.T, np.zeros(20)]
    evidence = [
        multivariate_normal.pdf(target[:, 0], cov=np.eye(20) + single_effects.WIDTH * np.outer(one, one))
        for one in columns
    ]
    posterior = evidence * np.append(odds, 1)
    found = single_effects.link_probabilities(read.T @ read / 20, read.T @ target / 20, odds, 20)
    np.testing.assert_allclose(found[:, 0], posterior[:3] / posterior.sum(), rtol=1e-3)


def test_activities_are_the_dense_conditional_mean():
    """Three regulators with overlapping regulons; the last has no mRNA, and its known links say that it represses."""
    rng, rows = np.random.default_rng(0), 20_000
    weights = 0.5 * np.array([[1] * 6 + [0] * 8, [0] * 4 + [1, -1] * 3 + [0] * 4, [0] * 8 + [-1] * 6]).T
    coupling, activity = np.array([0.6, 0.6, 0]), rng.standard_normal((rows, 3))
    mrna = (coupling * activity + 0.8 * rng.standard_normal((rows, 3))) * (coupling > 0)
    noise = 1 - np.sum(weights**2, axis=1)
    genes = activity @ weights.T + np.sqrt(noise) * rng.standard_normal((rows, 14))
    loadings = np.r_[weights, np.diag(coupling)[:2]]
    covariance, seen = loadings @ loadings.T + np.diag([*noise, 0.64, 0.64]), np.c_[genes, mrna[:, :2]]
    gain = np.linalg.solve(covariance, loadings)
    gene, regulator = np.nonzero(weights)
    known = KnownLinks(0 * gene, regulator, gene, np.ones(len(gene)), 0.0 * gene, -1.0 * (regulator == 2))

    def errors(links):
        fitted = HiddenActivities(samples=rows, iterations=40).fit(genes, mrna, links)
        return np.std(fitted.of(genes, mrna) - seen @ gain, axis=0), fitted

    error, fitted = errors(known)
    assert error.max() < 0.06
    np.testing.assert_allclose(fitted.variance, 1 - np.diag(loadings.T @ gain), atol=0.02)
    np.testing.assert_allclose(fitted.coupling, coupling, atol=0.03)
    assert errors(replace(known, sign=0 * known.sign))[0][2] > 1, "without the signs, the last is upside down"

    others = np.arange(len(covariance)) != 4
    without = seen[:, others] @ np.linalg.solve(covariance[others][:, others], loadings[others])
    right, wrong = (
        np.std(fitted.of(genes, mrna) - np.outer(course[:, 4], fitted.from_genes[4]) - without, axis=0).max()
        for course in (fitted.residuals(genes, mrna), genes)
    )
    assert right < 0.06 < 0.1 < wrong


def test_a_target_has_no_part_in_the_activities_that_it_reads():
    data, links = designs.culture()
    surveyed = plan(data, prior_network=links, regulators=designs.CULTURE_REGULATORS)
    hidden, gene = surveyed.findings.hidden, data.genes.index(links["target"].iloc[0])
    # The same activities, had that gene been measured otherwise.
    change = np.outer(np.random.default_rng(0).normal(0, 5, len(hidden.course)), np.eye(len(data.genes))[gene])
    moved = replace(hidden, course=hidden.course + change @ hidden.share, residuals=hidden.residuals + change)
    one, other = (
        replace(surveyed, findings=replace(surveyed.findings, hidden=parts)).build(Layout())
        for parts in (hidden, moved)
    )

    def read(problem):
        own = problem.targets.own
        return problem.shared.lagged - own.share[gene][:, None] * own.course[gene][:, None]

    assert np.abs(one.shared.lagged - other.shared.lagged).max() > 0.05
    np.testing.assert_allclose(read(one), read(other), atol=1e-5)


def test_capture_and_recapture_finds_how_many_targets_were_examined():
    listed = np.random.default_rng(0).random((100, 2000)) < 0.01
    assert examined_targets(listed.sum(1), listed.any(0).sum(), 9000) == pytest.approx(2000, rel=0.1)
    assert examined_targets(np.array([300]), 300, 9000) == 9000


@pytest.mark.parametrize(("smooth", "sources"), [(False, 1), (True, 1), (False, 4)])
def test_only_a_lone_disturbance_of_each_sample_gets_one_factor_and_leaves_the_data_their_worth(smooth, sources):
    rng = np.random.default_rng(0)
    own, pushes = rng.standard_normal((6, 20, 60)), rng.standard_normal((6, 20, sources))
    values = own + (pushes.cumsum(1) if smooth else pushes) @ rng.standard_normal((sources, 60))
    found = plan(bingo.Dataset([bingo.TimeSeries(one, np.arange(20)) for one in values])).findings
    lone = sources == 1 and not smooth
    assert (len(found.shared) == 1) == (found.worth == 1) == lone
    assert not lone or abs(np.corrcoef(found.shared[0], pushes.ravel())[0, 1]) > 0.95


@pytest.mark.parametrize(("growth", "shared"), [(0, False), (1, True)])
def test_shared_variation_is_learnt_from_all_genes_however_few_are_targets(growth, shared):
    data = designs.culture(growth=growth, effect=0.3)[0]
    found, few = (plan(data, targets=targets).findings for targets in (None, ["T1"]))
    assert (found.shared is not None) == (found.worth < 1) == shared
    np.testing.assert_equal((few.shared, few.worth), (found.shared, found.worth))


def test_trust_follows_each_source_s_quality_and_its_scores():
    (data, links), rng = designs.culture(), np.random.default_rng(0)
    false = links.assign(target=rng.permutation(links["target"]))
    mixed = pd.concat([links[::2].assign(weight=rng.uniform(2, 3, len(links[::2]))), false[::2].assign(weight=1)])
    found = plan(
        data,
        prior_network={"true": links[1::2], "mixed": mixed, "false": false[1::2]},
        regulators=designs.CULTURE_REGULATORS,
    ).findings
    true, both, wrong = found.trust.probability
    assert true > both + 0.1 > wrong + 0.2
    prior = pd.DataFrame(found.prior, data.genes, designs.CULTURE_REGULATORS)
    by_weight = mixed.assign(prior=[prior.at[link.target, link.regulator] for link in mixed.itertuples()])
    assert by_weight.query("weight > 1")["prior"].mean() > by_weight.query("weight == 1")["prior"].mean() + 0.15
    assert found.prior.max() < 0.9


@pytest.mark.parametrize("growth", [0, 1])
@pytest.mark.parametrize("keyword", ["prior_network", "prior"])
def test_data_that_do_not_show_the_known_links_are_worth_little(growth, keyword):
    def worth(effect):
        data, links = designs.culture(growth=growth, effect=effect, signal=effect)
        return plan(
            data, regulators=designs.CULTURE_REGULATORS, **{keyword: links.assign(probability=0.7)}
        ).findings.worth

    assert worth(0) < 0.15 < 0.4 < worth(1)


def test_a_stated_prior_teaches_the_hubs_for_the_other_targets():
    data, links = designs.culture()
    known = links[links["target"].isin(data.genes[:80])].assign(probability=1)
    found = plan(data, prior=known, regulators=designs.CULTURE_REGULATORS).findings.prior[-1]
    degree = known["regulator"].value_counts().reindex(designs.CULTURE_REGULATORS, fill_value=0)
    assert np.corrcoef(found, degree)[0, 1] > 0.95


@pytest.mark.parametrize("zeros", [False, True])
def test_values_that_were_never_logged_give_the_problem_of_their_logs(zeros):
    logs = designs.culture()[0]
    raw = designs.changed(logs, lambda values: np.exp2(values) * (values > 7 * zeros))
    if zeros:
        least = np.concatenate([np.where(one.values > 0, one.values, np.inf) for one in raw.series]).min(0)
        has_zero = np.concatenate([one.values for one in raw.series]).min(0) == 0
        logs = designs.changed(raw, lambda values: np.log2(values + least * has_zero))
    assert look_unlogged(raw)
    assert not look_unlogged(logs)
    with pytest.warns(bingo.BingoWarning, match="never logged"):
        found = plan(raw).build(Layout())
    for one, other in zip(*map(jax.tree.leaves, (found, plan(logs).build(Layout()))), strict=True):
        np.testing.assert_allclose(np.abs(one), np.abs(other), atol=1e-5)
    assert not plan(raw, settings=bingo.Robust(scale="linear")).study.scaling.logged.any()


def test_simulated_levels_stay_as_they_are_and_a_negative_value_has_no_logarithm():
    assert not look_unlogged(designs.changed(bingo.example(20)[0], lambda values: 1000 * np.abs(values)))
    mild = designs.changed(designs.culture()[0], lambda values: np.exp2(values / 2))
    assert look_unlogged(mild) and look_unlogged(designs.changed(mild, lambda values: values / 1e4))
    assert look_unlogged(designs.changed(designs.culture()[0], lambda values: np.exp2(values - 16)))
    with pytest.raises(bingo.InputError, match="gene 'G1' has a negative value"):
        plan(designs.large(5), settings=bingo.Robust(scale="log"))


@pytest.mark.parametrize("share", [0, 1 / 16, 1 / 2])
def test_small_values_get_the_pseudocount_that_evens_out_their_noise(share):
    rng, times = np.random.default_rng(0), np.arange(200.0)
    levels = 0.02 + np.sin(times[:, None] / 40 + rng.uniform(0, 3, 20)) ** 16
    values = levels + 0.03 * (levels + share * levels.mean(0)) * rng.standard_normal(levels.shape)
    values[5, 0], values[:, 1] = np.nan, 0.5

    def pseudocount(values, scale="auto"):
        series = [bingo.TimeSeries(one, times[: len(one)]) for one in values]
        return designs.quietly(screen, bingo.Dataset(series), Remedies(scale=scale))[1]

    np.testing.assert_allclose(pseudocount([values]), share * np.nanmean(values, axis=0))
    # Intensities, a request for logs, and series too short to show their noise all get the plain logarithm.
    for plain in (pseudocount([1000 * values]), pseudocount([values], "log"), pseudocount(values.reshape(100, 2, 20))):
        np.testing.assert_array_equal(plain, 0)


def test_data_that_add_nothing_leave_a_source_s_scores_in_their_order():
    data, links = designs.culture(effect=0)
    scored = links.assign(weight=np.arange(1, len(links) + 1)).query("regulator == 'R1'")
    found = plan(
        data, prior_network=pd.concat([links.assign(weight=0.5), scored]), regulators=designs.CULTURE_REGULATORS
    )
    assert (np.diff(found.findings.prior[pd.Index(data.genes).get_indexer(scored["target"]), 0]) > 0).all()


def test_no_link_acts_at_once_in_pseudotime():
    in_time, in_pseudotime = (Lags().prior(0, None, pseudotime, 10).links for pseudotime in (False, True))
    assert in_time[0, 0] > 0.5 > 1e-9 > in_pseudotime[:, 0].max()
    np.testing.assert_allclose(in_pseudotime[1:, 1:], Lags(times=Lags.times[1:]).prior(0, None, False, 10).links)


def test_a_lag_of_0_is_rare_among_many_genes_unless_they_share_variation():
    def at_once(lags, strength, candidates):
        prior = lags.prior(strength, None, False, candidates)
        return prior.regulators.level[prior.usual] @ prior.links[:, 0]

    assert at_once(Lags(), 0, 10) == at_once(Lags(), 0, 128) > 50 * at_once(Lags(), 0, 2000) > 0
    assert at_once(Lags(), 0.1, 2000) == at_once(Lags(), 0.1, 10)
    assert at_once(Lags(few_regulators=None), 0, 2000) == at_once(Lags(), 0, 10)

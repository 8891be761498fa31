"""Smoothed regulators: against a dense Gaussian, and on simulated hubs whose true courses are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import bingo_jax as bingo
from bingo_jax.engine.plan import make_plan
from bingo_jax.methods import METHODS
from bingo_jax.methods.robust.model import Model
from bingo_jax.methods.robust.regulators import smoothing
from bingo_jax.methods.robust.regulators.smoothing import Smoothing

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")

SERIES, POINTS, HUBS, GENES = 6, 14, 30, 900
NAMES = np.array([f"G{number}" for number in range(GENES)])
TIMES = np.arange(POINTS)


def dense_white_part(course, shared, own, normalised=True):
    def log_likelihood(covariance):
        size = course @ np.linalg.solve(covariance, course) / len(course)
        return multivariate_normal.logpdf(course, cov=size * covariance) if normalised else -size

    choices = [np.eye(len(course)) + a * shared + b * own for a in smoothing.SHARED_SIZES for b in smoothing.OWN_SIZES]
    return np.linalg.solve(max(choices, key=log_likelihood), course)


def test_the_white_part_is_that_of_the_likeliest_dense_gaussian():
    rng = np.random.default_rng(0)
    factors, own = rng.standard_normal((POINTS, 2)), 0.7 ** np.abs(TIMES[:, None] - TIMES)
    parts = factors, np.linalg.cholesky(own), np.eye(POINTS)
    courses = sum(root @ rng.standard_normal((root.shape[1], 10)) * rng.lognormal(size=10) for root in parts)
    found = smoothing.white_part(courses, factors @ factors.T, own).T
    right, wrong = ([dense_white_part(one, factors @ factors.T, own, flag) for one in courses.T] for flag in (1, 0))
    np.testing.assert_allclose(found, right, atol=1e-8)
    assert np.abs(found - wrong).max() > 0.5


def test_only_a_course_that_many_genes_follow_is_shared():
    rng = np.random.default_rng(0)
    noise, course = rng.standard_normal((80, 800)), np.sin(np.arange(80) / 3)
    assert np.trace(smoothing.shared_covariance(noise)) < 0.3
    found = smoothing.shared_covariance(noise + np.outer(course, rng.standard_normal(800)))
    np.testing.assert_allclose(found, np.outer(course, course), atol=0.25)


def regulons(effect=1.0):
    """Each hub is measured with much noise, and drives genes that are measured with little."""
    rng, hub_of = np.random.default_rng(0), np.arange(HUBS, GENES) % HUBS
    true = rng.standard_normal((SERIES, POINTS, GENES))
    for time in range(1, POINTS):
        true[:, time] = 0.7 * (true[:, time - 1] + true[:, time])
        true[:, time, HUBS:] += effect * 0.4 * true[:, time - 1 : time + 1, hub_of].mean(1)
    values = true + np.where(np.arange(GENES) < HUBS, 0.8, 0.3) * rng.standard_normal(true.shape)
    data = bingo.Dataset([bingo.TimeSeries(one, TIMES) for one in values], NAMES)
    return data, true.reshape(-1, GENES), pd.DataFrame({"regulator": NAMES[hub_of], "target": NAMES[HUBS:]})


DATA, TRUE, LINKS = regulons()


def planned(data=DATA, **options):
    return make_plan(data, METHODS["robust"], bingo.Robust(), **options)


def unexplained(levels):
    """The share of the hubs' true variance that these levels miss."""
    return np.mean([1 - np.corrcoef(levels[:, hub], TRUE[:, hub])[0, 1] ** 2 for hub in range(HUBS)])


@pytest.mark.parametrize("few_genes", [256, 50], ids=["at once", "in blocks"])
def test_smoothed_hubs_are_nearer_their_true_courses(few_genes):
    seen = planned().study.observations
    assert unexplained(Smoothing(few_genes=few_genes).levels(seen, np.arange(HUBS))) < 0.85 * unexplained(seen.values)


def test_the_sampler_reads_the_smoothed_levels_whichever_genes_are_regulators():
    whole, some = planned(), planned(regulators=NAMES[3:9])
    np.testing.assert_allclose(some.findings.levels, whole.findings.levels[:, 3:9])
    keywords = {"regulators": NAMES[:HUBS], "targets": NAMES[HUBS : 3 * HUBS], "max_sweeps": 100, "progress": False}
    runs = [
        bingo.infer(DATA, method=bingo.Robust(model=m), **keywords) for m in (Model(), Model().without("smoothing"))
    ]
    better, worse = (one.edges().merge(LINKS)["probability"].mean() for one in runs)
    assert better > worse + 0.03
    assert np.isfinite(runs[0].trajectories(NAMES[HUBS])["mean"]).all()


def test_smoothing_creates_no_links_among_unrelated_genes():
    posterior = bingo.infer(regulons(effect=0)[0], targets=NAMES[:60], max_sweeps=100, progress=False)
    assert posterior.edges()["probability"].max() < 0.5


def test_knocked_out_and_flat_genes_stay_as_measured():
    seen = planned().study.observations
    knocked_out = np.outer(seen.series == 2, np.arange(GENES) == 1)
    seen = replace(seen, values=np.where(np.arange(GENES) == 0, 0.5, seen.values), knocked_out=knocked_out)
    same = Smoothing().levels(seen, np.arange(3)) == seen.values[:, :3]
    np.testing.assert_array_equal(same, knocked_out[:, :3] | [True, False, False])


def test_nothing_is_smoothed_among_few_genes_or_with_shared_variation():
    rng = np.random.default_rng(0)
    growth = rng.standard_normal((SERIES, POINTS, 3)).cumsum(1) @ rng.standard_normal((3, GENES))
    few = bingo.Dataset([bingo.TimeSeries(one.values[:, :256], TIMES) for one in DATA.series])
    shared = DATA.replace(
        series=[one.replace(values=one.values + more) for one, more in zip(DATA.series, growth, strict=True)]
    )
    plans = [planned(data) for data in (few, shared, DATA)]
    assert [np.array_equal(one.findings.levels, one.study.observations.values) for one in plans] == [True, True, False]

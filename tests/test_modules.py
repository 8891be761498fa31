"""Modules: the diffusion against a dense solve, and its use on simulated chains of neighbours."""

import numpy as np
import pandas as pd
import pytest

import bingo_jax as bingo
from bingo_jax.engine.plan import make_plan
from bingo_jax.methods import METHODS
from bingo_jax.methods.robust.link_prior import modules
from bingo_jax.methods.robust.link_prior.modules import Modules
from bingo_jax.methods.robust.model import Model
from bingo_jax.methods.robust.survey.samples import unit

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")

PART = Modules(neighbours=4, sharpness=5, onward=0.8, steps=80)
GENES = unit(np.random.default_rng(0).standard_normal((15, 12)))
SOURCES = np.array([1, 4, 9])


def dense(signed=False):
    correlation = GENES.T @ GENES / len(GENES) - 9 * np.eye(12)
    closeness = correlation if signed else np.where(np.eye(12), -1, np.abs(correlation))
    near = closeness >= np.sort(closeness)[:, [-4]]
    weights = np.exp(5 * closeness) * (near | near.T)
    step = weights / np.sqrt(np.outer(weights.sum(0), weights.sum(0)))
    reached = (np.linalg.inv(np.eye(12) - 0.8 * step) * (1 - np.eye(12)))[:, SOURCES]
    return np.log(0.3 + 0.7 * reached / reached.mean(1, keepdims=True))


def test_the_factors_are_those_of_a_dense_solve(monkeypatch):
    monkeypatch.setattr(modules, "AT_ONCE", 5)
    found = PART.log_factors(GENES, SOURCES, np.arange(12))
    np.testing.assert_allclose(found, dense(), atol=1e-4)
    assert np.abs(found - dense(signed=True)).max() > 0.1


def test_inputs_and_flat_genes_get_no_factor_and_change_no_other():
    found = PART.log_factors(np.insert(GENES, 0, 0, axis=1), np.array([0, *SOURCES + 1, 13]), np.array([0, 3, 5]))
    np.testing.assert_allclose(found, np.pad(dense()[[2, 4]], ((1, 0), (1, 1))), atol=1e-4)


def chains():
    """Sixty regulators, too many for the factors to take in, each head a chain of 6 genes. Growth moves all."""
    rng = np.random.default_rng(0)
    own = rng.standard_normal((8, 8, 7, 60))
    for place in range(1, 7):
        own[:, :, place] = 0.8 * own[:, :, place - 1] + 0.6 * own[:, :, place]
    values = own.reshape(8, 8, -1) + rng.standard_normal((8, 8, 3)).cumsum(1) @ rng.standard_normal((3, 420))
    names = np.array([f"G{number}" for number in range(420)])
    data = bingo.Dataset([bingo.TimeSeries(one, np.arange(8)) for one in values], names)
    return data, list(names[:60]), pd.DataFrame({"regulator": np.tile(names[:60], 6), "target": names[60:]})


DATA, REGULATORS, LINKS = chains()
FAR = LINKS[180:240]  # four steps down the chains


def surveyed(data=DATA, model=Model(), **options):  # noqa: B008
    return make_plan(data, METHODS["robust"], bingo.Robust(model=model), regulators=REGULATORS, **options).findings


def test_modules_find_targets_that_are_far_from_their_regulator():
    keywords = {"regulators": REGULATORS, "targets": list(FAR["target"]), "max_sweeps": 80, "progress": False}
    runs = [bingo.infer(DATA, method=bingo.Robust(model=m), **keywords) for m in (Model(), Model().without("modules"))]
    better, worse = (bingo.score(one.link_probability, FAR).aupr for one in runs)
    assert better > 2 * worse
    np.testing.assert_allclose(*(np.sort(one.edges()["prior_probability"]) for one in runs))
    assert runs[0].evidence().effective_samples < runs[1].evidence().effective_samples


def test_modules_give_way_to_known_links_and_need_shared_variation():
    plain = Model().without("companions")
    none, few, many = (surveyed(model=plain, prior_network=known).log_factors for known in (None, LINKS[:50], LINKS))
    assert 0.2 < few.std() / none.std() < 0.5
    assert many is None
    noise = np.random.default_rng(0).standard_normal((8, 8, 420))
    assert surveyed(DATA.replace(series=[bingo.TimeSeries(one, np.arange(8)) for one in noise])).log_factors is None

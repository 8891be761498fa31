"""The maximum-likelihood fit, and chains that start from it."""

import numpy as np
import pytest

import bingo_jax as bingo
from bingo_jax.data.study import make_study
from bingo_jax.engine.state import Layout
from bingo_jax.methods import method_of

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")


@pytest.fixture(scope="module")
def point(fitted):
    return bingo.fit(fitted.data, pseudo_inputs=10)


def test_fit_raises_the_density_and_ranks_true_links_first(point):
    assert point.history[-1] > point.history[0] + 50
    assert ((point.pseudo_inputs >= 0) & (point.pseudo_inputs <= 1)).all()
    score = bingo.score(point.relevance, bingo.example()[1])
    assert score.aupr > 2 * score.density


@pytest.mark.parametrize("settings", [bingo.Robust(), bingo.Paper(pseudo_inputs=10)])
def test_start_takes_the_best_links_that_the_prior_allows(fitted, point, settings):
    best = point.relevance.mask(np.eye(8, dtype=bool)).idxmax()
    study = make_study(fitted.data, prior={(best["G1"], "G1"): 0, (best["G3"], "G3"): 1})
    method = method_of(settings)
    problem = method.build(study, method.survey(study, settings), settings, Layout())
    own = method.start_from(point, problem, method.starts(problem, [np.random.default_rng(0)], 6)[0]).targets
    regulators = getattr(own, "links", own).regulator
    held = [int((regulators[place] == fitted.data.genes.index(name)).sum()) for place, name in enumerate(best)]
    assert held[0] == 0
    assert held[2] == 1
    assert sum(held) >= 6


def test_infer_sets_out_from_the_fit(fitted, point):
    usual, started = (bingo.infer(fitted.data, max_sweeps=1, start=start, progress=False) for start in (None, point))
    log_decay = [np.log(one.to_xarray()["decay"].mean(["chain", "draw"])) for one in (usual, started)]
    distances = [float(np.abs(found - np.log(point.params.decay.clip(0.05, 5))).mean()) for found in log_decay]
    assert distances[1] < distances[0]
    with pytest.raises(bingo.InputError, match="10 pseudo-inputs and the method 50"):
        bingo.infer(fitted.data, method="paper", start=point)
    with pytest.raises(bingo.InputError, match="on these genes"):
        bingo.infer(bingo.example(4)[0], start=point)

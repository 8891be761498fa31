"""A warm-up that begins hot, and the number of chains that goes with it."""

import functools
from dataclasses import replace
from unittest import mock

import designs
import jax
import numpy as np
import pytest

import bingo_jax as bingo
from bingo_jax.engine.state import Layout, Progress
from bingo_jax.inference import _plan
from bingo_jax.methods.robust import method
from bingo_jax.methods.robust.density import log_density
from bingo_jax.methods.robust.model import Model
from bingo_jax.methods.robust.moves.annealing import Annealing
from bingo_jax.numerics.compilation import compiler_options, known_options

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")

ALWAYS = Model().changed(annealing={"few_regulators": 0, "targets_a_haste": 7})


@pytest.mark.parametrize("warmup", [0, 1, 2, 7, 40, 100])
def test_it_cools_steadily_and_no_sweep_that_counts_is_hot(warmup):
    # A sweep's first moves keep the heat of the sweep before.
    heat = np.asarray(Annealing().heat(np.arange(-1.0, warmup + 9), np.float32(warmup)))
    assert (np.diff(heat) <= 0).all() and heat.max() <= 2
    assert (heat[warmup:] == 1).all()
    assert warmup < 40 or heat[1] > 1.9


def densities(problem, state):
    own = state.targets
    return jax.vmap(log_density, (None, 0, 0, 0))(problem, problem.targets, own.links, own.hyperparameters)


@pytest.fixture(scope="module")
def walks():
    """A problem whose decay is far under its prior's, its start, and one sweep of a warm-up.

    In place of failures, the sweep counts how far its first move finds each density from the one that it was left.
    """
    problem, state = bingo.sampling.init(designs.large(34, series=2), method=bingo.Robust(model=ALWAYS))
    update_equation = method.update_equation

    def noted(problem, key, state):
        moved, info = update_equation(problem, key, state)
        return moved, replace(info, numerical=abs(densities(problem, state) - state.targets.log_density))

    def sweep(problem, number, warmup, state):
        progress = Progress(number.astype(float), warmup.astype(float))
        with mock.patch.object(method, "update_equation", noted):
            return method.sweep(replace(problem, progress=progress), jax.random.key(number), state)

    options = known_options(compiler_options("cpu", quickly=True, brief=True))
    return problem, state, functools.partial(jax.jit(sweep, compiler_options=options), problem)


def test_each_move_compares_densities_of_one_temperature(walks):
    problem, state, sweep = walks
    for number in range(3):
        state = sweep(number, 8, state)[0]
    hotter = problem.settings.model.changed(tempering={"temperature": 1.3 * 2 ** (3 / 6)})
    expected = jax.jit(densities)(replace(problem, settings=replace(problem.settings, model=hotter)), state)
    np.testing.assert_allclose(state.targets.log_density, expected, atol=0.02)
    assert sweep(3, 8, state)[1].numerical.max() < 0.02
    # Wrong: a step of the cooling is left out.
    assert sweep(4, 8, state)[1].numerical.max() > 1


def test_the_shared_means_arrive_sooner_and_are_left_alone_once_it_has_cooled(walks):
    def decay_after(sweeps, warmup, unpushed=False):
        _, state, sweep = walks
        for number in range(sweeps):
            state = sweep(number, warmup, state)[0]
            assert state.shared.push.any() == (0 < number < 0.75 * warmup - 2)
            state = replace(state, shared=replace(state.shared, push=state.shared.push * (not unpushed)))
        return state.targets.hyperparameters["log_decay"].mean()

    start = decay_after(0, 0)
    settled, hurried, unhurried = (start - decay_after(*run) for run in ((1000, 0), (100, 100), (100, 100, True)))
    assert settled > hurried > 2 * unhurried > 0


def test_a_run_is_hot_in_its_warm_up_alone_and_resumes_exactly(tmp_path):
    def fit(**options):
        return designs.fit(bingo.Robust(model=ALWAYS), **{"max_sweeps": 600} | options)

    def mean_density(posterior):
        return posterior.to_xarray()["log_density"].mean().item()

    early, whole = fit(max_time=1e-9, checkpoint=tmp_path), fit()
    assert early.sweeps == 5 and mean_density(early) < mean_density(whole) / 1.8
    designs.assert_same_bits(fit(checkpoint=tmp_path), whole)
    assert mean_density(whole) == pytest.approx(mean_density(designs.fitted_mixed("robust")), rel=0.03)


def planned(data, model=None, chains=None, **lists):
    settings = bingo.Robust(model=model or Model())
    plan, _, size = _plan(data, settings, None, lists.get("regulators"), lists.get("targets"), chains, 1, "float32")
    return plan, size.chains


def is_annealed(plan):
    return plan.build(Layout()).shared.heat is not None


@pytest.fixture(scope="module")
def noise():
    values = np.random.default_rng(0).normal(10, 1, (3, 8, 260))
    return bingo.Dataset([bingo.TimeSeries(one, np.arange(8)) for one in values])


def test_a_large_network_is_annealed_and_gets_eight_chains(noise):
    plan, chains = planned(noise)
    assert is_annealed(plan) and chains == 8
    assert planned(noise, chains=2)[1] == 2


def test_its_chains_take_turns_on_a_core(noise):
    many, few = (_plan(noise, bingo.Robust(), None, None, None, chains, 1, "float32")[2] for chains in (None, 2))
    assert many.chains_in_turn and not few.chains_in_turn
    assert many.batch > few.batch


def test_few_regulators_and_earlier_models_get_neither(noise):
    for plan, chains in (planned(noise, regulators=noise.genes[:256]), planned(noise, Model().without("annealing"))):
        assert not is_annealed(plan) and chains == 4


def test_genes_that_share_variation_get_neither(noise):
    growth = np.outer(np.sin(np.arange(8) / 2), np.random.default_rng(1).normal(0, 2, 260))
    plan, chains = planned(designs.changed(noise, lambda values: values + growth))
    assert plan.findings.shared is not None and not is_annealed(plan) and chains == 4


def test_few_targets_or_too_many_links_keep_four_chains(noise, monkeypatch):
    plan, chains = planned(noise, targets=noise.genes[:100])
    assert is_annealed(plan) and chains == 4
    monkeypatch.setattr(method, "MOST_LINKS", 256**2)
    assert planned(noise)[1] == 4

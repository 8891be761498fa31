"""Each kernel of the robust method against enumeration or quadrature. A cut, tempered model has no Geweke test."""

import functools
import itertools
from dataclasses import replace

import designs
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logsumexp, softmax
from scipy.stats import binom, norm, poisson, qmc

import bingo_jax as bingo
from bingo_jax.engine.devices import canonical, precision
from bingo_jax.methods.robust import method
from bingo_jax.methods.robust.density import log_density
from bingo_jax.methods.robust.link_prior.hubs import LOG_ODDS, Hubs
from bingo_jax.methods.robust.link_prior.sources import Reach
from bingo_jax.methods.robust.link_prior.trust import SHIFTS
from bingo_jax.methods.robust.model import Model
from bingo_jax.methods.robust.moves import equation, gibbs, links, population, proposals
from bingo_jax.methods.robust.padding import add_regulators
from bingo_jax.methods.robust.state import Links
from bingo_jax.numerics import sweep_operator
from bingo_jax.numerics.compilation import compiler_options, known_options

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")

CHAINS, SWEEPS, NODES = 48, 240, 2**13
PRIOR = np.array([0.3, 0.5, 0.15])


def with_steps(problem, **steps):
    """Only those hyperparameters walk."""
    prior = problem.shared.hyper_prior
    step = prior.step.with_values(**dict.fromkeys(prior.step.names, jnp.zeros(())) | steps)
    return replace(problem, shared=replace(problem.shared, hyper_prior=replace(prior, step=step)))


@pytest.fixture(scope="module")
def tiny():
    """G1 follows G2 weakly; G3 resembles G2, and G4 is unrelated. The proposal is deliberately lopsided."""
    rng = np.random.default_rng(0)
    values = rng.standard_normal((14, 4)).cumsum(0)
    values[:, 2] = values[:, 1] + 0.7 * rng.standard_normal(14)
    values[1:, 0] = np.tanh(values[:-1, 1] - values[:, 1].mean()) + 0.7 * rng.standard_normal(13)
    data = bingo.Dataset(bingo.TimeSeries(values, np.arange(14)))
    names = ["G2", "G3", "G4"]
    prior = {("G2", "G1"): PRIOR[0], ("G4", "G1"): PRIOR[2]}
    model = Model().changed(search={"candidates": 4, "updates": 3}, interactions={"probability": 0.3})
    problem, state = bingo.sampling.init(
        data, method=bingo.Robust(pseudo_inputs=3, model=model), regulators=names, targets=["G1"], prior=prior
    )
    # Every part that the link move sees is at work: discounted data, leaning weights, offsets, trust and a knockout.
    targets = replace(problem.targets, lean=jnp.array([[0.7, -0.5, 0.3]]), source=jnp.array([[-1, -1, 0]]))
    targets = replace(targets, log_odds=targets.log_odds.at[0, 2].add(-2.5), log_factors=jnp.array([[0, 0, 1.5]]))
    shared = replace(problem.shared, worth=jnp.array(0.7), offsets=jnp.full((1, 3), -0.8))
    problem = with_steps(replace(problem, targets=targets, shared=shared))
    shared = replace(state.shared, log_odds=jnp.full(3, 0.8), trust=jnp.ones(1), lag=jnp.array([0, 2, 1]))
    return problem, replace(
        state, shared=shared, targets=replace(state.targets, proposal=jnp.array([[0.05, 0.3, 1.0]]))
    )


def first(tree):
    return jax.tree.map(lambda field: field[0], tree)


def chain_means(problem, state, kernels, summary):
    """Each chain's mean of `summary(state, info)` after a burn-in."""

    def chain(key):
        def sweep(state, key):
            for kernel, subkey in zip(kernels, jax.random.split(key, len(kernels)), strict=True):
                state, info = kernel(problem, subkey, state)
            return state, summary(state, info)

        return jax.lax.scan(sweep, state, jax.random.split(key, SWEEPS))[1][SWEEPS // 4 :].mean(0)

    chains = jax.jit(jax.vmap(chain), compiler_options=known_options(compiler_options("cpu", quickly=True)))
    return np.asarray(chains(jax.random.split(jax.random.key(0), CHAINS)))


def worst_z(means, expected, slack=0.0):
    error = np.hypot(means.std(0, ddof=1) / np.sqrt(len(means)), slack) + 1e-9
    return np.abs((means.mean(0) - expected) / error).max()


def link_summary(state, info):
    """For each regulator: its presence, the estimator of that, and its form weighted by its presence."""
    own = first(state.targets.links)
    held = (own.regulator == jnp.arange(3)[:, None]).astype(float)
    evidence = jnp.zeros(3).at[info.evidence.regulator[0]].add(info.evidence.weight[0])
    return jnp.stack([held.sum(1), evidence, held @ own.threshold, held @ (own.lag / 3), held @ (own.relevance > 0)])


@pytest.fixture(scope="module")
def enumerated(tiny):
    """`link_summary` over all eight networks, with the links' forms integrated by Sobol quadrature."""
    problem, state = tiny
    data, target, hyper = problem.shared, first(problem.targets), first(state.targets.hyperparameters)
    nodes = qmc.Sobol(12, seed=0).random(NODES).reshape(NODES, 4, 3).transpose(1, 0, 2)
    lag = (nodes[0, ..., None] > np.cumsum(data.lag_prior.links[state.shared.lag], axis=1)[:, :-1]).sum(2)
    corner, width = problem.settings.model.sigmoids.box()
    threshold, steepness = (corner[side] + width[side] * nodes[1 + side] for side in (0, 1))
    relevance = -np.log(np.minimum(nodes[3] / 0.3, 1))
    density = jax.jit(jax.vmap(lambda own: log_density(problem, target, own, hyper)))
    log_weights, summaries = [], []
    for present in map(np.array, itertools.product([0, 1], repeat=3)):
        regulator = np.tile(np.where(present, np.arange(3), -1), (NODES, 1))
        log_prior = np.log(np.where(present, PRIOR, 1 - PRIOR)).sum()
        log_weights.append(density(Links(regulator, lag, threshold, steepness, relevance * present)) + log_prior)
        ones = np.ones_like(threshold)
        summaries.append(np.stack([ones, ones, threshold, lag / 3, relevance > 0], axis=1) * present)
    return np.tensordot(softmax(np.concatenate(log_weights).astype(float)), np.concatenate(summaries), 1)


LINK_KERNELS = (equation.update_equation, links.update_links)


def test_link_and_response_moves_match_enumeration(tiny, enumerated):
    assert 0.05 < enumerated[0].min() < enumerated[0].max() < 0.95, "every link must be in doubt"
    means = chain_means(*tiny, LINK_KERNELS, link_summary)
    assert worst_z(means, enumerated, slack=0.003) < 4.5
    # The estimator is there because it beats counting.
    assert means[:, 1].var(0).sum() < means[:, 0].var(0).sum()


def test_link_move_that_ignores_its_proposal_fails(tiny, enumerated, monkeypatch):
    right = links.fill_pool

    def uncorrected(*arguments):
        members, pool = right(*arguments)
        return members, pool._replace(log_weight=jnp.log(3 * PRIOR / (1 - PRIOR))[pool.regulator])

    monkeypatch.setattr(links, "fill_pool", uncorrected)
    assert worst_z(chain_means(*tiny, LINK_KERNELS, link_summary), enumerated, slack=0.003) > 8


@pytest.mark.parametrize(("slots", "members"), [(14, 46), (22, 46), (34, 50)])
def test_more_slots_widen_the_pool_only_to_leave_room_for_candidates(slots, members):
    series = bingo.TimeSeries(np.random.default_rng(0).random((6, 40)), np.arange(6))
    problem, state = bingo.sampling.init(bingo.Dataset(series), targets=["G1"], slots=slots)
    moved, info = jax.eval_shape(links.update_links, problem, jax.random.key(0), state)
    assert moved.targets.links.regulator.shape == (1, slots)
    assert info.evidence.regulator.shape == (1, members)


def test_swept_weights_are_the_gaussian_posterior():
    stacked = np.random.default_rng(0).standard_normal((6, 12)).astype(np.float32)
    fit = sweep_operator.Swept(jnp.asarray(stacked @ stacked.T + np.eye(6)), jnp.zeros(()), jnp.zeros(5, bool))
    for column, direction in [(0, 1), (3, 1), (1, 1), (2, 0), (3, -1), (4, 1)]:
        fit = sweep_operator.pivot(fit, jnp.array(column), jnp.array(float(direction)))
    chosen = np.flatnonzero(fit.chosen)
    assert list(chosen) == [0, 1, 4]
    covariance = np.linalg.inv(stacked[chosen] @ stacked[chosen].T + np.eye(3))
    draws = jax.vmap(lambda noise: sweep_operator.draw_swept_weights(fit, chosen, jnp.ones(3, bool), noise))(
        jnp.eye(4, 3)
    )
    np.testing.assert_allclose(draws[3], covariance @ stacked[chosen] @ stacked[-1], atol=1e-5)
    np.testing.assert_allclose((draws[:3] - draws[3]).T @ (draws[:3] - draws[3]), covariance, atol=1e-5)
    np.testing.assert_allclose(fit.log_determinant, -np.linalg.slogdet(covariance)[1], atol=1e-4)


def test_hyperparameter_move_matches_quadrature(tiny):
    problem, state = tiny
    problem = with_steps(problem, log_decay=0.8, log_noise=0.4)

    def moved(hyper):
        return jnp.stack([hyper["log_decay"], hyper["log_noise"]])

    target, own = first(problem.targets), first(state.targets)
    mean, spread = moved(state.shared.mean), moved(problem.shared.hyper_prior.spread)
    grid = mean + spread * np.stack(np.meshgrid(*[np.linspace(-5, 5, 81)] * 2), -1).reshape(-1, 2)
    density = jax.jit(
        jax.vmap(
            lambda at: log_density(
                problem, target, own.links, own.hyperparameters.with_values(log_decay=at[0], log_noise=at[1])
            )
        )
    )
    likelihood, log_prior = np.asarray(density(grid), float), -0.5 * (((grid - mean) / spread) ** 2).sum(1)

    def summary(state, info):
        offset = moved(first(state.targets.hyperparameters)) - mean
        return jnp.append(offset, offset**2)

    start = replace(
        state, targets=replace(state.targets, log_density=jnp.array([-1e9]), density_known=jnp.array([True]))
    )
    means = chain_means(problem, start, [equation.update_equation], summary)
    moments = np.c_[grid - mean, (grid - mean) ** 2]
    assert worst_z(means, softmax(likelihood + log_prior) @ moments) < 4.5
    assert worst_z(means, softmax(likelihood + 2 * log_prior) @ moments) > 8, "a prior counted twice must show"


@pytest.mark.parametrize("idle", [0, 26])
def test_population_move_matches_enumeration(idle):
    rng = np.random.default_rng(0)
    series = bingo.TimeSeries(rng.random((6, 5)), np.arange(6), inputs={"light": rng.random(6)})
    # What known links teach the hubs has a test of its own.
    method = bingo.Robust(model=Model().without("sources"))
    problem, state = bingo.sampling.init(bingo.Dataset(series), method=method, prior={("G2", "G1"): 0.9}, slots=2)
    regulator = np.array([[1, 5], [0, -1], [0, 5], [0, 1], [-1, -1]])
    lag = np.array([[0, 0], [2, 0], [3, 1], [2, 1], [0, 0]])
    own = replace(state.targets.links, regulator=jnp.array(regulator), lag=jnp.array(lag))
    state, data = replace(state, targets=replace(state.targets, links=own)), problem.shared

    def expected_levels(prior, likelihood, values):
        joint = np.asarray(prior.level)[:, None] * likelihood
        kind = softmax(prior.log_kind + np.log(joint.sum(2)).sum(1))
        return kind @ (joint @ values / joint.sum(2))

    def expected(degree, trials):
        chance = expit(LOG_ODDS)
        counts = binom.pmf(np.array(degree)[:, None], np.array(trials)[:, None], chance)
        lags = np.exp([np.log(data.lag_prior.links)[:, lag[regulator == gene]].sum(1) for gene in range(5)])
        centre, doubt, spread, _ = np.array(jax.tree.leaves(data.hyper_prior), float)
        grid = centre + doubt * np.linspace(-8, 8, 4001)[:, None]
        scatter = ((np.asarray(state.targets.hyperparameters.values)[:, None] - grid) ** 2).sum(0) / spread**2
        log_weight = -0.5 * (scatter + ((grid - centre) / doubt) ** 2)
        weight = np.exp(log_weight - logsumexp(log_weight, axis=0))
        hubs = (
            expected_levels(data.hub_prior.genes, counts[:5], chance),
            expected_levels(data.hub_prior.inputs, counts[5:], chance),
        )
        typical_lag = expected_levels(data.lag_prior.regulators, lags, np.arange(lags.shape[1]))
        return np.concatenate([*hubs, typical_lag, (weight * grid).sum(0), (weight * grid**2).sum(0)])

    def summary(state, info):
        shared = state.shared
        return jnp.concatenate(
            [jax.nn.sigmoid(shared.log_odds[:6]), shared.lag[:5], shared.mean.values, shared.mean.values**2]
        )

    problem = jax.tree.map(jnp.asarray, add_regulators(problem, idle))
    wider = {name: jnp.pad(getattr(state.shared, name), (0, idle)) for name in ("log_odds", "lag")}
    state = replace(state, shared=replace(state.shared, **wider))
    means = chain_means(problem, state, [population.update_population], summary)
    # G2 → G1 has a prior of its own, and no gene can regulate itself, so neither counts towards the hubs.
    assert worst_z(means, expected([3, 1, 0, 0, 0, 2], [4, 3, 4, 4, 4, 5])) < 4.5
    assert worst_z(means, expected([3, 2, 0, 0, 0, 2], [4, 4, 4, 4, 4, 5])) > 8


def test_idle_regulators_reach_every_field_and_are_never_linked():
    data, links = designs.culture()
    # No other axis has the length 15.
    regulators = designs.CULTURE_REGULATORS + [f"T{number}" for number in range(1, 8)]
    problem, _ = bingo.sampling.init(data, regulators=regulators, prior_network=links[::2])
    assert problem.targets.own is not None and problem.targets.lean is not None
    wider = add_regulators(jax.tree.map(np.asarray, problem), 17)
    assert not [path for path, leaf in jax.tree.leaves_with_path(wider) if 15 in leaf.shape]
    state = method.starts(wider, [np.random.default_rng(0)], 6)[0]
    assert state.targets.links.regulator.max() < 15
    assert (expit(wider.targets.log_odds[:, 15:]) == 0).all()
    np.testing.assert_allclose(state.targets.proposal[:, 14], 1, atol=1e-6)


def test_proposals_favour_every_link_of_a_scattered_prior():
    rng, genes = np.random.default_rng(0), [f"G{number + 1}" for number in range(60)]
    data = bingo.Dataset(bingo.TimeSeries(rng.standard_normal((12, 60)), np.arange(12)))
    targets = np.arange(60)
    regulators = (targets + rng.integers(1, 60, 60)) % 60
    prior = {(genes[regulator], genes[target]): 0.9 for regulator, target in zip(regulators, targets, strict=True)}
    _, state = bingo.sampling.init(data, prior=prior)
    weights = np.diff(state.targets.proposal, axis=1, prepend=0)
    assert weights[targets, regulators].min() > 0.2
    assert weights[~np.eye(60, dtype=bool)].min() > 0.2 / 60


def test_an_input_is_still_proposed_where_nothing_has_spoken_for_it():
    rng, light = np.random.default_rng(0), {"light": np.arange(12) % 2}
    data = bingo.Dataset(bingo.TimeSeries(rng.standard_normal((12, 300)), np.arange(12), light))
    problem, state = bingo.sampling.init(data, targets=data.genes[:8])
    is_input = np.asarray(problem.shared.is_input)
    retuned = proposals.retune(problem, state, np.tile(np.float32(0.01) * ~is_input, (8, 1)))
    for one in (state, retuned):
        weights = np.diff(one.targets.proposal, axis=1, prepend=0)
        np.testing.assert_allclose(weights[:, is_input], 1 / 50, rtol=0.1)


@pytest.mark.parametrize("forgets", [False, True], ids=["right", "a link that leaves keeps its determinant"])
def test_the_float32_density_cached_after_the_pivots_is_the_fresh_one(forgets, monkeypatch):
    """With 210 rows, a pool of 42 and steep cascades, whose Gram matrices are ill-conditioned."""
    if forgets:

        def pivot(swept, column, direction):
            moved = sweep_operator.pivot(swept, column, direction)
            return moved._replace(
                log_determinant=jnp.where(direction < 0, swept.log_determinant, moved.log_determinant)
            )

        monkeypatch.setattr(gibbs, "pivot", pivot)
    data = designs.large(series=10)
    problem, state = bingo.sampling.init(data, targets=data.genes[:24])

    def one_sweep(state, key):
        state = method.sweep(problem, key, state)[0]
        return state, state.targets

    options = known_options(compiler_options("cpu", quickly=True, brief=True))
    keys = jax.random.split(jax.random.key(0), 60)
    visited = jax.jit(lambda: jax.lax.scan(one_sweep, state, keys)[1], compiler_options=options)()
    late = jax.tree.map(lambda field: np.asarray(field[-1]), visited)
    assert late.log_density.dtype == np.float32
    assert (late.links.regulator >= 0).sum() >= 12
    with precision("float64"):
        exact, own = bingo.sampling.init(data, targets=data.genes[:24])[0], canonical(late)
        density = jax.jit(jax.vmap(functools.partial(log_density, exact)), compiler_options=options)
        fresh = np.asarray(density(exact.targets, own.links, own.hyperparameters))
    # An error of 0.05 changes a rate of acceptance by 5%.
    assert (np.abs(late.log_density - fresh).max() > 0.05) == forgets


def test_known_links_teach_the_hubs_as_in_an_enumeration():
    """Four regulators, a source that lists links of two, and two groups of targets with offsets of their own."""
    reach = Reach(np.array([6.0, 1, 0, 0]), 30.0, None, 0.5, 0.7, 0.4)
    known = Hubs().given(0.05, [reach], np.zeros(4, bool))
    open_targets, offsets = np.array([[20.0, 25, 30, 30], [9, 9, 9, 9]]), np.array([[-0.5] * 4, [-0.1] * 4])
    present, levels = np.array([2.0, 7, 3, 0]), np.asarray(known.for_sampler(open_targets, offsets, 1).log_odds)

    def expected(weight, exposure=12):
        chance, usual = expit(levels), known.genes.level[len(known.genes.level) // 2]
        listed = poisson.pmf(reach.links[:, None], exposure * chance)
        likelihood = np.where(reach.links[:, None] > 0, listed, 0.3 + 0.7 * listed / (listed @ usual)[:, None])
        absent = (1 - expit(levels + offsets[..., None])) ** open_targets[..., None]
        joint = known.genes.level[:, None] * likelihood * (np.exp(present[:, None] * levels) * absent.prod(0)) ** weight
        return softmax(known.genes.log_kind + np.log(joint.sum(2)).sum(1)) @ (np.sum(joint * chance, 2) / joint.sum(2))

    def drawn(weight):
        prior, uniform = (
            canonical(known.for_sampler(open_targets, offsets, weight)),
            jax.random.uniform(jax.random.key(0), (20_000, 2, 5)),
        )
        return expit(
            jax.jit(jax.vmap(lambda draws: prior.draw(jnp.asarray(present), jnp.zeros(4, bool), draws)))(uniform)
        )

    np.testing.assert_allclose(known.probability(), expected(0), rtol=1e-6)
    np.testing.assert_allclose(drawn(0.2)[0], expected(0.2), rtol=1e-3)
    assert worst_z(drawn(1), expected(1)) < 4.5
    assert worst_z(drawn(1), expected(1, exposure=30)) > 8, "a source that is taken to find every link must show"


def test_the_trust_move_matches_enumeration():
    rng = np.random.default_rng(0)
    data = bingo.Dataset(bingo.TimeSeries(rng.random((6, 5)), np.arange(6)))
    pairs = [[("G1", "G2"), ("G1", "G3"), ("G2", "G4")], [("G5", "G1"), ("G5", "G2")]]
    networks = [pd.DataFrame(one, columns=["regulator", "target"]) for one in pairs]
    method = bingo.Robust(model=Model().without("worth"))
    problem, state = bingo.sampling.init(data, method=method, prior_network=networks, slots=2)
    own = replace(state.targets.links, regulator=jnp.array([[2, -1], [0, 3], [0, -1], [1, -1], [-1, -1]]))
    state = replace(state, targets=replace(state.targets, links=own))

    def expected(*present):
        means = []
        for listed, count in zip(pairs, present, strict=True):
            log_odds = np.array(
                [problem.targets.log_odds[int(target[1]) - 1, int(source[1]) - 1] for source, target in listed]
            )
            chance = expit(log_odds[:, None] + SHIFTS)
            likelihood = chance[:count].prod(0) * (1 - chance[count:]).prod(0)
            means.append(np.average(SHIFTS, weights=likelihood * norm.pdf(SHIFTS, 0, 1.5) * (chance.max(0) <= 0.8)))
        return means

    means = chain_means(problem, state, [population.update_population], lambda state, info: state.shared.trust)
    assert worst_z(means, expected(3, 0)) < 4.5
    assert worst_z(means, expected(3, 1)) > 8, "a link that no source lists must not count"

"""Each kernel of the paper's sampler leaves its target invariant."""

import functools
from dataclasses import replace
from pathlib import Path

import designs
import jax
import jax.numpy as jnp
import numpy as np
import paper_joint as model
import pytest
from paper_geweke import (
    CHAINS,
    LIMIT,
    hamiltonian_start,
    joint,
    links_of,
    on_two_devices,
    run,
    stale_share,
    without_jacobian,
    z_scores,
)

import bingo_jax as bingo
from bingo_jax.methods.paper.method import PaperMethod, settle, sweep
from bingo_jax.methods.paper.moves import conjugate, gene_paths, hamiltonian, informed, trajectory
from bingo_jax.methods.paper.moves.crank_nicolson import propose_crank_nicolson
from bingo_jax.methods.paper.moves.drift import update_drift
from bingo_jax.methods.paper.moves.measurement_noise import draw_measurement_noise, update_measurement_noise
from bingo_jax.methods.paper.moves.trajectory import update_trajectory
from bingo_jax.methods.paper.problem import steady_prior
from bingo_jax.methods.paper.signs import signed_links
from bingo_jax.methods.paper.state import condition_on
from bingo_jax.methods.paper.system import draw_system

DRIFT = {"S", "H", "γ", "a", "b", "M"}
TRAJECTORY = {"q", "knots", "gap", "bridges", "x_ss", "pseudo-inputs"}


@pytest.mark.parametrize(
    ("kernel", "move", "bridges", "moved"),
    [
        (update_drift, "crank-nicolson", "exact", DRIFT),
        (update_measurement_noise, "crank-nicolson", "exact", {"r"}),
        (update_trajectory, "crank-nicolson", "exact", TRAJECTORY),
        (update_trajectory, "fourier", "exact", TRAJECTORY),
        (update_trajectory, "fourier", "sine", TRAJECTORY),
        (sweep, "crank-nicolson", "sine", DRIFT | TRAJECTORY | {"r"}),
    ],
    ids=["drift", "measurement noise", "Crank-Nicolson", "Fourier", "Fourier with sine bridges", "sweep"],
)
def test_the_kernel_leaves_the_joint_distribution_invariant(kernel, move, bridges, moved):
    scores = z_scores(kernel, joint(CHAINS, move=move, bridges=bridges))
    assert moved <= set(scores)
    assert max(scores.values()) < LIMIT, scores


@pytest.mark.parametrize(
    ("kernel", "part", "field", "spoil"),
    [
        (update_drift, "targets", "log_odds", lambda odds: odds + np.float32(0.4)),
        (update_drift, "targets", "steady_prior", without_jacobian),
        (update_drift, "targets", "mask", np.ones_like),
        (update_measurement_noise, "shared", "measurement_prior", without_jacobian),
        (update_trajectory, "shared", "process_prior", without_jacobian),
        (update_trajectory, "shared", "count", np.sign),
        (update_trajectory, "shared", "steady_axes", np.abs),
    ],
    ids=["link odds", "M", "knockouts count", "r", "q", "replicates ignored", "covariance of x_ss"],
)
def test_a_kernel_with_the_wrong_target_fails(kernel, part, field, spoil):
    start = joint(CHAINS, move="crank-nicolson", bridges="exact")
    fields = getattr(start.problem, part)
    wrong = replace(start.problem, **{part: replace(fields, **{field: spoil(getattr(fields, field))})})
    assert max(z_scores(kernel, start, wrong).values()) > LIMIT


@pytest.mark.parametrize("move", ["crank-nicolson", "fourier"])
def test_the_wrong_kind_of_bridge_fails(move):
    exact = joint(CHAINS, move=move, bridges="exact").problem
    assert max(z_scores(update_trajectory, joint(CHAINS, move=move, bridges="sine"), exact).values()) > LIMIT


def test_crank_nicolson_fails_without_its_reference_measure(monkeypatch):
    monkeypatch.setitem(trajectory.PROPOSALS, "crank-nicolson", lambda *given: (propose_crank_nicolson(*given)[0], 0))
    traced_afresh = functools.partial(update_trajectory)
    assert max(z_scores(traced_afresh, joint(CHAINS, move="crank-nicolson", bridges="exact")).values()) > LIMIT


def test_link_probabilities_match_enumeration():
    """Given one path: all eight networks of each target, the other parameters integrated by Monte Carlo."""
    start = joint(CHAINS, move="crank-nicolson", bridges="exact")
    grid, mask = start.problem.shared.grid, start.problem.targets.mask
    one = jax.tree.map(lambda field: field[0], start.state.shared)
    # G1 follows the input and G2 follows G1, so that the evidence is far from the prior.
    path = np.array(
        [
            [0.1, 0.4, 0.7, 0.9, 0.6, 0.3, 0.0, 0.3, 0.5, 0.8, 0.8, 0.6, 0.4, 0.2],
            [0.6, 0.4, 0.4, 0.6, 1.0, 1.1, 0.9, 0.6, 0.5, 0.5, 0.1, 0.07, 0.03, 0.0],
        ],
        np.float32,
    )
    one = replace(
        one,
        path=path,
        process_noise=np.full(2, 0.05, np.float32),
        steady_state=np.full((2, 1), 0.4, np.float32),
        pseudo_inputs=np.float32([[0.1, 0.5, 0.9], [0.8, 0.2, 0.5], [0.0, 1.0, 0.4]]),
    )
    points = np.c_[path, one.steady_state, model.KNOCKOUT[:2]]
    before, pseudo = points[:, grid.start], one.pseudo_inputs[None]
    nodes = np.vstack([before, grid.inputs.T])[None]

    drawn = model.prior_drift(np.random.default_rng(1), 40_000)
    cross = model.kernel(drawn.relevance, pseudo, nodes) * grid.step * mask[:, None]
    covariance = cross.mT @ np.linalg.solve(model.pseudo_covariance(drawn.relevance, pseudo), cross)
    noises = np.dstack([np.full_like(drawn.decay, 0.05), drawn.steady_noise])[..., grid.noise] * grid.step
    covariance *= drawn.signal_variance[..., None, None]
    covariance += np.where(mask, noises, 1)[..., None] * np.eye(len(grid.step))
    mean = drawn.basal[..., None] - drawn.decay[..., None] * (before + model.BASELINE[:, None])
    residual = ((points[:, grid.end] - before - grid.step * mean) * mask)[..., None]
    misfit = (residual.mT @ np.linalg.solve(covariance, residual))[..., 0, 0]
    likelihood = np.exp(-(misfit + np.linalg.slogdet(covariance)[1]) / 2)

    def network_shares(drift, weights):
        networks = (links_of(drift) @ [1, 2, 4])[..., None] == np.arange(8)
        return np.sum(networks * weights[..., None], 0) / weights.sum(0)[:, None]

    same_path = jax.tree.map(lambda field: np.repeat(field[None], CHAINS, 0), one)
    sampled = run(update_drift, replace(start, state=replace(start.state, shared=same_path)), 200)[0]
    expected = network_shares(drawn, likelihood)
    assert np.abs(expected - network_shares(drawn, np.ones_like(likelihood))).max() > 0.12
    np.testing.assert_allclose(network_shares(sampled.targets, np.ones((CHAINS, 2))), expected, atol=0.055)


def test_only_crank_nicolson_keeps_its_acceptance_on_a_finer_grid():
    def kept_share(move):
        coarse = run(update_trajectory, joint(CHAINS, move=move, bridges="exact"), 4)[1].mean()
        return run(update_trajectory, joint(600, 24, move), 4)[1].mean() / coarse

    assert kept_share("crank-nicolson") > 0.75
    assert kept_share("fourier") < 0.4


def informed_start():
    return joint(CHAINS, sampler="informed")


@pytest.mark.parametrize(
    ("kernel", "moved"),
    [
        (informed.update_links, DRIFT),
        (draw_measurement_noise, {"r"}),
        (gene_paths.update_gene_paths, TRAJECTORY | {"r"}),
    ],
    ids=["informed links", "conjugate r", "gene by gene"],
)
def test_a_later_kernel_leaves_the_joint_distribution_invariant(kernel, moved):
    scores = z_scores(kernel, informed_start())
    assert moved <= set(scores)
    assert max(scores.values()) < LIMIT, scores


@pytest.mark.parametrize("kernel", [draw_measurement_noise, gene_paths.update_gene_paths])
def test_a_later_move_of_r_fails_without_its_jacobian(kernel):
    start = informed_start()
    shared = replace(start.problem.shared, measurement_prior=without_jacobian(start.problem.shared.measurement_prior))
    assert max(z_scores(kernel, start, replace(start.problem, shared=shared)).values()) > LIMIT


def test_an_informed_move_fails_without_its_proposal_ratio(monkeypatch):
    refill = informed.refill

    def priors_alone(target, guess, drift, uniform):
        change = refill(target, guess, drift, uniform)
        gained, lost = (target.log_odds[one.regulator] @ (one.regulator >= 0) for one in (change.drift, drift))
        return change._replace(log_ratio=jax.numpy.where(change.log_ratio > -np.inf, gained - lost, -np.inf))

    monkeypatch.setattr(informed, "refill", priors_alone)
    assert z_scores(functools.partial(informed.update_links), informed_start())["S"] > LIMIT


def test_the_draw_of_the_rates_fails_with_the_wrong_prior(monkeypatch):
    monkeypatch.setattr(conjugate, "BASAL_MEAN", 10)
    assert z_scores(functools.partial(informed.update_links), informed_start())["b"] > LIMIT


@pytest.mark.parametrize("pseudo_inputs", [model.PSEUDO, None])
def test_one_fit_of_the_rates_gives_the_density_at_any_of_them(pseudo_inputs):
    start = informed_start()
    problem = replace(start.problem, settings=replace(start.problem.settings, pseudo_inputs=pseudo_inputs))

    def both(problem, state):
        given = condition_on(problem, state.shared)
        fitted = jax.vmap(lambda target, drift: conjugate.fit_rates(given, target, drift).weigh(drift).drift)
        return fitted(problem.targets, state.targets).log_density, settle(problem, state).targets.log_density

    some = jax.tree.map(lambda field: field[:200], start.state)
    np.testing.assert_allclose(*jax.jit(jax.vmap(both, (None, 0)))(problem, some), atol=0.02)


def test_a_link_has_the_sign_of_the_drawn_drift_s_mean_slope():
    start, key = informed_start(), jax.random.key(0)

    def both(problem, state):
        system, nodes = draw_system(problem, key, state), condition_on(problem, state.shared).nodes
        slope = jax.grad(lambda read: (system.production(read) * problem.targets.mask).sum())(nodes[system.source])
        return signed_links(problem, key, state).signed, slope.sum(-1)

    some = jax.tree.map(lambda field: field[:200], start.state)
    signed, slope = map(np.asarray, jax.jit(jax.vmap(both, (None, 0)))(start.problem, some))
    clear = np.abs(slope) > 0.01
    assert set(np.sign(slope[clear])) == {-1, 1}
    np.testing.assert_array_equal(signed[clear], np.sign(slope[clear]))
    assert not signed[some.targets.regulator < 0].any()


def test_an_informed_run_is_many_short_chains_that_find_the_links_and_keep_to_the_known_ones():
    data, truth = bingo.example(40)
    targets, (source, target) = list(truth["target"].unique()[:4]), truth.iloc[0, :2]
    method, prior = bingo.Paper(pseudo_inputs=8, steps=1), {(source, target): 0, (data.genes[-1], target): 1}
    run = designs.quietly(bingo.infer, data, method=method, targets=targets, prior=prior, max_sweeps=80, progress=False)
    assert (run.method.warmup, run.method.thinning, run._result.run.links.chains) == (40, 1, 64)
    held = run._result.run.draws["targets/source"][
        :, :, sorted(map(data.genes.index, targets)).index(data.genes.index(target))
    ]
    assert held.shape[-1] == 22  # The slots never grew, which would have compiled the sweep again.
    assert (held == len(data.genes) - 1).any(-1).all()
    assert not (held == data.genes.index(source)).any()
    score = bingo.score(run.link_probability, truth[1:].merge(run.edges()[["regulator", "target"]]))
    assert score.aupr > 4 * score.density
    sure = run.edges().merge(truth[1:], on=["regulator", "target"]).query("probability > 0.5")
    assert len(sure) and list(sure["sign_x"]) == list(sure["sign_y"])


def test_a_sampler_keeps_the_lengths_that_were_given():
    def usual_run(settings, *shape):
        return PaperMethod().usual_run(settings, None, *shape)

    printed = bingo.Paper(warmup=3000, thinning=10)
    assert usual_run(bingo.Paper(warmup=7), 31, 31) == (bingo.Paper(warmup=7, thinning=1), 64)
    assert usual_run(printed, 31, 31) == (printed, 64)
    assert usual_run(printed, 2000, 2000) == (printed, 32)
    assert usual_run(bingo.Paper(), 30, 30) == (bingo.Paper(warmup=500, thinning=1), 4)
    assert usual_run(printed, 30, 30) == usual_run(bingo.Paper(), 30, 31) == (printed, 4)


def test_moving_a_gene_fails_if_its_targets_have_no_say(monkeypatch):
    def everyone(problem, state, priority):
        return gene_paths.Movers(priority > 0, problem.targets.gene)

    monkeypatch.setattr(gene_paths, "choose_movers", everyone)
    start = informed_start()
    after = run(functools.partial(gene_paths.update_gene_paths), start, 1)[0]
    assert stale_share(start, after) > 0.02


def test_genes_that_move_together_share_no_density():
    start = informed_start()
    assert stale_share(start, run(gene_paths.update_gene_paths, start, 1)[0]) < 0.001
    priority = np.random.default_rng(0).random((CHAINS, 2), np.float32)
    chosen = jax.vmap(gene_paths.choose_movers, (None, 0, 0))(
        jax.tree.map(jax.numpy.asarray, start.problem), start.state, priority
    ).chosen
    links = links_of(start.state.targets)
    np.testing.assert_array_equal(chosen.sum(1), np.where(links[:, 0, 1] | links[:, 1, 0], 1, 2))


def test_the_hamiltonian_move_leaves_the_joint_distribution_invariant():
    start = hamiltonian_start()
    scores = z_scores(hamiltonian.update_paths, start)
    assert {"q", "r", "knots", "gap", "bridges"} <= set(scores)
    assert max(scores.values()) < LIMIT, scores
    # A wrong gradient would keep the posterior too, but would be refused however small the steps.
    small = replace(start.state, log_steps=jax.tree.map(lambda step: step - 2, start.state.log_steps))
    after = run(hamiltonian.update_paths, replace(start, state=small), 1)[0]
    assert np.mean(after.shared.process_noise != small.shared.process_noise) > 0.97
    assert stale_share(start, after) < 0.001


def test_the_hamiltonian_move_fails_without_the_jacobian_of_r(monkeypatch):
    noises = hamiltonian._shifted_noises
    monkeypatch.setattr(hamiltonian, "_shifted_noises", lambda *given: (noises(*given)[0], 0))
    assert z_scores(functools.partial(hamiltonian.update_paths), hamiltonian_start())["r"] > LIMIT


def test_the_hamiltonian_move_fails_without_the_jacobian_of_the_misfit(monkeypatch):
    right = hamiltonian.shifted

    def wrong(problem, metric, *given):
        return right(problem, metric, *given)[0], right(problem, metric._replace(stretch=0), *given)[1]

    monkeypatch.setattr(hamiltonian, "shifted", wrong)
    assert z_scores(functools.partial(hamiltonian.update_paths), hamiltonian_start())["r"] > LIMIT


@pytest.mark.parametrize("counted", [True, False], ids=["right", "without the density of the guess"])
def test_the_hamiltonian_move_leaves_its_guess_as_far_from_q_as_it_was_drawn(counted, monkeypatch):
    """The guess belongs to the joint distribution too, and a fault shows there far sooner than in the rest."""
    draw_metric, drawn = hamiltonian.draw_metric, []

    def noted(*given):
        drawn.append(draw_metric(*given))
        return drawn[-1]

    def error_in_place_of_q(problem, key, state):
        state, info = hamiltonian.update_paths(problem, key, state)
        error = (jnp.log(state.shared.process_noise) - drawn[-1].guess[:, 0]) / hamiltonian.BLUR
        return replace(state, shared=replace(state.shared, process_noise=error)), info

    monkeypatch.setattr(hamiltonian, "draw_metric", noted)
    if not counted:
        monkeypatch.setattr(hamiltonian, "_guess_log_density", lambda *_: 0)
    squares = np.mean(run(error_in_place_of_q, hamiltonian_start(), 1)[0].shared.process_noise ** 2, axis=1)
    z = (squares.mean() - 1) / squares.std() * np.sqrt(CHAINS)
    assert (abs(z) < LIMIT) == counted, z


def test_the_hamiltonian_move_is_accepted_where_a_path_has_left_its_data():
    start = hamiltonian_start()
    shared = start.state.shared
    away = replace(shared, measurement_noise=shared.measurement_noise + 100)
    far = replace(start, state=replace(start.state, shared=away), measured=start.measured + 10)
    near, left = (run(hamiltonian.update_paths, one, 1)[0].shared.process_noise for one in (start, far))
    assert np.mean(left != shared.process_noise) > np.mean(near != shared.process_noise) / 2


def test_the_hamiltonian_move_is_the_same_with_the_targets_on_two_devices():
    split = on_two_devices(hamiltonian.update_paths)
    one, two = (run(kernel, hamiltonian_start(), 1)[0].shared.path for kernel in (hamiltonian.update_paths, split))
    assert np.mean(np.abs(one - two).max((1, 2)) < 1e-3) > 0.99


@pytest.mark.parametrize("count", [30, 4])
def test_the_prior_of_the_steady_state_has_the_sample_covariance_unless_that_is_singular(count):
    values = np.random.default_rng(0).standard_normal((count, 6)) @ np.triu(np.ones((6, 6)))
    prior = steady_prior(values, full=True)
    covariance = prior["steady_axes"] @ prior["steady_axes"].T + np.diag(prior["steady_spread"][:, 0] ** 2)
    kept, apart = min((count - 1) / 6, 1), ~np.eye(6, dtype=bool)
    np.testing.assert_allclose(covariance[apart], kept * np.cov(values.T)[apart] / count)
    np.testing.assert_allclose(np.diag(covariance), values.var(0, ddof=1) / count, rtol=1e-9 if kept == 1 else 0.15)
    assert np.linalg.eigvalsh(covariance).min() > 1e-3


def test_the_sampler_follows_the_size_of_the_network_as_it_did_when_the_run_began():
    def chosen(settings):
        return [settings.for_network(*size).sampler for size in ((10, 10), (10, 100), (100, 10))]

    first, fifth = (bingo.load(Path(__file__).parent / "stored" / f"format-{n}" / "paper").method for n in (1, 5))
    assert chosen(bingo.Paper()) == ["hamiltonian", "printed", "informed"]
    assert chosen(fifth) == chosen(bingo.Paper(pseudo_inputs=None)) == ["printed", "printed", "informed"]
    assert chosen(first) == ["printed"] * 3
    assert chosen(replace(first, sampler="informed")) == ["informed"] * 3


def test_the_prior_of_m_ko_is_the_printed_one_on_request_and_in_an_old_run():
    times, knockouts = np.arange(5.0), [bingo.SteadyState([0.5, 0.0], knocked_out="G2")] * 6
    # G1 rises by a quarter of its range in each interval, so σ is 1/16.
    data = bingo.Dataset(bingo.TimeSeries(np.c_[times / 4, times**2], times), steady_states=knockouts)
    old = bingo.load(Path(__file__).parent / "stored" / "format-3" / "paper").method
    for method, factor in ((bingo.Paper(), 4), (bingo.Paper(knockout_noise=1), 1), (old, 1)):
        prior = designs.quietly(bingo.sampling.init, data, method=method)[0].targets.steady_prior
        np.testing.assert_allclose([prior.power[0, 1], prior.scale[0, 1]], [3, factor * 6 / 16 / 10], rtol=1e-6)

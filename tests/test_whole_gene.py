"""The move of a whole gene, and the default sampler of small networks, which has it."""

import functools
from dataclasses import replace

import designs
import jax
import jax.numpy as jnp
import numpy as np
import paper_joint as model
import pytest
from paper_geweke import LIMIT, hamiltonian_start, on_two_devices, run, stale_share, z_scores

import bingo_jax as bingo
from bingo_jax.engine.devices import canonical, precision
from bingo_jax.engine.run import Run
from bingo_jax.inference import _plan, _usual_lengths
from bingo_jax.methods.paper.moves import whole_gene
from bingo_jax.methods.paper.moves.linearised import Linearised, Surroundings, Unknowns, displacement, linearise
from bingo_jax.methods.paper.settings import Model

SMALL = bingo.Paper(pseudo_inputs=8, steps=2, warmup=100)


def dense_gaussian(data, steps, stacked, weight, kept, surroundings):
    """The mean and covariance of the shifts of all points and then the weights, from the definition."""
    points, (columns, rows), order = len(data.left), stacked.shape, np.arange(weight.size)
    design = np.c_[np.zeros((rows, points)), -stacked[:-1].T]
    design[order, data.grid.end[order]] += weight.ravel()
    design[order, data.grid.start[order]] -= (weight * kept).ravel()
    precision = design.T @ design + np.diag(np.r_[surroundings.stiffness, np.ones(columns - 1)])
    waves = np.arange(1, steps)
    extra = (np.pi * waves / steps) ** 2 - (2 * np.sin(np.pi * waves / (2 * steps))) ** 2
    for first, scale in zip(data.grid.start[order[::steps]], weight[:, 0], strict=True):
        path = np.eye(len(precision))[first : first + steps + 1]
        bridge = (path - np.linspace(path[0], path[-1], steps + 1))[1:-1]
        sines = np.sqrt(2 / steps) * np.sin(np.pi * np.outer(waves, waves) / steps) @ bridge
        precision += scale**2 * sines.T @ (extra[:, None] * sines)
    covariance = np.linalg.inv(precision)
    return covariance @ (design.T @ stacked[-1] + np.r_[surroundings.gradient, np.zeros(columns - 1)]), covariance


@pytest.mark.parametrize("steps", [1, 4, 7])
def test_the_linearised_model_is_the_dense_gaussian(steps):
    rng, template = np.random.default_rng(0), model.template(bingo.Paper(steps=steps))
    data, shapes = template.shared, [(4, steps - 1), (6,), (3,)]
    surroundings = Surroundings(rng.standard_normal(len(data.left)), rng.exponential(size=len(data.left)))
    weight = rng.uniform(1, 3, (4, 1)).repeat(steps, 1)
    given = rng.standard_normal((4, len(data.grid.start))), weight, rng.uniform(0.5, 1.1, weight.shape), surroundings
    mean, covariance = dense_gaussian(data, steps, *given)

    def drawn(problem, given, flat):
        gaussian, parts = linearise(problem, *given), jnp.split(flat, [4 * steps - 4, 4 * steps + 2])
        noise = Unknowns(*map(jnp.reshape, parts, shapes))
        shift = gaussian.draw(problem, noise)
        back = jnp.concatenate([part.ravel() for part in gaussian.whiten(problem, shift)])
        return jnp.r_[displacement(problem, shift), shift.weights], back, gaussian.log_density(noise)

    noises = np.eye(len(mean) + 1, len(mean), -1)
    with precision("float64"):
        found = jax.jit(jax.vmap(drawn, (None, None, 0)))(canonical(template), given, noises)
        draws, back, log_density = map(np.asarray, found)
    np.testing.assert_allclose(draws[0], mean, atol=1e-9)
    np.testing.assert_allclose((draws[1:] - mean).T @ (draws[1:] - mean), covariance, atol=1e-9)
    np.testing.assert_allclose(back, noises, atol=1e-9)
    np.testing.assert_allclose(log_density, -(np.linalg.slogdet(covariance)[1] + noises.sum(1)) / 2)


def test_the_move_leaves_the_joint_distribution_invariant():
    start = hamiltonian_start()
    scores = z_scores(whole_gene.update_genes, start)
    assert {"S", "H", "γ", "a", "b", "M", "q", "r", "knots", "starts", "gap", "bridges"} <= set(scores)
    assert max(scores.values()) < LIMIT, scores
    assert stale_share(start, run(whole_gene.update_genes, start, 1)[0]) < 0.001


def test_the_move_fails_without_the_determinants_of_its_gaussians(monkeypatch):
    monkeypatch.setattr(Linearised, "log_density", lambda _, noise: -sum(jnp.sum(part**2) for part in noise) / 2)
    assert z_scores(functools.partial(whole_gene.update_genes), hamiltonian_start(), rounds=5)["q"] > LIMIT


def test_a_new_path_for_the_same_parameters_is_nearly_always_accepted(monkeypatch):
    """A wrong linearisation would keep the posterior too, but would often be refused."""
    constants = {"LINK_CHANCE": 0, "WALK_SHARE": 0, "SUM_STEP": 0, "LONGEST_RATIO_STEPS": (0, 0)}
    for name, value in (constants | {"VISITS": 1, "TRIES": 1}).items():
        monkeypatch.setattr(whole_gene, name, value)
    start = hamiltonian_start()
    after = run(functools.partial(whole_gene.update_genes), start, 1)[0]
    share = np.mean((after.shared.path != start.state.shared.path).any((1, 2)))
    assert share > 0.85


def test_the_move_is_the_same_with_the_targets_on_two_devices():
    kernels = whole_gene.update_genes, on_two_devices(whole_gene.update_genes)
    one, two = (run(kernel, hamiltonian_start(), 1)[0] for kernel in kernels)
    for difference in (one.shared.path - two.shared.path, one.targets.relevance - two.targets.relevance):
        assert np.mean(np.abs(difference).max((1, 2)) < 1e-3) > 0.99


@pytest.fixture(scope="module")
def converged():
    """With a constant gene, a gene that is no target, a knocked-out series and steady states."""
    return designs.fit(SMALL, tolerance=0.05)


def test_a_small_network_runs_until_its_noises_have_mixed(converged):
    found = converged.diagnostics()
    assert converged.converged and found.r_hat[["process_noise", "measurement_noise"]].max(axis=None) < 1.1
    assert 0.1 < found.acceptance["whole gene"] < 0.9 and 0.3 < found.acceptance["hamiltonian"] < 1
    links = converged.link_probability
    assert min(links.loc["A", "B"], links.loc["B", "C"], links.loc["D", "C"]) > 0.9 and links.loc["C", "A"] == 0


def test_a_resumed_run_is_the_unbroken_one(tmp_path):
    designs.fit(SMALL, max_sweeps=203, checkpoint=tmp_path)
    assert designs.fit(SMALL, max_sweeps=1, checkpoint=tmp_path).sweeps == 203
    designs.assert_same_bits(*(designs.fit(SMALL, max_sweeps=220, checkpoint=path) for path in (tmp_path, None)))


def apart(traces):
    """The first chain has a hundred times the r of B."""
    noise = traces["measurement_noise"].copy()
    noise[0, :, 1] *= 100
    return traces | {"measurement_noise": noise}


def test_the_verdict_names_a_noise_on_which_the_chains_disagree(converged):
    result = converged._result
    result = replace(result, run=replace(result.run, traces=apart(result.run.traces)))
    assert not (posterior := bingo.Posterior(result)).converged
    assert "Not converged" in posterior.verdict and "on the measurement noise of B (R-hat" in posterior.verdict
    assert bingo.Posterior(replace(result, settings=replace(result.settings, sampler="printed"))).converged


def test_too_few_draws_of_the_noises_are_no_agreement(converged):
    """As when a run is pooled with a very short one."""
    run = converged._result.run
    run = replace(run, traces={name: trace[:, :3] for name, trace in run.traces.items()})
    assert "too few to judge" in bingo.Posterior(replace(converged._result, run=run)).verdict


def test_the_noises_of_a_gene_that_no_series_follows_need_not_mix(converged):
    """No move changes them, so each chain keeps its own."""
    result = converged._result
    series = [bingo.TimeSeries(one.values, one.times, one.inputs, "B") for one in result.data.series]
    run = replace(result.run, traces=apart(result.run.traces))
    assert bingo.Posterior(replace(result, data=result.data.replace(series=series), run=run)).converged


def test_the_limit_on_sweeps_falls_with_the_data_but_not_for_an_earlier_run():
    def limit(series, whole_genes=True, targets=11):
        settings = bingo.Paper(sampler="hamiltonian", model=Model(whole_genes=whole_genes))
        data = designs.large(11, series)
        plan, _, size = designs.quietly(_plan, data, settings, None, None, data.genes[:targets], 1, 1, "float32")
        return _usual_lengths(plan, size)[2]

    assert [limit(1), limit(2), limit(5), limit(5, whole_genes=False)] == [45_400, 45_400, 22_400, 30_000]
    assert limit(1, targets=2) == 70_000


def test_a_run_goes_on_while_the_chains_disagree_on_a_noise(converged, monkeypatch):
    traces = Run._traces
    monkeypatch.setattr(Run, "_traces", lambda run: apart(traces(run)))
    assert designs.fit(SMALL, tolerance=0.05, max_sweeps=converged.sweeps + 5).sweeps == converged.sweeps + 5


def test_the_hamiltonian_sampler_needs_pseudo_inputs():
    with pytest.raises(bingo.InputError, match="needs `pseudo_inputs`"):
        bingo.Paper(sampler="hamiltonian", pseudo_inputs=None)

"""The robust method's density and smoother against a dense Gaussian built from the continuous-time model."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.stats import multivariate_normal

import bingo_jax as bingo
from bingo_jax.data.lanes import pack_lanes
from bingo_jax.data.observations import observe
from bingo_jax.data.scaling import find_scaling
from bingo_jax.engine.devices import precision
from bingo_jax.methods.robust.density import log_density
from bingo_jax.methods.robust.noise.level import log_noise_level
from bingo_jax.methods.robust.state import Links
from bingo_jax.methods.robust.terms.production import production_terms
from bingo_jax.numerics import kalman
from bingo_jax.numerics.smoother import draw_paths

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")


def dense_series(times, decay, process_noise, hidden_variance, damping, frequency):
    """x = 1/2 + forcing @ (f + hidden) + noise, for one series: the forcing matrix and the covariance of x."""
    steps = np.diff(times, prepend=times[0])
    faded = np.tril(np.exp(-decay * (times[:, None] - times)))
    forcing = faded * (1 - np.exp(-decay * steps)) / decay
    own = np.where(steps > 0, process_noise * (1 - np.exp(-2 * decay * steps)) / (2 * decay), 1)
    motion = np.array([[0, 1], [-(damping**2) - frequency**2, -2 * damping]])
    hidden = hidden_variance * np.array([[expm(motion * abs(s - t))[0, 0] for s in times] for t in times])
    return forcing, faded @ np.diag(own) @ faded.T + forcing @ hidden @ forcing.T


def awkward_data():
    """Uneven times, replicates, gaps, series that share a lane, a knockout and steady states."""
    rng = np.random.default_rng(0)
    clocks = [[0, 1, 1, 1.5, 4, 5, 5, 5, 7], [0, 2, 3], [0, 1, 2], [0, 1, 3, 4]]
    values = [rng.uniform(1, 3, (len(clock), 3)) for clock in clocks]
    values[0][[0, 4, 5], 0] = np.nan
    series = [bingo.TimeSeries(one, clock) for one, clock in zip(values[:3], clocks, strict=False)]
    series.append(bingo.TimeSeries(values[3], clocks[3], knocked_out="G1"))
    conditions = [{}, {"knocked_out": "G1"}, {"knocked_down": "G2"}, {"multifactorial": True}]
    return bingo.Dataset(series, steady_states=[bingo.SteadyState(rng.uniform(1, 3, 3), **one) for one in conditions])


def dense_log_density(data, problem, links, hyper, with_hidden=True):
    """Of all of G1's single measurements, with each noise variance multiplied by the temperature."""
    scaling = find_scaling(data)
    seen = observe(data, scaling)
    model = problem.settings.model
    rates = jax.tree.map(np.asarray, model.rates(hyper))
    terms = np.asarray(production_terms(problem, links, links, hyper, rates))[:-1]
    lanes = pack_lanes(seen.series, seen.times)
    row_of_knot = np.argsort(lanes.point.ravel())[-len(seen.times) :]

    def level(values):
        return np.exp(rates.noise.exponent * log_noise_level(values, scaling.baseline[0], seen.typical[0]))

    designs, blocks, measured = [], [], []
    for number, series in enumerate(data.series[:3]):
        knots = np.flatnonzero(seen.series == number)
        scale = level(seen.smoothed[knots, 0])
        hidden = rates.forcing.variance * with_hidden, rates.forcing.damping, rates.forcing.frequency
        forcing, covariance = dense_series(seen.times[knots], rates.decay, rates.noise.process * scale, *hidden)
        present = ~np.isnan(series.values[:, 0])
        at = np.unique(series.times, return_inverse=True)[1][present]
        designs.append((forcing @ terms[:, row_of_knot[knots]].T)[at])
        blocks.append(covariance[np.ix_(at, at)] + np.diag(rates.noise.measurement * scale[at]))
        measured.append((series.values[present, 0] - scaling.low[0]) / scaling.span[0])
    usable = [0, 2, 3]
    designs.append(terms[:, lanes.step.size :].T[usable] / rates.decay)
    measured.append(seen.steady.values[usable, 0])
    relative = np.exp([hyper["log_steady_noise"]] * 2 + [hyper["log_multifactorial_noise"]])
    blocks.append(np.diag((rates.interval_variance * relative + 0.01**2) * level((measured[-1] + seen.typical[0]) / 2)))

    noise, design = np.asarray(jax.scipy.linalg.block_diag(*blocks)), np.vstack(designs)
    temperature = model.tempering.temperature
    # N(y; m, C)^(1/T) is N(y; m, T C) times |C|^((T − 1) / 2T) and a constant.
    correction = (1 - 1 / temperature) / 2 * np.linalg.slogdet(noise)[1]
    return (
        multivariate_normal.logpdf(np.concatenate(measured) - 0.5, cov=temperature * noise + design @ design.T)
        + correction
    )


@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-6), ("float32", 5e-3)])
def test_density_matches_a_dense_gaussian(dtype, tolerance):
    data, rng = awkward_data(), np.random.default_rng(1)
    with precision(dtype):
        problem, state = bingo.sampling.init(data, method=bingo.Robust(pseudo_inputs=4))
        target = jax.tree.map(lambda field: field[0], problem.targets)
        found, expected, wrong = [], [], []
        for regulator in ([-1, -1, -1], [1, -1, -1], [2, -1, 1], [1, 2, -1]):
            present = jnp.array(regulator) >= 0
            shapes = (jnp.asarray(rng.uniform(0.2, 1, 3)) for _ in range(3))
            links = Links(jnp.array(regulator), jnp.array([0, 2, 1]), *shapes)
            links = replace(links, relevance=links.relevance * present)
            hyper = jax.tree.map(lambda field: field[0], state.targets.hyperparameters).with_values(log_forcing=-1)
            hyper = replace(hyper, values=hyper.values + 0.3 * rng.standard_normal(len(hyper.names)))
            found.append(float(jax.jit(log_density)(problem, target, links, hyper)))
            expected.append(dense_log_density(data, problem, links, hyper))
            wrong.append(dense_log_density(data, problem, links, hyper, with_hidden=False))
    assert np.ptp(np.subtract(found, expected)) < tolerance
    assert np.ptp(np.subtract(found, wrong)) > 0.05


def test_smoother_draws_the_dense_conditional():
    times, count = np.array([0, 0.5, 1, 2.5, 3, 3.2, 5]), 40_000
    rates = (0.7, 0.05, 0.2, 0.4, 0.9)
    production = np.array([0, 0.3, 0.1, -0.2, 0.4, 0.4, 0])
    values, weight = np.array([0.4, 0, 0.7, 0.2, 0, 0.5, 0]), np.array([50.0, 0, 100, 20, 0, 400, 0])
    lanes = pack_lanes(np.zeros(len(times), int), times)
    steps = jax.tree.map(
        np.asarray, jax.jit(kalman.transition)(lanes.step, lanes.first, *rates[:2], kalman.Oscillator(*rates[2:]))
    )
    matrix, noise = (np.broadcast_to(part, (count, *part.shape)) for part in (steps.matrix, steps.noise))
    push = np.broadcast_to(steps.gain * production[:, None], (count, len(times), 1))
    paths = draw_paths(np.random.default_rng(0), matrix, noise, push, values[:, None], weight[:, None])[..., 0]

    forcing, prior = dense_series(times, *rates)
    covariance = np.linalg.inv(np.linalg.inv(prior) + np.diag(weight))
    mean = covariance @ (np.linalg.solve(prior, forcing @ production) + weight * values)
    spread = np.sqrt(np.diag(covariance))
    assert np.abs((paths.mean(0) - mean) / spread).max() < 5 / np.sqrt(count)
    assert np.abs((np.cov(paths.T) - covariance) / np.outer(spread, spread)).max() < 7 / np.sqrt(count)


def test_lag_state_solves_its_differential_equation():
    times, values, lag = np.array([0, 1, 1.5, 4, 0, 2.0]), np.array([1, 3, 2, 5, 9, 4.0]), 0.8
    series = np.array([0, 0, 0, 0, 1, 1])
    lanes = pack_lanes(series, times)
    found = lanes.lagged(lanes.take(values[:, None]), lag)[0]
    for number in (0, 1):
        clock, levels = times[series == number], values[series == number]
        solution = solve_ivp(
            lambda time, z, clock=clock, levels=levels: (np.interp(time, clock, levels) - z) / lag,
            (0, clock[-1]),
            levels[:1],
            t_eval=(clock[1:] + clock[:-1]) / 2,
            rtol=1e-9,
            atol=1e-9,
        )
        np.testing.assert_allclose(found[1 : len(clock), number], solution.y[0], atol=1e-5)

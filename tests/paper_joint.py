"""Exact draws from the paper's model under proper priors, written in NumPy and apart from the sampler.

The design has two genes and an input; one series with a gap and replicates; one with G2 knocked out; a wild
type and a steady state with G1 knocked out. A steady state is the observation 0 = f(x) + noise, which no
simulation gives, so draws are conditioned on it by rejection.
"""

import warnings
from dataclasses import dataclass, replace

import jax
import numpy as np

import bingo_jax as bingo
from bingo_jax.data.study import make_study
from bingo_jax.engine.devices import canonical
from bingo_jax.engine.state import Layout, Problem, State
from bingo_jax.methods.paper.problem import build, survey
from bingo_jax.methods.paper.state import DriftState, Trajectory
from bingo_jax.model.priors import InverseGamma

GENES, NODES, PSEUDO, JITTER = 2, 3, 3, 2e-4
VARIATION, SLOPE_VARIANCE = 0.04, 0.02
LINK_PROBABILITY = np.array([[0.3, 0.5, 0.7], [0.6, 0.4, 0.5]])
PROCESS, MEASUREMENT = InverseGamma(5.0, 0.15), InverseGamma(4.0, 0.06)
STEADY = InverseGamma(np.array([4.0, 5.0]), np.array([0.3, 0.8]))
STEADY_MEAN, STEADY_SPREAD = np.array([0.4, 0.6]), np.array([0.5, 0.3])
STEADY_AXIS = np.array([0.4, -0.3])
KNOCKOUT, BASELINE = np.array([0.0, 0.7, 0.0]), np.array([0.0, 0.5])

# Six knots, in internal units: the first series has four, the second two.
TIMES = np.array([0, 1, 2.5, 3.3, 0, 1])
INPUT = np.array([1.0, 0, 1, 1, 0, 0])
COUNT = np.array([[1, 3, 0, 1, 1, 1], [0, 2, 1, 1, 0, 0]])
SILENCED = np.array([1.0, 0.0])


def template(settings):
    """The sampler's own arrays for the design, with the priors and the data's scales frozen."""
    first = [[0.2, np.nan], [0.5, 0.9], [0.6, 1.0], [0.4, np.nan], [np.nan, 0.3], [1.0, 0.5]]
    rows = [0, 1, 1, 1, 2, 3]
    series = [
        np.array(first),
        np.c_[[0.3, 0.8], SILENCED],
        np.array([0.5, 0.5]),
        KNOCKOUT[:GENES],
    ]
    one, two, wild, knockout = (values + BASELINE for values in series)
    data = bingo.Dataset(
        [
            bingo.TimeSeries(one, TIMES[rows], {"u": INPUT[rows]}),
            bingo.TimeSeries(two, TIMES[4:], knocked_out="G2"),
        ],
        steady_states=[bingo.SteadyState(wild), bingo.SteadyState(knockout, knocked_out="G1")],
    )
    names = ["G1", "G2", "u"]
    prior = {(names[source], names[gene]): chance for (gene, source), chance in np.ndenumerate(LINK_PROBABILITY)}
    with warnings.catch_warnings(action="ignore"):
        study = make_study(data, prior)
    problem = build(study, survey(study, settings), settings, Layout(GENES))
    targets = replace(
        problem.targets,
        variation=np.full(GENES, VARIATION),
        slope_variance=np.full(GENES, SLOPE_VARIANCE),
        steady_prior=jax.tree.map(lambda pair: np.tile(pair, (GENES, 1)), STEADY),
        steady_step=problem.targets.steady_step / 10,
    )
    shared = replace(
        problem.shared,
        step_variance=np.full(GENES, 0.4),
        process_prior=PROCESS,
        measurement_prior=MEASUREMENT,
        steady_mean=STEADY_MEAN[:, None],
        steady_spread=STEADY_SPREAD[:, None],
        steady_axes=STEADY_AXIS[:, None],
    )
    return replace(problem, targets=targets, shared=shared)


def inverse_gamma(rng, prior, shape, extra_power=0.0):
    return prior.scale / rng.gamma(prior.power + extra_power - 1, size=shape)


def prior_drift(rng, count, steady_power=0.0):
    """Slot j holds regulator j or nothing."""
    present = rng.random((count, GENES, NODES)) < LINK_PROBABILITY
    ratio = rng.gamma(2, 5, 4 * GENES * count)
    ratio = ratio[rng.random(len(ratio)) < 1 - ratio / 30][: count * GENES].reshape(count, GENES)
    return DriftState(
        regulator=np.where(present, np.arange(NODES), -1),
        relevance=present * rng.exponential(size=present.shape),
        signal_variance=SLOPE_VARIANCE * ratio,
        decay=rng.exponential(10 * VARIATION, ratio.shape),
        basal=rng.exponential(5 * VARIATION, ratio.shape),
        steady_noise=inverse_gamma(rng, STEADY, (count, GENES, 2), steady_power),
        log_density=np.zeros(ratio.shape),
    )


def kernel(relevance, left, right):
    """draw × gene × a × b, between points that are draw × node × a and draw × node × b."""
    squares = (left[..., :, None] - right[..., None, :]) ** 2
    return np.exp(-relevance @ squares.reshape(len(squares), NODES, -1)).reshape(-1, GENES, *squares.shape[2:])


def pseudo_covariance(relevance, pseudo_inputs):
    return kernel(relevance, pseudo_inputs, pseudo_inputs) + JITTER * np.eye(PSEUDO)


def rate(drift, pseudo_inputs, weights, nodes):
    wave = np.sum(kernel(drift.relevance, pseudo_inputs, nodes[..., None])[..., 0] * weights, -1)
    return drift.basal - drift.decay * (nodes[:, :GENES] + BASELINE) + wave


def _systems(rng, count):
    """Drifts and x_ss, given that both steady states were observed."""
    tries = 14 * count
    # Each steady row's factor M^(−1/2) goes into the prior of M, which leaves a chance of at most 1.
    rows = np.array([[1, 0], [1, 1]])
    drift, pseudo_inputs = prior_drift(rng, tries, rows / 2), rng.random((tries, NODES, PSEUDO))
    factor = np.linalg.cholesky(pseudo_covariance(drift.relevance, pseudo_inputs))
    weights = np.linalg.solve(factor.mT, rng.standard_normal((tries, GENES, PSEUDO, 1)))[..., 0]
    weights *= np.sqrt(drift.signal_variance)[..., None]
    wild = rng.normal(STEADY_MEAN, STEADY_SPREAD, (tries, GENES)) + STEADY_AXIS * rng.standard_normal((tries, 1))
    points = np.c_[wild, np.zeros(tries)], np.tile(KNOCKOUT, (tries, 1))
    rates = np.stack([rate(drift, pseudo_inputs, weights, point) for point in points], -1)
    chance = np.exp(-np.sum(rows * rates**2 / (2 * drift.steady_noise), (1, 2)))
    kept = np.flatnonzero(rng.random(tries) < chance)[:count]
    assert len(kept) == count
    return jax.tree.map(lambda field: field[kept], (drift, pseudo_inputs, weights, wild))


@dataclass(frozen=True)
class Joint:
    """Independent draws. Each has its own state and its own measurements."""

    problem: Problem
    state: State
    measured: np.ndarray
    scatter: np.ndarray


def _sine_chance(points, process, steps):
    """Each sine wave of a bridge has the variance 1 / (πk)², not 1 / (2n sin(πk / 2n))²: the densities' ratio."""
    log_chance, order = 0, np.arange(1, steps)
    extra_precision = (np.pi * order) ** 2 - (2 * steps * np.sin(np.pi * order / (2 * steps))) ** 2
    for first, duration in zip([0, steps, 2 * steps, 3 * steps + 1], np.diff(TIMES)[[0, 1, 2, 4]], strict=True):
        path = points[..., first : first + steps + 1]
        bridge = (path - np.linspace(path[..., 0], path[..., -1], steps + 1, axis=-1))[..., 1:-1]
        waves = bridge @ np.sin(np.pi * np.outer(order, order) / steps) * np.sqrt(2) / steps
        log_chance -= np.sum(waves**2 @ extra_precision / (2 * process * duration), 1)
    return np.exp(log_chance)


def draw_joint(wanted, steps=3, move="crank-nicolson", bridges="exact", seed=0, sampler="printed"):
    """Draws with sine bridges come from the exact ones by rejection."""
    settings = bingo.Paper(steps=steps, pseudo_inputs=PSEUDO, trajectory_move=move, bridges=bridges, sampler=sampler)
    rng, problem, count = np.random.default_rng(seed), template(settings), wanted * (7 if bridges == "sine" else 1)
    drift, pseudo_inputs, weights, wild = _systems(rng, count)
    process, measurement = (inverse_gamma(rng, prior, (count, GENES)) for prior in (PROCESS, MEASUREMENT))
    points, knots = [], []
    for knot in range(len(TIMES)):
        if TIMES[knot] == 0:
            points.append(rng.normal(0.5, 1, (count, GENES)))
            if knot:
                points[-1][:, 1] = SILENCED[0]
        else:
            step = (TIMES[knot] - TIMES[knot - 1]) / steps
            for done in range(1, steps + 1):
                nodes = np.c_[points[-1], np.full(count, INPUT[knot - 1])]
                mean = points[-1] + step * rate(drift, pseudo_inputs, weights, nodes)
                points.append(rng.normal(mean, np.sqrt(process * step)))
                if knot == 5:
                    points[-1][:, 1] = np.interp(done, [0, steps], SILENCED)
        knots.append(points[-1])

    taken = np.arange(COUNT.max()) < COUNT[..., None]
    readings = np.stack(knots, -1)[..., None] + np.sqrt(measurement)[..., None, None] * rng.standard_normal(
        (count, *taken.shape)
    )
    means = np.sum(readings * taken, -1) / np.maximum(COUNT, 1)
    scatter = np.sum(taken * (readings - means[..., None]) ** 2, (2, 3))
    trajectory = Trajectory(np.stack(points, -1), wild[..., None], process, measurement, pseudo_inputs)
    log_steps = {
        "drift": np.full((count, GENES), np.log(8)),
        "trajectory": np.full((count, GENES), np.log(4)),
    }
    if sampler != "printed":
        log_steps["gene path"] = np.full((count, GENES), np.log(8))
        log_steps["hamiltonian"] = np.full((count, GENES), np.log(2.5))
    measured = np.where(COUNT > 0, means, problem.shared.measured)
    chance = _sine_chance(trajectory.path, process, steps) if bridges == "sine" else 1
    kept = np.flatnonzero(rng.random(count) < chance)[:wanted]
    assert len(kept) == wanted
    draws = jax.tree.map(lambda field: field[kept], (State(drift, trajectory, log_steps), measured, scatter))
    return Joint(*canonical((problem, *draws)))

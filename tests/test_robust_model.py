"""The robust method's density and smoother against a dense Gaussian built from the continuous-time model."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.linalg import block_diag, expm, solve_continuous_lyapunov
from scipy.stats import multivariate_normal

import bingo_jax as bingo
from bingo_jax.data.lanes import pack_lanes
from bingo_jax.data.observations import observe
from bingo_jax.data.scaling import find_scaling
from bingo_jax.data.study import make_study
from bingo_jax.engine.devices import precision
from bingo_jax.methods import METHODS
from bingo_jax.methods.robust.density import log_density
from bingo_jax.methods.robust.model import Model
from bingo_jax.methods.robust.noise.level import log_noise_level
from bingo_jax.methods.robust.part import HyperPrior
from bingo_jax.methods.robust.rows.slow_sampling import lateness
from bingo_jax.methods.robust.state import Links
from bingo_jax.methods.robust.terms.production import production_terms
from bingo_jax.numerics import kalman
from bingo_jax.numerics.smoother import draw_paths
from bingo_jax.storage import format3, format4, format6
from bingo_jax.storage.fields import rebuild, section
from bingo_jax.storage.format1 import ROBUST_MODEL
from bingo_jax.storage.format2 import ROBUST

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")


def dense_series(times, decay, process_noise, hidden_variance, damping, frequency, exact=True, start=(0, 1)):
    """x = 1/2 + forcing @ f + noise, for one series: the forcing matrix and the covariance of the noise.

    The hidden forcing is integrated over each step if `exact`, and else held at its end.
    """
    steps, (rest, start_variance) = np.diff(times, prepend=times[0]), start
    faded = np.tril(np.exp(-decay * np.abs(times[:, None] - times)))
    kept = np.where(steps > 0, -np.expm1(-decay * steps), rest)
    lost = np.where(steps > 0, -np.expm1(-2 * decay * steps), rest**2)
    own = process_noise * lost / (2 * decay) + (steps == 0) * start_variance
    forcing = faded * kept / decay
    if exact:
        # x and the oscillator as one linear system, and in it the stationary covariance of all the times.
        motion = np.array([[-decay, 1, 0], [0, 0, 1], [0, -(damping**2) - frequency**2, -2 * damping]])
        settled = solve_continuous_lyapunov(motion, -np.diag([0, 0, 1.0]))
        forced = np.array([[(expm(motion * abs(s - t)) @ settled)[0, 0] for s in times] for t in times])
        # Only the share `rest` of what it had done before the first time is there.
        cut = np.eye(len(times)) - (1 - rest) * np.outer(faded[:, 0], np.eye(len(times))[0])
        hidden = hidden_variance / settled[1, 1] * cut @ forced @ cut.T
    else:
        motion = np.array([[0, 1], [-(damping**2) - frequency**2, -2 * damping]])
        hidden = (
            hidden_variance
            * forcing
            @ np.array([[expm(motion * abs(s - t))[0, 0] for s in times] for t in times])
            @ forcing.T
        )
    return forcing, faded @ np.diag(own) @ faded.T + hidden


@pytest.mark.parametrize(("lengths", "kinds"), [([0.01, 1, 1.5, 30], 8), (np.linspace(0.1, 9, 500), 120)])
def test_every_point_has_the_step_of_its_kind(lengths, kinds):
    rng = np.random.default_rng(0)
    step, first = rng.choice(lengths, (40, 3)), rng.random((40, 3)) < 0.3
    found = kalman.kinds_of(step, first)
    assert len(found.step) == kinds
    np.testing.assert_array_equal(found.first[found.of_point], first)
    np.testing.assert_array_equal(found.step[found.of_point][~first], step[~first])


def awkward_data():
    """Uneven times, replicates, gaps, series that share a lane, a knockout and steady states."""
    rng = np.random.default_rng(0)
    clocks = [[0, 1, 1, 1.5, 4, 5, 5, 5, 7], [0, 0.01, 9], [0, 1, 2], [0, 1, 3, 4]]
    values = [rng.uniform(1, 3, (len(clock), 3)) for clock in clocks]
    values[0][[0, 4, 5], 0] = np.nan
    series = [bingo.TimeSeries(one, clock) for one, clock in zip(values[:3], clocks, strict=False)]
    series.append(bingo.TimeSeries(values[3], clocks[3], knocked_out="G1"))
    conditions = [{}, {"knocked_out": "G1"}, {"knocked_down": "G2"}, {"multifactorial": True}]
    return bingo.Dataset(series, steady_states=[bingo.SteadyState(rng.uniform(1, 3, 3), **one) for one in conditions])


def dense_log_density(data, problem, target, links, hyper, wrong=""):
    """Of all of G1's single measurements, with each noise variance multiplied by the temperature."""
    study = make_study(data, remedies=METHODS["robust"].remedies(problem.settings))
    scaling, model, shared = study.scaling, problem.settings.model, problem.shared
    seen, rates = study.observations, jax.tree.map(np.asarray, model.rates(hyper))
    present, lanes = np.asarray(links.regulator) >= 0, pack_lanes(seen.series, seen.times)
    scales = np.asarray(model.responses.scales(hyper, rates, present, False))
    terms = np.asarray(production_terms(problem, target, links, links, scales, hyper, rates))[:-1]
    factors = np.zeros((0, terms.shape[1])) if shared.factors is None or wrong == "factors" else shared.factors
    factors = np.sqrt(rates.interval_variance) * np.asarray(factors)
    row_of_knot = np.argsort(lanes.point.ravel())[-len(seen.times) :]

    def level(values):
        return np.exp(rates.noise.exponent * log_noise_level(values, scaling.baseline[0], seen.typical[0]))

    designs, blocks, measured = [], [], []
    for number, series in enumerate(data.series[:3]):
        knots = np.flatnonzero(seen.series == number)
        scale, rows = level(seen.smoothed[knots, 0]), row_of_knot[knots]
        hidden = rates.forcing.variance * (wrong != "forcing"), rates.forcing.damping, rates.forcing.frequency
        exact, start = model.slow_sampling.on != (wrong == "integration"), (0, 1) if wrong == "start" else rates.start
        forcing, covariance = dense_series(
            seen.times[knots], rates.decay, rates.noise.process * scale, *hidden, exact, start
        )
        found = ~np.isnan(series.values[:, 0])
        at = np.unique(series.times, return_inverse=True)[1][found]
        designs.append(np.c_[factors[:, rows].T, forcing @ terms[:, rows].T][at])
        blocks.append(covariance[np.ix_(at, at)] + np.diag(rates.noise.measurement * scale[at]))
        measured.append((series.values[found, 0] - scaling.low[0]) / scaling.span[0])
    usable = np.array([0, 2, 3])
    designs.append(np.r_[factors, terms / rates.decay][:, lanes.step.size + usable].T)
    measured.append(seen.steady.values[usable, 0])
    relative = np.exp([hyper["log_steady_noise"]] * 2 + [hyper["log_multifactorial_noise"]])
    blocks.append(np.diag((rates.interval_variance * relative + 0.01**2) * level((measured[-1] + seen.typical[0]) / 2)))

    noise, temperature = block_diag(*blocks), model.tempering.temperature
    loadings, design, basal = np.split(np.vstack(designs), [len(factors), -1], axis=1)
    lean = np.zeros(design.shape[1])
    if target.lean is not None and wrong != "signs":
        lean[: len(present)] = np.asarray(target.lean)[np.asarray(links.regulator)]
    # Shifts of whole series act as changes of the basal rate: by each pattern, and by each series' own offset.
    if shared.shifted is not None and wrong != "batches":
        patterns = [np.asarray(shared.shifted), np.exp(hyper["log_offset"]) * np.asarray(shared.series_members)]
        of_series = np.vstack(patterns[: 1 if wrong == "offsets" else 2])[:, row_of_knot[seen.first][:3]]
        each = np.repeat(np.pad(of_series, ((0, 0), (0, 1))), [len(one) for one in measured], axis=1).T
        loadings = np.hstack([loadings, each * basal * rates.decay / rates.production])
    worth = 1 if shared.worth is None or wrong == "worth" else float(shared.worth)
    unlinked, values = temperature * noise + loadings @ loadings.T + basal @ basal.T, np.concatenate(measured) - 0.5

    def tempered(power, columns, mean):
        """log ∫ N(y; F w, C)^power dw: N(y; m, C)^p is N(y; m, C / p) times |C|^((1 − p) / 2) and a constant."""
        density = multivariate_normal.logpdf(values, mean, unlinked / power + columns @ columns.T)
        return density + (1 - power) / 2 * np.linalg.slogdet(unlinked)[1]

    linked = tempered(worth, design * np.sqrt(1 - lean**2), design @ lean)
    correction = (1 - 1 / temperature) / 2 * np.linalg.slogdet(noise)[1]
    return linked + (1 - worth) * multivariate_normal.logpdf(values, cov=unlinked) + correction


def with_every_part(problem, rng):
    """As if the genes shared variation, series came in batches and lay apart, and a network gave signs."""
    seen = observe(awkward_data(), find_scaling(awkward_data()))
    members = pack_lanes(seen.series, seen.times).take_rows(np.pad(np.eye(4)[seen.series], ((0, 4), (0, 0))))
    shared = replace(
        problem.shared,
        factors=jnp.asarray(rng.normal(0, 1, (2, problem.shared.lagged.shape[2]))),
        worth=jnp.asarray(0.4),
        series_members=jnp.asarray(members),
        shifted=jnp.asarray(rng.normal(0, 0.3, (2, 4)) @ members),
    )
    targets = replace(problem.targets, lean=jnp.asarray(rng.uniform(-0.8, 0.8, (3, 3))))
    return replace(problem, targets=targets, shared=shared, settings=replace(problem.settings, model=Model()))


@pytest.mark.parametrize(
    ("model", "dtype", "tolerance", "mistakes"),
    [
        ("released", "float64", 1e-6, ["forcing", "integration"]),
        (
            "whole",
            "float64",
            1e-6,
            ["forcing", "integration", "start", "factors", "worth", "signs", "batches", "offsets"],
        ),
        ("whole", "float32", 5e-3, ["forcing"]),
    ],
)
def test_density_matches_a_dense_gaussian(model, dtype, tolerance, mistakes):
    data, rng = awkward_data(), np.random.default_rng(1)
    with precision(dtype):
        added = format3.SETTINGS["robust"] | format4.SETTINGS["robust"] | format6.SETTINGS["robust"]
        later = section(ROBUST | added, "model")
        parts = rebuild(Model, ROBUST_MODEL | later) if model == "released" else Model()
        settings = bingo.Robust(pseudo_inputs=4, outliers="keep", model=parts)
        problem = bingo.sampling.init(data, method=settings)[0]
        problem = problem if model == "released" else with_every_part(problem, rng)
        centre = HyperPrior.of(problem.settings.model.parameters(), ()).centre.with_values(log_forcing=-1)
        target, cases = jax.tree.map(lambda field: field[0], problem.targets), []
        for regulator in ([-1, -1, -1], [1, -1, -1], [2, -1, 1], [1, 2, -1]):
            present = jnp.array(regulator) >= 0
            shapes = (jnp.asarray(rng.uniform(0.2, 1, 3)) for _ in range(3))
            links = Links(jnp.array(regulator), jnp.array([0, 2, 1]), *shapes)
            hyper = replace(centre, values=jnp.asarray(centre.values + 0.3 * rng.standard_normal(len(centre.names))))
            cases.append((problem, target, replace(links, relevance=links.relevance * present), hyper))
        found = np.array([jax.jit(log_density)(*case) for case in cases])
        assert np.ptp(found - [dense_log_density(data, *case) for case in cases]) < tolerance
        for wrong in mistakes:
            assert np.ptp(found - [dense_log_density(data, *case, wrong) for case in cases]) > 0.05, wrong


@pytest.mark.parametrize("step", [5 / 120, 1, 36], ids=["5 minutes", "2 hours", "3 days"])
@pytest.mark.parametrize("decay", [0.05, 1, 12])
def test_a_step_of_any_length_is_exact_for_a_regulator_that_moves_steadily(step, decay):
    """Production rises from 0 to 1 through the step, and the forcing's share is against the continuous system."""
    made = quad(lambda ago: np.exp(-decay * ago) * (1 - ago / step), 0, step, points=[min(step, 5 / decay)])[0]
    lanes, hidden = pack_lanes(np.zeros(2, int), np.array([0, step])), (0.2, 0.4, 0.9)
    steps = kalman.transition(
        lanes.step.astype(np.float32), lanes.first, decay, 0.0, kalman.Oscillator(*hidden), kalman.Start(0.0, 0.0), True
    )
    late = lateness(np.float32(decay), np.float32([step]))[0]
    assert float(steps.gain[1, 0]) * (1 + late) / 2 == pytest.approx(made, rel=1e-4)
    carried = np.asarray(steps.matrix[1, 0, 1:, 0])
    variance = float(steps.noise[1, 0, 0, 0]) + hidden[0] * carried @ carried
    assert variance == pytest.approx(
        dense_series(np.array([0, step]), decay, 0, *hidden, start=(0, 0))[1][1, 1], rel=1e-3, abs=2e-6
    )


def test_smoother_draws_the_dense_conditional():
    times, count = np.array([0, 0.5, 1, 2.5, 3, 3.2, 5]), 40_000
    rates = (0.7, 0.05, 0.2, 0.4, 0.9)
    production = np.array([0, 0.3, 0.1, -0.2, 0.4, 0.4, 0])
    values, weight = np.array([0.4, 0, 0.7, 0.2, 0, 0.5, 0]), np.array([50.0, 0, 100, 20, 0, 400, 0])
    lanes = pack_lanes(np.zeros(len(times), int), times)
    steps = jax.tree.map(
        np.asarray,
        jax.jit(kalman.transition, static_argnums=6)(
            lanes.step, lanes.first, *rates[:2], kalman.Oscillator(*rates[2:]), kalman.FREE_START, True
        ),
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
    found, at_once = lanes.lagged(lanes.take(np.c_[values, values]), [lag, 0]).swapaxes(0, 1)
    np.testing.assert_allclose(lanes.give(at_once[1:])[:, 0], values)
    for number in (0, 1):
        clock, levels = times[series == number], values[series == number]
        solution = solve_ivp(
            lambda time, z, clock=clock, levels=levels: (np.interp(time, clock, levels) - z) / lag,
            (0, clock[-1]),
            levels[:1],
            t_eval=np.sort(np.r_[clock[1:], (clock[1:] + clock[:-1]) / 2]),
            rtol=1e-9,
            atol=1e-9,
        )
        np.testing.assert_allclose(found[:, 1 : len(clock), number].T.ravel(), solution.y[0], atol=1e-5)

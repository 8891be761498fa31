"""Questions put to a posterior: against a system with a known answer, and against held-back truth."""

from dataclasses import replace

import designs
import numpy as np
import pandas as pd
import pytest

import bingo_jax as bingo

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")

DECAY, NOISE, HIDDEN, WEIGHT = 0.5, 0.002, 0.001, 0.2


@pytest.fixture(scope="module")
def known(fitted):
    """Every gene rests at internal level 1/2, and G2 follows G1 linearly. Only G3 has a hidden forcing."""
    result = fitted._result
    values = {"basal": DECAY / 2, "decay": DECAY, "noise/process": NOISE, "noise/measurement": 0.003, "source": -1}
    values |= {"responses/steepness": 1e-2, "responses/threshold": 0.5, "lag": 0.5}
    values |= {"forcing/damping": 1, "forcing/frequency": 1}
    draws = {
        name: np.full_like(array, values.get(name.removeprefix("targets/"), 0))
        for name, array in result.run.draws.items()
    }
    draws["targets/source"][:, :, 1, 0], draws["targets/responses/weight"][:, :, 1, 0] = 0, WEIGHT
    draws["targets/forcing/variance"][:, :, 2] = HIDDEN
    return bingo.Posterior(replace(result, run=replace(result.run, draws=draws)))


def internal(posterior, levels):
    return posterior._result.internal(np.asarray(levels), np.arange(8))


def test_steady_states_of_a_known_system(known):
    zero = internal(known, np.zeros(8))[0]
    for request, first in [
        ({}, 0.5),
        ({"knocked_out": ["G1"]}, zero),
        ({"knocked_down": {"G1": 0.3}}, zero + 0.3 * (0.5 - zero)),
    ]:
        expected = np.r_[first, 0.5 + WEIGHT * (first - 0.5) / DECAY, [0.5] * 6]
        np.testing.assert_allclose(internal(known, known.steady_state(**request)["mean"]), expected, atol=1e-3)


def test_simulated_bands_of_a_known_system(known):
    scaling, times = known._result.scaling, np.array([5.0, 7, 45, 65, 85, 105])
    start = {"G4": scaling.low[3] + scaling.span[3]}
    for as_measured, extra in ((False, 0), (True, 0.003)):
        table = known.simulate(times, start=start, as_measured=as_measured, level=0.8)
        mean, lower, upper = (
            internal(known, table[name].to_numpy().reshape(6, 8)) for name in ("mean", "lower", "upper")
        )
        assert mean[1, 3] == pytest.approx(0.5 + 0.5 * np.exp(-2 * DECAY), abs=0.02)
        variance = ((upper - lower)[2:].mean(0) / (2 * 1.2816)) ** 2
        assert variance[3:].mean() == pytest.approx(NOISE / (2 * DECAY) + extra, rel=0.12)
        # ∫ e^(−a t) cov(u, t) dt / a, for the oscillator with damping 1 and frequency 1.
        forced = HIDDEN * (DECAY + 2) / ((DECAY + 1) ** 2 + 1) / DECAY
        assert variance[2] == pytest.approx(NOISE / (2 * DECAY) + extra + forced, rel=0.25)


def test_response_of_a_known_system_is_in_the_users_units(known):
    span = known._result.scaling.span
    curve = known.response("G2", "G1", points=5)
    np.testing.assert_allclose(np.diff(curve["mean"]) / np.diff(curve.index), WEIGHT * span[1] / span[0], rtol=1e-2)
    assert curve["mean"].iloc[2] == pytest.approx(DECAY * known.steady_state().loc["G2", "mean"], rel=1e-3)
    surface = known.response("G2", ["G5", "G1"], points=5)["mean"].unstack()
    np.testing.assert_allclose(surface, np.tile(curve["mean"], (5, 1)), rtol=1e-4)


def test_knockouts_that_the_fit_never_saw_are_predicted(fitted):
    states = bingo.example(knockouts=8)[0].steady_states
    wild = fitted.steady_state()["mean"]
    errors = []
    for state in states[4:]:
        others = ~np.isin(fitted.data.genes, state.knocked_out)
        guesses = np.array([fitted.steady_state(state.knocked_out)["mean"], wild])
        errors.append(((guesses - state.values)[:, others] ** 2).mean(1))
    predicted, unchanged = np.mean(errors, axis=0)
    assert predicted < 0.7 * unchanged


def test_responses_have_the_true_signs(fitted):
    found = fitted.edges().merge(bingo.example()[1], on=["regulator", "target"]).query("probability > 0.9")
    assert len(found) >= 5
    assert (found["sign_x"] == found["sign_y"]).all()
    for link in found.itertuples():
        curve = fitted.response(link.target, link.regulator)["mean"]
        assert (curve.iloc[-1] > curve.iloc[0]) == (link.sign_y == "activating")


def test_trajectories_fill_gaps_and_follow_the_users_units(fitted):
    data, rng = fitted.data, np.random.default_rng(0)
    removed = rng.random((5, 13, 8)) < 0.15
    truth = 1000 * np.array([one.values for one in data.series])
    series = [
        bingo.TimeSeries(np.where(gaps, np.nan, values), 7 + 60 * np.arange(13))
        for gaps, values in zip(removed, truth, strict=True)
    ]
    steady = [bingo.SteadyState(1000 * one.values, one.knocked_out) for one in data.steady_states]
    table = bingo.infer(bingo.Dataset(series, data.genes, steady), max_sweeps=300, progress=False).trajectories()
    assert table["time"].nunique() == 49
    measured = table[table["time"].isin(series[0].times)]
    mean, lower, upper = (measured[name].to_numpy().reshape(truth.shape) for name in ("mean", "lower", "upper"))
    lines = np.array([pd.DataFrame(one.values).interpolate(limit_direction="both") for one in series])
    assert np.mean((mean - truth)[removed] ** 2) < np.mean((lines - truth)[removed] ** 2)
    assert (upper - lower)[removed].mean() > (upper - lower)[~removed].mean() > 0


@pytest.fixture(scope="module")
def by_paper():
    return designs.fit("paper", max_sweeps=200)


@pytest.mark.parametrize("fixture", ["fitted", "by_paper"])
def test_every_answer_survives_saving(fixture, request, tmp_path):
    posterior = request.getfixturevalue(fixture)
    posterior.save(tmp_path)
    first, second = posterior.link_probability.columns[:2]
    inputs = dict.fromkeys(posterior.data.inputs, 1.0)
    questions = [
        lambda one: one.trajectories([second]),
        lambda one: one.response(second, first),
        lambda one: one.steady_state([first], inputs=inputs),
        lambda one: one.simulate([0, 1, 2], knocked_down=first, inputs=inputs),
    ]
    for ask in questions:
        answer = ask(posterior)
        assert (answer["lower"] <= answer["upper"]).all()
        assert (answer["lower"] < answer["upper"]).any()
        pd.testing.assert_frame_equal(answer, ask(bingo.load(tmp_path)))


def test_a_request_outside_the_data_says_so(known):
    with pytest.warns(bingo.BingoWarning, match="'G5' outside the range of the data"):
        known.steady_state(start={"G5": 2.5})


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda one: one.steady_state(["G99"]), "'G99' is not among this result's genes"),
        (lambda one: one.steady_state(inputs={"light": 1}), "'light' is not among this result's inputs"),
        (lambda one: one.steady_state(knocked_down={"G1": 2}), "share of production"),
        (lambda one: one.simulate([0, 1], start=[1, 2]), "2 values for 8 genes"),
        (lambda one: one.simulate([0, 1], start={"G2": np.nan}), "not finite for 'G2'"),
        (lambda one: one.simulate([1, 0]), "increasing"),
        (lambda one: one.simulate([0, 1e9]), "unit of time"),
        (lambda one: one.response("G1", ["G2", "G3", "G4"]), "one regulator, or two"),
        (lambda one: one.trajectories("nope"), "'nope' is not among this result's targets"),
        (lambda one: one.trajectories(level=90), "`level` is 90"),
    ],
)
def test_bad_requests_are_named(fitted, ask, message):
    with pytest.raises(bingo.InputError, match=message):
        ask(fitted)


def test_a_request_can_come_as_pandas_objects_and_can_set_a_constant_gene():
    posterior = designs.fitted_mixed("robust")
    assert posterior.steady_state(knocked_out=None)["mean"]["flat"] == 2
    assert posterior.steady_state(knocked_out="flat")["mean"]["flat"] == 0
    plain = posterior.simulate([0, 1], start={"A": 0.5}, inputs={"light": [1, 0]}, knocked_down={"B": 0.2})
    frames = {"start": pd.DataFrame({"A": [0.5]}), "inputs": pd.DataFrame({"light": [1, 0]})}
    pd.testing.assert_frame_equal(posterior.simulate([0, 1], **frames, knocked_down=pd.Series({"B": 0.2})), plain)


@pytest.mark.parametrize(
    "mistake",
    [
        lambda posterior: posterior.trajectories([]),
        lambda posterior: posterior.simulate([0, 1], inputs=np.ones(2)),
        lambda posterior: bingo.score(posterior, posterior.edges()),
        lambda posterior: bingo.pool([posterior, "run"]),
        lambda posterior: bingo.sampling.init("expression.csv"),
        lambda posterior: bingo.sampling.init(posterior.data, seed=-1),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(fitted, mistake):
    with pytest.raises(bingo.InputError, match=r"`\w+`"):
        mistake(fitted)

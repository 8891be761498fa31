"""What the screening finds, mends and says, before any sampling."""

import warnings

import designs
import experiments
import numpy as np
import pandas as pd
import pytest
from experiments import dataset, times
from hypothesis import given, settings
from hypothesis import strategies as st

import bingo_jax as bingo
from bingo_jax.data.screening.courses import Courses, Form, signal
from bingo_jax.data.screening.report import sample_table
from bingo_jax.data.screening.rows import Rows
from bingo_jax.data.study import make_study
from bingo_jax.methods import METHODS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def screened(data, method=None):
    method = method or bingo.Robust()
    name = "robust" if isinstance(method, bingo.Robust) else "paper"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bingo.BingoWarning)
        study = make_study(data, remedies=METHODS[name].remedies(method))
    return study, " ".join(str(one.message) for one in caught)


def doubted(data):
    table = sample_table(data, screened(data)[0].screening)
    return table.loc[table["reason"] != "", ["series", "time", "doubted_genes"]].to_numpy().tolist()


@pytest.mark.parametrize("genes", [10, 100, 1000])
def test_clean_data_are_left_as_they_are(genes):
    study, said = screened(dataset(experiments.clean(0, genes)[0]))
    assert study.screening.values is study.screening.weight is None
    assert not said


@pytest.mark.parametrize("genes", [10, 100, 1000])
@pytest.mark.parametrize("time", [0, 1, 5, 9])
def test_a_failed_sample_and_a_wild_value_are_named_wherever_they_lie(genes, time):
    values = experiments.clean(1, genes)[0]
    assert doubted(dataset(times(values, (2, time), 0.05))) == [["c", time, ""]]
    assert doubted(dataset(np.log2(times(values, (2, time), 0.05)))) == [["c", time, ""]]
    assert doubted(dataset(times(values, (1, time, 3), 100))) == [["b", time, "G4"]]


@pytest.mark.parametrize("seed", range(3))
def test_a_scrambled_start_is_found_among_starts_that_lie_far_apart(seed):
    values, _, rng = experiments.clean(seed, 100)
    assert doubted(dataset(times(values, (2, 0), rng.lognormal(0, 1, 100)))) == [["c", 0, ""]]


def test_a_wild_value_sets_neither_the_scale_nor_what_targets_read():
    values = experiments.clean(1)[0]
    usual, wild = (screened(dataset(one))[0] for one in (values, times(values, (1, 5, 3), 100)))
    np.testing.assert_allclose(wild.scaling.span, usual.scaling.span, rtol=0.05)
    np.testing.assert_allclose(wild.observations.values, usual.observations.values, atol=0.1)
    assert wild.observations.count.sum() == usual.observations.count.sum() - 1


def test_two_extremes_in_a_row_do_not_squeeze_the_rest_of_the_range():
    values = times(experiments.clean(1)[0], (1, slice(4, 6), 3), 1000)
    data = dataset(values)
    more = data.replace(series=[*data.series, *dataset(experiments.clean(1)[0]).series])
    assert screened(more, bingo.Robust(scale="linear"))[0].scaling.span[3] < 10


def test_a_pulse_that_has_a_witness_is_not_doubted():
    values = experiments.clean(1, 100)[0]
    assert doubted(dataset(values + 3 * (np.arange(10) == 5)[:, None] * (np.arange(100) == 3))) == []
    response = values.copy()
    response[0, 5, :12] += 3
    assert doubted(dataset(response)) == []
    response[0, 5, 1:] = values[0, 5, 1:]
    assert doubted(dataset(response)) == [["a", 5, "G1"]]


def test_a_lone_series_keeps_a_baseline_that_all_genes_leave_at_once():
    values = 5 + np.random.default_rng(0).normal(0, 0.1, (12, 8))
    values[0] -= 3
    assert doubted(bingo.Dataset(bingo.TimeSeries(values, np.arange(12)))) == []


def test_one_failed_replicate_is_named_by_its_own_name():
    values = experiments.clean(1)[0][0]
    values = np.repeat(values, 3, axis=0) * np.random.default_rng(0).lognormal(0, 0.04, (30, 10))
    names = [f"s{number}" for number in range(30)]
    series = bingo.TimeSeries(times(values, 13, 0.05), np.repeat(experiments.TIMES, 3), sample_names=names)
    study, said = screened(bingo.Dataset(series))
    assert "'s13' (series '1' at time 4)" in said
    assert study.observations.count[:, 0].tolist() == [3, 3, 3, 3, 2, 3, 3, 3, 3, 3]


def test_a_failed_steady_state_is_doubted_and_a_knockout_s_effect_is_not():
    values = experiments.clean(1, 100)[0]
    far = times(values[0, -1], slice(5, 10), 50)
    states = [bingo.SteadyState(values[1, -1] * 0.01, multifactorial=True), bingo.SteadyState(far, "G1")]
    table = sample_table(data := dataset(values).replace(steady_states=states), screened(data)[0].screening)
    assert table.loc[table["reason"] != "", "series"].tolist() == ["multifactorial #1"]


@pytest.mark.parametrize("logs", [False, True])
def test_loading_is_recovered_as_a_factor_or_as_a_shift(logs):
    values, _, rng = experiments.clean(2, 100)
    loading = rng.normal(0, 0.15, (4, 10, 1))
    values = values * np.exp(loading)
    study, said = screened(dataset(np.log(values) if logs else values))
    assert study.screening.loading_is_factor != logs
    assert np.diff(study.screening.loading - loading.ravel()).std() < 0.4 * np.diff(loading.ravel()).std()
    assert "loading" in said


def test_a_trend_that_all_genes_follow_is_no_loading():
    noise = np.random.default_rng(0).normal(0, 0.03, (4, 10, 50))
    assert not screened(dataset(1.5 + np.sin(experiments.TIMES / 2)[:, None] + noise))[0].screening.loading.any()


def test_covariates_of_text_and_of_numbers_are_taken_out_of_the_measurements():
    values, _, rng = experiments.clean(3, 30)
    frame = experiments.table(values)
    genes, sex, quality = frame.columns[:30], rng.choice(["f", "m"], 40), rng.normal(8, 1, 40)
    shift = np.outer(sex == "m", rng.normal(0, 0.3, 30)) + np.outer(quality, rng.normal(0, 0.1, 30))
    frame[genes] += shift
    study = screened(bingo.read(frame.assign(sex=sex, rin=quality), covariates=["sex", "rin"]))[0]
    assert (study.screening.values - values.reshape(40, 30)).std(0).mean() < 0.2 * shift.std(0).mean()


def test_a_shift_that_all_genes_share_is_taken_out_almost_exactly():
    values, halves = experiments.clean(3, 100)[0], np.array([0, 1, 0, 1])
    found = screened(dataset(values + 0.4 * halves[:, None, None], batch=halves))[0].screening
    assert (found.values - values.reshape(40, 100)).std(0).mean() < 0.02


def test_a_covariate_with_no_effect_changes_next_to_nothing():
    values, _, rng = experiments.clean(3, 30)
    data = bingo.read(experiments.table(values).assign(sex=rng.choice(["f", "m"], 40)), covariates="sex")
    found = screened(data)[0].screening.values
    assert np.abs(found - values.reshape(40, 30)).mean() < 0.002


def test_the_courses_are_the_dense_gaussian_s():
    data, form = designs.mixed(), Form(2.0, 0.1, 0.3, 1.0)
    rows, column = Rows.of(data), np.random.default_rng(0).normal(size=(57, 1))
    dense = signal(rows.times, form) * (rows.series[:, None] == rows.series) + 0.1 * np.eye(57)
    np.testing.assert_allclose(Courses.of(rows, form).solve(column), np.linalg.solve(dense, column))
    assert not np.allclose(Courses.of(rows, form._replace(start=0)).solve(column), np.linalg.solve(dense, column))


@pytest.mark.parametrize("method", [bingo.Robust(), bingo.Paper()], ids=["robust", "paper"])
def test_both_methods_name_each_mishap(method):
    values, _, rng = experiments.clean(1, 30)
    frame, halves = experiments.table(values), np.array([0, 1, 0, 1])
    cases = {
        "series 'c' at time 5": dataset(times(values, (2, 5), 0.05)),
        "'G4' = ": dataset(times(values, (1, 5, 3), 100)),
        "never logged": dataset(2 ** (6 * values)),
        "uneven loading": dataset(values * rng.lognormal(0, 0.15, (4, 10, 1))),
        "as batches do: 'a', 'c'; 'b', 'd'": dataset(values + 0.5 * halves[:, None, None]),
        "repeat one course": dataset(experiments.waves(rng, pulses=True)),
        "'batch' is confounded with time": bingo.read(frame.assign(batch=frame["time"] > 4)),
        "'batch' is confounded with condition": dataset(values, batch=halves, treatment=["mock", "heat"] * 2),
    }
    for words, data in cases.items():
        study, said = screened(data, method)
        assert words in said
        if isinstance(method, bingo.Paper):
            assert study.screening.values is study.screening.weight is None
    assert "confounded" not in screened(dataset(values, batch=halves, treatment=["mock", "mock", "heat", "heat"]))[1]


def test_outliers_can_be_kept():
    data = dataset(times(experiments.clean(1)[0], (2, 5), 0.05))
    study, said = screened(data, bingo.Robust(outliers="keep"))
    assert study.observations.count.all() and "count in full" in said
    assert (sample_table(data, study.screening)["weight"] == 1).all()
    with pytest.raises(bingo.InputError, match="`outliers`"):
        bingo.Robust(outliers=False)


@pytest.mark.parametrize(
    "change", [np.asarray, lambda values: np.log2(values / values[:, :1])], ids=["levels", "ratios"]
)
def test_a_knockout_is_read_alike_whatever_its_transcript_and_a_knockdown_as_measured(change):
    values = change(experiments.clean(1)[0])

    def read(transcript, column):
        data = dataset(times(values, (slice(2, 4), slice(None), 0), transcript), **{column: ["", "", "G1", "G1"]})
        return screened(data)[0].observations.values[:, 0]

    np.testing.assert_array_equal(read(1, "knocked_out"), read(0.2, "knocked_out"))
    assert (read(1, "knocked_out")[20:] == 0).all() and read(1, "knocked_out")[:20].min() > 0
    assert np.corrcoef(read(1, "knocked_down"), values[..., 0].ravel())[0, 1] > 0.999


def test_a_count_of_3_weighs_less_than_one_of_3000():
    rng = np.random.default_rng(0)
    means = np.tile(rng.uniform(100, 900, 40), (4, 10, 1))
    means[..., 0] = np.geomspace(3, 3000, 10)
    data = bingo.read(experiments.table(rng.poisson(means * rng.gamma(50, 1 / 50, means.shape))), counts=True)
    study = screened(data)[0]
    weight, scaling = study.observations.count[:10, 0], study.scaling
    assert weight[0] < weight[4] / 2 and weight[4] < weight[-1]
    values, genes = data.series[0].values, np.arange(40)
    np.testing.assert_allclose(scaling.internal(values, genes), study.observations.values[:10], atol=1e-9)
    np.testing.assert_allclose(scaling.external(study.observations.values[:10], genes), values)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 10**6), st.integers(1, 12), st.integers(1, 5), st.sampled_from([0, 0.3, 0.8]), st.booleans())
def test_awkward_data_give_finite_observations(seed, genes, count, gaps, whole):
    rng, series = np.random.default_rng(seed), []
    for number in range(count):
        clock = np.r_[0, 1, 2, rng.integers(0, 6, rng.integers(8))]
        values = rng.standard_cauchy((len(clock), genes)) if seed % 2 else rng.lognormal(0, 2, (len(clock), genes))
        values = np.where(rng.random(values.shape) < gaps, np.nan, values.round() if whole else values)
        values[0, 0], values[1, 0] = 1, 2
        batch = {"batch": rng.choice(["x", "y", ""], len(clock))} if seed % 3 else {}
        series.append(bingo.TimeSeries(values, clock, knocked_out="G1" if number == 2 else (), covariates=batch))
    steady = [bingo.SteadyState(rng.lognormal(0, 2, (2, genes)), multifactorial=True)] * (seed % 5 == 0)
    data = bingo.Dataset(series, steady_states=steady)
    try:
        study = screened(data)[0]
    except bingo.InputError:
        assert genes == 1 or gaps or whole
        return
    assert np.isfinite(study.observations.rows).all() and np.isfinite(study.observations.count).all()
    assert pd.notna(sample_table(data, study.screening)[["weight", "loading"]]).all(axis=None)


def series_of(values, clock):
    return bingo.Dataset([bingo.TimeSeries(one, clock) for one in values])


def test_a_late_last_sample_a_rhythm_and_a_panel_s_pulse_are_left_alone():
    rng, late, hours = np.random.default_rng(0), np.array([0, 0.5, 1, 2, 3, 4, 6, 24]), np.arange(0, 49, 6)
    slow = -np.expm1(-late / 12)[:, None] * rng.normal(0, 2, 50)
    rhythm = np.cos(2 * np.pi * (hours[:, None] - rng.normal(0, 2, 12)) / 24)
    pulse = np.outer([0, 4, 1.5, 0.5, 0.2, 0, 0, 0, 0, 0], rng.uniform(0.7, 1.3, 8))
    for course, clock in ((slow, late), (rhythm, hours), (pulse, np.arange(10))):
        for count in (1, 3):
            data = series_of(8 + course + rng.normal(0, 0.15, (count, *course.shape)), clock)
            assert screened(data)[0].screening.values is None


def test_several_wild_values_do_not_hide_one_another():
    values = experiments.clean(1, 100)[0]
    assert doubted(dataset(times(times(values, (1, 3, 3), 100), (2, 9, 3), 100))) == [["b", 3, "G4"], ["c", 9, "G4"]]
    assert doubted(dataset(np.log2(times(values, (1, 3, slice(3, 8)), 100)))) == [["b", 3, "G4;G5;G6;G7;G8"]]


def test_a_failed_start_beside_one_other_an_empty_sample_and_a_degraded_replicate_are_found():
    values, _, rng = experiments.clean(1, 100)
    assert doubted(series_of(times(values[:2], (1, 0), 0.05), experiments.TIMES)) == [["2", 0, ""]]
    assert doubted(dataset(times(2 ** (6 * values), (1, 5), 0))) == [["b", 5, ""]]
    replicated = np.repeat(rng.normal(8, 1, (6, 100)), 3, axis=0) + rng.normal(0, 0.1, (18, 100))
    replicated[7] += rng.normal(0, 1, 100)
    assert doubted(series_of([replicated], np.repeat(np.arange(6), 3))) == [["1", 2, ""]]


def test_very_skewed_values_are_logged_and_a_knockout_is_silent_in_any_unit():
    skewed = 2 ** (12 * experiments.clean(1)[0])
    usual, tiny = (screened(dataset(unit * skewed, knocked_out=["", "", "G1", "G1"]))[0] for unit in (1, 1e-4))
    np.testing.assert_allclose(tiny.observations.values, usual.observations.values, atol=1e-9)
    assert tiny.scaling.logged.all() and tiny.observations.values[:20, 0].min() > 0.4


def test_a_treatment_is_another_condition_whatever_its_times():
    control, treated = [0, 2, 4, 6], [0, 1, 3, 5]
    series = [(control, [0, 0, 0, 0]), (treated, [0, 1, 1, 1]), (treated, [0, 0, 0, 0])]
    data = bingo.Dataset([bingo.TimeSeries(np.ones((4, 2)), clock, {"drug": dose}) for clock, dose in series])
    assert Rows.of(data).condition.tolist() == [0, 1, 0]


def test_without_replicates_only_a_covariate_that_follows_time_is_confounded():
    values, clock = experiments.clean(1)[0][0], experiments.TIMES
    for batch, confounded in ((list("xxxxxyyyyy"), True), (list("xyxyyxyxxy"), False)):
        data = bingo.Dataset(bingo.TimeSeries(values, clock, covariates={"batch": batch}))
        assert ("confounded with time" in screened(data)[1]) == confounded

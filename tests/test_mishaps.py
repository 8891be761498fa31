"""Each kind of mishap costs little, and costs much with its part of the model off."""

import functools

import experiments
import numpy as np
import pytest
from experiments import dataset, times

import bingo_jax as bingo
from bingo_jax.cli import main, process
from bingo_jax.data.screening.screening import Remedies
from bingo_jax.methods.robust.method import RobustMethod
from bingo_jax.methods.robust.model import Model
from bingo_jax.numerics.ranking import curves

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")
SEEDS, HALVES = range(6), np.array([0, 1, 0, 1])


def fit(data, *without):
    method = bingo.Robust(model=Model().without(*without))
    return bingo.infer(data, method=method, chains=2, max_sweeps=240, tolerance=0, progress=False)


def aupr(posterior, links):
    different = ~np.eye(len(links), dtype=bool)
    return curves(posterior.link_probability.to_numpy()[different], links[different] != 0).average_precision


def batches(values, rng):
    return values + HALVES[:, None, None] * rng.normal(0, 0.3, values.shape[2])


MISHAPS = {
    "failed sample": lambda values, rng: dataset(times(values, (rng.integers(4), rng.integers(10)), 0.05)),
    "wild value": lambda values, rng: dataset(times(values, (rng.integers(4), rng.integers(10), 0), 100)),
    "never logged": lambda values, rng: dataset(2 ** (6 * values)),
    "loading": lambda values, rng: dataset(values * rng.lognormal(0, 0.15, (4, 10, 1))),
    "labelled batches": lambda values, rng: dataset(batches(values, rng), batch=HALVES),
    "unlabelled batches": lambda values, rng: dataset(batches(values, rng)),
}


@functools.cache
def mean_aupr(kind, remedied=True):
    spoil = MISHAPS.get(kind, lambda values, rng: dataset(values))
    return np.mean([aupr(fit(spoil(values, rng)), links) for values, links, rng in map(experiments.clean, SEEDS)])


@pytest.mark.parametrize("kind", MISHAPS)
def test_a_mishap_costs_little_and_more_without_the_remedies(kind, monkeypatch):
    clean, remedied = mean_aupr("clean"), mean_aupr(kind)
    monkeypatch.setattr(RobustMethod, "remedies", lambda self, settings: Remedies())
    # Ten genes can hardly tell the smooth part of the loading from their own trend: the benchmark keeps 91%,
    # and the mean of six has a standard error of 5%.
    least = 0.8 if kind == "loading" else 0.9
    assert remedied > least * clean > mean_aupr(kind, remedied=False)


@pytest.mark.parametrize(
    ("part", "remedy"),
    [("heavy_tails", "doubts"), ("loading", "loading"), ("covariates", "covariates"), ("counting_noise", "counts")],
)
def test_each_remedy_has_its_switch(part, remedy):
    for model, expected in ((Model(), True), (Model().without(part), False)):
        assert getattr(RobustMethod().remedies(bingo.Robust(model=model)), remedy) is expected


def test_series_that_each_lie_apart_get_offsets_which_their_trajectories_follow():
    values, _, rng = experiments.clean(0)
    data = dataset(values + rng.normal(0, 0.4, (4, 1, 10)))
    for model, acts in ((Model(), True), (Model().without("series_offsets"), False)):
        problem = bingo.sampling.init(data, method=bingo.Robust(model=model, outliers="keep"))[0]
        assert (problem.shared.series_members is not None) == acts
    method = bingo.Robust(outliers="keep")
    paths = bingo.infer(data, method=method, chains=2, max_sweeps=240, progress=False).trajectories("G5")
    measured = np.concatenate([one.values[:, 4] for one in data.series])
    assert np.abs(paths.loc[paths["time"] % 1 == 0, "mean"] - measured).mean() < 0.05


def test_waves_give_no_links_and_a_cascade_keeps_its_order():
    rng = np.random.default_rng(0)
    for pulses in (False, True):
        data = dataset(experiments.waves(rng, pulses))
        found, without = fit(data), fit(data, "twins")
        assert (
            (found.link_probability > 0.5).sum(axis=0).sum() <= 2 < (without.link_probability > 0.5).sum(axis=0).sum()
        )
        assert "No link between genes is supported" in found.verdict and "repeat one" in found.evidence().summary
    links = np.eye(10, k=1)
    data = dataset(experiments.run(rng, links, np.tile(np.where(np.arange(10), 0.1, 1.2), (4, 1))))
    assert aupr(fit(data), links) > 0.9 * aupr(fit(data, "twins"), links) > 2 * links.mean()


def test_a_perturbed_or_vouched_for_regulator_has_no_twin():
    values = experiments.waves(np.random.default_rng(0), pulses=False)
    data = dataset(values).replace(steady_states=[bingo.SteadyState(values[0, -1], knocked_out="G1")])
    credit = np.asarray(bingo.sampling.init(data, prior={("G2", "G5"): 0.95})[0].targets.credit)
    assert credit[4, 0] == 1 and credit[4, 1] > 0.95 and credit[4, 2] < 0.5


@pytest.mark.parametrize("ratios", [False, True], ids=["levels", "log ratios"])
def test_a_knockout_with_a_transcript_shows_its_link_and_is_predicted(ratios):
    rng, links = np.random.default_rng(0), np.zeros((10, 10))
    links[0, 1], active = 1, np.ones((4, 10))
    active[2:, 0] = 0
    values = experiments.run(rng, links, np.full((4, 10), 0.7), active)
    data = dataset(np.log2(values / 0.7) if ratios else values, knocked_out=["", "", "G1", "G1"])
    posterior = fit(data)
    assert posterior.link_probability.at["G1", "G2"] > 0.9
    intact, without = (posterior.steady_state(genes).at["G2", "mean"] for genes in ((), "G1"))
    seen_intact, seen_without = (np.mean([one.values[-3:, 1] for one in data.series[half]]) for half in np.s_[:2, 2:])
    assert abs((intact - without) / (seen_intact - seen_without) - 1) < 0.2


def test_what_was_doubted_is_in_the_table_the_saved_result_the_report_and_the_check(tmp_path, capsys, monkeypatch):
    values = times(times(experiments.clean(1)[0], (2, 5), 0.05), (1, 3, 0), 100)
    fit(dataset(values)).save(tmp_path)
    posterior = bingo.load(tmp_path)
    doubted = posterior.samples().query("reason != ''")[["series", "time", "weight", "doubted_genes"]]
    assert doubted.to_numpy().tolist() == [["b", 3, 1, "G1"], ["c", 5, 0, ""]]
    bingo.report.write_report(posterior, tmp_path / "report.html")
    experiments.table(values).to_csv(tmp_path / "values.csv", index=False)
    monkeypatch.setattr(process, "configure_jax", lambda: None)  # The other tests share this process.
    main(["check", str(tmp_path / "values.csv")])
    for text in ((tmp_path / "report.html").read_text(), "".join(capsys.readouterr())):
        assert "series 'c' at time 5" in text and "in series 'b' at time 3" in text

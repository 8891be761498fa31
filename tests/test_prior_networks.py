"""A run with a prior network, on cells whose regulators act through hidden activities."""

import designs
import numpy as np
import pandas as pd
import pytest

import bingo_jax as bingo
from bingo_jax.cli import main, process
from bingo_jax.data.networks import with_genes
from bingo_jax.inference import forecast
from bingo_jax.posterior import trajectories
from bingo_jax.posterior.links import are_known

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")

REGULATORS, ENDS = designs.CULTURE_REGULATORS, ["regulator", "target"]
LINKS = designs.culture()[1]
FALSE = LINKS[26:36].assign(regulator=[REGULATORS[number % 8] for number in range(10)], sign=np.nan)
FALSE = FALSE[FALSE["regulator"] != LINKS["regulator"][26:36]]
KNOWN, HIDDEN = pd.concat([LINKS[:56], FALSE], ignore_index=True), LINKS[56:]
TARGETS = list(LINKS["target"][36:76]) + list(FALSE["target"])


def measured(**options):
    """R1 was not measured, and R3 is flat."""
    data = designs.culture(**options)[0]
    flat = np.array(data.genes) == "R3"
    return with_genes(designs.changed(data, lambda values: np.where(flat, 9, values)), data.genes[1:])


def run(data, **options):
    keywords = {"prior_network": KNOWN, "regulators": REGULATORS, "targets": TARGETS, "max_sweeps": 200, "tolerance": 0}
    return bingo.infer(data, progress=False, **keywords | options)


@pytest.fixture(scope="module")
def posterior():
    return run(measured())


def labelled(posterior):
    return posterior.edges().merge(LINKS.rename(columns={"sign": "truth"}), how="left")


def test_links_that_the_network_lacks_are_found_with_their_signs_even_of_regulators_with_no_mrna_to_read(posterior):
    edges = labelled(posterior).merge(HIDDEN["target"])
    true = edges.dropna(subset="truth")
    assert bingo.score(edges, HIDDEN.merge(true[ENDS])[ENDS]).aupr > 0.8
    for regulator in ("R1", "R3"):
        own = edges[edges["regulator"] == regulator]
        assert own.dropna()["probability"].mean() > 3 * own[own["truth"].isna()]["probability"].mean()
    assert edges.query("probability > 0.5")["truth"].notna().mean() > 0.8
    assert (true["sign"] == true["truth"].map({1: "activating", -1: "repressing"})).mean() > 0.9
    assert true["prior_probability"].max() < 0.4
    assert posterior.data.genes == measured().genes


def test_false_links_are_dropped_from_their_source_and_true_ones_confirmed(posterior):
    false, true = (posterior.edges().merge(links[ENDS]) for links in (FALSE, LINKS[:56]))
    assert false["prior_probability"].between(0.5, 0.9).all()
    assert (false["probability"] < false["prior_probability"]).all()
    assert false["probability"].mean() < false["prior_probability"].mean() - 0.1
    assert true["probability"].median() > 0.9


def test_activities_are_nearer_the_truth_than_the_mrna_and_their_bands_cover_it(posterior):
    table, truth = posterior.activities(), designs.culture_activities()
    assert table["from_targets"].all()
    mean, lower, upper = (
        table.pivot(index=["series", "time"], columns="regulator", values=column).reset_index(drop=True)
        for column in ("mean", "lower", "upper")
    )
    mrna = pd.DataFrame(np.concatenate([one.values for one in posterior.data.series]), columns=posterior.data.genes)
    assert mean.corrwith(truth).mean() > mrna[["R2", *REGULATORS[3:]]].corrwith(truth).mean() + 0.3
    truth = (truth - truth.mean()) / truth.std()
    assert 0.8 < ((lower < truth) & (truth < upper)).mean(axis=None) < 0.99
    assert list(posterior.activities("R2")["regulator"].unique()) == ["R2"]


def test_without_a_network_an_activity_is_the_measured_mrna(fitted):
    table = fitted.activities("G1")
    levels = np.concatenate([one.values[:, 0] for one in (*fitted.data.series, *fitted.data.steady_states)])
    np.testing.assert_allclose(table["mean"], (levels - levels.mean()) / levels.std(), atol=1e-9)
    assert (table["lower"] < table["mean"]).all()
    assert not table["from_targets"].any()
    assert table["series"].iloc[-1] == "knockout G3 #4"
    assert fitted.evidence().data_add is None
    assert "count in full" in str(fitted.evidence())


@pytest.mark.parametrize(("regulator", "direction"), [("R1", -1), ("R2", 1), ("R3", -1)])
def test_prediction_goes_through_the_activities(posterior, regulator, direction):
    change = (posterior.steady_state(regulator) - posterior.steady_state())["mean"]
    own = LINKS[LINKS["target"].isin(TARGETS)].groupby("regulator")["target"].agg(list)
    assert "R1" not in change.index
    assert direction * change[own[regulator]].mean() > 0.5 > change[own["R4"]].abs().mean()
    curve = posterior.response(own[regulator][0], regulator)["mean"]
    assert curve.index[0] < -1 < 1 < curve.index[-1]
    assert direction * (curve.iloc[0] - curve.iloc[-1]) > 0


def test_trajectories_follow_the_variation_that_the_genes_share(posterior):
    table = posterior.trajectories(TARGETS[:8]).query("time % 1 == 0")
    columns = [posterior.data.genes.index(gene) for gene in TARGETS[:8]]
    values = np.concatenate([one.values[:, columns] for one in posterior.data.series]).ravel()
    assert np.std(table["mean"] - values) < 0.5, "the noise of one measurement"


def test_the_evidence_says_that_the_data_add(posterior):
    evidence = posterior.evidence()
    assert evidence.data_add
    assert evidence.recovery["with the data"] > 1.5 * evidence.recovery.drop("with the data").max()
    assert evidence.trust.at["network 1", "trust"] > 0.7
    assert all(words in str(evidence) for words in ("The data add to the prior.", "prior alone", "shuffled", "Trust"))


def test_data_that_show_nothing_say_so_and_leave_the_prior_as_it_was():
    weak = run(measured(effect=0))
    assert weak.evidence().data_add is False
    assert "add nothing" in str(weak.evidence())
    edges = weak.edges()
    assert (edges["probability"] - edges["prior_probability"]).abs().mean() < 0.04
    assert edges["probability"].max() < 0.9


def test_values_that_were_never_logged_are_answered_in_their_own_units(posterior, monkeypatch):
    raw = run(designs.changed(measured(), np.exp2))
    assert np.abs(raw.link_probability - posterior.link_probability).mean(axis=None) < 0.02
    wild, target = raw.steady_state()["mean"], TARGETS[0]
    np.testing.assert_allclose(np.log2(wild), posterior.steady_state()["mean"], atol=0.3)
    assert raw.steady_state(target)["mean"][target] == 0
    assert raw.steady_state(knocked_down={target: 0.25})["mean"][target] == pytest.approx(wild[target] / 4, rel=0.01)
    assert raw.simulate([0, 1], start={target: 900}).query("gene == @target")["mean"].iloc[0] == pytest.approx(900)

    grid, times, paths = trajectories.drawn_paths(raw._result, np.array([0]))
    paths[0] += 3
    monkeypatch.setattr(trajectories, "drawn_paths", lambda *_: (grid, times, paths))
    assert raw.trajectories(target).eval("lower < mean < upper").all(), "one far draw must not decide the mean"


def test_everything_survives_saving_and_a_run_resumes_exactly(posterior, tmp_path):
    posterior.save(tmp_path)
    loaded = bingo.load(tmp_path)
    assert str(loaded.evidence()) == str(posterior.evidence())
    for ask in (bingo.Posterior.activities, bingo.Posterior.edges, lambda one: one.steady_state("R1")):
        pd.testing.assert_frame_equal(ask(loaded), ask(posterior))
    longer = run(measured(), max_sweeps=210, checkpoint=tmp_path)
    designs.assert_same_bits(run(measured(), max_sweeps=220, checkpoint=tmp_path), run(measured(), max_sweeps=220))
    assert longer.sweeps == 210
    with pytest.raises(bingo.InputError, match="differs from this one in the prior network"):
        run(measured(), prior_network=KNOWN[1:], checkpoint=tmp_path)


def test_the_command_takes_several_sources_and_tells_what_the_data_add(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(process, "configure_jax", lambda: None)
    data = measured()
    frames = [
        pd.DataFrame(one.values, columns=data.genes).assign(series=one.name, time=one.times) for one in data.series
    ]
    pd.concat(frames).to_csv("cells.csv", index=False)
    KNOWN.to_csv("curated.csv", index=False)
    KNOWN.set_axis(["target", "regulator", "sign"], axis=1).to_csv("reversed.csv", index=False)
    for name, genes in (("regulators", REGULATORS), ("targets", TARGETS)):
        (tmp_path / name).write_text("\n".join(genes))
    line = "cells.csv --regulators regulators --targets targets --prior-network curated.csv"
    assert main(f"check {line} --prior-network reversed.csv".split()) == 2
    assert "'reversed.csv' lies the wrong way round" in capsys.readouterr().err
    assert main(f"infer {line} -o run --max-sweeps 40".split()) == 0
    printed = capsys.readouterr()
    assert "Trust in 'curated.csv'" in printed.err
    assert "prior_probability" in printed.out
    assert "The data add to the prior." in (tmp_path / "run" / "report.html").read_text("utf-8")


@pytest.mark.quick
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior_network": KNOWN.assign(target="x" + KNOWN["target"])}, "no target that is a gene.*same kind of name"),
        ({"prior_network": KNOWN.assign(target=KNOWN["target"].str.lower())}, "same upper and lower case"),
        ({"prior_network": KNOWN.assign(regulator="x" + KNOWN["regulator"])}, "no link from a candidate regulator"),
        (
            {"prior_network": KNOWN.assign(regulator=KNOWN["regulator"].str.lower()), "regulators": None},
            "no regulator that is a gene.*upper and lower case",
        ),
        ({"prior_network": KNOWN.set_axis([*ENDS[::-1], "sign"], axis=1)}, "lies the wrong way round"),
        (
            {"prior_network": KNOWN.set_axis([*ENDS[::-1], "sign"], axis=1), "regulators": None},
            "seems to lie the wrong",
        ),
        ({"prior": KNOWN.set_axis([*ENDS[::-1], "sign"], axis=1).assign(probability=1)}, "`prior` lies the wrong way"),
        ({"prior_network": "network.csv"}, "read_network"),
        ({"prior_network": KNOWN[:0]}, "lists no links"),
        ({"prior_network": KNOWN.assign(sign="up?")}, "The sign in row 1"),
        ({"prior_network": KNOWN.assign(weight=np.inf)}, "The weight in row 1"),
        ({"prior_network": KNOWN.assign(target=None)}, "Row 1 .* lacks a name"),
        ({"prior_network": KNOWN, "method": "paper"}, "needs the default method"),
    ],
)
def test_a_network_that_cannot_be_used_is_refused_before_sampling(options, message):
    with pytest.raises(bingo.InputError, match=message):
        forecast(measured(), **{"regulators": REGULATORS} | options)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior_network": KNOWN.replace("R2", "r2")}, "only in upper and lower case: 'r2'"),
        ({"prior": LINKS.assign(probability=1)}, "makes 112 links certain.*prior_network"),
    ],
)
def test_a_prior_that_is_probably_not_meant_so_gets_a_warning(options, message):
    with pytest.warns(bingo.BingoWarning, match=message):
        forecast(measured(), **options)


def test_a_screen_agrees_with_single_predictions_for_regulators_that_act_through_activities(posterior):
    for regulator in ("R1", "R2"):
        single = posterior.steady_state(regulator, against_wild_type=True)["difference"]
        screened = posterior.screen(regulators=regulator).set_index("gene")["mean"]
        assert screened.abs().max() > 0.5
        np.testing.assert_allclose(screened, single[screened.index], atol=0.1 * screened.abs().max())
    assert set(posterior.next_experiments(8)["gene"]) == set(REGULATORS)


def test_the_links_that_count_as_known_are_the_network_s(posterior):
    edges = posterior.edges()
    known = edges[are_known(posterior._result, edges)]
    assert len(known) == len(known.merge(KNOWN[ENDS])) == KNOWN["target"].isin(TARGETS).sum()

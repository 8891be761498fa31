"""The verdict says what it knows, and chains start apart. The results are built by hand from one real run."""

import json
import re
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import designs
import jax.numpy as jnp
import numpy as np
import pytest

import bingo_jax as bingo
from bingo_jax.cli import commands, main, process
from bingo_jax.data.study import make_study
from bingo_jax.engine import driver
from bingo_jax.engine.agreement import agreement, estimate_links
from bingo_jax.engine.devices import canonical, make_mesh, pad_targets
from bingo_jax.engine.programs import programs_for
from bingo_jax.engine.run import Run
from bingo_jax.engine.state import CERTAIN, Layout
from bingo_jax.methods import method_of

SAMPLES = 1280
"""Enough for a verdict on 8 targets, and a number at which the driver checks."""
UNSUPPORTED = "No link between genes is supported"
BETWEEN_GENES = ~np.eye(8, dtype=bool)
ONE_APART = [1, 0, 0, 0]
UNSTEADY = [0.3, 0.7, 0.3, 0.7]
"""An error of 0.115: far over the tolerance, but no split."""


def chains(probability=0.01):
    """Four chains that agree, by target and regulator."""
    return np.tile(probability * BETWEEN_GENES, (4, 1, 1))


def unstated():
    return np.full((8, 8), np.nan, np.float32)


def built(fitted, tallies, stated=None, seed=0, tolerance=0.05, keeps_prior=True):
    """The posterior of chains with these mean indicators. Format 1 kept no prior."""
    result, stated = fitted._result, unstated() if stated is None else stated
    sums = (tallies * SAMPLES).astype(np.float32)
    prior = np.nan_to_num(stated, nan=0.15) if keeps_prior else np.full((1, 1), np.nan)
    return bingo.Posterior(
        replace(
            result,
            run=replace(result.run, links=estimate_links(sums, sums, SAMPLES, stated)),
            findings=replace(result.findings, prior=prior),
            provenance=replace(result.provenance, seeds=(seed,), tolerance=tolerance, ending="max_sweeps"),
        )
    )


def unsteady_among_known(prior):
    tallies, stated = chains(), unstated()
    tallies[:, 0, 1:6] = np.array(UNSTEADY)[:, None]
    tallies[:, 1:], stated[1:] = prior * BETWEEN_GENES[1:], prior * BETWEEN_GENES[1:]
    return tallies, stated


def one_split_among_agreed():
    tallies = chains(0.8)
    tallies[:, 1, 0] = ONE_APART
    return tallies


@pytest.mark.parametrize(("prior", "keeps_prior"), [(1, True), (1, False), (0.999, True), (0.9, True)])
def test_links_that_the_prior_settles_do_not_make_chains_agree(fitted, prior, keeps_prior, tmp_path):
    runs = [built(fitted, *unsteady_among_known(prior), seed, keeps_prior=keeps_prior) for seed in range(3)]
    runs[0].save(tmp_path)
    for posterior, count in ((runs[0], 4), (bingo.load(tmp_path), 4), (bingo.pool(runs), 12)):
        assert not posterior.converged and posterior.verdict.startswith("Not converged")
        assert posterior.diagnostics().mc_error == pytest.approx(0.2 / np.sqrt(count - 1), rel=1e-4)


def test_a_prior_that_fixes_every_link_leaves_nothing_to_disagree_on_or_to_find(fitted):
    posterior = built(fitted, chains(1), BETWEEN_GENES.astype(np.float32))
    assert posterior.converged and posterior.diagnostics().worst_mc_error == 0
    assert UNSUPPORTED in posterior.verdict


@pytest.mark.parametrize("prior", [np.nan, 0.999])
def test_one_split_link_is_named_and_denies_convergence(fitted, prior):
    stated = unstated()
    stated[1, 0] = prior
    posterior = built(fitted, one_split_among_agreed(), stated)
    found = posterior.diagnostics()
    assert found.mc_error < 0.05 and found.worst_mc_error == pytest.approx(0.25)
    assert not posterior.converged
    assert re.match(r"Not converged.*typically known to ±0\.033, and at worst to ±0\.250", posterior.verdict)
    assert "split on 1 link, with an error over 0.2: G1 → G2 (0.25 ± 0.25)." in posterior.verdict
    assert found.split_links.round(6).to_numpy().tolist() == [["G1", "G2", 0.25, 0.25]]


def test_the_verdict_names_the_worst_split_links_and_the_table_has_all(fitted):
    tallies = chains(0.8)
    tallies[:, 0, 1:6] = np.outer([1, 1, 0, 0], [0.8, 0.85, 0.9, 0.95, 1])
    posterior = built(fitted, tallies)
    assert list(posterior.diagnostics().split_links["regulator"]) == ["G6", "G5", "G4", "G3", "G2"]
    assert re.findall(r"(\w+) → G1", posterior.verdict) == ["G6", "G5", "G4"]
    assert "split on 5 links" in posterior.verdict and "2 more" in posterior.verdict


@pytest.mark.parametrize("tolerance", [0, 0.3])
def test_only_split_links_are_named_with_no_tolerance_or_a_lax_one(fitted, tolerance):
    tallies = one_split_among_agreed()
    tallies[:, 2, 0] = UNSTEADY
    posterior = built(fitted, tallies, tolerance=tolerance)
    assert posterior.converged == bool(tolerance)
    assert re.findall(r"\w+ → \w+", posterior.verdict) == ["G1 → G2"]


def test_the_driver_stops_exactly_when_the_result_has_converged(fitted):
    cases = [(chains(0.8),), (one_split_among_agreed(),), unsteady_among_known(1), unsteady_among_known(0.999)]
    posteriors, endings = [built(fitted, *case) for case in cases], []
    for posterior in posteriors:
        result, run = posterior._result, Run.__new__(Run)
        vars(run).update(settings=SimpleNamespace(thinning=1), warmup=0, position=SAMPLES, targets=8, chains=4)
        vars(run).update(regulators=8, prior=result.findings.prior, links=lambda links=result.run.links: links)
        run.method, limits = method_of(result.settings), driver.Limits(SAMPLES, np.inf, 0.05)
        endings.append(driver.drive(run, limits, driver.Checkpointer(None, {}, True), progress=False))
    assert endings == ["converged", "max_sweeps", "max_sweeps", "max_sweeps"]
    assert [posterior.converged for posterior in posteriors] == [True, False, False, False]


@pytest.mark.parametrize(("targets", "first_check"), [(10, 200), (100, 100), (1000, 100), (2000, 60), (20_000, 40)])
def test_agreement_is_first_checked_sooner_in_a_larger_network(targets, first_check):
    run = SimpleNamespace(warmup=40, targets=targets, method=method_of(bingo.Robust()))
    due = [kept for kept in range(300) if driver.is_check_due(SimpleNamespace(**vars(run), position=40 + kept))]
    assert due[0] == first_check


@pytest.mark.parametrize("apart", [False, True])
def test_among_many_regulators_all_links_are_fetched_only_to_confirm_agreement(apart):
    rng, targets, regulators = np.random.default_rng(0), 5, 300
    # With an idle target and idle regulators, whose sums must not count.
    sums = rng.uniform(0, 0.02, (4, targets + 1, regulators + 4)).astype(np.float32)
    sums[:, :, rng.choice(regulators, 20, replace=False)] = rng.normal(0.5, 0.2 if apart else 0.02, (4, 6, 20))
    sums[0, targets:], sums[0, :, regulators:] = 1, 1
    stated = np.full((targets, regulators), np.nan, np.float32)
    stated[:, 7], sums[:, :, 7] = 1, 1
    prior, real = np.nan_to_num(stated, nan=0.01), sums[:, :targets, :regulators]
    run, fetched, whole = Run.__new__(Run), [], estimate_links(real, real, 1, stated)
    vars(run).update(targets=targets, regulators=regulators, prior=prior, tallied=1)
    run.tally = SimpleNamespace(links=sums, samples=jnp.ones(sums.shape[:2]))
    vars(run).update(
        study=SimpleNamespace(prior=SimpleNamespace(stated=stated)), links=lambda: fetched.append(1) or whole
    )
    run.programs = programs_for(make_mesh(1, 4), method_of(bingo.Robust()), True)
    found, expected = run.agreement(0.05), agreement(whole, prior)
    assert found.meets(0.05) == bool(fetched) == (not apart)
    assert found.typical == pytest.approx(expected.typical)
    np.testing.assert_allclose(found.errors, expected.errors, rtol=1e-5)


def test_only_a_link_between_genes_that_the_data_lift_is_supported(fitted):
    def is_supported(probability, prior=np.nan, regulator=0, count=4, **keywords):
        tallies, stated = chains(), unstated()
        tallies[:, 1, regulator], stated[1, regulator] = probability, prior
        return UNSUPPORTED not in built(fitted, tallies[:count], stated, **keywords).verdict

    assert is_supported(0.5) and is_supported(0.99, prior=0.8) and is_supported(1, keeps_prior=False)
    assert not is_supported(0.49) and not is_supported(0.49, count=1) and not is_supported(0.49, keeps_prior=False)
    assert not is_supported(0.9, regulator=1), "a gene's link to itself is not listed"
    assert not is_supported(1, prior=1) and not is_supported(1, prior=0.999) and not is_supported(0.62, prior=0.6)


@pytest.mark.parametrize("supported", [False, True])
def test_top_links_are_leads_only_if_one_is_supported(fitted, supported, tmp_path, monkeypatch, capsys):
    result = built(fitted, chains(0.8 if supported else 0.2))._result
    cells = bingo.Posterior(replace(result, data=result.data.replace(steps=["pseudotime"])))
    with pytest.warns(bingo.BingoWarning, match="ranking only") as warned:
        cells.edges(fdr=0.1)
    assert ("as leads" in str(warned[0].message)) == supported

    monkeypatch.setattr(process, "configure_jax", lambda: None)  # The other tests share this process.
    monkeypatch.setattr(commands, "_read_problem", lambda options: (cells.data, {}))
    monkeypatch.setattr(bingo, "infer", lambda *arguments, **keywords: cells)
    monkeypatch.setattr("bingo_jax.report.page.fits", lambda *_: {})  # They take long.
    assert main(["infer", "cells.csv", "-o", str(tmp_path / "out")]) == 0
    errors = capsys.readouterr().err
    assert ("as leads" in errors) == ("not findings" not in errors) == (UNSUPPORTED not in errors) == supported
    page = Path(tmp_path, "out", "report.html").read_text("utf-8")
    assert json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])["supported"] == supported


def problem_of(settings, data=None, **choices):
    study = designs.quietly(make_study, data or designs.mixed(), **choices)
    method = method_of(settings)
    return canonical(method.build(study, method.survey(study, settings), settings, Layout()))


def started(problem, seed, slots=6):
    """The links, and the logs of the guessed noise or signal, by target."""
    own = method_of(problem.settings).starts(problem, [np.random.default_rng(seed)], slots)[0].targets
    if isinstance(problem.settings, bingo.Robust):
        return own.links.regulator, own.hyperparameters["log_noise"]
    return own.regulator, np.log(own.signal_variance)


@pytest.mark.parametrize("method", designs.METHODS)
def test_chains_start_apart_within_the_prior_whatever_the_padding(method):
    problem = problem_of(designs.METHODS[method], **designs.CHOICES)
    log_odds, starts = problem.targets.log_odds, [started(problem, seed) for seed in range(8)]
    assert len({links.tobytes() for links, _ in starts}) == 8
    assert (np.ptp([guess for _, guess in starts], axis=0) > 0.1).all()
    for seed, (links, guess) in enumerate(starts):
        for slots, odds in zip(links, log_odds, strict=True):
            held = slots[slots >= 0]
            assert len(set(held)) == len(held) <= 3
            assert set(np.flatnonzero(odds == CERTAIN)) <= set(held) and not (odds[held] == -CERTAIN).any()
        padded = started(pad_targets(problem, 4), seed)
        np.testing.assert_equal([part[: len(links)] for part in padded], [links, guess])


def test_blind_moves_get_only_the_links_that_warm_up_can_undo():
    def links_per_target(warmup, sampler="printed"):
        problem = problem_of(bingo.Paper(warmup=warmup, sampler=sampler), designs.large(series=1))
        return (started(problem, 0, slots=14)[0] >= 0).sum(1).mean()

    assert links_per_target(3000) > 1 and links_per_target(300) < 0.1
    assert links_per_target(40, "informed") > 1


@pytest.mark.parametrize("method", designs.METHODS)
def test_a_fit_takes_the_place_of_the_random_links(method):
    problem = problem_of(designs.METHODS[method], prior=designs.PRIOR)
    sampler, ones = method_of(problem.settings), np.ones(6)
    params = SimpleNamespace(
        relevance=np.zeros((7, 6)), decay=ones, basal=ones, signal_variance=ones, process_noise=ones
    )
    state = sampler.starts(problem, [np.random.default_rng(0)], 6)[0]
    moved = sampler.start_from(SimpleNamespace(params=params, pseudo_inputs=np.zeros((8, 7))), problem, state)
    before, after = ((getattr(one.targets, "links", one.targets).regulator >= 0).sum() for one in (state, moved))
    assert before > after == 1

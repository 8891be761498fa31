"""Sweeps that go to the hard targets: they change how fast the chains agree, and not what they agree on."""

from dataclasses import replace

import designs
import jax
import numpy as np
import pytest

import bingo_jax as bingo
from bingo_jax.engine import focus, run
from bingo_jax.engine.agreement import estimate_links
from bingo_jax.engine.checkpoint import FILE_NAME
from bingo_jax.engine.devices import precision
from bingo_jax.engine.state import Layout
from bingo_jax.methods.robust import method
from bingo_jax.numerics.compilation import compiler_options, known_options
from bingo_jax.storage.archive import read_archive

# Random walks have no decay, and the chains take some 400 sweeps to find that.
TARGETS, WARMUP, SWEEPS = 34, 400, 850


def fit(**changes):
    options = {"method": bingo.Robust(warmup=WARMUP), "max_sweeps": SWEEPS, "tolerance": 0, "progress": False}
    return designs.quietly(bingo.infer, designs.large(TARGETS, series=2), **options | changes)


@pytest.fixture(scope="module")
def focused(tmp_path_factory):
    folder = tmp_path_factory.mktemp("focused")
    return fit(checkpoint=folder), read_archive(folder / FILE_NAME, "checkpoint")[1]["per_target/tally/samples"][0]


def test_a_visited_target_moves_as_in_a_whole_sweep_and_no_other_moves():
    with precision("float64"):
        problem, state = bingo.sampling.init(designs.large(12, series=1))
        problem, key = replace(problem, layout=Layout(4)), jax.random.key(1)
        sweep = jax.jit(method.sweep, compiler_options=known_options(compiler_options("cpu", quickly=True, brief=True)))
        whole = sweep(problem, key, state)
        for chosen in ([7], [0, 2, 3, 9, 11], range(12)):
            visited = np.isin(np.arange(12), chosen)
            moved, info = sweep(replace(problem, visited=visited), key, state)
            for found, new in zip(
                *map(jax.tree.leaves, ((moved.targets, info), (whole[0].targets, whole[1]))), strict=True
            ):
                np.testing.assert_allclose(np.asarray(found)[visited], np.asarray(new)[visited], rtol=1e-7, atol=1e-9)
            for found, old in zip(*map(jax.tree.leaves, (moved.targets, state.targets)), strict=True):
                np.testing.assert_array_equal(np.asarray(found)[~visited], np.asarray(old)[~visited])
            assert not np.asarray(info.evidence.weight)[~visited].any()
            assert np.isnan(np.asarray(info.acceptance["links"])[~visited]).all()


def test_a_slow_target_stays_in_focus_when_its_chains_happen_to_agree():
    sums = np.full((2, 8, 3), 0.5)
    sums[0, :, 0] += [0, 0.2, 0, 0.3, 0.25, 0, 0, 0]
    sums[:, 6] = [[0.19], [0]]  # Far apart, but not notable.
    links, samples = estimate_links(sums, sums, 1, np.full((8, 3), np.nan)), np.full(8, 100.0)
    assert set(focus.hardest_targets(links, samples)) == {3, 4}
    samples[1] = 400
    assert set(focus.hardest_targets(links, samples)) == {3, 1}


def test_the_samples_are_spread_unevenly_at_no_more_cost(focused):
    samples, kept = focused[1], SWEEPS - WARMUP
    assert samples.min() >= focus.EVEN_SAMPLES + (kept - focus.EVEN_SAMPLES) / run.BLOCK
    assert samples.max() > 1.5 * kept
    assert 0.9 * kept < samples.mean() <= kept


def test_a_run_in_focus_finds_what_even_sweeps_find(focused, monkeypatch):
    monkeypatch.setattr(run, "FEWEST_TARGETS", TARGETS + 1)
    even, found = fit(seed=1, max_sweeps=2 * SWEEPS - WARMUP)._result.run.links, focused[0]._result.run.links
    notable = even.probability > 0.1

    def departure(probability):
        squares = (probability - even.probability)[notable] ** 2
        return np.sqrt(squares.mean() / (found.error**2 + even.error**2)[notable].mean())

    assert notable.sum() > 10
    assert departure(found.probability) < 2
    # Wrong: every target's sums are divided by the same number.
    assert departure((found.probability * focused[1][:, None] / (SWEEPS - WARMUP)).clip(max=1)) > 4


def test_a_run_in_focus_resumes_exactly(focused, tmp_path):
    fit(max_sweeps=SWEEPS - 50, checkpoint=tmp_path)
    designs.assert_same_bits(fit(checkpoint=tmp_path), focused[0])

"""An accelerator's schedule, on the CPU: it leaves the devices no gap, and changes no result."""

from dataclasses import replace

import designs
import pytest
from designs import assert_same_bits, fit, fitted_mixed

import bingo_jax as bingo
from bingo_jax.engine import run as run_module
from bingo_jax.engine.run import Run
from bingo_jax.engine.sizing import size_of


@pytest.fixture
def resize(monkeypatch):
    def change(**changes):
        monkeypatch.setattr("bingo_jax.inference.size_of", lambda *given: replace(size_of(*given), **changes))

    return change


@pytest.mark.parametrize("method", designs.METHODS)
def test_a_run_gives_the_same_bits_also_when_it_is_resumed(method, resize, tmp_path):
    plain = fitted_mixed(method)
    resize(works_ahead=True)
    fit(method, max_sweeps=designs.SWEEPS[method] * 2 // 3 + 7, checkpoint=tmp_path)
    assert_same_bits(fit(method, checkpoint=tmp_path), plain)


def test_a_run_that_converges_leaves_out_the_block_under_way(resize):
    plain = fit(tolerance=0.3, max_sweeps=100_000)
    resize(works_ahead=True)
    assert plain.converged
    assert_same_bits(fit(tolerance=0.3, max_sweeps=100_000), plain)


def test_the_block_after_one_that_ran_out_of_slots_is_begun_anew(resize):
    options = {"prior": {(gene, "D"): 0.999 for gene in ("A", "B", "C", "E", "light")}, "max_sweeps": 1000}
    resize(slots=3)
    plain = fit("paper", **options)
    assert plain._result.run.draws["targets/source"].shape[-1] > 3
    resize(slots=3, works_ahead=True)
    assert_same_bits(fit("paper", **options), plain)


@pytest.mark.parametrize(
    ("works_ahead", "gaps"), [(True, [20, 40, 100]), (False, list(range(5, 101, 5)))], ids=["ahead", "in step"]
)
def test_the_devices_run_dry_only_to_revise_the_proposals_and_at_the_end(works_ahead, gaps, resize, monkeypatch):
    begin, fetch, begun, found = Run._begin, run_module.fetch, [], []

    def noted_begin(*arguments):
        begun.append(begin(*arguments))
        return begun[-1]

    def noted_fetch(tree):
        if tree is begun[-1].overflow:
            found.append(begun[-1].last)
        return fetch(tree)

    resize(works_ahead=works_ahead)
    monkeypatch.setattr(Run, "_begin", noted_begin)
    monkeypatch.setattr(run_module, "fetch", noted_fetch)
    designs.quietly(bingo.infer, designs.mixed(), method=bingo.Robust(warmup=40), max_sweeps=100, progress=False)
    assert found == gaps
    assert [block.last for block in begun] == list(range(5, 101, 5)), "a block was run twice"

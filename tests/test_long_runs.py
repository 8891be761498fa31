"""Checkpoints and signals: no run is lost, and a resumed run is the unbroken one."""

import errno
import os
import signal
import subprocess
import sys
import time

import designs
import numpy as np
import pandas as pd
import pytest
from designs import assert_same_bits, fit, fitted_mixed

import bingo_jax as bingo
from bingo_jax.engine.checkpoint import FILE_NAME
from bingo_jax.engine.run import Run

both_methods = pytest.mark.parametrize("method", designs.METHODS)


@pytest.fixture
def after_blocks(monkeypatch):
    """Makes something happen once, after so many blocks. Returns the sweeps at which the blocks end."""
    advance, events, sweeps = Run.advance, {}, []

    def watched(run, limit):
        advance(run, limit)
        sweeps.append(run.sweeps)
        events.pop(len(sweeps), lambda: None)()

    def arrange(blocks, event):
        monkeypatch.setattr(Run, "advance", watched)
        events[blocks] = event
        return sweeps

    return arrange


def press_control_c():
    signal.raise_signal(signal.SIGINT)


@both_methods
@pytest.mark.parametrize("blocks", [4, 31], ids=["in warm-up", "in sampling"])
def test_control_c_returns_what_was_sampled_and_the_run_resumes_exactly(method, blocks, after_blocks, tmp_path):
    unbroken, handler = fitted_mixed(method), signal.getsignal(signal.SIGINT)
    sweeps = after_blocks(blocks, press_control_c)
    stopped = fit(method, checkpoint=tmp_path)
    assert stopped.sweeps == sweeps[-1] < unbroken.sweeps
    assert "interrupted" in stopped.verdict
    assert np.isfinite(stopped.link_probability).all(axis=None)
    assert signal.getsignal(signal.SIGINT) is handler
    assert_same_bits(fit(method, checkpoint=tmp_path), unbroken)
    assert sweeps == sorted(set(sweeps)), "the run began again"


def test_a_block_adds_to_the_tally_in_place(monkeypatch):
    advance, reused = Run.advance, []

    def watched(run, limit):
        before = run.tally.links
        advance(run, limit)
        # Warm-up starts new tallies, and the first buffer may still belong to NumPy.
        if run.position > run.warmup + 5:
            reused.append(before.is_deleted())

    monkeypatch.setattr(Run, "advance", watched)
    fit()
    assert reused and all(reused)


def test_a_second_control_c_stops_at_once(after_blocks):
    after_blocks(2, lambda: (press_control_c(), press_control_c()))
    with pytest.raises(KeyboardInterrupt):
        fit()


def test_sigterm_ends_the_process_only_after_a_checkpoint(after_blocks, monkeypatch, tmp_path):
    def terminate():
        assert callable(signal.getsignal(signal.SIGTERM))
        os.kill(os.getpid(), signal.SIGTERM)

    unbroken, sweeps = fitted_mixed("robust"), after_blocks(30, terminate)
    monkeypatch.setattr(signal, "raise_signal", sys.exit)
    with pytest.raises(SystemExit, match=str(int(signal.SIGTERM))):
        fit(checkpoint=tmp_path)
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    assert_same_bits(fit(checkpoint=tmp_path), unbroken)
    assert sweeps == sorted(set(sweeps))


@both_methods
def test_a_finished_run_extends_to_the_longer_one(method, tmp_path):
    shorter = fit(method, max_sweeps=designs.SWEEPS[method] * 2 // 3 + 7, checkpoint=tmp_path)
    assert shorter.sweeps < designs.SWEEPS[method]
    assert_same_bits(fit(method, checkpoint=tmp_path), fitted_mixed(method))


def test_a_converged_run_stays_as_it_is_when_resumed(tmp_path):
    first = fit(tolerance=0.3, max_sweeps=100_000, checkpoint=tmp_path)
    assert first.converged
    assert_same_bits(fit(tolerance=0.3, max_sweeps=100_000, checkpoint=tmp_path), first)


def test_a_resumed_run_keeps_its_chains_if_the_default_has_changed(tmp_path, monkeypatch):
    fit(max_sweeps=10, checkpoint=tmp_path)
    monkeypatch.setattr("bingo_jax.methods.robust.method.CHAINS", 6)
    resumed = fit(max_sweeps=20, checkpoint=tmp_path)
    assert (resumed.sweeps, resumed.to_xarray().sizes["chain"]) == (20, 4)


def nudged(kind):
    data = designs.mixed()
    getattr(data, kind)[1].values[0, :5] = 0.5
    return data


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 3}, r"`seed` \(0, not 3\)"),
        ({"chains": 2}, "`chains`"),
        ({"dtype": "float64"}, "`dtype`"),
        ({"method": "paper"}, "`method`"),
        ({"prior": {("A", "B"): 0.5}}, "the prior"),
        ({"targets": None}, "the targets"),
        ({"regulators": list("CDE")}, "the regulators"),
        ({"data": nudged("series")}, "the time series"),
        ({"data": nudged("steady_states")}, "the steady states"),
    ],
)
def test_resuming_something_else_is_refused_by_name(change, named, tmp_path):
    fit(max_sweeps=10, checkpoint=tmp_path)
    before = (tmp_path / FILE_NAME).read_bytes()
    with pytest.raises(bingo.InputError, match=f"differs from this one in {named}"):
        fit(checkpoint=tmp_path, **change)
    assert (tmp_path / FILE_NAME).read_bytes() == before


def test_a_full_disk_spares_the_last_good_checkpoint_and_the_run(after_blocks, monkeypatch, tmp_path):
    def half_written(file, **arrays):
        file.write(b"PK")
        raise OSError(errno.ENOSPC, "No space left on device")

    unbroken = fitted_mixed("robust")
    with monkeypatch.context() as patch:
        sweeps = after_blocks(3, lambda: patch.setattr(np, "savez", half_written))
        with pytest.warns(bingo.BingoWarning) as warned:
            finished = bingo.infer(
                designs.mixed(),
                **designs.CHOICES,
                method=unbroken.method,
                max_sweeps=unbroken.sweeps,
                tolerance=0,
                checkpoint=tmp_path,
            )
    assert any("No space left on device" in str(warning.message) for warning in warned)
    assert [file.name for file in tmp_path.iterdir()] == [FILE_NAME]
    assert_same_bits(finished, unbroken)
    first_block = sweeps[0]
    sweeps.clear()
    assert_same_bits(fit(checkpoint=tmp_path), unbroken)
    assert sweeps[0] > first_block


def test_a_truncated_checkpoint_is_reported_and_left_alone(tmp_path):
    fit(max_sweeps=10, checkpoint=tmp_path)
    file = tmp_path / FILE_NAME
    file.write_bytes(half := file.read_bytes()[: file.stat().st_size // 2])
    with pytest.raises(bingo.InputError, match="truncated"):
        fit(checkpoint=tmp_path)
    assert file.read_bytes() == half


def test_an_unwritable_folder_is_caught_before_sampling(after_blocks, tmp_path):
    sweeps = after_blocks(0, None)
    (tmp_path / "file").touch()
    with pytest.raises(bingo.InputError, match="Cannot write"):
        fit(checkpoint=tmp_path / "file")
    assert not sweeps


def test_the_command_resumes_exactly_after_kill_9(tmp_path):
    data = bingo.example(knockouts=3)[0]
    series = [
        pd.DataFrame(one.values, columns=data.genes).assign(series=one.name, time=one.times) for one in data.series
    ]
    steady = pd.DataFrame([one.values[0] for one in data.steady_states], columns=data.genes)
    pd.concat(series).to_csv(table := tmp_path / "series.csv", index=False)
    steady[:1].to_csv(wildtype := tmp_path / "wildtype.csv", index=False)
    steady[1:].assign(knocked_out=data.genes[:3]).to_csv(knockouts := tmp_path / "knockouts.csv", index=False)
    read = designs.quietly(bingo.read, table, wildtype=wildtype, knockouts=knockouts)
    unbroken = designs.quietly(bingo.infer, read, max_sweeps=600, tolerance=0, devices=1, progress=False)

    folder = tmp_path / "run"
    command = [
        sys.executable,
        "-c",
        "from bingo_jax.cli import main; raise SystemExit(main())",
        "infer",
        table,
    ]
    command += ["--wildtype", wildtype, "--knockouts", knockouts, "-o", folder]
    command += ["--max-sweeps", "600", "--tolerance", "0"]
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "1"}
    with subprocess.Popen(command, env=environment) as process:
        try:
            while process.poll() is None and not (folder / FILE_NAME).exists():
                time.sleep(0.005)
        finally:
            process.kill()
    assert process.returncode == -signal.SIGKILL
    assert not (folder / "edges.tsv").exists()
    resumed = subprocess.run([*command, "--resume"], env=environment, capture_output=True, text=True)
    assert "Resuming" in resumed.stdout + resumed.stderr
    assert_same_bits(bingo.load(folder), unbroken)

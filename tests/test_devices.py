"""Several devices and hosts give the posterior of one, and the sweeps lower for accelerators."""

import os
import re
import socket
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import replace
from types import SimpleNamespace
from unittest import mock

import designs
import jax
import numpy as np
import on_devices
import pytest

import bingo_jax as bingo
from bingo_jax.engine.devices import pad_targets
from bingo_jax.engine.forecast import Memory, forecast_run
from bingo_jax.engine.sizing import CPU_BATCH_BYTES
from bingo_jax.inference import _plan

both_methods = pytest.mark.parametrize("method", designs.METHODS)


def launch(devices, *tasks):
    """One process for each task, all at once. A deadlock ends in a time-out."""
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": str(devices), "JAX_PLATFORMS": "cpu"}
    with ExitStack() as stack:
        processes = []
        for task in tasks:
            command = [sys.executable, on_devices.__file__, *map(str, task)]
            processes.append(stack.enter_context(subprocess.Popen(command, env=environment)))
            stack.callback(processes[-1].kill)
        for process in processes:
            assert process.wait(800) == 0


def departure(one, other):
    """The largest difference in a link, as a share of the links' Monte Carlo error, or in a trace, of its value."""
    links = (one.link_probability - other.link_probability).abs().max(axis=None) / other.diagnostics().mc_error
    return max(
        links,
        *(
            float(abs((one.to_xarray()[name] - trace) / (1 + abs(trace))).max())
            for name, trace in other.to_xarray().items()
        ),
    )


def assert_same_chains(method, sharded):
    """In float64 every layout follows the same chains, so none of the Monte Carlo error may show."""
    alone = on_devices.fit_large(method, devices=1)
    assert sharded.to_xarray()["log_density"].dtype == alone.to_xarray()["log_density"].dtype == np.float64
    assert not jax.config.jax_enable_x64
    assert departure(sharded, alone) < 1e-6

    def numbered_by_device(problem, multiple):
        padded = pad_targets(problem, multiple)
        return replace(padded, targets=replace(padded.targets, number=padded.targets.number % 51))

    # Wrong: the second device numbers its targets from 0, and so repeats the first one's random numbers.
    with mock.patch("bingo_jax.engine.run.pad_targets", numbered_by_device):
        assert departure(sharded, on_devices.fit_large(method, devices=1)) > 1


def test_two_devices_match_one_with_3_chains_and_101_targets_through_a_resume(tmp_path):
    launch(2, ["share_targets", tmp_path])
    sharded = bingo.load(tmp_path)
    assert sharded._result.provenance.devices.startswith("2 ")
    assert_same_chains("paper", sharded)


def test_chains_that_take_turns_match_those_side_by_side(monkeypatch):
    def fit():
        method = on_devices.RUNS["paper"]["method"]
        size = designs.quietly(_plan, designs.large(), method, None, None, None, 3, 1, "float64")[2]
        return size, on_devices.fit_large("paper", devices=1)

    size, together = fit()
    monkeypatch.setattr("bingo_jax.engine.sizing.CPU_BATCH_BYTES", CPU_BATCH_BYTES / size.batch * 0.7)
    tight, in_turn = fit()
    assert (size.chains_in_turn, tight.chains_in_turn) == (False, True)
    assert departure(in_turn, together) < 1e-6


def test_two_hosts_of_two_devices_match_one_device_and_only_the_first_writes(tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        port = unused.getsockname()[1]
    launch(2, *(["join_hosts", tmp_path, port, process] for process in range(2)))
    assert not (tmp_path / "host1").exists()
    assert (tmp_path / "seen0.csv").read_text() == (tmp_path / "seen1.csv").read_text()
    sharded = bingo.load(tmp_path / "host0")
    assert sharded._result.provenance.devices.startswith("4 ")
    assert_same_chains("robust", sharded)


def faults(text):
    """What would keep a lowered program from running right on an accelerator."""
    products = re.findall(r"stablehlo\.(?:dot_general|dot|convolution)\b.*", text)
    assert products
    found = [line for line in products if "precision = [HIGHEST, HIGHEST]" not in line]
    return found + re.findall(r"[<x]f64>|custom_call @\w*(?:callback|lapack)\w*|stablehlo\.(?:send|outfeed)", text)


@pytest.mark.quick
def test_reduced_precision_is_noticed():
    assert faults(on_devices.lowered(jax.jit(lambda matrix: matrix @ matrix), np.eye(2, dtype=np.float32)))


@pytest.mark.quick
@pytest.mark.parametrize(
    "method",
    ["robust", bingo.Paper(pseudo_inputs=None, trajectory_move="fourier")],
    ids=["robust", "exact"],
)
def test_a_sweep_lowers_for_cuda_and_tpu(method):
    problem, state = designs.quietly(bingo.sampling.init, designs.mixed(), method=method)
    assert not faults(on_devices.lowered(bingo.sampling.sweep, problem, jax.random.key(0), state))


@pytest.fixture(scope="module")
def sharded_programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lowered")
    launch(4, ["lower", folder])
    return folder


@pytest.mark.quick
@pytest.mark.parametrize("method", on_devices.LOWERED)
def test_the_sharded_programs_lower_for_cuda_and_tpu(sharded_programs, method):
    text = (sharded_programs / method).read_text()
    assert "all_reduce" in text or "all_gather" in text
    assert not faults(text)


def test_the_forecast_follows_the_device_that_will_run():
    plan, mesh, size = designs.quietly(_plan, designs.large(), bingo.Robust(), None, None, None, 4, 1, "float32")
    card = SimpleNamespace(platform="gpu", device_kind="Some GPU", memory_stats=lambda: {"bytes_limit": 40e9})
    on_card = SimpleNamespace(local_devices=[card], devices=np.array([card]), size=1, shape=mesh.shape)
    on_cpu, guessed = (forecast_run(size, where, 200, 3000) for where in (mesh, on_card))
    assert (on_cpu.devices, on_cpu.measured, len(on_cpu.memory)) == ("1 × cpu", True, 1)
    assert (guessed.devices, guessed.measured) == ("1 × Some GPU", False)
    assert guessed.seconds != on_cpu.seconds
    assert guessed.memory[1] == Memory("each Some GPU", size.device_bytes, 40e9)
    assert guessed.memory[0].needed == on_cpu.memory[0].needed - size.device_bytes

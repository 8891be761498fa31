"""Files that released versions wrote. They are never regenerated: a new format adds a folder beside them."""

import hashlib
import shutil
from dataclasses import replace
from pathlib import Path

import designs
import numpy as np
import pandas as pd
import pytest

import bingo_jax as bingo
from bingo_jax.storage import archive

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")
STORED = Path(__file__).parent / "stored"
RUNS = sorted(path.parent for path in STORED.glob("*/*/result.npz"))
METHODS = designs.METHODS | {"paper": replace(designs.METHODS["paper"], sampler="auto")}
DIGESTS = {
    "format-1/paper/checkpoint.npz": "1359ddf3eed39230",
    "format-1/paper/result.npz": "56cdc68eaaf2f480",
    "format-1/robust/checkpoint.npz": "57ed7d0fdc7d7e82",
    "format-1/robust/result.npz": "abd27482daf7e8b5",
    "format-2/paper/checkpoint.npz": "f33f3688547d6143",
    "format-2/paper/result.npz": "f61d00e9032e2505",
    "format-2/robust/checkpoint.npz": "782d53531843408a",
    "format-2/robust/result.npz": "10954b90e0e693cb",
    "format-3/paper/checkpoint.npz": "5170345f1262fb25",
    "format-3/paper/result.npz": "f96f8995a41cbd6e",
    "format-3/robust/checkpoint.npz": "a54d545e44c8983b",
    "format-3/robust/result.npz": "7f824b508f83336c",
    "format-4/paper/checkpoint.npz": "87b84511367ecfca",
    "format-4/paper/result.npz": "6c9f1530ede9a264",
    "format-4/robust/checkpoint.npz": "e3fe5fdcc3f11def",
    "format-4/robust/result.npz": "dd866512724e275a",
    "format-5/hamiltonian/checkpoint.npz": "97ddcd1a623525f0",
    "format-5/paper/checkpoint.npz": "1d902b42eaf803f9",
    "format-5/paper/result.npz": "58af1024b4e9d0b2",
    "format-5/robust/checkpoint.npz": "c0e69893221d043c",
    "format-5/robust/result.npz": "a8b3668a73b8fd1f",
    "format-6/robust/checkpoint.npz": "a31d89d857f29798",
    "format-6/robust/result.npz": "936d591dd85c60ee",
}
PREDICTED = {
    ("format-1", "paper"): [0.33574, 0.89091],
    ("format-1", "robust"): [0.08499, 1.08354],
    ("format-2", "paper"): [0.37021, 0.81366],
    ("format-2", "robust"): [0.14681, 1.0165],
    ("format-3", "paper"): [0.30708, 0.85058],
    ("format-3", "robust"): [0.07482, 1.08068],
    ("format-4", "paper"): [0.2511, 0.93935],
    ("format-4", "robust"): [0.17166, 1.01278],
    ("format-5", "paper"): [0.2511, 0.93935],
    ("format-5", "robust"): [0.17166, 1.01278],
    ("format-6", "robust"): [0.17166, 1.01278],
}
"""What the version that wrote each result gave for B and C, in the light and without A."""


def test_both_methods_are_stored():
    assert {run.name for run in RUNS} == {"paper", "robust"}


@pytest.mark.parametrize("run", RUNS, ids=lambda run: f"{run.parent.name}-{run.name}")
def test_a_stored_run_opens_whole_and_goes_on(run, tmp_path):
    posterior, written = bingo.load(run), pd.read_csv(run / "edges.csv")
    pd.testing.assert_frame_equal(posterior.edges()[written.columns], written, check_dtype=False)
    assert np.isfinite(posterior.trajectories("B")[["mean", "lower", "upper"]]).all(axis=None)

    shutil.copy(run / "checkpoint.npz", tmp_path)
    options = {"data": posterior.data, "method": METHODS[run.name], "checkpoint": tmp_path}
    restored = designs.fit(**options, max_sweeps=posterior.sweeps)
    pd.testing.assert_frame_equal(restored.link_probability, posterior.link_probability, atol=1e-6)
    assert designs.fit(**options, max_sweeps=posterior.sweeps + 10).sweeps == posterior.sweeps + 10


def test_an_earlier_hamiltonian_run_keeps_its_moves_and_its_lengths(tmp_path):
    shutil.copy(STORED / "format-5" / "hamiltonian" / "checkpoint.npz", tmp_path)
    method = bingo.Paper(sampler="hamiltonian", pseudo_inputs=8, steps=2)
    resumed = bingo.infer(bingo.example(4)[0], method=method, max_sweeps=50, checkpoint=tmp_path, progress=False)
    assert (resumed.method.thinning, resumed._result.run.links.samples) == (10, 3)
    assert "whole gene" not in resumed.diagnostics().acceptance


@pytest.mark.parametrize("version", ["format-1", "format-2"])
def test_an_earlier_run_keeps_its_lags_and_its_factors(version):
    model = bingo.load(STORED / version / "robust")._result.settings.model
    assert model.lags.few_regulators is model.shared_variation.fleeting is None


@pytest.mark.parametrize("version", range(1, 5))
def test_an_earlier_run_reads_its_regulators_as_measured(version):
    assert not bingo.load(STORED / f"format-{version}" / "robust")._result.settings.model.smoothing.on


@pytest.mark.parametrize("version", range(1, 7))
def test_an_earlier_run_is_not_annealed(version):
    assert not bingo.load(STORED / f"format-{version}" / "robust")._result.settings.model.annealing.on


def test_a_run_from_before_annealing_pools_with_a_new_one():
    old = bingo.load(STORED / "format-6" / "robust")
    new = designs.fit(data=old.data, max_sweeps=old.sweeps, seed=1)
    assert [bingo.pool(runs)._result.run.links.chains for runs in ([old, new], [new, old])] == [8, 8]


@pytest.mark.parametrize("name", DIGESTS)
def test_a_released_file_is_never_written_again(name):
    assert hashlib.sha256((STORED / name).read_bytes()).hexdigest()[:16] == DIGESTS[name]


def test_every_earlier_format_has_its_upgrade_and_its_files():
    assert set(archive.UPGRADES) == set(range(1, archive.FORMAT_VERSION))
    assert {run.parent.name for run in RUNS} >= {f"format-{version}" for version in archive.UPGRADES}


@pytest.mark.parametrize("run", RUNS, ids=lambda run: f"{run.parent.name}-{run.name}")
def test_an_upgraded_result_predicts_and_is_saved_in_the_current_format(run, tmp_path):
    posterior = bingo.load(run)
    posterior.save(tmp_path)
    assert archive.read_archive(tmp_path / "result.npz", "result")[0]["format"] == archive.FORMAT_VERSION
    designs.assert_same_bits(bingo.load(tmp_path), posterior)
    levels = posterior.steady_state("A", inputs={"light": 1})["mean"][["B", "C"]]
    np.testing.assert_allclose(levels, PREDICTED[run.parent.name, run.name], rtol=1e-3)

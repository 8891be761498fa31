"""Files that released versions wrote. They are never regenerated: a new format adds a folder beside them."""

import shutil
from pathlib import Path

import designs
import numpy as np
import pandas as pd
import pytest

import bingo_jax as bingo

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")
RUNS = sorted(path.parent for path in (Path(__file__).parent / "stored").glob("*/*/result.npz"))


def test_both_methods_are_stored():
    assert {run.name for run in RUNS} == {"paper", "robust"}


@pytest.mark.parametrize("run", RUNS, ids=lambda run: f"{run.parent.name}-{run.name}")
def test_a_stored_run_opens_whole_and_goes_on(run, tmp_path):
    posterior, written = bingo.load(run), pd.read_csv(run / "edges.csv")
    pd.testing.assert_frame_equal(posterior.edges()[written.columns], written, check_dtype=False)
    assert np.isfinite(posterior.trajectories("B")[["mean", "lower", "upper"]]).all(axis=None)

    shutil.copy(run / "checkpoint.npz", tmp_path)
    options = {"data": posterior.data, "method": run.name, "checkpoint": tmp_path}
    restored = designs.fit(**options, max_sweeps=posterior.sweeps)
    pd.testing.assert_frame_equal(restored.link_probability, posterior.link_probability, atol=1e-6)
    assert designs.fit(**options, max_sweeps=posterior.sweeps + 10).sweeps == posterior.sweeps + 10

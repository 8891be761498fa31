"""Runs the two peers from folders outside this repository, on a folder in the DREAM4 layout."""

import importlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.io

from bingo_jax import Dataset


@contextmanager
def one_core() -> Iterator[None]:
    """Processes started inside the block get one core."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def matlab_bingo(peer: Path, data: Dataset, stages: list[int]) -> list[tuple[float, pd.DataFrame]]:
    """The authors' code under Octave on one core: the seconds and the link counts of each stage of iterations."""

    def cell(arrays: list[np.ndarray]) -> np.ndarray:
        return np.array([*arrays, None], object)[None, :-1]

    inputs = [np.array([one.inputs.get(name, 0 * one.times) for name in data.inputs]) for one in data.series]
    fields = {
        "ts": cell([one.values.T for one in data.series]),
        "input": cell(inputs),
        "Tsam": cell([np.ones((1, 1))]),
    }
    script = (
        "pkg load statistics; addpath(genpath(getenv('PEER'))); load in.mat; [data, state, options] = BINGO_init(data);"
        "for k = 1:numel(stages), options.its = stages(k); began = time();"
        "[links{k}, ~, ~, state] = BINGO(data, state, options); seconds(k) = time() - began; end;"
        "save -v7 out.mat links seconds"
    )
    with tempfile.TemporaryDirectory() as folder, one_core():
        scipy.io.savemat(Path(folder) / "in.mat", {"data": fields, "stages": np.array(stages, float)})
        environment = os.environ | {"PEER": str(peer.resolve()), "OPENBLAS_NUM_THREADS": "1"}
        subprocess.run(
            ["octave-cli", "-q", "--eval", script],
            cwd=folder,
            env=environment,
            check=True,
            capture_output=True,
        )
        out = scipy.io.loadmat(Path(folder) / "out.mat")
    genes = list(data.genes)
    matrices = [pd.DataFrame(links[:, : len(genes)].T, genes, genes) for links in out["links"].ravel()]
    return list(zip(out["seconds"].ravel(), matrices, strict=True))


def _dyngenie3(peer: Path, data: Dataset) -> tuple[Any, list[np.ndarray], list[np.ndarray]]:
    sys.path.insert(0, str(next(peer.rglob("dynGENIE3.py")).parent))
    return (
        importlib.import_module("dynGENIE3"),
        [one.values for one in data.series],
        [one.times for one in data.series],
    )


def dyngenie3(peer: Path, data: Dataset, cores: int, **options: Any) -> tuple[float, pd.DataFrame]:
    module, values, times = _dyngenie3(peer, data)
    began = time.perf_counter()
    with redirect_stdout(StringIO()):
        scores = module.dynGENIE3(values, times, nthreads=cores, **options)[0]
    return time.perf_counter() - began, pd.DataFrame(scores, list(data.genes), list(data.genes))


def dyngenie3_forecast(peer: Path, data: Dataset, cores: int, sample: int) -> float:
    """Its seconds for all targets, from a sample of them, supposing that it uses the cores perfectly."""
    module, values, times = _dyngenie3(peer, data)
    rates, genes = module.estimate_degradation_rates(values, times), len(data.genes)
    began = time.perf_counter()
    for target in np.linspace(0, genes - 1, sample).astype(int):
        module.dynGENIE3_single(
            values, times, None, target, rates[target], list(range(genes)), "RF", "sqrt", 1000, False, False
        )
    return (time.perf_counter() - began) * genes / sample / cores

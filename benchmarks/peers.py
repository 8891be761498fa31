"""Runs the peers, from folders and environments outside this repository."""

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
from real_data import Problem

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
    interval = np.median(np.concatenate([np.diff(one.times) for one in data.series]))
    fields = {
        "ts": cell([one.values.T for one in data.series]),
        "Tsam": cell([one.times[None] / interval for one in data.series]),
    } | ({"input": cell(inputs)} if data.inputs else {})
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


def dyngenie3_forecast(peer: Path, data: Dataset, cores: int, sample: int, trees: str) -> float:
    """Its seconds for all targets, from a sample of them, supposing that it uses the cores perfectly."""
    module, values, times = _dyngenie3(peer, data)
    rates, genes = module.estimate_degradation_rates(values, times), len(data.genes)
    began = time.perf_counter()
    for target in np.linspace(0, genes - 1, sample).astype(int):
        module.dynGENIE3_single(
            values, times, None, target, rates[target], list(range(genes)), trees, "sqrt", 1000, False, False
        )
    return (time.perf_counter() - began) * genes / sample / cores


def dyngenie3_command(peer: Path, table: Path, cores: int, trees: str) -> float:
    """The seconds of a process that reads a DREAM4 table, infers on all cores and writes the links."""
    script = (
        "import sys, numpy as np\n"
        "from dynGENIE3 import dynGENIE3, get_link_list\n"
        "rows = np.loadtxt(sys.argv[1], skiprows=1)\n"
        "series = np.split(rows, np.flatnonzero(np.diff(rows[:, 0]) < 0) + 1)\n"
        "values, times = [one[:, 1:] for one in series], [one[:, 0] for one in series]\n"
        f"get_link_list(dynGENIE3(values, times, tree_method='{trees}', nthreads={cores})[0], file_name='links.txt')"
    )
    environment = os.environ | {"PYTHONPATH": str(next(peer.resolve().rglob("dynGENIE3.py")).parent)}
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        arguments = [sys.executable, "-c", script, table.resolve()]
        subprocess.run(arguments, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - began


def _sample_sheet(data: Dataset) -> pd.DataFrame:
    """In the Inferelator's terms: each sample names the one before it, and the minutes between them."""
    rows = []
    for one in data.series:
        for place, step in enumerate(np.diff(one.times, prepend=np.nan)):
            position = "f" if not place else "l" if place == len(one.times) - 1 else "m"
            rows.append((True, position, f"s{len(rows) - 1}" if place else None, step))
    rows += [(False, "e", None, np.nan) for one in data.steady_states for _ in one.values]
    sheet = pd.DataFrame(rows, columns=["isTs", "is1stLast", "prevCol", "del.t"])
    return sheet.assign(condName=[f"s{number}" for number in range(len(sheet))])


def inferelator(python: Path, problem: Problem, cores: int, whole: bool = False) -> pd.DataFrame:
    """BBSR with 2 bootstraps and τ = 15 minutes, and with activities if there is a prior.

    Unless `whole`, it gets only the regulators and the genes that have links.
    """
    known = problem.network if problem.prior is None else problem.prior.query("probability > 0.01")
    needed = {*problem.regulators, *problem.gold["target"], *(() if known is None else known["target"])}
    sheet, values = _sample_sheet(problem.data), problem.logs().loc[:, lambda table: whole | table.columns.isin(needed)]
    script = (
        "from inferelator import MPControl, inferelator_workflow\n"
        f"MPControl.set_multiprocess_engine('joblib'); MPControl.client.set_processes({cores}); MPControl.connect()\n"
        "job = inferelator_workflow(regression='bbsr', workflow='tfa')\n"
        "job.set_file_paths(input_dir='.', output_dir='out', expression_matrix_file='values.tsv', meta_data_file="
        "'sheet.tsv', tf_names_file='regulators.txt', priors_file='prior.tsv', gold_standard_file='gold.tsv')\n"
        "job.set_file_properties(expression_matrix_columns_are_genes=False)\n"
        f"job.set_network_data_flags(use_no_prior={known is None}); job.set_tfa(tfa_driver={known is not None})\n"
        "job.set_design_settings(delTmin=0, delTmax=110, tau=15); job.set_run_parameters(num_bootstraps=2)\n"
        "job.run().combined_confidences.to_csv('scores.tsv', sep='\\t')"
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        values.set_axis(sheet["condName"]).T.to_csv(folder / "values.tsv", sep="\t")
        sheet.to_csv(folder / "sheet.tsv", sep="\t", index=False, na_rep="NA")
        (folder / "regulators.txt").write_text("\n".join(problem.regulators))
        for file, links in (("gold.tsv", problem.gold), ("prior.tsv", problem.gold if known is None else known)):
            pd.crosstab(links["target"], links["regulator"]).clip(upper=1).to_csv(folder / file, sep="\t")
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        subprocess.run([python.absolute(), "-c", script], cwd=folder, env=environment, check=True, stdout=sys.stderr)
        return pd.read_csv(folder / "scores.tsv", sep="\t", index_col=0).T


def dyngenie3_on_logs(peer: Path, problem: Problem, targets: pd.Index, trees: int = 100) -> pd.DataFrame:
    """Of the time series, for those targets, from the listed regulators. It takes no prior."""
    module, series, times = _dyngenie3(peer, problem.data)
    logs = problem.logs()
    values = np.split(logs.to_numpy(), np.cumsum([len(one) for one in series]))[: len(series)]
    rates, inputs = module.estimate_degradation_rates(values, times), list(logs.columns.get_indexer(problem.regulators))
    scores = {
        target: module.dynGENIE3_single(
            values, times, None, place, rates[place], inputs.copy(), "RF", "sqrt", trees, False, False
        )[0]
        for target, place in zip(targets, logs.columns.get_indexer(targets), strict=True)
    }
    return pd.DataFrame(scores, logs.columns).loc[problem.regulators]

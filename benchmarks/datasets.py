"""The benchmark data as named suites of (data, truth). Truth has regulators in rows, or lists the links."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.io
import simulations
from simulations import Case

from bingo_jax import Dataset, TimeSeries
from bingo_jax.io import read, read_links

ROOT = Path(os.environ.get("BINGO_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
CLOCK_GENES = ["LHY", "TOC1", "Y", "PRR9", "PRR7", "NI", "GI"]
CLOCK = [f"clock-{noise}-{hours}h" for noise in ("low", "high") for hours in (1, 2, 4)]
BEELINE = ["LI", "CY", "LL", "BF", "BFC", "TF", "GSD", "HSC", "VSC", "mCAD"]
STEADY_FILES = ("wildtype", "knockouts", "knockdowns", "multifactorial")
KNOCKOUT_SHARES = {"ko10": 0.1, "ko50": 0.5, "ko": 1.0}


def folders(name: str) -> list[Path]:
    """Of "simulated-100" or "dream4-10", say."""
    source, size = name.split("-")
    found = [*(ROOT / source).glob(f"size{size}"), *(ROOT / source).glob(f"size{size}_*")]
    if not found:
        raise SystemExit(f"No {name} data in {ROOT}. Build the folder with get_data.py, and name it in BINGO_DATA.")
    return sorted(found, key=lambda folder: (len(folder.name), folder.name))


def _changed(data: Dataset, change: Callable[[np.ndarray], np.ndarray]) -> Dataset:
    return data.replace(series=[one.replace(values=change(one.values)) for one in data.series])


def dream(folder: Path, extra: str = "") -> Case:
    """`extra` is "all", a key of KNOCKOUT_SHARES, "gaps" (a fifth of the values removed), "shared" or nothing."""
    kinds = STEADY_FILES if extra == "all" else STEADY_FILES[:2] if extra in KNOCKOUT_SHARES else ()
    files = {kind: folder / f"{kind}.tsv" for kind in kinds if (folder / f"{kind}.tsv").exists()}
    data, rng = read(folder / "timeseries.tsv", perturbed_until=500, **files), np.random.default_rng(0)
    if extra in KNOCKOUT_SHARES:
        kept = set(rng.permutation(data.genes)[: round(KNOCKOUT_SHARES[extra] * len(data.genes))])
        data = data.replace(steady_states=[one for one in data.steady_states if kept.issuperset(one.perturbed)])
    if extra == "gaps":
        data = _changed(data, lambda values: np.where(rng.random(values.shape) < 0.2, np.nan, values))
    if extra == "shared":
        # One disturbance of each sample, which reaches the genes about as strongly as their own noise.
        noise = np.concatenate([np.diff(one.values, 2, axis=0) for one in data.series]).std(0) / np.sqrt(6)
        loadings = noise * rng.standard_normal(len(noise))
        data = _changed(data, lambda values: values + loadings * rng.standard_normal((len(values), 1)))
    return data, read_links(folder / "goldstandard.tsv")


def clock_values(noise: str) -> list[np.ndarray]:
    cells = scipy.io.loadmat(ROOT / "millar10" / "Millar10data.mat")[
        "dataHiNoise" if noise == "high" else "dataLoNoise"
    ]
    return [cell.T.astype(float) for cell in cells.ravel()]


def clock(noise: str, hours: int) -> list[Case]:
    truth = read_links(ROOT / "millar10" / "goldstandard.tsv")
    return [
        (Dataset(TimeSeries(values[::hours], np.arange(49)[::hours]), CLOCK_GENES), truth)
        for values in clock_values(noise)
    ]


def signs(folder: Path) -> pd.DataFrame:
    return pd.read_csv(folder / "signs.tsv", sep="\t", names=["regulator", "target", "true_sign"])


def suite(name: str) -> list[Case]:
    """Such as "dream4-100", "simulated-10+all", "clock-low-2h", "irma-averaged", "beeline-LI" or "oscillator"."""
    kind, _, rest = name.partition("-")
    if name in simulations.SUITES:
        return simulations.suite(name)
    if kind == "clock":
        return clock(rest.split("-")[0], int(rest[-2]))
    if kind == "irma":
        return [(read(ROOT / "irma" / f"{rest}.csv"), read_links(ROOT / "irma" / "goldstandard.tsv"))]
    if kind == "beeline":
        folder = ROOT / "beeline" / rest
        return [
            (
                read(folder / "ExpressionData.csv", pseudotime=folder / "PseudoTime.csv"),
                read_links(folder / "refNetwork.csv"),
            )
        ]
    name, _, extra = name.partition("+")
    return [dream(folder, extra) for folder in folders(name)]

"""Do the probabilities mean what they say? Reliability, signs, ties, false discoveries and null data."""

from pathlib import Path

import common
import datasets
import numpy as np
import pandas as pd

BINS = [0, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
SIMULATED = ["simulated-10", "simulated-100", "simulated-10+all", "simulated-100+all"]
OTHERS = ["dream4-10", "dream4-100", "dream4-100+all", "no-hubs", "oscillator"]
RANKING_ONLY = ["counts", "cells", "thin-counts", "simulated-100+shared"]
NULLS = ["null-noise", "null-smooth", "null-very-smooth", "null-counts"]


def edges_of(suite: str, keep: Path | None, seeds: int = 1) -> pd.DataFrame:
    """The links of all runs. The column `weight` counts a problem's links once, however many seeds it has."""
    if suite not in SIMULATED:
        return pd.concat(common.labelled_edges(*run) for run in common.runs(suite, keep)).assign(weight=1)
    folders = [folder for folder in datasets.folders(suite.split("+")[0]) for _ in range(seeds)]
    return pd.concat(
        common.labelled_edges(*run).merge(datasets.signs(folder), how="left")
        for run, folder in zip(common.runs(suite, keep, seeds), folders, strict=True)
    ).assign(weight=1 / seeds)


def reliability(edges: pd.DataFrame) -> pd.DataFrame:
    bins = edges.groupby(pd.cut(edges["probability"], BINS, include_lowest=True), observed=True)
    return bins.agg(links=("weight", "sum"), stated=("probability", "mean"), true=("true", "mean")).round({"links": 0})


def plot(curves: dict[str, pd.DataFrame], path: Path) -> None:
    from matplotlib.figure import Figure

    axes = Figure(figsize=(4.6, 4.2), layout="constrained").subplots()
    axes.fill_between([0, 1], [-0.15, 0.85], [0.15, 1.15], color="0.92", label="within 0.15")
    for (name, curve), colour, marker in zip(curves.items(), ["#0072B2", "#D55E00", "#009E73"], "os^", strict=True):
        full = curve[curve["links"] >= 50]
        axes.plot(full["stated"], full["true"], color=colour, marker=marker, label=name)
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="stated probability", ylabel="share of links that are true")
    axes.legend(frameon=False)
    axes.figure.savefig(path, dpi=110)


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--plot", type=Path, help="where to draw the reliability curve")
    parser.add_argument("--seeds", type=int, default=3, help="for the simulated sets")
    arguments = parser.parse_args()
    tables = {}
    common.header("data", "links over 0.9", "true", "calls at fdr=0.1", "false", "right signs", "ties at 0")
    for suite in SIMULATED + OTHERS + RANKING_ONLY:
        tables[suite] = edges = edges_of(suite, arguments.keep, arguments.seeds)
        sure, called = edges[edges["probability"] > 0.9], edges[edges["fdr"] <= 0.1]
        signs: float | str = ""
        if suite in SIMULATED:
            found = edges[edges["true"] & (edges["probability"] > 0.5)]
            signs = np.mean(found["sign"] == found["true_sign"].map({"+": "activating", "-": "repressing"}))
        common.row(
            suite,
            round(sure["weight"].sum()),
            sure["true"].mean(),
            round(called["weight"].sum()),
            1 - called["true"].mean(),
            signs,
            (edges["probability"] == 0).sum(),
        )

    groups = {"time series": SIMULATED[:2], "with steady states": SIMULATED[2:], "DREAM4, all data": ["dream4-100+all"]}
    curves = {name: reliability(pd.concat(tables[suite] for suite in suites)) for name, suites in groups.items()}
    for name, curve in curves.items():
        common.header(f"probability ({name})", *curve.columns)
        for values in curve.itertuples():
            common.row(*values)
    if arguments.plot:
        plot(curves, arguments.plot)

    common.header("null data", "links over 0.5")
    for suite in NULLS:
        common.row(suite, (edges_of(suite, arguments.keep)["probability"] > 0.5).sum())


if __name__ == "__main__":
    main()

"""Predictions against answers that the fit never saw: dual knockouts, held-out series and removed time points."""

from argparse import Namespace

import common
import datasets
import numpy as np
import pandas as pd

import bingo_jax as bingo


def dual_knockouts(arguments: Namespace) -> None:
    common.header("mean squared error", "predicted", "wild type", "sum of single effects")
    for suite in arguments.suites or ["dream4-10", "dream4-100"]:
        errors = []
        fits = common.runs(f"{suite}+all", arguments.keep, **arguments.options)
        for folder, (posterior, _) in zip(datasets.folders(suite), fits, strict=True):
            wild, singles, pairs = (
                pd.read_csv(folder / f"{name}.tsv", sep="\t").to_numpy()
                for name in ("wildtype", "knockouts", "dualknockouts_indexes")
            )
            for pair, answer in zip(pairs - 1, np.loadtxt(folder / "dualknockouts.tsv"), strict=True):
                predicted = posterior.steady_state([posterior.data.genes[gene] for gene in pair])["mean"]
                # Every method knows that the two silenced genes are at 0, and that levels are not negative.
                guesses = np.clip([predicted, wild[0], singles[pair].sum(0) - wild[0]], 0, None)
                guesses[:, pair] = 0
                errors.append(((guesses - answer) ** 2).mean(1))
        common.row(suite, *(f"{error:.5f}" for error in np.mean(errors, axis=0)))


def held_out(arguments: Namespace) -> None:
    common.header("held-out series", "coverage of 90%", "error", "persistence", "no links")
    for suite in arguments.suites or ["simulated-10", "no-hubs"]:
        cases = datasets.suite(suite)[: arguments.problems]
        table = pd.concat(bingo.held_out_check(data, progress=False, **arguments.options) for data, _ in cases)
        common.row(suite, *table[["coverage", "error", "persistence", "no_links"]].mean())


def removed_points(arguments: Namespace) -> None:
    common.header("root-mean-square error / range", "trajectory", "linear interpolation")
    hours = np.arange(49)
    for suite in arguments.suites or [name for name in datasets.CLOCK if not name.endswith("1h")]:
        errors, kept = [], hours % int(suite[-2]) == 0
        fits = common.runs(suite, arguments.keep, **arguments.options)
        for values, (posterior, _) in zip(datasets.clock_values(suite.split("-")[1]), fits, strict=True):
            paths = posterior.trajectories().pivot(index="time", columns="gene", values="mean")
            for gene, truth in zip(datasets.CLOCK_GENES, values.T, strict=True):
                guesses = (
                    np.interp(hours, paths.index, paths[gene]),
                    np.interp(hours, hours[kept], truth[kept]),
                )
                errors.append((((np.array(guesses) - truth) / np.ptp(truth))[:, ~kept] ** 2).mean(1))
        common.row(suite, *(f"{error:.4f}" for error in np.sqrt(np.mean(errors, axis=0))))


def main() -> None:
    tables = {"dual-knockouts": dual_knockouts, "held-out": held_out, "removed-points": removed_points}
    parser = common.parser(__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("suites", nargs="*")
    parser.add_argument("--problems", type=int, default=4, help="of each suite, for held-out")
    parser.add_argument("--method", choices=["robust", "paper"])
    parser.add_argument("--chains", type=int)
    parser.add_argument("--max-sweeps", type=int)
    arguments = parser.parse_args()
    arguments.options = {
        name: value for name in ("method", "chains", "max_sweeps") if (value := getattr(arguments, name))
    }
    tables[arguments.table](arguments)


if __name__ == "__main__":
    main()

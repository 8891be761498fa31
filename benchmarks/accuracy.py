"""Mean AUROC and AUPR of a table's suites, or of any suites that `datasets.suite` knows.

The R-hat is each run's highest for a noise.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import common
import datasets
import numpy as np
import pandas as pd
import peers

import bingo_jax as bingo

Run = tuple[bingo.Posterior, pd.DataFrame]

IRMA = ["irma-averaged", "irma-replicates"]
EXTRAS = ["", "+ko10", "+ko50", "+ko", "+all"]
TABLES = {
    "time-series": ["simulated-10", "simulated-100", "dream4-10", "dream4-100", *datasets.CLOCK, *IRMA],
    "other": ["simulated-100+gaps"],
    "simulations": [
        "no-hubs",
        "no-lag",
        "uneven",
        "short",
        "oscillator",
        "sparse-oscillator",
        "counts",
        "cells",
        "branching-cells",
    ],
    "steady-states": [f"dream4-{size}{extra}" for size in (10, 100) for extra in EXTRAS],
    "beeline": [f"beeline-{model}" for model in datasets.BEELINE],
}


def authors(peer: Path, suite: str, iterations: int) -> np.ndarray:
    """Their code on the time series, after its usual burn-in. It takes no seed."""
    scores = [
        bingo.score(peers.matlab_bingo(peer, data, [3000, iterations])[-1][1], truth)[:2]
        for data, truth in datasets.suite(suite)
    ]
    return np.mean(scores, axis=0)


def pooled(runs: Iterator[Run], seeds: int) -> Iterator[Run]:
    while group := list(islice(runs, seeds)):
        yield bingo.pool([posterior for posterior, _ in group]), group[0][1]


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("tables", nargs="+", help=f"{', '.join(TABLES)}, or suites")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--first", type=int, help="run only so many problems of each suite")
    parser.add_argument("--pool", action="store_true", help="score the seeds of each problem together, as one run")
    parser.add_argument("--method", choices=["robust", "paper"])
    parser.add_argument("--sampler", choices=common.SAMPLERS, help="of the paper's method, which it selects")
    parser.add_argument("--knockout-noise", type=float, help="of the paper's method, which it selects")
    parser.add_argument("--bridges", choices=["sine", "exact"], help="of the paper's method, which it selects")
    parser.add_argument("--chains", type=int)
    parser.add_argument("--max-sweeps", type=int)
    parser.add_argument("--bingo", type=Path, help="run only the authors' code, from this checkout, for --max-sweeps")
    arguments = parser.parse_args()
    options = {name: value for name in ("method", "chains", "max_sweeps") if (value := getattr(arguments, name))}
    paper = {name: value for name in ("knockout_noise", "bridges") if (value := getattr(arguments, name))}
    if arguments.sampler or paper:
        options["method"] = replace(common.SAMPLERS[arguments.sampler or "auto"], **paper)
    common.header("data", "AUROC", "AUPR", "AUPR / density", "converged", "sweeps", "R-hat", "MCZ", "× MCZ")
    for suite in (name for table in arguments.tables for name in TABLES.get(table, [table])):
        if arguments.bingo:
            common.row(suite, *authors(arguments.bingo, suite, arguments.max_sweeps or 100_000))
            continue
        scores, products, r_hats = [], [], []
        runs = common.runs(suite, arguments.keep, arguments.seeds, **options)
        runs = islice(runs, arguments.first and arguments.first * arguments.seeds)
        for posterior, truth in pooled(runs, arguments.seeds) if arguments.pool else runs:
            score = bingo.score(posterior.link_probability, truth)
            scores.append([score.auroc, score.aupr, score.aupr / score.density, posterior.converged, posterior.sweeps])
            r_hats.append(posterior.diagnostics().r_hat.filter(like="noise").max(axis=None))
            edges = posterior.edges()
            if "mcz" in edges and edges["mcz"].notna().all():  # which takes a knockout of every gene
                products.append(
                    [
                        bingo.score(edges[["regulator", "target", name]], truth)[:2]
                        for name in ("mcz", "probability_x_mcz")
                    ]
                )
        *means, converged, sweeps = np.mean(scores, axis=0)
        with_mcz = [f"{auroc:.3f}/{aupr:.3f}" for auroc, aupr in np.mean(products, axis=0)] if products else ["", ""]
        share, r_hat = f"{converged * len(scores):.0f} of {len(scores)}", " ".join(f"{one:.2f}" for one in r_hats)
        common.row(suite, *means, share, round(sweeps), r_hat, *with_mcz)


if __name__ == "__main__":
    main()

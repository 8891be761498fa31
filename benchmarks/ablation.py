"""What each part of the robust method adds: mean AUPR with one part changed, on simulated data only."""

from dataclasses import replace

import common
import datasets
import numpy as np

import bingo_jax as bingo
from bingo_jax.moves.robust import constants

DEFAULT = constants.Constants()


def fixed(**centres: float) -> constants.Constants:
    """The defaults, with some hyperparameters pinned."""
    table = list(DEFAULT.hyperparameters)
    for name, centre in centres.items():
        table[getattr(constants, name)] = constants.Hyperparameter(centre, 1e-3, 1e-3, 0.0)
    return replace(DEFAULT, hyperparameters=tuple(table))


VARIANTS = {
    "defaults": DEFAULT,
    "no lag": replace(DEFAULT, lags=(1e-3,) * len(DEFAULT.lags)),
    "no hubs": replace(DEFAULT, hub_concentration=100.0, hub_doubt=0.01),
    "linear responses": replace(DEFAULT, flattest=0.1, steepest=0.2),
    "noise independent of level": fixed(EXPONENT=0.0),
    "no measurement noise": fixed(PROCESS=8.0),
    "no hidden forcing": fixed(HIDDEN=-9.0),
    "no tempering": replace(DEFAULT, temperature=1.0),
    "steady states read as measured": replace(DEFAULT, steady_shift_odds=1e9),
    "with interactions": DEFAULT,
}


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("suites", nargs="*", default=["simulated-10", "simulated-100", "null-smooth"])
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    parser.add_argument("--large-problems", type=int, default=2, help="how many of a suite of over 50 genes")
    arguments = parser.parse_args()
    suites = [datasets.suite(name) for name in arguments.suites]
    common.header("variant", *arguments.suites)
    for name in arguments.variants:
        bingo.Robust._constants = VARIANTS[name]
        method = bingo.Robust(warmup=60, pseudo_inputs=8 * (name == "with interactions"))
        cells = []
        for cases in suites:
            large, scores = len(cases[0][0].genes) > 50, []
            for data, truth in cases[: arguments.large_problems if large else None]:
                posterior = bingo.infer(
                    data,
                    method=method,
                    chains=2,
                    max_sweeps=120 if large else 260,
                    tolerance=0,
                    progress=False,
                )
                null = not truth.to_numpy().any()
                scores.append(
                    (posterior.edges()["probability"] > 0.5).sum()
                    if null
                    else bingo.score(posterior.link_probability, truth).aupr
                )
            cells.append(f"{sum(scores)} false links" if null else np.mean(scores))
        common.row(name, *cells)


if __name__ == "__main__":
    main()

"""What each part of the robust method adds: mean AUPR with one part changed, on simulated data only."""

from dataclasses import replace

import common
import datasets
import numpy as np

import bingo_jax as bingo
from bingo_jax.methods.robust.model import Model

# The parts that act only on shared variation, known links or unlogged values are measured by `real.py --without`.
SWITCHES = ["lags", "hubs", "sigmoids", "level_noise", "measurement_noise", "hidden_forcing", "tempering"]
SWITCHES += ["slow_sampling", "denoising", "knockout_effects", "smoothing"]
VARIANTS = {
    "defaults": bingo.Robust(),
    **{f"no-{name}".replace("_", "-"): bingo.Robust(model=Model().without(name)) for name in SWITCHES},
    "with-interactions": bingo.Robust(pseudo_inputs=8),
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
        method = replace(VARIANTS[name], warmup=60)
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

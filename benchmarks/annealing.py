"""What an annealed warm-up does for large simulated networks, in 4 chains of 200 sweeps."""

import common
import numpy as np

import bingo_jax as bingo
from bingo_jax.methods.robust.model import Model

MODELS = {"plain": Model().without("annealing"), "annealed": Model()}


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("suites", nargs="*", default=["driven", "simulated-500"])
    arguments = parser.parse_args()
    common.header("data", "warm-up", "AUPR of each", "mean", "links over 0.5", "true", "Monte Carlo error")
    for suite in arguments.suites:
        for name, model in MODELS.items():
            options = {"method": bingo.Robust(model=model), "chains": 4, "max_sweeps": 200}
            scores, errors, called = [], [], []
            for posterior, truth in common.runs(suite, arguments.keep, 1, **options):
                edges = common.labelled_edges(posterior, truth)
                scores.append(bingo.score(posterior.link_probability, truth).aupr)
                errors.append(posterior.diagnostics().mc_error)
                called.extend(edges["true"][edges["probability"] > 0.5])
            each = " ".join(f"{score:.3f}" for score in scores)
            common.row(suite, name, each, np.mean(scores), len(called), np.mean(called), np.mean(errors))


if __name__ == "__main__":
    main()

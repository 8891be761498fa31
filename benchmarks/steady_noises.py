"""What each kind of steady state does under the paper's printed priors: the score, and the noises at the last sweep."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import common
import datasets
import numpy as np

import bingo_jax as bingo

KINDS: dict[str, Callable[[bingo.SteadyState], bool]] = {
    "none": lambda one: False,
    "knockouts": lambda one: not one.knocked_down and not one.multifactorial,
    "knockouts, multifactorial": lambda one: not one.knocked_down,
    "knockouts, knockdowns": lambda one: not one.multifactorial,
    "all": lambda one: True,
}


def _run(data: bingo.Dataset, sweeps: int) -> tuple[bingo.Posterior, np.ndarray]:
    """With q, M_ss and M_ko for each chain and target. Only a checkpoint holds the last two."""
    with tempfile.TemporaryDirectory() as folder:
        options = common.SHORT | {"max_sweeps": sweeps, "checkpoint": folder}
        posterior = bingo.infer(data, method=bingo.Paper(sampler="printed", knockout_noise=1), **options)
        with np.load(Path(folder) / "checkpoint.npz") as state:
            noises = np.dstack([state["shared/process_noise"], state["per_target/targets/steady_noise"]])
    return posterior, noises.reshape(-1, 3)


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("suite", help="such as dream4-10")
    parser.add_argument("--max-sweeps", type=int, default=6000)
    arguments = parser.parse_args()
    common.header("steady states", "AUROC", "AUPR", "links", "median q", "M_ss", "M_ko")
    for name, keeps in KINDS.items():
        scores, noises = [], []
        for whole, truth in datasets.suite(f"{arguments.suite}+all"):
            data = whole.replace(steady_states=list(filter(keeps, whole.steady_states)))
            posterior, last = _run(data, arguments.max_sweeps)
            scores.append([*bingo.score(posterior.link_probability, truth)[:2], posterior.edges()["probability"].sum()])
            noises.append(last)
        medians = np.median(np.vstack(noises), axis=0)[: 3 if data.steady_states else 1]
        common.row(name, *np.mean(scores, axis=0), *(f"{median:.1e}" for median in medians))


if __name__ == "__main__":
    main()

"""Does starting the chains from `bingo_jax.fit` save warm-up or pseudo-inputs? Mean AUPR at 10 genes."""

import time

import common
import datasets
import numpy as np

import bingo_jax as bingo

CASES = {
    "robust, 20 sweeps": (bingo.Robust(), 20),
    "robust, 200 sweeps": (bingo.Robust(), 200),
    "Algorithm 4.1 with 10 pseudo-inputs, 200 sweeps": (bingo.Paper(pseudo_inputs=10, sampler="printed"), 200),
    "Algorithm 4.1 with 10 pseudo-inputs, 2000 sweeps": (bingo.Paper(pseudo_inputs=10, sampler="printed"), 2000),
}
"""Half of each run is warm-up."""


def main() -> None:
    common.parser(__doc__).parse_args()
    problems = datasets.suite("simulated-10")
    began = time.perf_counter()
    fits = [bingo.fit(data, pseudo_inputs=10) for data, _ in problems]
    print(f"a fit takes {(time.perf_counter() - began) / len(fits):.1f} s, with its share of the compilation")
    common.header("run", "usual start", "fitted start")
    for name, (method, sweeps) in CASES.items():
        scores = [
            [
                bingo.score(
                    bingo.infer(
                        data, method=method, chains=2, max_sweeps=sweeps, start=start, progress=False
                    ).link_probability,
                    truth,
                ).aupr
                for start in (None, fit)
            ]
            for (data, truth), fit in zip(problems, fits, strict=True)
        ]
        common.row(name, *np.mean(scores, axis=0))


if __name__ == "__main__":
    main()

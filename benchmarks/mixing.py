"""How fast the samplers of the paper's method mix: one line for each run, on one problem of a suite."""

import time
from dataclasses import replace

import common
import datasets
import numpy as np

import bingo_jax as bingo

NOISES = ["process_noise", "measurement_noise"]


def effective_samples(posterior: bingo.Posterior) -> float:
    """Of the links' indicators, in all chains together: their variance over that of the chains' estimates."""
    links = posterior._result.run.links
    return float(np.sum(links.probability * (1 - links.probability)) / np.sum(links.error**2))


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("suite", help="such as dream4-100 or clock-low-2h")
    parser.add_argument("--problems", type=int, nargs="+", default=[0])
    parser.add_argument("--samplers", nargs="+", choices=common.SAMPLERS, default=["printed", "informed"])
    parser.add_argument("--chains", type=int, default=2)
    parser.add_argument("--max-sweeps", type=int, default=3000)
    parser.add_argument("--warmup", type=int, help="in place of the sampler's own")
    arguments = parser.parse_args()
    common.header("data", "sampler", "AUROC", "AUPR", "CPU s", "effective samples", "each minute", "R-hat of q, r")
    for number in arguments.problems:
        data, truth = datasets.suite(arguments.suite)[number]
        for sampler in arguments.samplers:
            method = common.SAMPLERS[sampler]
            method = replace(method, warmup=arguments.warmup or method.warmup)
            options = {"method": method, "chains": arguments.chains, "progress": False}
            bingo.infer(data, max_sweeps=20, **options)  # Compilation is not timed.
            began = time.process_time()
            posterior = bingo.infer(data, max_sweeps=arguments.max_sweeps, tolerance=0, **options)
            seconds, samples = time.process_time() - began, effective_samples(posterior)
            if arguments.keep:
                posterior.save(arguments.keep / f"{arguments.suite}-{number}-{sampler}")
            r_hat = ", ".join(f"{value:.2f}" for value in posterior.diagnostics().r_hat[NOISES].max())
            scores = bingo.score(posterior.link_probability, truth)[:2]
            common.row(
                f"{arguments.suite} #{number + 1}",
                sampler,
                *scores,
                round(seconds),
                samples,
                60 * samples / seconds,
                r_hat,
            )


if __name__ == "__main__":
    main()

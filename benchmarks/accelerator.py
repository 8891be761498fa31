"""Check both methods on JAX's default device against the CPU, and time whole runs. Needs no outside data.

The exit status is 1 if a check fails. With no accelerator, the CPU is compared with itself in the other precision.
"""

import argparse
import sys
import time
from typing import Any

import common
import jax
import numpy as np
import pandas as pd
from scipy.stats import t

import bingo_jax as bingo
from bingo_jax.inference import forecast

CHAINS = 16
CHECKS: dict[str, dict[str, Any]] = {
    "robust": {"method": bingo.Robust(), "max_sweeps": 400},
    "paper": {"method": bingo.Paper(pseudo_inputs=10, steps=2, warmup=1000, sampler="printed"), "max_sweeps": 3000},
}
FALSE_ALARMS = 1e-3
SECONDS = {100: 40, 2000: 120}
"""The most that each timed run may sample for, so that the whole command ends within eight minutes."""


def _links(data: bingo.Dataset, **options: Any) -> tuple[pd.DataFrame, bingo.Posterior]:
    posterior = bingo.infer(data, chains=CHAINS, tolerance=0, progress=False, **options)
    return posterior.edges().set_index(["regulator", "target"]).sort_index(), posterior


def check(name: str) -> bool:
    """The device in float32 against the CPU in float64, from other seeds: each link within its Monte Carlo error."""
    data = bingo.example(knockouts=3)[0]
    exact = _links(data, **CHECKS[name], devices=jax.devices("cpu")[:1], dtype="float64", seed=1)[0]
    found, posterior = _links(data, **CHECKS[name], devices=jax.devices()[:1])
    # Chains that never visit a rare link agree exactly, so no error counts as less than that of a few visits.
    error = np.hypot(found["mc_error"], exact["mc_error"]).clip(lower=0.005)
    worst = ((found["probability"] - exact["probability"]).abs() / error).max()
    limit = t.isf(FALSE_ALARMS / 2 / len(found), CHAINS - 1)
    rejections = posterior.diagnostics().numerical_rejections
    predicts = np.isfinite(posterior.steady_state(["G1"])).all(axis=None)
    passed = bool(worst < limit and predicts)
    common.row(name, f"{worst:.1f}", f"{limit:.1f}", rejections, "passed" if passed else "FAILED")
    return passed


def timed(genes: int) -> None:
    data, truth = bingo.example(genes, series=10)
    least, most = forecast(data).seconds
    began = time.perf_counter()
    posterior = bingo.infer(data, max_time=SECONDS.get(genes, max(SECONDS.values())), progress=False)
    seconds = time.perf_counter() - began
    aupr = bingo.score(posterior.link_probability, truth).aupr
    peak = (jax.devices()[0].memory_stats() or {}).get("peak_bytes_in_use")
    memory = "" if peak is None else f"{peak / 1e9:.1f}"
    ending = posterior._result.provenance.ending
    common.row(genes, f"{seconds:.0f}", f"{least:.0f} to {most:.0f}", posterior.sweeps, ending, aupr, memory)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--genes", type=int, nargs="*", default=list(SECONDS), help="the sizes that are timed")
    sizes = parser.parse_args().genes
    print(f"jax {jax.__version__} on {jax.device_count()} × {jax.devices()[0].device_kind}")
    common.header("method", "worst link, in standard errors", "limit", "numerical rejections", "check")
    passed = [check(name) for name in CHECKS]
    common.header("genes", "seconds, with compilation", "forecast", "sweeps", "ending", "AUPR", "device GB")
    for genes in sizes:
        timed(genes)
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())

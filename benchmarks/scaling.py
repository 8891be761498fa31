"""The time of a sweep, compilation and peak memory, each case in a process of its own.

size      against genes, time points and chains, on whatever devices JAX finds; needs no data
genome    a whole default run on a simulated culture of 20,000 genes, 1,500 regulators and 48 samples
cores     one CPU core against all
tiled     the paper's test: DREAM4's first 10-gene network tiled 200 times, 3 steps an interval
roofline  a sweep's floating-point rate against one core's matrix products
steps     what a sweep asks of an accelerator: dependent loop steps, and operations in the program lowered for CUDA
"""

import json
import os
import re
import resource
import subprocess
import sys
import time
from dataclasses import replace
from typing import Any

import common
import cultures
import datasets
import jax
import numpy as np
import peers
import real_data
from jax.extend.core import ClosedJaxpr, Jaxpr

import bingo_jax as bingo
from bingo_jax.engine.devices import make_mesh, single_threaded_lapack
from bingo_jax.engine.plan import make_plan
from bingo_jax.engine.run import Run
from bingo_jax.engine.sizing import memory_needed, size_of
from bingo_jax.methods import method_of
from bingo_jax.methods.robust.model import Model

TIMED_SECONDS = 3


def _data(data: str, genes: int, series: int, points: int) -> bingo.Dataset:
    if data == "tiled":
        small = datasets.suite("dream4-10")[0][0]
        return bingo.Dataset(
            [bingo.TimeSeries(np.tile(one.values, 200), one.times, one.inputs) for one in small.series]
        )
    if data:
        return datasets.suite(data)[0][0]
    walks = np.random.default_rng(0).standard_normal((series, points, genes)).cumsum(1)
    return bingo.Dataset([bingo.TimeSeries(values, np.arange(points)) for values in walks])


def _measure_here(
    data: str = "",
    genes: int = 100,
    series: int = 10,
    points: int = 21,
    regulators: int | None = None,
    method: str = "robust",
    chains: int = 2,
) -> dict[str, float]:
    dataset = _data(data, genes, series, points)
    # The paper and its authors' code time Algorithm 4.1. Thinning by 10 would make the tiled block too long.
    paper = bingo.Paper(sampler="printed", **{"steps": 3, "thinning": 2} if data == "tiled" else {})
    # The timed sweeps are all warm-up, and a hot chain would hold too few links.
    settings = bingo.Robust(model=Model().without("annealing")) if method == "robust" else paper
    plan, mesh = (
        make_plan(dataset, method_of(settings), settings, regulators=dataset.genes[:regulators]),
        make_mesh(None, chains),
    )
    size = size_of(plan, chains, mesh, 4)
    run = Run(plan, size, mesh, 0, chains, warmup=10**6)
    began = time.perf_counter()
    run.advance(1)
    first, rates = time.perf_counter() - began, []
    deadline = time.perf_counter() + TIMED_SECONDS
    # The median of several blocks, since one of them may add slots and compile again.
    while len(rates) < 5 or (time.perf_counter() < deadline and run.position < 10**3):
        began, sweeps = time.perf_counter(), run.sweeps
        run.advance(run.position + (2 if len(dataset.genes) > 2000 else 5))
        rates.append((time.perf_counter() - began) / (run.sweeps - sweeps))
    sweep = float(np.median(rates))
    run.links()
    return {
        "sweep": sweep,
        "compilation": first - sweep * settings.thinning,
        "peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
        "forecast": memory_needed(size, mesh) / 1e9,
        "operations": size.sweep_operations,
        "bytes": size.sweep_bytes,
    }


def measure(devices: int = common.CORES, **case: Any) -> dict[str, float]:
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": str(devices), "JAX_ENABLE_COMPILATION_CACHE": "false"}
    command = [sys.executable, __file__, "one", "--case", json.dumps(case)]
    return json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def size() -> None:
    cases: list[dict[str, Any]] = [{"genes": genes} for genes in (100, 500, 2000)]
    cases += [{"genes": 20_000, "regulators": 1000}, {"series": 100}, {"points": 210}, {"chains": 8}]
    cases += [{"method": "paper"}, {"method": "paper", "genes": 500}]
    common.header("change from the base case", "sweep, ms", "compilation, s", "peak GB", "forecast GB")
    for case in cases:
        found = measure(**case)
        figures = (
            f"{1e3 * found['sweep']:.0f}",
            f"{found['compilation']:.0f}",
            f"{found['peak']:.1f}",
            f"{found['forecast']:.1f}",
        )
        common.row(", ".join(f"{name} {value}" for name, value in case.items()), *figures)


def genome() -> None:
    made = cultures.culture(np.random.default_rng(0), operons=11_560, regulators=1500, series=6)
    began = time.perf_counter()
    posterior = bingo.infer(made.data, regulators=made.regulators, progress=False)
    seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    problem = real_data.Problem(made.data, made.regulators, made.links, complete=True)
    found = posterior.link_probability
    scores = (f"{problem.aupr(one):.4f}" for one in (found, 0 * found, problem.correlation()))
    common.header("genes", "seconds", "peak GB", "sweeps", "converged", "AUPR", "chance", "correlation")
    common.row(len(made.data.genes), round(seconds), f"{peak:.1f}", posterior.sweeps, posterior.converged, *scores)


def cores() -> None:
    common.header("split", "one core, ms", f"{common.CORES} cores, ms", "speed-up")
    for split, chains in (("chains", 4), ("targets", 1)):
        with peers.one_core():
            alone = measure(devices=1, genes=500, chains=chains)["sweep"]
        together = measure(genes=500, chains=chains)["sweep"]
        common.row(split, f"{1e3 * alone:.0f}", f"{1e3 * together:.0f}", f"{alone / together:.2f}")


def tiled() -> None:
    common.header("seconds an iteration", "the paper's, on other hardware")
    common.row(measure(data="tiled", method="paper", chains=1)["sweep"], 11.8)


def _matmul_rate() -> float:
    square, product = jax.numpy.ones((1024, 1024)), jax.jit(lambda matrix: matrix @ matrix)
    seconds = []
    for _ in range(20):
        began = time.perf_counter()
        product(square).block_until_ready()
        seconds.append(time.perf_counter() - began)
    return 2 * 1024**3 / float(np.median(seconds))


def roofline() -> None:
    common.header("method", "MFLOP a sweep", "MB a sweep", "GFLOP/s", "matmul GFLOP/s", "share")
    with peers.one_core():
        peak = measure(devices=1, matmul=True)["rate"]
        for method in ("robust", "paper"):
            found = measure(devices=1, data="simulated-100", method=method, chains=1)
            rate = found["operations"] / found["sweep"]
            amounts = found["operations"] / 1e6, found["bytes"] / 1e6, rate / 1e9, peak / 1e9
            common.row(method, *map(round, amounts), f"{rate / peak:.0%}")


def _loop_steps(jaxpr: Jaxpr) -> int:
    """The turns of innermost loops, which run one after another. The loop over a block's samples counts once."""
    total = 0
    for equation in jaxpr.eqns:
        nested = [one.jaxpr if isinstance(one, ClosedJaxpr) else one for one in jax.tree.leaves(equation.params)]
        inner = sum(_loop_steps(one) for one in nested if isinstance(one, Jaxpr))
        # JAX evaluates polynomials by scans that it unrolls wholly, and those leave no loop.
        loops = equation.primitive.name == "scan" and 0 < equation.params["unroll"] < equation.params["length"]
        total += equation.params["length"] * max(inner, 1) if loops else inner
    return total


def steps() -> None:
    """With all targets in one batch, as an accelerator has them. Only a GPU's compiler can fuse these into kernels."""
    common.header("method", "dependent loop steps", "operations in the program", "of which loops", "matrix products")
    data, mesh = _data("", 100, 10, 21), make_mesh(1, 4)
    for settings in (bingo.Robust(), bingo.Paper(thinning=1)):
        plan = make_plan(data, method_of(settings), settings)
        sized = size_of(plan, 4, mesh, 4)
        run = Run(plan, replace(sized, batch=sized.targets), mesh, 0, 4, warmup=10)
        given = run.problem, run.keys, run.state, np.ones(len(run.problem.targets.gene), bool)
        traced = run.programs.advance.jitted.trace(*given, *np.int32([0, 5, 10]))
        names = re.findall(r"= \"?(?:stablehlo|chlo)\.(\w+)", traced.lower(lowering_platforms=("cuda",)).as_text())
        counts = len(names) - names.count("constant"), names.count("while"), names.count("dot_general")
        common.row(plan.method.name, _loop_steps(traced.jaxpr.jaxpr), *counts)


def main() -> None:
    tables = {one.__name__: one for one in (size, genome, cores, tiled, roofline, steps)}
    parser = common.parser(__doc__)
    parser.add_argument("table", choices=[*tables, "one"])
    parser.add_argument("--case", type=json.loads, default={}, help="for `one`: a single case, as JSON")
    arguments = parser.parse_args()
    if arguments.table == "one":
        with single_threaded_lapack():
            print(
                json.dumps(
                    {"rate": _matmul_rate()} if arguments.case.get("matmul") else _measure_here(**arguments.case)
                )
            )
    else:
        tables[arguments.table]()


if __name__ == "__main__":
    main()

"""Speed as ratios to the peers, in one run. Each table takes the folders of the peers that it needs.

iteration   the paper's method against AtteAalto/BINGO under Octave, per iteration on one core
command     the whole default command against the faster kind of trees of vahuynh/dynGENIE3
curve       accuracy against time at 100 genes, for both methods and both peers
"""

import os
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from pathlib import Path

import common
import datasets
import peers
import scaling

import bingo_jax as bingo


def command(folder: Path, cache: str) -> tuple[float, float, bingo.Posterior]:
    """The seconds, the peak gigabytes and the result of `bingo-jax infer`."""
    with tempfile.TemporaryDirectory() as out:
        arguments = [
            "infer",
            str(folder / "timeseries.tsv"),
            "--perturbed-until",
            "500",
            "-o",
            out,
            "--quiet",
        ]
        began = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "bingo_jax", *arguments],
            env=os.environ | {"JAX_COMPILATION_CACHE_DIR": cache},
            stdout=subprocess.DEVNULL,
        )
        usage = os.wait4(process.pid, 0)[2]
        seconds = time.perf_counter() - began
        sizes = ", ".join(f"{file.name} {file.stat().st_size / 1e6:.0f} MB" for file in sorted(Path(out).iterdir()))
        print(f"{folder.name}: {sizes}", file=sys.stderr)
        return seconds, usage.ru_maxrss / 1e6, bingo.load(out)


def iteration(arguments: Namespace) -> None:
    common.header("genes", "authors' code, ms", "bingo_jax, ms", "ratio")
    for genes, iterations in ((10, 300), (100, 20)):
        data = datasets.suite(f"dream4-{genes}")[0][0]
        theirs = peers.matlab_bingo(arguments.bingo, data, [iterations] * 2)[-1][0] / iterations
        with peers.one_core():
            ours = scaling.measure(data=f"dream4-{genes}", method="paper", chains=1, devices=1)["sweep"]
        common.row(genes, f"{1e3 * theirs:.1f}", f"{1e3 * ours:.2f}", f"{theirs / ours:.1f}")


def from_python(folder: Path, cache: str) -> float:
    """The seconds of a session that reads, infers and saves, with no variable set but the place of the cache."""
    script = (
        "import sys, tempfile, bingo_jax as bingo\n"
        "posterior = bingo.infer(bingo.read(sys.argv[1], perturbed_until=500), progress=False)\n"
        "with tempfile.TemporaryDirectory() as out: posterior.save(out)"
    )
    plain = {name: value for name, value in os.environ.items() if not name.startswith(("JAX_", "XLA_", "OPENBLAS_"))}
    began = time.perf_counter()
    arguments = [sys.executable, "-c", script, folder / "timeseries.tsv"]
    subprocess.run(arguments, env=plain | {"JAX_COMPILATION_CACHE_DIR": cache}, check=True)
    return time.perf_counter() - began


def whole_command(arguments: Namespace) -> None:
    """Up to 100 genes, the second network then runs with what the first has cached, also from Python.

    Above that, dynGENIE3's time is forecast from a sample of targets.
    """
    common.header("network", "run", "seconds", "peak GB", "AUPR", "converged", "sweeps", "dynGENIE3, s", "ratio")
    for size in arguments.sizes:
        with tempfile.TemporaryDirectory() as cache:
            for folder, state in zip(datasets.folders(f"simulated-{size}"), ("cold", "cached"), strict=False):
                data, truth = datasets.dream(folder)
                theirs, trees = min(
                    (peers.dyngenie3_forecast(arguments.dyngenie3, data, common.CORES, 4, trees), trees)
                    for trees in ("RF", "ET")
                )
                if size <= 100:
                    theirs = peers.dyngenie3_command(
                        arguments.dyngenie3, folder / "timeseries.tsv", common.CORES, trees
                    )
                seconds, peak, posterior = command(folder, cache)
                aupr = bingo.score(posterior.link_probability, truth).aupr
                figures = f"{seconds:.1f}", f"{peak:.2f}", aupr, posterior.converged, posterior.sweeps
                common.row(folder.name, state, *figures, f"{theirs:.1f}", f"{theirs / seconds:.2f}")
                if state == "cached":
                    seconds = from_python(folder, cache)
                    common.row(folder.name, "Python", f"{seconds:.1f}", *[""] * 5, f"{theirs / seconds:.2f}")


def curve(arguments: Namespace) -> None:
    from matplotlib.figure import Figure

    data, truth = datasets.suite("simulated-100")[0]
    results = {
        "dynGENIE3": [
            peers.dyngenie3(arguments.dyngenie3, data, common.CORES, ntrees=trees) for trees in (20, 200, 1000)
        ]
    }
    stages = peers.matlab_bingo(arguments.bingo, data, [10, 30, 80])
    # It runs one chain on one core, so it is credited with the use of all.
    results["MATLAB BINGO"] = [
        (sum(seconds for seconds, _ in stages[: stage + 1]) / common.CORES, stages[stage][1]) for stage in range(3)
    ]
    for method, lengths in (("paper", (50, 150, 450)), ("robust", (10, 40, 160))):
        options = {"method": method, "chains": common.CORES, "progress": False}
        results[method] = []
        for sweeps in lengths:
            # A run compiles again when its slots grow, so only the very same run compiles all that it needs.
            bingo.infer(data, max_sweeps=sweeps, **options)
            began = time.perf_counter()
            posterior = bingo.infer(data, max_sweeps=sweeps, **options)
            results[method].append((time.perf_counter() - began, posterior.link_probability))

    common.header("method", "seconds", "AUPR")
    axes = Figure(figsize=(5.6, 3.8), layout="constrained").subplots()
    for (name, points), colour, marker in zip(
        results.items(), ["#009E73", "#CC79A7", "#D55E00", "#0072B2"], "^vso", strict=True
    ):
        times, scores = (
            [seconds for seconds, _ in points],
            [bingo.score(links, truth).aupr for _, links in points],
        )
        axes.plot(times, scores, color=colour, marker=marker, label=name)
        for seconds, score in zip(times, scores, strict=True):
            common.row(name, f"{seconds:.1f}", score)
    axes.set(xscale="log", xlabel="seconds, without compilation", ylabel="AUPR at 100 genes", ylim=(0, None))
    axes.legend(frameon=False)
    axes.figure.savefig(arguments.plot, dpi=110)


def main() -> None:
    tables = {"iteration": iteration, "command": whole_command, "curve": curve}
    parser = common.parser(__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--bingo", type=Path, help="a checkout of AtteAalto/BINGO")
    parser.add_argument("--dyngenie3", type=Path, help="a checkout of vahuynh/dynGENIE3")
    parser.add_argument("--sizes", type=int, nargs="+", default=[10, 100], help="for command: 10, 100, 500 or 2000")
    parser.add_argument("--plot", type=Path, default=Path("accuracy-against-time.png"))
    arguments = parser.parse_args()
    for peer in {"iteration": ["bingo"], "curve": ["bingo", "dyngenie3"]}.get(arguments.table, ["dyngenie3"]):
        if getattr(arguments, peer) is None:
            parser.error(f"{arguments.table} needs --{peer} FOLDER")
    tables[arguments.table](arguments)


if __name__ == "__main__":
    main()

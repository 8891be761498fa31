"""What the benchmark commands share: all cores as devices, kept runs, and tables printed row by row."""

import argparse
import hashlib
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# JAX reads this when it is imported.
os.environ.setdefault("JAX_NUM_CPU_DEVICES", str(CORES))

import datasets  # noqa: E402
import pandas as pd  # noqa: E402

import bingo_jax as bingo  # noqa: E402

warnings.simplefilter("ignore", bingo.BingoWarning)
SHORT = {"chains": 2, "max_sweeps": 240, "tolerance": 0, "progress": False}
"""The options of a study that needs many runs."""
SAMPLERS = {name: bingo.Paper(sampler=name) for name in ("auto", "printed", "informed", "hamiltonian")}


def parser(description: str | None) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    arguments.add_argument("--keep", type=Path, help="a folder in which runs are saved, and from which they are reused")
    return arguments


def runs(
    suite: str, keep: Path | None, seeds: int = 1, **options: Any
) -> Iterator[tuple[bingo.Posterior, pd.DataFrame]]:
    """The posterior and the truth of each problem of a suite, for each seed."""
    label = hashlib.sha256(repr(sorted(options.items())).encode()).hexdigest()[:8]
    for number, (data, truth) in enumerate(datasets.suite(suite)):
        for seed in range(seeds):
            folder = keep and keep / f"{suite}-{number}-{seed}-{label}"
            if folder and (folder / "result.npz").exists():
                yield bingo.load(folder), truth
                continue
            posterior = bingo.infer(data, seed=seed, progress=False, **options)
            if folder:
                posterior.save(folder)
            yield posterior, truth


def labelled_edges(posterior: bingo.Posterior, truth: pd.DataFrame) -> pd.DataFrame:
    """The ranked links, with a column `true`."""
    if "regulator" not in truth.columns:
        truth = truth.stack().rename_axis(["regulator", "target"]).rename("value").reset_index()
    links = pd.MultiIndex.from_frame(truth.loc[truth["value"] != 0, ["regulator", "target"]])
    edges = posterior.edges()
    return edges.assign(true=pd.MultiIndex.from_frame(edges[["regulator", "target"]]).isin(links))


def header(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |",
        flush=True,
    )

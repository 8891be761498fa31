"""One function for each command. It returns the exit status, or nothing for success."""

import itertools
import math
import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

import bingo_jax as bingo
from bingo_jax.cli import folder, process
from bingo_jax.cli.arguments import READING, SAMPLING
from bingo_jax.cli.methods import settings_of
from bingo_jax.cli.scenario import scenario_of
from bingo_jax.engine.devices import is_writer
from bingo_jax.engine.interrupts import deferred_signals
from bingo_jax.errors import BingoWarning, InputError, warn
from bingo_jax.inference import forecast
from bingo_jax.io import read_links, read_names, read_network, read_prior
from bingo_jax.io.exports import delimited, write_table
from bingo_jax.posterior.calibration import warn_if_ranking_only
from bingo_jax.posterior.links import strongest
from bingo_jax.posterior.support import has_supported_link

SHOWN_COLUMNS = ["regulator", "target", "probability", "sign"]


def demo(options: Namespace) -> int:
    if options.output is None:
        fresh = (Path("out", f"demo-{number}") for number in itertools.count(1))
        options.output = next(path for path in fresh if not path.exists())
    folder.claim(options.output, also=("expression.csv", "truth.tsv"))
    data, truth = bingo.example()
    _say(options, f"A simulated experiment, whose network has {len(truth)} links:\n{data.summary()}")
    posterior, status = _run(options, data, {})
    series = [
        pd.DataFrame({"series": one.name, "time": one.times} | dict(zip(data.genes, one.values.T, strict=True)))
        for one in data.series
    ]
    write_table(pd.concat(series), options.output / "expression.csv")
    write_table(truth, options.output / "truth.tsv")
    links = posterior.edges()[SHOWN_COLUMNS].head(len(truth) + 3)
    print()
    _show(links.merge(truth.rename(columns={"sign": "truth"}), how="left").fillna("no link"))
    print()
    _show_score(posterior.link_probability, truth)
    return status


def check(options: Namespace) -> None:
    data, problem = _read_problem(options)
    print(data.summary(), flush=True)
    cost = forecast(data, **problem)
    least, most = map(_duration, cost.seconds)
    guess = "" if cost.measured else " (a guess: this kind of device has not been timed)"
    print(f"estimated time on {cost.devices}: {least} to {most}, until the chains agree{guess}")
    for memory in cost.memory:
        available = f" of {memory.available / 1e9:.1f} GB" if math.isfinite(memory.available) else ""
        print(f"estimated memory: {memory.needed / 1e9:.1f} GB{available} on {memory.place}")


def infer(options: Namespace) -> int:
    process.join_hosts(options)
    if not is_writer():
        options.quiet = True
        warnings.simplefilter("ignore", BingoWarning)
    with process.refusing_together():
        if is_writer():
            folder.claim(options.output, options.resume)
        data, problem = _read_problem(options)
    _say(options, data.summary())
    if options.resume and (options.output / folder.CHECKPOINT).exists():
        _say(options, f"Resuming the run in {options.output}.")
    elif options.resume:
        warn(f"There is no checkpoint in {options.output}, so the run starts afresh.")
    posterior, status = _run(options, data, problem | _given(options, SAMPLING))
    warn_if_ranking_only(posterior._result)
    _say(options, posterior.evidence().summary)
    if not has_supported_link(posterior._result):
        _say(options, "The data support none of the links below. They are the most probable, but not findings.")
    if not options.quiet:
        with_prior = ["prior_probability"] * bool(options.prior or options.prior_network)
        _show(strongest(posterior._result, 10)[SHOWN_COLUMNS + with_prior])
    return status


def validate(options: Namespace) -> None:
    if options.output is not None:
        _require_file_path(options.output)
    data, problem = _read_problem(options)
    _say(options, data.summary())
    errors = bingo.held_out_check(data, **problem, **_given(options, SAMPLING), progress=not options.quiet)
    _deliver(errors.reset_index(), options.output)


def score(options: Namespace) -> None:
    path, truth = Path(options.ranking), read_links(options.gold)
    is_result = path.is_dir() or path.suffix == ".npz"
    _show_score(bingo.load(path).link_probability if is_result else read_links(options.ranking), truth)


def predict(options: Namespace) -> None:
    if options.output is not None:
        _require_file_path(options.output)
    posterior = bingo.load(options.folder)
    scenario = scenario_of(options, posterior.data.genes)
    if options.times is None:
        _deliver(posterior.steady_state(**scenario).reset_index(), options.output)
    else:
        _deliver(posterior.simulate(options.times, **scenario), options.output)


def export(options: Namespace) -> None:
    _require_file_path(options.file)
    posterior, cut = bingo.load(options.folder), _given(options, ("threshold", "fdr"))
    if options.format != "report":
        bingo.io.export(posterior, options.file, options.format, **cut)
    elif cut:
        raise InputError("The report has its own threshold. Leave out --threshold and --fdr.")
    else:
        bingo.report.write_report(posterior, options.file)


def pool(options: Namespace) -> int:
    folder.claim(options.output)
    posterior = bingo.pool(map(bingo.load, options.folders))
    _say(options, posterior.verdict)
    return _write(options, posterior)


def _given(options: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Flags that were left out are not passed on, so that the defaults live in the library alone."""
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def _read_problem(options: Namespace) -> tuple[bingo.Dataset, dict[str, Any]]:
    """The data, and the keywords that `forecast` and `infer` share."""
    problem: dict[str, Any] = {"method": settings_of(options)} | _given(options, ["chains"])
    readers = {"prior": read_prior, "regulators": read_names, "targets": read_names}
    problem |= {name: readers[name](path) for name, path in _given(options, readers).items()}
    if options.prior_network:
        problem["prior_network"] = [
            read_network(path, regulators=problem.get("regulators")) for path in options.prior_network
        ]
    return bingo.read(*options.files, **_given(options, READING)), problem


def _run(options: Namespace, data: bingo.Dataset, keywords: dict[str, Any]) -> tuple[bingo.Posterior, int]:
    with process.termination_as_interrupt() as terminated:
        posterior = bingo.infer(data, **keywords, checkpoint=options.output, progress=not options.quiet)
        with deferred_signals(catch_termination=False) as interrupted:
            if posterior.converged:  # Otherwise `infer` has warned.
                _say(options, posterior.verdict)
            status = _write(options, posterior) if is_writer() else 0
    if interrupted or terminated or posterior._result.provenance.ending == "interrupted":
        status = 128 + (signal.SIGTERM if terminated else signal.SIGINT)
    return posterior, status


def _write(options: Namespace, posterior: bingo.Posterior) -> int:
    if not folder.write_results(posterior, options.output, options.line):
        return 1
    _say(options, f"Wrote {options.output / 'edges.tsv'}. Open {options.output / 'report.html'} in a browser.")
    return 0


def _require_file_path(path: Path) -> None:
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"Cannot write {path}. Name a file in a folder that exists.")
    if path.name in (folder.RESULT, folder.CHECKPOINT):
        raise InputError(f"{path.name} is the name under which a run is stored. Choose another name.")


def _deliver(table: pd.DataFrame, path: Path | None) -> None:
    if path is None:
        sys.stdout.writelines(delimited(table))
    else:
        write_table(table, path)


def _say(options: Namespace, message: str) -> None:
    if not options.quiet:
        print(message, file=sys.stderr, flush=True)


def _show(links: pd.DataFrame) -> None:
    if len(links):
        print(links.to_string(index=False, float_format="{:.3f}".format))


def _show_score(ranking: pd.DataFrame, truth: pd.DataFrame) -> None:
    scores = bingo.score(ranking, truth)
    print(f"AUROC {scores.auroc:.4f}\nAUPR {scores.aupr:.4f}\ndensity {scores.density:.4f}")


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"

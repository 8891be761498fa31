"""One function for each command that is not in `questions`. It returns the exit status, or nothing for success."""

import itertools
import math
import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

import bingo_jax as bingo
from bingo_jax.cli import folder, process
from bingo_jax.cli.arguments import READING, SAMPLING
from bingo_jax.cli.methods import settings_of
from bingo_jax.cli.overwriting import guarded
from bingo_jax.cli.questions import deliver
from bingo_jax.data.experiments import names_of
from bingo_jax.data.top_genes import with_listed_genes
from bingo_jax.engine.devices import is_writer
from bingo_jax.engine.interrupts import deferred_signals
from bingo_jax.errors import BingoWarning, InputError, warn
from bingo_jax.inference import forecast
from bingo_jax.io import read_links, read_names, read_network, read_prior
from bingo_jax.io.exports import write_table
from bingo_jax.io.gene_lists import names_in
from bingo_jax.io.sheets import design_table, sample_sheet
from bingo_jax.posterior.calibration import warn_if_ranking_only
from bingo_jax.posterior.links import strongest
from bingo_jax.posterior.support import has_supported_link

SHOWN_COLUMNS = ["regulator", "target", "probability", "sign"]
SHOWN_SERIES, SHOWN_TIMES = 30, 16


def demo(options: Namespace) -> int:
    if options.output is None:
        fresh = (Path("out", f"demo-{number}") for number in itertools.count(1))
        options.output = next(path for path in fresh if not path.exists())
    with folder.claim(options.output, also=("expression.csv", "truth.tsv")):
        return _demonstrate(options)


def _demonstrate(options: Namespace) -> int:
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
    with guarded(options.write_samples, options.force):
        data, problem = _read_problem(options)
        print(f"{data.summary()}\n\n{_design(data)}\n", flush=True)
        if options.write_samples is not None:
            write_table(sample_sheet(data), options.write_samples)
            _say(options, f"Wrote {options.write_samples}. Correct it if need be, and pass it as --samples.")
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
    with ExitStack() as held:
        with process.refusing_together():
            if is_writer():
                held.enter_context(folder.claim(options.output, options.resume))
            data, problem = _read_problem(options)
        return _infer(options, data, problem)


def _infer(options: Namespace, data: bingo.Dataset, problem: dict[str, Any]) -> int:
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
        with_symbols = ["regulator_symbol", "target_symbol"] * bool(data.symbols)
        _show(strongest(posterior._result, 10)[SHOWN_COLUMNS + with_prior + with_symbols])
    return status


def validate(options: Namespace) -> None:
    with guarded(options.output, options.force):
        data, problem = _read_problem(options)
        _say(options, data.summary())
        errors = bingo.held_out_check(
            data, **problem, **_given(options, [*SAMPLING, "hold_out"]), progress=not options.quiet
        )
        deliver(errors.reset_index(), options.output)


def score(options: Namespace) -> None:
    path, regulators = Path(options.ranking), None if options.regulators is None else read_names(options.regulators)
    if path.is_dir() or path.suffix == ".npz":
        posterior = bingo.load(path)
        ranking = posterior.link_probability
        if options.known is None and posterior._result.findings.trust is not None:
            warn("This run was given a prior network. If that holds links of the gold standard, pass it as --known.")
    else:
        ranking = read_links(options.ranking, regulators=regulators)
    protocol = {"regulators": regulators, "incomplete": options.incomplete}
    if options.targets is not None:
        protocol["targets"] = read_names(options.targets)
    regulators = regulators or _regulators_of(ranking)
    if options.known is not None:
        protocol["known"] = read_network(options.known, regulators=regulators)
    _show_score(ranking, read_links(options.gold, regulators=regulators), **protocol)


def export(options: Namespace) -> None:
    posterior, cut = bingo.load(options.folder), _given(options, ("threshold", "fdr"))
    with guarded(options.file, options.force, posterior):
        if options.format != "report":
            bingo.io.export(posterior, options.file, options.format, **cut)
        elif cut:
            raise InputError("The report has its own threshold. Leave out --threshold and --fdr.")
        else:
            bingo.report.write_report(posterior, options.file)


def pool(options: Namespace) -> int:
    with folder.claim(options.output):
        posterior = bingo.pool(map(bingo.load, options.folders))
        _say(options, posterior.verdict)
        return _write(options, posterior)


def _regulators_of(ranking: pd.DataFrame) -> list[str]:
    """Under both their names, as they tell which way round a gold standard lies."""
    genes = ranking.index if ranking.index.name == "regulator" else ranking["regulator"].unique()
    symbols = ranking.attrs.get("symbols", {})
    return [*genes, *(symbols[gene] for gene in genes if gene in symbols)]


def _given(options: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Flags that were left out are not passed on, so that the defaults live in the library alone."""
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def _read_problem(options: Namespace) -> tuple[bingo.Dataset, dict[str, Any]]:
    """The data, and the keywords that `forecast` and `infer` share."""
    problem: dict[str, Any] = {"method": settings_of(options)} | _given(options, ["chains"])
    data = bingo.read(*options.files, **_given(options, READING))
    lists = _given(options, ("regulators", "targets"))
    names = names_of(data.chosen_from or data)
    problem |= {name: names_in(path, names) for name, path in lists.items()}
    # A network may call the regulators by their other names.
    regulators = names.aliases(problem["regulators"]) if "regulators" in problem else None
    if options.prior is not None:
        problem["prior"] = read_prior(options.prior, regulators=regulators)
    if options.prior_network:
        problem["prior_network"] = [read_network(path, regulators=regulators) for path in options.prior_network]
    return with_listed_genes(data, *map(problem.get, ("regulators", "targets", "prior_network", "prior"))), problem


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


def _say(options: Namespace, message: str) -> None:
    if not options.quiet:
        print(message, file=sys.stderr, flush=True)


def _design(data: bingo.Dataset) -> str:
    counts = design_table(data)
    cells = counts.astype(str).mask(counts == 0, "-").rename(columns="{:.8g}".format)
    return "samples by condition and time:\n" + cells.to_string(max_rows=SHOWN_SERIES, max_cols=SHOWN_TIMES)


def _show(links: pd.DataFrame) -> None:
    if len(links):
        print(links.to_string(index=False, float_format="{:.3f}".format))


def _show_score(ranking: pd.DataFrame, truth: pd.DataFrame, **protocol: Any) -> None:
    scores = bingo.score(ranking, truth, **protocol)
    print(f"AUROC {scores.auroc:.4f}\nAUPR {scores.aupr:.4f}\ndensity {scores.density:.4f}")
    print(f"pairs {scores.pairs}\nlinks {scores.links}")


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"

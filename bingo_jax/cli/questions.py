"""The commands that ask a saved result for a table."""

import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import pandas as pd

import bingo_jax as bingo
from bingo_jax.cli.overwriting import guarded
from bingo_jax.cli.scenario import listed, scenario_of
from bingo_jax.data.experiments import names_of
from bingo_jax.io.exports import delimited, write_table
from bingo_jax.io.files import exists
from bingo_jax.io.gene_lists import names_in


def _predict(posterior: bingo.Posterior, options: Namespace) -> pd.DataFrame:
    scenario = scenario_of(options, posterior.data.genes + posterior.data.symbols)
    scenario["against_wild_type"] = bool(options.knockout or options.knockdown)
    if options.times is None:
        return posterior.steady_state(**scenario).reset_index()
    return posterior.simulate(options.times, **scenario)


def _alternatives(posterior: bingo.Posterior, options: Namespace) -> pd.DataFrame:
    table = posterior.alternatives()
    return table.assign(one_of=table["one_of"].map("; ".join))


def _differences(posterior: bingo.Posterior, options: Namespace) -> pd.DataFrame:
    known = [str(one.name) for one in posterior.data.series]
    return posterior.differences(*(text and listed([text], known) for text in (options.series, options.reference)))


def _screen(posterior: bingo.Posterior, options: Namespace) -> pd.DataFrame:
    data = posterior._result.data

    def genes(text: str | None) -> list[str] | None:
        if text is None:
            return None
        return names_in(Path(text), names_of(data)) if exists(text) else listed([text], data.genes + data.symbols)

    return posterior.screen(genes(options.genes), regulators=genes(options.regulators), inputs=dict(options.input))


QUESTIONS: dict[str, Callable[[bingo.Posterior, Namespace], pd.DataFrame]] = {
    "regulators": lambda posterior, _: posterior.regulators(),
    "alternatives": _alternatives,
    "differences": _differences,
    "screen": _screen,
    "next-experiments": lambda posterior, options: posterior.next_experiments(options.n),
    "predict": _predict,
}


def ask(options: Namespace) -> None:
    posterior = bingo.load(options.folder)
    with guarded(options.output, options.force, posterior):
        deliver(QUESTIONS[options.command](posterior, options), options.output)


def deliver(table: pd.DataFrame, path: Path | None) -> None:
    if path is None:
        sys.stdout.writelines(delimited(table))
    else:
        write_table(table, path)

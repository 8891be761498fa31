"""Runs of one problem, joined as if their chains had run together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bingo_jax.engine.agreement import LinkEstimate
from bingo_jax.engine.identity import first_difference
from bingo_jax.engine.records import Record, widened
from bingo_jax.engine.result import Result, RunRecord
from bingo_jax.errors import InputError
from bingo_jax.methods import method_of

WARM_UP_ONLY = "model/annealing/"
"""Runs that differ in these settings sample one posterior."""


def _joined(records: Sequence[Record], empty_slot: Mapping[str, float]) -> Record:
    """Side by side as chains, each thinned evenly to the fewest draws that any has."""
    counts = [next(iter(record.values())).shape[1] for record in records]
    kept = [np.linspace(0, count - 1, min(counts)).round().astype(int) for count in counts]
    thinned = [
        {name: values[:, draws] for name, values in record.items()} for record, draws in zip(records, kept, strict=True)
    ]
    aligned = widened(thinned, empty_slot)
    return {name: np.concatenate([record[name] for record in aligned]) for name in records[0]}


def pool_results(results: Sequence[Result]) -> Result:
    if not results:
        raise InputError("There is nothing to pool. Give two or more results.")
    first = results[0]
    for number, result in enumerate(results, 1):
        problem = {name: one for name, one in result.provenance.problem.items() if not name.startswith(WARM_UP_ONLY)}
        if difference := first_difference(problem, first.provenance.problem):
            raise InputError(f"Run {number} differs from run 1 in {difference}. Pool only runs of one problem.")
        if result.run.sweeps <= result.run.warmup:
            raise InputError(f"Run {number} stopped during its warm-up. Resume it, or leave it out.")
    seeds = tuple(seed for result in results for seed in result.provenance.seeds)
    if len(set(seeds)) < len(seeds):
        raise InputError(f"The runs have the seeds {seeds}, so some chains are copies. Give each run its own seed.")

    runs = [result.run for result in results]
    total = sum(run.links.samples for run in runs)
    shares = [(run.links.samples / total, run) for run in runs]
    probability = np.asarray(sum(share * run.links.probability for share, run in shares)).clip(0, 1)
    links = LinkEstimate(
        probability,
        np.asarray(sum(share * run.links.signed for share, run in shares)),
        np.asarray(
            sum(share * (run.links.scatter + (run.links.probability - probability) ** 2) for share, run in shares)
        ),
        sum(run.links.chains for run in runs),
        total,
    )
    longest = max(runs, key=lambda run: run.sweeps)
    pooled = RunRecord(
        links,
        _joined([run.traces for run in runs], {}),
        _joined([run.draws for run in runs], method_of(first.settings).empty_slot),
        {move: sum(share * run.acceptance[move] for share, run in shares) for move in longest.acceptance},
        sum(run.numerical_rejections for run in runs),
        longest.sweeps,
        longest.warmup,
    )
    seconds = sum(result.provenance.seconds for result in results)
    return replace(
        first,
        run=pooled,
        provenance=replace(first.provenance, seeds=seeds, ending="pooled", seconds=seconds),
    )

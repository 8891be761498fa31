"""How well the suggested knockouts and the "one of these" sets hold up, on networks whose knockouts are known."""

from pathlib import Path

import common
import datasets
import numpy as np
import pandas as pd

import bingo_jax as bingo

KNOCKOUTS = 10


def alternatives(suite: str, keep: Path | None) -> None:
    sets = []
    for posterior, truth in common.runs(suite, keep):
        true = common.labelled_edges(posterior, truth).query("true").groupby("target")["regulator"].agg(set)
        table = posterior.alternatives()
        sets += [
            (len(row.one_of), not true.get(row.target, set()).isdisjoint(row.one_of)) for row in table.itertuples()
        ]
    common.header("data", "sets", "mean size", "hold a true regulator")
    common.row(suite, len(sets), *np.mean(sets, axis=0))


def _aupr_with(whole: bingo.Dataset, genes: list[str], truth: pd.DataFrame) -> float:
    data = whole.replace(steady_states=[one for one in whole.steady_states if set(genes).issuperset(one.perturbed)])
    return bingo.score(bingo.infer(data, **common.SHORT).link_probability, truth).aupr


def next_experiments(suite: str, keep: Path | None) -> None:
    """The default run chooses. Short runs, all with the wild type, then measure what each choice adds."""
    common.header(suite, "AUPR with no knockout", "gain of the suggested", "of the hubs", "of random ones")
    rows, rng = [], np.random.default_rng(0)
    for (posterior, truth), (whole, _) in zip(common.runs(suite, keep), datasets.suite(f"{suite}+ko"), strict=True):
        choices = (
            posterior.next_experiments(KNOCKOUTS)["gene"],
            posterior.regulators()["regulator"][:KNOCKOUTS],
            rng.choice(whole.genes, KNOCKOUTS, replace=False),
        )
        before = _aupr_with(whole, [], truth)
        rows.append([before, *(_aupr_with(whole, list(genes), truth) - before for genes in choices)])
        common.row(len(rows), *rows[-1])
    common.row("mean", *np.mean(rows, axis=0))


if __name__ == "__main__":
    parser, studies = common.parser(__doc__), {one.__name__: one for one in (alternatives, next_experiments)}
    parser.add_argument("study", choices=list(studies))
    parser.add_argument("suites", nargs="+", help="such as simulated-100 or dream4-100")
    arguments = parser.parse_args()
    for name in arguments.suites:
        studies[arguments.study](name, arguments.keep)

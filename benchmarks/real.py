"""The default method on real cells and on simulated cultures, beside chance, correlation and the prior alone.

Every gene is read. Only the scored targets are sampled, unless --whole is given.
"""

import resource
import time
from dataclasses import replace
from pathlib import Path

import common
import pandas as pd
import peers
import real_data
from trust import reliability

import bingo_jax as bingo
from bingo_jax.methods.robust.model import Model

GENOME_WARMUP, GENOME_SWEEPS = 40, 140
TABLES = {
    "tuning": [
        *(f"bsubtilis{extra}" for extra in ("", "+other", "+half", "+half+false")),
        *(f"coldshock{extra}" for extra in ("", "+half", "+motifs")),
    ],
    "reporting": [
        *(f"arabidopsis{extra}" for extra in ("", "+half", "+motifs", "+motifs+dapseq")),
        *("rapamycin", "rapamycin+prior"),
    ],
    "cultures": [f"{kind}{extra}" for kind in real_data.CULTURES for extra in ("", "+half", "+half+false")],
}


def run(
    problem: real_data.Problem, most_targets: int | None, whole: bool = False, **options: object
) -> bingo.Posterior:
    targets = problem.some_targets(most_targets)
    known = {"regulators": problem.regulators, "prior": problem.prior, "prior_network": problem.network}
    return bingo.infer(problem.data, targets=None if whole else targets, **known, progress=False, **options)


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("tables", nargs="+", help=f"{', '.join(TABLES)}, or problems such as bsubtilis+half")
    parser.add_argument("--targets", type=int, help="sample only so many of the scored targets")
    parser.add_argument("--whole", action="store_true", help="sample every gene")
    parser.add_argument("--short", action="store_true", help="only as many sweeps as a whole genome gets by default")
    parser.add_argument("--without", nargs="+", default=[], help="parts of the model to switch off")
    parser.add_argument("--inferelator", type=Path, help="run only the Inferelator, with this Python that has it")
    parser.add_argument("--dyngenie3", type=Path, help="run only dynGENIE3, from this checkout")
    parser.add_argument("--reliability", action="store_true", help="set stated probabilities against the truth")
    arguments, pairs = parser.parse_args(), []
    common.header("data", "AUPR", "chance", "correlation", "prior alone", "true over 0.9", "worth", "error", "s", "GB")
    for name in (name for table in arguments.tables for name in TABLES.get(table, [table])):
        problem, began, own = real_data.problem(name), time.perf_counter(), ["", "", ""]
        if arguments.inferelator:
            scores = peers.inferelator(arguments.inferelator, problem, common.CORES, arguments.whole)
        elif arguments.dyngenie3:
            scores = peers.dyngenie3_on_logs(arguments.dyngenie3, problem, problem.some_targets(arguments.targets))
        else:
            method, options = bingo.Robust(model=Model().without(*arguments.without)), {}
            if arguments.short:
                method, options = replace(method, warmup=GENOME_WARMUP), {"max_sweeps": GENOME_SWEEPS}
            posterior = run(problem, arguments.targets, arguments.whole, method=method, **options)
            if arguments.keep:
                posterior.save(arguments.keep / name)
            scores = posterior.link_probability
            found, linked = problem.pairs(scores)
            prior = name.partition("+")[2] or "no prior"
            pairs.append(pd.DataFrame({"probability": found, "true": linked, "weight": 1, "prior": prior}))
            sure = f"{linked[found > 0.9].sum()} of {(found > 0.9).sum()}"
            own = [sure, f"{posterior.evidence().effective_samples:.1f}", posterior.diagnostics().mc_error]
        seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        others = (0 * scores, problem.correlation(), problem.prior_alone())
        baselines = ["" if one is None else problem.aupr(one.reindex(columns=scores.columns)) for one in others]
        common.row(name, problem.aupr(scores), *baselines, *own, round(seconds), f"{peak:.1f}")
    if arguments.reliability:
        for prior, edges in pd.concat(pairs, ignore_index=True).groupby("prior"):
            common.header(f"probability ({prior})", "links", "stated", "true")
            for values in reliability(edges).itertuples():
                common.row(*values)


if __name__ == "__main__":
    main()

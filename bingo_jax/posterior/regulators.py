"""Which regulators drive the response."""

import numpy as np
import pandas as pd

from bingo_jax.engine.result import Result
from bingo_jax.posterior.activities import standard_activities
from bingo_jax.posterior.draws import drawn_links, interval, require_level
from bingo_jax.posterior.links import between_genes, with_symbols


def _peaks(result: Result) -> dict[str, np.ndarray]:
    """Where each gene's activity is farthest from rest, leaving out the series that tamper with it."""
    seen = result.observe()
    rows = standard_activities(result, seen)
    change = (rows - np.median(rows[seen.at_rest], axis=0))[: len(seen.times)] * ~seen.knocked_out
    knot = np.argmax(np.abs(change), axis=0)
    names = np.array([one.name for one in result.data.series], object)[seen.series]
    return {
        "peak_series": names[knot],
        "peak_time": result.knot_times[knot],
        "peak_change": change[knot, range(len(knot))],
    }


def regulators(result: Result, level: float) -> pd.DataFrame:
    require_level(level)
    links, wanted = result.run.links, between_genes(result)
    expected, signed, prior = (
        np.sum(np.broadcast_to(values, wanted.shape), axis=0, where=wanted, dtype=float)
        for values in (links.probability, links.signed, result.findings.prior)
    )
    drawn = drawn_links(result)
    counts = np.array([np.bincount(one[one >= 0], minlength=len(expected)) for one in drawn], float)
    if result.findings.repeats:  # The draws also hold the links whose credit goes to an unmeasured twin.
        counts *= np.minimum(expected / counts.mean(0).clip(1e-9), 1)
    lower, upper = interval(counts, level)
    columns = {
        "regulator": result.nodes[result.regulators],
        "targets": expected,
        "lower": np.minimum(lower, expected),
        "upper": np.maximum(upper, expected),
        "prior_targets": prior,
        "activating": (0.5 + 0.5 * signed / expected.clip(1e-30)).clip(0, 1),
    }
    table = pd.DataFrame(columns)[result.regulator_is_gene]
    table = table.assign(**{name: values[result.regulator_genes] for name, values in _peaks(result).items()})
    return with_symbols(result, table.sort_values("targets", ascending=False, kind="stable", ignore_index=True))

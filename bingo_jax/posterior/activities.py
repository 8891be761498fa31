"""The regulators' activities in each sample."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float
from scipy.special import ndtri

from bingo_jax.data.observations import Observations
from bingo_jax.engine.result import Result
from bingo_jax.posterior.draws import require_level
from bingo_jax.posterior.requests import find

GAP_VARIANCE = 1.0
"""Of a value that was not measured, as a share of the gene's whole variance."""


def activity_rows(result: Result, seen: Observations) -> Float[np.ndarray, "row gene"]:
    """Each gene as its targets read it, in internal units: its activity if it has one, or else its mRNA."""
    rows, found = seen.rows, result.findings.activities
    if found is not None:
        rows[:, found.nodes] = found.mean
    return rows


def standardised(
    values: Float[np.ndarray, "... gene"], rows: Float[np.ndarray, "row gene"]
) -> Float[np.ndarray, "... gene"]:
    return (values - rows.mean(0)) / rows.std(0).clip(1e-9)


def standard_activities(result: Result, seen: Observations) -> Float[np.ndarray, "row gene"]:
    rows = activity_rows(result, seen)
    return standardised(rows, rows)


def _measurement_spread(result: Result, seen: Observations) -> Float[np.ndarray, "row gene"]:
    """A gene that is no target has no fitted noise, and takes the median of those that are."""
    fitted = result.run.traces["measurement_noise"].mean((0, 1))
    noise = np.full(len(result.data.genes), np.median(fitted[result.scaling.varies[result.targets]]))
    noise[result.targets] = fitted
    count = np.vstack([seen.count, seen.steady.measured])
    return np.sqrt(np.where(count > 0, noise / count.clip(1), GAP_VARIANCE * seen.rows.var(0)))


def activity_and_spread(
    result: Result, seen: Observations
) -> tuple[Float[np.ndarray, "row gene"], Float[np.ndarray, "row gene"], Bool[np.ndarray, " gene"]]:
    """`activity_rows`, their standard deviations, and whether a gene's targets inform its activity."""
    found, hidden = result.findings.activities, np.zeros(len(seen.typical), bool)
    spread = _measurement_spread(result, seen) * result.scaling.varies[: len(hidden)]
    if found is not None:
        spread[:, found.nodes], hidden[found.nodes] = found.spread, True
    return activity_rows(result, seen), spread, hidden


def _sample_labels(result: Result) -> tuple[list[str], list[float]]:
    """A steady state has a name of its own, and no time."""
    series = [(str(one.name), time) for one in result.data.series for time in np.unique(one.times)]
    states = (one for one in result.data.steady_states for _ in one.values)
    steady = [(" ".join([one.kind, *one.perturbed, f"#{number}"]), np.nan) for number, one in enumerate(states, 1)]
    names, times = zip(*series, *steady, strict=True)
    return list(names), list(times)


def activities(result: Result, regulators: str | Iterable[str] | None, level: float) -> pd.DataFrame:
    require_level(level)
    nodes = result.regulator_genes
    if regulators is not None:
        nodes = nodes[find(result, regulators, nodes, "regulators")]
    rows, spread, hidden = activity_and_spread(result, result.observe())
    rows, reach = rows[:, nodes], ndtri((1 + level) / 2) * spread[:, nodes]
    names, times = _sample_labels(result)
    table = {
        "series": np.repeat(np.array(names, object), len(nodes)),
        "time": np.repeat(times, len(nodes)),
        "regulator": np.tile(result.nodes[nodes], len(names)),
    }
    for column, values in (("mean", rows), ("lower", rows - reach), ("upper", rows + reach)):
        table[column] = standardised(values, rows).ravel()
    return pd.DataFrame(table | {"from_targets": np.tile(hidden[nodes], len(names))})

"""Simulations with what makes real cells hard: hidden activities, growth effects, and priors of known quality.

A regulator's activity is its lagged mRNA plus a signal that is not measured. Its targets follow that activity within
a fraction of a sampling interval, on a log scale, some in operons. Growth and stress move every gene, and each array
has a disturbance of its own.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bingo_jax import Dataset, TimeSeries

STEP = 0.1
TIMES = np.array([0, 0.5, 1, 2, 3, 4, 6, 8])


@dataclass(frozen=True)
class Culture:
    data: Dataset
    regulators: list[str]
    links: pd.DataFrame  # regulator, target, sign
    activities: pd.DataFrame  # sample × regulator


def _smooth(rng: np.random.Generator, shape: tuple[int, ...], steps: int) -> np.ndarray:
    """Signals of unit variance that turn over a few time units, with time first."""
    clock = STEP * np.arange(steps).reshape(-1, *[1] * (len(shape) + 1))
    return np.sqrt(0.5) * np.cos(rng.normal(0, 0.5, (*shape, 4)) * clock + rng.uniform(0, 2 * np.pi, (*shape, 4))).sum(
        -1
    )


def _follow(signal: np.ndarray, rate: np.ndarray | float) -> np.ndarray:
    path = signal.copy()
    for step in range(1, len(signal)):
        path[step] += np.exp(-STEP * rate) * (path[step - 1] - signal[step])
    return path


def culture(
    rng: np.random.Generator,
    operons: int = 250,
    regulators: int = 30,
    series: int = 12,
    hidden: float = 0.7,
    growth: float = 1.0,
    effect: float = 1.0,
) -> Culture:
    """`hidden` is the share of an activity's variance that its mRNA lacks; `effect` scales every link."""
    steps, pull = round(TIMES[-1] / STEP) + 1, rng.pareto(1.2, regulators) + 0.2
    weights, usual_sign = np.zeros((regulators, operons)), rng.choice([1, 1, -1], regulators)
    for operon in range(operons):
        own = rng.choice(regulators, rng.choice(4, p=[0.15, 0.5, 0.25, 0.1]), replace=False, p=pull / pull.sum())
        weights[own, operon] = (
            usual_sign[own] * rng.choice([1, -1], len(own), p=[0.85, 0.15]) * rng.lognormal(-0.3, 0.5, len(own))
        )
    operon = np.repeat(np.arange(operons), rng.choice([1, 1, 1, 2, 3], operons))

    physiology = _smooth(rng, (series, 4), steps) * [1.2, 0.8, 0.5, 0.4]
    mrna = _smooth(rng, (series, regulators), steps)
    activity = np.sqrt(1 - hidden) * _follow(mrna, 1.5) + np.sqrt(hidden) * _smooth(rng, (series, regulators), steps)
    made = effect * 2 * np.tanh(activity / 2) @ weights + 0.5 * _smooth(rng, (series, operons), steps)
    levels = np.concatenate([mrna, _follow(made, rng.lognormal(1.5, 0.5, operons))[..., operon]], axis=2)
    loadings = rng.standard_normal((4, regulators + operons))[:, np.r_[:regulators, regulators + operon]]
    sampled = np.round(TIMES / STEP).astype(int)
    values = (levels + growth * 0.7 * physiology @ loadings)[sampled]
    genes = values.shape[2]
    values += growth * 0.3 * rng.standard_normal((len(TIMES), series, 1)) * rng.standard_normal(genes)
    values += rng.uniform(8, 13, genes) + 0.3 * rng.standard_normal(values.shape)

    names = np.array(
        [f"R{number + 1}" for number in range(regulators)] + [f"T{number + 1}" for number in range(len(operon))]
    )
    regulator, target = np.nonzero(weights[:, operon])
    signs = np.where(weights[:, operon][regulator, target] > 0, "activating", "repressing")
    return Culture(
        Dataset([TimeSeries(values[:, one], TIMES) for one in range(series)], names),
        list(names[:regulators]),
        pd.DataFrame({"regulator": names[regulator], "target": names[regulators + target], "sign": signs}),
        pd.DataFrame(activity[sampled].swapaxes(0, 1).reshape(-1, regulators), columns=names[:regulators]),
    )


def with_false_links(
    rng: np.random.Generator, links: pd.DataFrame, genes: tuple[str, ...], ratio: float = 1
) -> pd.DataFrame:
    """Each regulator gets `ratio` times as many targets again, drawn from all the genes."""
    counts = (ratio * links["regulator"].value_counts(sort=False)).round().astype(int).clip(upper=len(genes))
    false = [(name, target) for name, count in counts.items() for target in rng.choice(genes, count, replace=False)]
    return pd.concat(
        [links[["regulator", "target"]], pd.DataFrame(false, columns=["regulator", "target"])]
    ).drop_duplicates()

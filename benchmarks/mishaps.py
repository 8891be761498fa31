"""Ordinary mishaps, each applied to simulated experiments: the mean AUPR, unless `measure` says otherwise."""

from collections.abc import Callable

import common
import numpy as np
import pandas as pd

import bingo_jax as bingo
from bingo_jax.methods.robust.model import Model
from bingo_jax.numerics.ranking import curves

SERIES, TIMES, STEP, NOISE = 4, np.arange(10.0), 0.05, 0.03
MOST_REGULATORS, MOST_TARGETS = 100, 100
NETWORKS = {10: 48, 100: 6, 1000: 3}
Values = np.ndarray  # series × time × gene
Mishap = Callable[[np.random.Generator, Values, np.ndarray], Values]


def run(rng: np.random.Generator, links: np.ndarray, start: np.ndarray, active: np.ndarray | float = 1.0) -> Values:
    """Each gene is made at the mean of its regulators' Hill functions. `links` is signed, with regulators in rows.

    `active` is 0 for a gene whose transcript is made, but does nothing.
    """
    levels, decay, path = start.copy(), rng.uniform(0.4, 0.8, len(links)), []
    degree = np.abs(links).sum(0)
    for _ in range(round(TIMES[-1] / STEP) + 1):
        path.append(levels)
        bound = active / (1 + (0.5 / levels.clip(1e-3)) ** 3)
        made = 0.1 + np.where(degree, (bound @ links + (links < 0).sum(0)) / degree.clip(1), 0.5)
        levels = levels + STEP * decay * (made - levels) + NOISE * np.sqrt(STEP) * rng.standard_normal(levels.shape)
    values = np.array(path)[np.round(TIMES / STEP).astype(int)].swapaxes(0, 1).clip(0.02)
    return values * rng.lognormal(0, 0.04, values.shape)


def network(rng: np.random.Generator, genes: int) -> np.ndarray:
    pull = (rng.pareto(1.5, genes) + 0.3) * (np.arange(genes) < MOST_REGULATORS)
    links = np.zeros((genes, genes))
    for gene in range(genes):
        chance = pull * (np.arange(genes) != gene)
        own = rng.choice(genes, rng.choice([1, 1, 2]), replace=False, p=chance / chance.sum())
        links[own, gene] = rng.choice([-1, 1], len(own))
    return links


def _at(values: Values, place: tuple, factor: float | np.ndarray) -> Values:
    values = values.copy()
    values[place] *= factor
    return values


def _sample(rng: np.random.Generator) -> tuple[int, int]:
    return rng.integers(SERIES), rng.integers(len(TIMES))


def _scrambled(rng: np.random.Generator, values: Values, links: np.ndarray) -> Values:
    place = _sample(rng)
    return _at(values, place, rng.lognormal(0, 1, values.shape[2]))


def _batches(rng: np.random.Generator, values: Values, links: np.ndarray) -> Values:
    return values + (np.arange(SERIES) % 2)[:, None, None] * rng.normal(0, 0.3, values.shape[2])


MISHAPS: dict[str, Mishap] = {
    "clean": lambda rng, values, links: values,
    "failed": lambda rng, values, links: _at(values, _sample(rng), 0.05),
    "scrambled": _scrambled,
    "wild": lambda rng, values, links: _at(values, (*_sample(rng), np.abs(links).sum(1).argmax()), 100),
    "unlogged": lambda rng, values, links: 2 ** (6 * values),
    "batches": _batches,
    "labelled-batches": _batches,
    "even-batches": lambda rng, values, links: values + 0.4 * (np.arange(SERIES) % 2)[:, None, None],
    "loading": lambda rng, values, links: values * rng.lognormal(0, 0.15, (*values.shape[:2], 1)),
}


def waves(rng: np.random.Generator, genes: int, pulses: bool) -> Values:
    """Unlinked genes, each of which switches or pulses at a time of its own, alike in every series."""
    late = (TIMES[:, None] - rng.uniform(1, 8, genes)) / rng.uniform(0.6, 1.2, genes)
    course = np.exp(-(late**2) / 2) if pulses else rng.choice([-1, 1], genes) / (1 + np.exp(-1.5 * late))
    return 1.5 + course + rng.normal(0, 0.07, (SERIES, len(TIMES), genes))


def cascade(rng: np.random.Generator, genes: int) -> tuple[Values, np.ndarray]:
    """A tree of activators, which its root switches on alike in every series."""
    links = np.zeros((genes, genes))
    links[
        [rng.integers(gene // 3, gene // 2 + 1) % MOST_REGULATORS for gene in range(1, genes)], np.arange(1, genes)
    ] = 1
    return run(rng, links, np.tile(np.where(np.arange(genes), 0.1, 1.2), (SERIES, 1))), links


def knockout(rng: np.random.Generator, genes: int) -> Values:
    """At rest. The first gene activates the last, and is knocked out in half of the series but still transcribed."""
    links, active = np.zeros((genes, genes)), np.ones((SERIES, genes))
    links[0, -1], active[SERIES // 2 :, 0] = 1, 0
    return run(rng, links, np.full((SERIES, genes), 0.6), active)


def probabilities(values: Values, model: Model, by_series: dict[str, list], **options: object) -> pd.DataFrame:
    """regulator × target, of as many as a large network can afford. `by_series` holds further columns."""
    names = [f"G{gene + 1}" for gene in range(values.shape[2])]
    table = pd.DataFrame(values.reshape(-1, len(names)), columns=names)
    table = table.assign(series=np.repeat(np.arange(SERIES), len(TIMES)), time=np.tile(TIMES, SERIES))
    columns = {name: np.repeat(labels, len(TIMES)) for name, labels in by_series.items()}
    data = bingo.read(table.assign(**columns), counts=False)
    chosen = {"regulators": names[:MOST_REGULATORS], "targets": names[-MOST_TARGETS:]}
    method = bingo.Robust(model=model)
    return bingo.infer(data, method=method, **chosen, **options).link_probability


def aupr(found: pd.DataFrame, links: np.ndarray) -> float:
    different = found.index.to_numpy()[:, None] != found.columns.to_numpy()
    true = links[:MOST_REGULATORS, -MOST_TARGETS:] != 0
    return curves(found.to_numpy()[different], true[different]).average_precision


def measure(kind: str, genes: int, number: int, model: Model, **options: object) -> float:
    """The AUPR; for unlinked waves, the number of links over 0.5; for a knockout, its link's probability."""
    rng = np.random.default_rng([genes, number])
    if kind in ("switches", "pulses"):
        return (probabilities(waves(rng, genes, kind == "pulses"), model, {}, **options) > 0.5).sum().sum()
    if kind == "knockout":
        return probabilities(knockout(rng, genes), model, {"knocked_out": ["", "", "G1", "G1"]}, **options).iat[0, -1]
    if kind == "cascade":
        values, links = cascade(rng, genes)
    else:
        links = network(rng, genes)
        values = MISHAPS[kind](rng, run(rng, links, rng.uniform(0.05, 1.2, (SERIES, genes))), links)
    labels = {"batch": [0, 1, 0, 1]} if kind.startswith("labelled") else {}
    return aupr(probabilities(values, model, labels, **options), links)


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("kinds", nargs="*", default=[*MISHAPS, "switches", "pulses", "cascade", "knockout"])
    parser.add_argument("--genes", type=int, nargs="+", default=list(NETWORKS))
    parser.add_argument("--without", nargs="+", default=[], help="parts of the model to switch off")
    parser.add_argument("--short", action="store_true", help="2 chains of 240 sweeps, in place of the defaults")
    arguments = parser.parse_args()
    model, options = Model().without(*arguments.without), common.SHORT if arguments.short else {"progress": False}
    common.header("kind", *(f"{genes} genes" for genes in arguments.genes))
    for kind in arguments.kinds:
        scores = (
            [measure(kind, genes, one, model, **options) for one in range(NETWORKS.get(genes, 4))]
            for genes in arguments.genes
        )
        common.row(kind, *(np.mean(one, dtype=float) for one in scores))


if __name__ == "__main__":
    main()

"""Simulated systems that differ from the GeneNetWeaver sets, so that the defaults are not tuned to one simulator.

Genes are transcribed at Hill-type rates, combined by AND, OR or a sum, and may act through a lagging protein.
Each suite is a list of (data, truth), where truth has regulators in rows.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bingo_jax import Dataset, TimeSeries
from bingo_jax.io import read

Case = tuple[Dataset, pd.DataFrame]
STEP = 0.05


@dataclass
class System:
    sources: np.ndarray  # target × 3, −1 where unused
    activates: np.ndarray
    threshold: np.ndarray
    hill: np.ndarray
    logic: np.ndarray  # 0 for a sum, 1 for AND, 2 for OR
    decay: np.ndarray
    protein_rate: np.ndarray
    leak: float = 0.05

    def production(self, protein: np.ndarray) -> np.ndarray:
        used = self.sources >= 0
        bound = (protein[..., self.sources] / self.threshold) ** self.hill
        on = np.where(self.activates, bound, 1) / (1 + bound)
        mean = (on * used).sum(-1) / used.sum(-1).clip(1)
        choices = [mean, np.where(used, on, 1).prod(-1), 1 - np.where(used, 1 - on, 1).prod(-1)]
        return self.leak + (1 - self.leak) * np.where(used.any(-1), np.choose(self.logic, choices), 0.5)

    def run(
        self,
        rng: np.random.Generator,
        start: np.ndarray,
        times: np.ndarray,
        noise: float,
        drive: float | np.ndarray = 0,
    ) -> np.ndarray:
        """time × series × gene. `drive` is added to production."""
        rna, protein, path = start.copy(), start.copy(), []
        for _ in range(round(times.max() / STEP) + 1):
            path.append(rna)
            change = STEP * self.decay * ((self.production(protein) + drive).clip(0) - rna)
            rna = np.abs(rna + change + noise * np.sqrt(STEP * rna) * rng.standard_normal(rna.shape))
            protein = protein - np.expm1(-STEP * self.protein_rate) * (rna - protein)
        return np.array(path)[np.round(times / STEP).astype(int)]

    def truth(self) -> pd.DataFrame:
        names = [f"G{gene + 1}" for gene in range(len(self.sources))]
        links = np.zeros((len(names) + 1, len(names)))
        links[self.sources, np.arange(len(names))[:, None]] = 1
        return pd.DataFrame(links[:-1], names, names)


def random_system(rng: np.random.Generator, genes: int, lag: bool, rate: float = 0.5, hubs: bool = False) -> System:
    pull = rng.pareto(1.0, genes) + 0.05 if hubs else np.ones(genes)
    sources = np.full((genes, 3), -1)
    for gene in range(genes):
        chance, degree = pull * (np.arange(genes) != gene), rng.choice(4, p=[0.1, 0.4, 0.35, 0.15])
        sources[gene, :degree] = rng.choice(genes, degree, replace=False, p=chance / chance.sum())
    return System(
        sources,
        rng.random((genes, 3)) < 0.55,
        rng.uniform(0.2, 0.7, (genes, 3)),
        rng.uniform(1.5, 4, (genes, 3)),
        rng.integers(3, size=genes),
        rate * rng.lognormal(0, 0.4, genes),
        rate * rng.lognormal(0.3, 0.4, genes) if lag else np.full(genes, 1e3),
    )


def oscillator(rng: np.random.Generator, genes: int) -> System:
    """A ring of three repressors, with the other genes hanging on it and feeding back."""
    system = random_system(rng, genes, lag=True, rate=0.35)
    system.sources[:3, 0], system.activates[:3, 0], system.logic[:3] = [2, 0, 1], False, 1
    system.sources[:3, 1:] = -1
    system.sources[0, 1] = rng.integers(3, genes)
    system.activates[0, 1], system.threshold[0, 1] = False, 1.0
    system.hill[:3, 0], system.threshold[:3, 0] = 4, 0.3
    for gene in range(3, genes):
        if not np.isin(system.sources[gene], np.arange(gene)).any():
            system.sources[gene, 0] = rng.integers(gene)
    return system


def _measured(rng: np.random.Generator, paths: np.ndarray, times: np.ndarray, error: float) -> Dataset:
    values = paths * rng.lognormal(0, error, paths.shape) + 0.2 * error * rng.standard_normal(paths.shape)
    return Dataset([TimeSeries(values[:, series], times) for series in range(paths.shape[1])])


def relaxing(rng: np.random.Generator, genes: int, series: int, times: np.ndarray, lag: bool, error: float) -> Case:
    system = random_system(rng, genes, lag)
    paths = system.run(rng, rng.uniform(0.05, 1, (series, genes)), times, 0.05)
    return _measured(rng, paths, times, error), system.truth()


def driven(rng: np.random.Generator, genes: int) -> Case:
    """A network with hubs. Each series drives three genes in ten from a common resting state, with no known input."""
    system, times = random_system(rng, genes, lag=True, hubs=True), np.arange(12.0)
    rest = system.run(rng, np.full((1, genes), 0.5), np.array([30.0]), 0)[0]
    drive = (rng.random((8, genes)) < 0.3) * rng.normal(0, 0.4, (8, genes))
    return _measured(rng, system.run(rng, np.repeat(rest, 8, 0), times, 0.05, drive), times, 0.1), system.truth()


def oscillating(rng: np.random.Generator, every: int, noise: float) -> Case:
    system, times = oscillator(rng, 7), np.arange(0.0, 49, every)
    paths = system.run(rng, rng.uniform(0.05, 1, (1, 7)), times + 10, noise)
    return _measured(rng, paths, times, 0.02), system.truth()


def _sequenced(
    rng: np.random.Generator, levels: np.ndarray, columns: dict[str, np.ndarray], names: list[str]
) -> Dataset:
    """Negative-binomial counts of sample × gene levels, at depths that differ fivefold."""
    depth = np.exp(rng.uniform(0, np.log(5), (len(levels), 1)))
    mean = levels * depth * rng.lognormal(5.5, 0.8, levels.shape[1])
    counts = rng.poisson(mean * rng.gamma(100, 1 / 100, mean.shape))
    return read(pd.DataFrame(counts, columns=names).assign(**columns), counts=True)


def counted(rng: np.random.Generator, genes: int, conditions: int, points: int, hubs: bool = False) -> Case:
    """Each condition drives a tenth of the genes from a common resting state; three replicates a time."""
    system, times = random_system(rng, genes, lag=True, hubs=hubs), np.arange(points) * 2.0
    rest = system.run(rng, np.full((1, genes), 0.5), np.array([30.0]), 0)[0]
    drive = (rng.random((conditions, genes)) < max(0.1, 10 / genes)) * rng.normal(0, 0.6, (conditions, genes))
    paths = np.repeat(system.run(rng, np.repeat(rest, conditions, 0), times, 0.02, drive), 3, axis=1)
    columns = {
        "time": np.repeat(times, 3 * conditions),
        "series": np.tile(np.repeat(np.arange(conditions), 3), points),
    }
    data = _sequenced(rng, paths.reshape(-1, genes), columns, list(system.truth()))
    return data, system.truth().loc[list(data.genes), list(data.genes)]


def null_counts(rng: np.random.Generator) -> Case:
    columns = {"time": np.tile(np.arange(12), 4), "series": np.repeat(np.arange(4), 12)}
    return _unlinked(_sequenced(rng, np.ones((48, 100)), columns, [f"G{gene + 1}" for gene in range(100)]))


def differentiating(rng: np.random.Generator, genes: int) -> System:
    """A cascade of switch-like genes with slow proteins, a few repressive feedbacks, and a toggle at G3 and G4."""
    system = random_system(rng, genes, lag=True)
    system.sources[:], system.activates[:], system.logic[:] = -1, [True, False, False], 1
    system.sources[1:, 0] = [0, 1, 1, *(rng.integers(gene - 2, gene) for gene in range(4, genes))]
    system.sources[[2, 3], 1] = [3, 2]
    for gene in rng.choice(genes - 2, 2, replace=False):
        system.sources[gene, 2] = rng.integers(max(gene + 1, 4), genes)
    system.hill, system.decay, system.threshold[:] = 2 * system.hill, 5 * system.decay, 0.35
    system.protein_rate[3], system.decay[3], system.hill[3] = (
        system.protein_rate[2],
        system.decay[2],
        system.hill[2],
    )
    return system


def cells(rng: np.random.Generator, genes: int, branching: bool, count: int = 2000) -> Case:
    """Snapshots of cells that leave one state together, each seen once, with an error in its pseudotime."""
    system = differentiating(rng, genes) if branching else random_system(rng, genes, lag=True)
    times, on = np.arange(0, 16, 0.1), np.arange(genes) == 0 if branching else rng.random(genes) < 0.3
    paths = system.run(rng, np.tile(np.where(on, 1.0, 0.02), (count, 1)), times, 0.3 if branching else 0.1)
    when = rng.integers(len(times), size=count)
    fate = (paths[..., 2] > paths[..., 3]).mean(0) > 0.5 if branching else np.ones(count, bool)
    blurred = times[when] + rng.normal(0, 0.3, count)
    pseudotime = pd.DataFrame({str(side): np.where(fate == side, blurred, np.nan) for side in np.unique(fate)}).rename(
        index=str
    )
    table = pd.DataFrame(paths[when, np.arange(count)], pseudotime.index, system.truth().columns).T
    return read(table, pseudotime=pseudotime, counts=False), system.truth()


def _unlinked(data: Dataset) -> Case:
    return data, pd.DataFrame(0.0, list(data.genes), list(data.genes))


def white_noise(rng: np.random.Generator, series: int = 10) -> Case:
    return _unlinked(Dataset([TimeSeries(rng.normal(5, 1, (21, 100)), np.arange(21)) for _ in range(series)]))


def smooth_curves(rng: np.random.Generator, series: int, width: float, error: float) -> Case:
    """Independent Gaussian-process draws with a squared-exponential covariance in time."""
    times = np.arange(21.0)
    root = np.linalg.cholesky(np.exp(-0.5 * ((times[:, None] - times) / width) ** 2) + (error**2 + 1e-9) * np.eye(21))
    return _unlinked(Dataset([TimeSeries(5 + root @ rng.standard_normal((21, 100)), times) for _ in range(series)]))


UNEVEN = np.array([0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 16])
SUITES: dict[str, tuple[int, Callable[[np.random.Generator], Case]]] = {
    "no-hubs": (6, lambda rng: relaxing(rng, 20, 4, np.arange(12.0), lag=True, error=0.1)),
    "no-lag": (6, lambda rng: relaxing(rng, 20, 4, np.arange(12.0), lag=False, error=0.1)),
    "uneven": (6, lambda rng: relaxing(rng, 20, 4, UNEVEN, lag=True, error=0.1)),
    "short": (12, lambda rng: relaxing(rng, 6, 2, np.arange(16.0), lag=True, error=0.1)),
    "oscillator": (12, lambda rng: oscillating(rng, 1, 0.03)),
    "sparse-oscillator": (12, lambda rng: oscillating(rng, 3, 0.03)),
    "counts": (4, lambda rng: counted(rng, 30, 6, 8)),
    "cells": (8, lambda rng: cells(rng, 10, branching=False)),
    "branching-cells": (8, lambda rng: cells(rng, 10, branching=True)),
    "thin-counts": (1, lambda rng: counted(rng, 1000, 2, 8, hubs=True)),
    "driven": (6, lambda rng: driven(rng, 400)),
    "null-noise": (1, white_noise),
    "null-smooth": (1, lambda rng: smooth_curves(rng, 10, 3, 0.05)),
    "null-very-smooth": (1, lambda rng: smooth_curves(rng, 5, 4, 0)),
    "null-counts": (1, null_counts),
}


def suite(name: str) -> list[Case]:
    count, make = SUITES[name]
    return [make(np.random.default_rng([number, *name.encode()])) for number in range(count)]

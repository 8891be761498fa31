"""Small simulated experiments of one shape, so that the tests of mishaps share their compilations."""

import numpy as np
import pandas as pd

import bingo_jax as bingo

SERIES, TIMES, GENES = 4, np.arange(10.0), 10


def tree(rng, genes=GENES):
    """Each gene but the first has one earlier regulator. Signed, with regulators in rows."""
    links = np.zeros((genes, genes))
    links[[rng.integers(gene) for gene in range(1, genes)], np.arange(1, genes)] = rng.choice([-1, 1], genes - 1)
    return links


def run(rng, links, start=None, active=1.0):
    """series × time × gene. `active` is 0 for a gene whose transcript is made, but does nothing."""
    levels = rng.uniform(0.05, 1.2, (SERIES, len(links))) if start is None else start
    decay, path = rng.uniform(0.4, 0.8, len(links)), []
    for _ in range(181):
        path.append(levels)
        bound = active / (1 + (0.5 / levels.clip(1e-3)) ** 3)
        made = 0.1 + np.where(links.any(0), bound @ links + (links < 0).sum(0), 0.6)
        levels = levels + 0.05 * decay * (made - levels) + rng.normal(0, 0.007, levels.shape)
    values = np.array(path)[::20].swapaxes(0, 1).clip(0.02)
    return values * rng.lognormal(0, 0.04, values.shape)


def clean(seed, genes=GENES):
    rng = np.random.default_rng(seed)
    links = tree(rng, genes)
    return run(rng, links), links, rng


def table(values, **by_series):
    frame = pd.DataFrame(values.reshape(-1, values.shape[2]), columns=[f"G{i + 1}" for i in range(values.shape[2])])
    columns = {name: np.repeat(labels, len(TIMES)) for name, labels in by_series.items()}
    return frame.assign(series=np.repeat(list("abcd"), len(TIMES)), time=np.tile(TIMES, SERIES), **columns)


def dataset(values, **by_series):
    return bingo.read(table(values, **by_series))


def times(values, place, factor):
    values = values.copy()
    values[place] *= factor
    return values


def waves(rng, pulses):
    late = (TIMES[:, None] - rng.uniform(1, 8, GENES)) / 0.8
    course = np.exp(-(late**2) / 2) if pulses else 1 / (1 + np.exp(-1.5 * late))
    return 1.5 + course + rng.normal(0, 0.07, (SERIES, len(TIMES), GENES))

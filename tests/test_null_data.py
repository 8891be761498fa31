"""Unrelated genes get no links. benchmarks/trust.py repeats this at 100 genes."""

import warnings

import numpy as np
import pandas as pd
import pytest

import bingo_jax as bingo

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")

SERIES, POINTS, GENES = 4, 16, 30
TIMES = np.arange(POINTS)


def table(values):
    frame = pd.DataFrame(values.reshape(-1, GENES)).add_prefix("G")
    return frame.assign(time=np.tile(TIMES, SERIES), series=np.repeat(range(SERIES), POINTS))


def noise(rng):
    return bingo.read(table(rng.normal(5, 1, (SERIES, POINTS, GENES))))


def smooth_curves(rng):
    root = np.linalg.cholesky(np.exp(-0.5 * ((TIMES[:, None] - TIMES) / 3) ** 2) + 0.05**2 * np.eye(POINTS))
    return bingo.read(table(5 + root @ rng.standard_normal((SERIES, POINTS, GENES))))


def counts_at_uneven_depth(rng):
    depth = 5 ** rng.random((SERIES, POINTS, 1))
    return bingo.read(table(rng.poisson(depth * rng.uniform(100, 900, GENES))), counts=True)


def links_over_half(data):
    return (bingo.infer(data, chains=2, max_sweeps=300, progress=False).edges()["probability"] > 0.5).sum()


@pytest.mark.parametrize("make", [noise, smooth_curves, counts_at_uneven_depth])
def test_null_data_give_next_to_no_links(make):
    assert links_over_half(make(np.random.default_rng(0))) <= 3


def test_the_same_design_does_show_real_links():
    values = np.random.default_rng(0).normal(5, 1, (SERIES, POINTS, GENES))
    values[:, 1:, :10] += 2 * values[:, :-1, 10:20] - 10
    assert links_over_half(bingo.read(table(values))) > 3


@pytest.mark.parametrize(("make", "shared"), [(noise, 0), (smooth_curves, 0), (noise, 1.5)])
def test_noise_that_the_genes_share_makes_the_links_a_ranking_only(make, shared):
    rng = np.random.default_rng(0)
    data, loadings = make(rng), shared * rng.standard_normal(GENES)
    series = [bingo.TimeSeries(one.values + loadings * rng.standard_normal((POINTS, 1)), TIMES) for one in data.series]
    posterior = bingo.infer(data.replace(series=series), chains=2, max_sweeps=10, progress=False)
    with warnings.catch_warnings(record=True, action="always") as caught:
        posterior.edges(fdr=0.1)
    assert ["batch effect" in str(one.message) for one in caught] == [True] * bool(shared)


@pytest.mark.parametrize("make", [noise, smooth_curves])
def test_choosing_genes_from_null_data_creates_no_links(make):
    rng = np.random.default_rng(0)
    parts = [make(rng) for _ in range(100)]
    values = [np.hstack([part.series[number].values for part in parts]) for number in range(SERIES)]
    data = bingo.read(values, times=TIMES, top_genes=GENES)
    assert len(data.genes) == GENES and links_over_half(data) <= 3

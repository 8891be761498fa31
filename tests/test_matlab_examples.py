import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import t

import bingo_jax as bingo

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")

SEEDS = 6
BOUNDS = {"two series": 0.75, "an input": 0.75, "missing values": 0.75, "a knockout": 0.5}
"""Of the AUPR, where a random ranking of these 7 links among 20 scores 0.44 on average.

In the knockout example most genes are nearly flat.
"""


def surely_above(scores, bound):
    """The mean over the seeds, less what its Monte Carlo error explains once in a hundred times."""
    return np.mean(scores) - t.isf(0.01, SEEDS - 1) * np.std(scores, ddof=1) / np.sqrt(SEEDS) > bound


@pytest.mark.parametrize("name", BOUNDS)
def test_a_ported_example_finds_its_network_and_not_the_reverse(shared, name):
    port = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "matlab_examples.py"))
    data = port["examples"](shared / "bingo_example" / "Example_Data.mat")[name]
    found = [bingo.infer(data, seed=seed, progress=False).link_probability for seed in range(SEEDS)]
    assert surely_above([bingo.score(links, port["TRUTH"]).aupr for links in found], BOUNDS[name])
    assert not surely_above([bingo.score(links.T, port["TRUTH"]).aupr for links in found], BOUNDS[name])

import runpy
from pathlib import Path

import pytest

import bingo_jax as bingo


@pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")
def test_the_ported_examples_find_their_network(shared):
    port = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "matlab_examples.py"))
    examples = port["examples"](shared / "bingo_example" / "Example_Data.mat")
    assert len(examples) == 4
    for name, data in examples.items():
        score = bingo.score(bingo.infer(data, progress=False).link_probability, port["TRUTH"])
        # In the knockout example most genes are nearly flat, so this is all that the four have in common.
        assert score.aupr > 1.4 * score.density, name

"""The four examples that come with the MATLAB code of BINGO, in Python. Takes the path of its Example_Data.mat."""

import sys

import numpy as np
import pandas as pd
import scipy.io

import bingo_jax as bingo

TRUTH = pd.DataFrame(
    [("G4", "G1"), ("G5", "G1"), ("G1", "G2"), ("G2", "G3"), ("G5", "G3"), ("G3", "G4"), ("G2", "G5")],
    columns=["regulator", "target"],
)


def examples(path: str) -> dict[str, bingo.Dataset]:
    stored = scipy.io.loadmat(path, squeeze_me=True)
    # MATLAB BINGO has genes in rows.
    first, second, perturbed, knockout = (stored[name].T for name in ("X1", "X2", "X3", "X4"))
    even, uneven = stored["dt1"] * np.arange(len(first)), stored["times"]
    with_gaps = second.copy()
    with_gaps[11, 0] = with_gaps[3, 2] = np.nan
    others = {
        "two series": bingo.TimeSeries(second, uneven),
        "an input": bingo.TimeSeries(perturbed, even, inputs={"perturbation": 1}),
        "missing values": bingo.TimeSeries(with_gaps, uneven),
        "a knockout": bingo.TimeSeries(knockout, uneven, knocked_out=["G4"]),
    }
    return {name: bingo.Dataset([bingo.TimeSeries(first, even), other]) for name, other in others.items()}


if __name__ == "__main__":
    for name, data in examples(sys.argv[1]).items():
        posterior = bingo.infer(data, progress=False)
        print(name, bingo.score(posterior.link_probability, TRUTH), posterior.edges().head(8), sep="\n")

"""The median-corrected Z-score (MCZ) of Greenfield et al. (2010), which the paper multiplies with BINGO's."""

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from bingo_jax.data.experiments import Dataset


def median_corrected_z(
    data: Dataset, regulators: Int[np.ndarray, " link"], targets: Int[np.ndarray, " link"]
) -> Float[np.ndarray, " link"]:
    """|target's level with the regulator knocked out − its median| / its standard deviation.

    The median and the deviation are over all wild-type, knockout and knockdown steady states. A knockdown stands
    in for a missing knockout; a regulator with neither gets NaN.
    """
    states = [state for state in data.steady_states if not state.multifactorial]
    if not states:
        return np.full(len(targets), np.nan)
    table = pd.DataFrame(np.concatenate([state.values for state in states]))
    rows = [state for state in states for _ in state.values]
    column = {gene: number for number, gene in enumerate(data.genes)}
    z = (table - table.median()) / table.std().replace(0, np.nan)
    single = np.array([column[state.perturbed[0]] if len(state.perturbed) == 1 else -1 for state in rows])
    silenced = np.array([bool(state.knocked_out) for state in rows])
    used = (single >= 0) & (silenced | ~np.isin(single, single[silenced]))
    scores = z[used].groupby(single[used]).mean().abs()
    padded = np.vstack([scores.to_numpy(), np.full(len(data.genes), np.nan)])
    return padded[scores.index.get_indexer(regulators), targets]

"""Tables of the regulators to try for each target. The moves are exact for any table; a good one mixes faster."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy.special import expit

from bingo_jax.engine.state import CERTAIN

Table = Float[Array | np.ndarray, "target regulator"]
"""The first is made on the host, and the revised ones on the devices."""
Least = Float[Array | np.ndarray, " regulator"] | float

UNIFORM_SHARE = 0.3
"""Of a target's proposals, so that every link stays within reach."""
MEMORY = 0.4
"""The share of the previous table in a revised one."""
PRIOR_WEIGHT = 0.3
"""Of a stated prior's links together, beside a weight of 1 for all the rest."""
LEAST_NOVELTY = 0.05
"""The floor on the share of a regulator's variance that a target's own level leaves."""
Rows = Float[np.ndarray, "series row"]


def unit_rows(rows: Rows) -> Rows:
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-9)


def explained_share(outcome: Rows, own: Rows, regulators: Rows) -> Table:
    """Squared partial correlations with the targets' outcomes, given their own levels.

    All rows are centred, and those of `own` and `regulators` have length 1.
    """
    surprise = unit_rows(outcome - own * np.sum(outcome * own, axis=1, keepdims=True))
    return (surprise @ regulators.T) ** 2 / np.maximum(1 - (own @ regulators.T) ** 2, LEAST_NOVELTY)


def proposal_table(log_odds: Table, promise: Table, least: Least = 0.0) -> Table:
    """Cumulative probabilities that follow `promise` and the stated prior, mixed with the uniform.

    A possible link weighs at least its regulator's `least`, beside about 1 for all links together.
    """
    xp, sigmoid = (np, expit) if isinstance(promise, np.ndarray) else (jnp, jax.nn.sigmoid)
    possible = (log_odds != -CERTAIN) + np.float32(1e-9)
    promise = promise * possible + 1e-20
    weights = possible * (UNIFORM_SHARE / possible.sum(1, keepdims=True))
    weights += promise * ((1 - UNIFORM_SHARE) / promise.sum(1, keepdims=True))
    # Not expit(where=...): SciPy 1.17's special functions write out of bounds under a mask.
    stated = xp.nan_to_num(sigmoid(log_odds))
    weights += stated * (PRIOR_WEIGHT / xp.maximum(stated.sum(1, keepdims=True), 1))
    table = xp.cumsum(xp.maximum(weights, least * possible), axis=1)
    return table / table[:, -1:]


def revised_table(table: Table, log_odds: Table, promise: Table, least: Least = 0.0) -> Table:
    return MEMORY * table + (1 - MEMORY) * proposal_table(log_odds, promise, least)

"""Which regulators the robust sampler tries for each target: a screen at first, then what warm-up finds.

The link move is exact for any table. A good one only makes it mix faster.
"""

import functools
from dataclasses import replace
from typing import Any

import numpy as np
from jaxtyping import Float
from scipy.special import expit

from bingo_jax.engine.state import CERTAIN
from bingo_jax.methods.robust.state import RobustProblem, RobustState, RobustTargets
from bingo_jax.methods.robust.survey.samples import directions, shrunk
from bingo_jax.methods.robust.survey.samples import unit as unit_columns

Table = Float[np.ndarray, "target regulator"]

UNIFORM_SHARE = 0.3
"""Of a target's proposals, so that every link stays within reach."""
MEMORY = 0.4
"""The share of the previous table in a revised one."""
PRIOR_WEIGHT = 0.3
"""Of a stated prior's links together, beside a weight of 1 for all the rest."""
INPUT_WEIGHT = 0.3
"""An input has no forms to try, and few rivals."""
LEAST_NOVELTY = 0.05
"""The floor on the share of a regulator's variance that a target's previous value leaves."""


def _table(targets: RobustTargets, promise: Table) -> Table:
    """Cumulative probabilities that follow `promise` and the stated prior, mixed with the uniform."""
    log_odds = np.asarray(targets.log_odds)
    possible = (log_odds != -CERTAIN) + np.float32(1e-9)
    promise = promise * possible + 1e-20
    weights = possible * (UNIFORM_SHARE / possible.sum(1, keepdims=True))
    weights += promise * ((1 - UNIFORM_SHARE) / promise.sum(1, keepdims=True))
    # Not expit(where=...): SciPy 1.17's special functions write out of bounds under a mask.
    stated = np.nan_to_num(expit(log_odds))
    weights += stated * (PRIOR_WEIGHT / np.maximum(stated.sum(1, keepdims=True), 1))
    table = np.cumsum(weights, axis=1)
    return table / table[:, -1:]


def _beyond_factors(problem: RobustProblem) -> Table:
    """Each link's best correlation at any lag, once what all genes share is shrunk away."""
    data, targets = problem.shared, problem.targets
    assert data.factors is not None
    used = np.append(np.asarray(targets.series.count).any(0), np.ones(len(data.multifactorial), bool))
    shrinking = directions(np.asarray(data.factors).T[used])

    def whitened(rows: Float[np.ndarray, "series row"]) -> Float[np.ndarray, "row series"]:
        return unit_columns(shrunk(rows.T[used] - rows.T[used].mean(0), *shrinking))

    own = whitened(np.hstack([np.reshape(targets.series.values, (len(targets.gene), -1)), targets.steady.values]))
    ends = np.asarray(data.lagged if data.ahead is None else data.lagged + data.ahead)
    return functools.reduce(np.maximum, (np.abs(own.T @ whitened(read)) / used.sum() for read in ends))


def first_proposal(problem: RobustProblem) -> Table:
    """Follows each lagged regulator's correlation with what a target's previous value leaves unexplained."""
    data, seen = problem.shared, problem.targets.series
    used = np.asarray((seen.count > 0) & ~data.clock.first).reshape(len(seen.count), -1)

    def centred(values: Float[np.ndarray, "target time lane"]) -> Float[np.ndarray, "target row"]:
        values = values.reshape(used.shape) * used
        return (values - values.sum(1, keepdims=True) / used.sum(1, keepdims=True, dtype=values.dtype).clip(1)) * used

    def unit(rows: Float[np.ndarray, "series row"]) -> Float[np.ndarray, "series row"]:
        return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-9)

    values = np.asarray(seen.values)
    if data.factors is not None:
        return _table(problem.targets, _beyond_factors(problem) ** 4)
    now, before = centred(values), unit(centred(np.roll(values, 1, axis=1)))
    surprise = unit(now - before * np.sum(now * before, axis=1, keepdims=True))
    levels = np.asarray(data.lagged[data.lag_prior.usual, :, : used.shape[1]])
    levels = unit(levels - levels.mean(1, keepdims=True))
    explained = (surprise @ levels.T) ** 2 / np.maximum(1 - (before @ levels.T) ** 2, LEAST_NOVELTY)
    return _table(problem.targets, explained**2)


def retune(problem: RobustProblem, state: RobustState, probability: Table) -> RobustState:
    """Follows the root of the probabilities so far, which spreads the effort over the links still in doubt."""
    promise = np.sqrt(probability) * np.where(problem.shared.is_input, INPUT_WEIGHT, 1).astype(probability.dtype)
    table: Any = MEMORY * state.targets.proposal + (1 - MEMORY) * _table(problem.targets, promise)
    return replace(state, targets=replace(state.targets, proposal=table))

"""Which regulators the robust sampler tries for each target: a screen at first, then what warm-up finds."""

import functools
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from bingo_jax.methods.robust.moves.proposal_tables import (
    Least,
    Table,
    explained_share,
    proposal_table,
    revised_table,
    unit_rows,
)
from bingo_jax.methods.robust.state import RobustProblem, RobustState
from bingo_jax.methods.robust.survey.samples import directions, shrunk
from bingo_jax.methods.robust.survey.samples import unit as unit_columns

INPUT_WEIGHT = 0.3
"""An input has no forms to try, and few rivals."""
LEAST_INPUT, LEAST_OF_ALL_INPUTS = 0.02, 0.3
"""Of a target's proposals. Many targets answer to an input, and one that is seldom tried would never show it."""


def _least(problem: RobustProblem) -> Least:
    inputs = problem.shared.is_input.astype(np.float32)
    return inputs * (LEAST_OF_ALL_INPUTS / inputs.sum().clip(LEAST_OF_ALL_INPUTS / LEAST_INPUT))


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

    values, log_odds = np.asarray(seen.values), np.asarray(problem.targets.log_odds)
    if data.factors is not None:
        factors = problem.targets.log_factors
        favour = 1 if factors is None else np.exp(np.asarray(factors) / 2)
        return proposal_table(log_odds, _beyond_factors(problem) ** 4 * favour, _least(problem))
    now, before = centred(values), unit_rows(centred(np.roll(values, 1, axis=1)))
    levels = np.asarray(data.lagged[data.lag_prior.usual, :, : used.shape[1]])
    explained = explained_share(now, before, unit_rows(levels - levels.mean(1, keepdims=True)))
    return proposal_table(log_odds, explained**2, _least(problem))


def retune(problem: RobustProblem, state: RobustState, probability: Table) -> RobustState:
    """Follows the root of the probabilities so far, which spreads the effort over the links still in doubt."""
    promise = jnp.sqrt(probability) * jnp.where(problem.shared.is_input, INPUT_WEIGHT, 1).astype(probability.dtype)
    table: Any = revised_table(state.targets.proposal, problem.targets.log_odds, promise, _least(problem))
    return replace(state, targets=replace(state.targets, proposal=table))

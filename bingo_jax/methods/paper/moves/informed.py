"""Flips and swaps of the links that are in doubt, each apart from the walk on the hyperparameters."""

from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, PRNGKeyArray

from bingo_jax.engine.state import CERTAIN, Info, uniforms
from bingo_jax.methods.paper.moves.drift import CHOICES, WALKS, accept_drift, rewire, walk
from bingo_jax.methods.paper.state import DriftState, PaperProblem, PaperState, PaperTargets, condition_on
from bingo_jax.methods.proposal_tables import Table, explained_share, proposal_table, revised_table, unit_rows
from bingo_jax.numerics.random import normal

MOVES = {"informed": 2, "hamiltonian": 6}
"""In a sweep. A dearer move of the path comes with more of these."""
WALK_CHANCE = 0.5
"""That a sweep's first move is a walk. The others always change a link."""
SWAP_CHANCE = 0.3


def _open_links(problem: PaperProblem) -> Table:
    """A flip of a link that is known to be present is as wasted as one of a link known to be absent."""
    log_odds = np.asarray(problem.targets.log_odds)
    return np.where(log_odds == CERTAIN, -CERTAIN, log_odds)


def first_proposal(problem: PaperProblem, path: Float[np.ndarray, "gene point"]) -> Table:
    """Follows each regulator's partial correlation with a target's slope, given the target's own level."""
    grid, gene = problem.shared.grid, np.asarray(problem.targets.gene)

    def unit(rows: Float[np.ndarray, "node row"]) -> Float[np.ndarray, "node row"]:
        return unit_rows(rows - rows.mean(1, keepdims=True))

    steps = np.asarray(grid.noise) == 0
    start, end = np.asarray(grid.start)[steps], np.asarray(grid.end)[steps]
    levels = unit(np.vstack([path[:, start], np.asarray(grid.inputs)[steps].T]))
    own, others = levels[gene], levels[np.asarray(problem.shared.regulators)]
    slope = unit((path[gene][:, end] - path[gene][:, start]) / np.asarray(grid.step)[steps])
    return proposal_table(_open_links(problem), explained_share(slope, own, others))


def retune(problem: PaperProblem, state: PaperState, probability: Table) -> PaperState:
    """Follows the links' standard deviations so far, and keeps trying those that have always been there."""
    if state.targets.proposal is None:
        return state
    promise = np.sqrt(probability * (1.05 - probability).clip(0))
    table: Any = revised_table(np.asarray(state.targets.proposal), _open_links(problem), promise)
    return replace(state, targets=replace(state.targets, proposal=table))


def update_links(problem: PaperProblem, key: PRNGKeyArray, state: PaperState) -> tuple[PaperState, Info]:
    given, tables = condition_on(problem, state.shared), state.targets.proposal
    moves = MOVES[problem.settings.sampler]

    def one_target(
        target: PaperTargets, drift: DriftState, table: Array, log_step: Array, uniform: Array
    ) -> tuple[DriftState, Info]:
        log_chance = jnp.log(jnp.maximum(jnp.diff(table, prepend=0), 1e-20))

        def move(current: DriftState, row: tuple[Array, Array]) -> tuple[DriftState, Info]:
            walks, draws = row
            walked, walk_ratio = walk(target, current, walks * jnp.exp(log_step) * normal(draws[CHOICES:]))
            picked, swaps = jnp.sum(table[:-1] < draws[2]), draws[1] < SWAP_CHANCE
            rewired = rewire(target.log_odds, walked, picked, ~walks & ~swaps, ~walks & swaps, draws[3:CHOICES])
            # A flip is undone by picking the same regulator, but a swap by picking the one that left.
            proposal_ratio = jnp.where(rewired.swapped >= 0, log_chance[rewired.swapped] - log_chance[picked], 0)
            return accept_drift(given, target, current, rewired, walk_ratio + proposal_ratio, draws[0])

        walks = (jnp.arange(moves) == 0) & (uniform[:, -1] < WALK_CHANCE)
        updated, infos = lax.scan(move, drift, (walks, uniform[:, :-1]))
        acceptance = {
            "links": infos.acceptance["links"][-1],
            "drift": jnp.where(walks[0], infos.acceptance["drift"][0], jnp.nan),
        }
        return updated, Info(acceptance, jnp.sum(infos.numerical), jnp.any(infos.overflow))

    uniform = uniforms(key, problem.targets, moves, CHOICES + WALKS + state.targets.regulator.shape[1] + 1)
    light, steps = replace(state.targets, proposal=None), state.log_steps["drift"]
    drift, info = problem.layout.map(one_target, problem.targets, light, tables, steps, uniform)
    return replace(state, targets=replace(drift, proposal=tables)), info

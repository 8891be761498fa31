"""Metropolis moves of a target's hyperparameters, and of the form of one of its links."""

from dataclasses import replace

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, PRNGKeyArray

from bingo_jax.moves.robust.priors import shape_box
from bingo_jax.moves.robust.regression import log_density
from bingo_jax.moves.robust.state import Equation, Links, RobustData, RobustTargets
from bingo_jax.moves.state import Info, Problem, State, choose, metropolis, normal, select, uniforms

MOVES = 2
"""The first walks on the hyperparameters; the second does so half the time, and otherwise varies a response."""


def walk_hyperparameters(
    data: RobustData,
    mean: Array,
    hyper: Float[Array, " hyperparameter"],
    step: Array,
    uniform: Float[Array, "2 hyperparameter"],
) -> tuple[Float[Array, " hyperparameter"], Float[Array, ""]]:
    """A walk on a random half, so that one tightly known coordinate does not hold up the rest."""
    spread = jnp.array(data.constants.hyperparameters, hyper.dtype)[:, 2]
    moved = hyper + (uniform[0] < 0.5) * step * data.strides * normal(uniform[1])
    return moved, 0.5 * jnp.sum(((hyper - mean) ** 2 - (moved - mean) ** 2) / spread**2)


def vary_response(data: RobustData, links: Links, uniform: Float[Array, " 7"]) -> Links:
    """For one link: redraw from the prior whether and how it interacts, or walk on its threshold and steepness.

    The walk folds back into the prior's box, so neither proposal leaves a prior ratio.
    """
    present = links.regulator >= 0
    at = present & (jnp.arange(len(present)) == choose(present, uniform[0]))
    redraw = (uniform[1] < 0.5) & (data.pseudo_inputs.shape[1] > 0)
    relevance = jnp.where(uniform[2] < data.constants.interaction_probability, -jnp.log(uniform[3]), 0)
    corner, width = (side[:, None] for side in shape_box(data.constants))
    place = (jnp.stack([links.threshold, links.log_steepness]) - corner) / width
    # Steps of all sizes from 0.01 to 0.3 suit clean data and noisy data alike.
    place += 0.3 * 30 ** -uniform[4] * normal(uniform[5:])[:, None]
    threshold, log_steepness = corner + width * (1 - jnp.abs(place % 2 - 1))
    return replace(
        links,
        threshold=jnp.where(at & ~redraw, threshold, links.threshold),
        log_steepness=jnp.where(at & ~redraw, log_steepness, links.log_steepness),
        relevance=jnp.where(at & redraw, relevance, links.relevance),
    )


def update_equation(problem: Problem, key: PRNGKeyArray, state: State) -> tuple[State, Info]:
    """Both kinds of move share one scan, so that the density is compiled once."""
    data: RobustData = problem.shared
    count = len(data.constants.hyperparameters)

    def one_target(target: RobustTargets, equation: Equation, log_step: Array, uniform: Array) -> tuple[Equation, Info]:
        def move(current: Equation, row: tuple) -> tuple[Equation, tuple[Array, Array]]:
            (walk, draws), hyper = row, current.hyperparameters
            moved, prior_ratio = walk_hyperparameters(
                data, state.shared.mean, hyper, jnp.exp(log_step), draws[1:].reshape(2, count)
            )
            links, hyper = select(walk, (current.links, moved), (vary_response(data, current.links, draws[1:8]), hyper))
            density = log_density(data, target, links, hyper)
            log_ratio = density - current.log_density + jnp.where(walk, prior_ratio, 0)
            proposed = replace(current, links=links, hyperparameters=hyper, log_density=density)
            updated, accepted = metropolis(log_ratio, draws[0], proposed, current)
            return updated, (accepted, jnp.isnan(density))

        walks: Array = (jnp.arange(MOVES) == 0) | (uniform[:, -1] < 0.5)
        updated, outcomes = lax.scan(move, equation, (walks, uniform[:, :-1]))
        accepted, failed = outcomes
        acceptance = {"hyperparameters": accepted[0], "response": jnp.where(walks[-1], jnp.nan, accepted[-1])}
        return updated, Info(acceptance, jnp.sum(failed), jnp.array(False))

    uniform = uniforms(key, problem.targets, MOVES, 2 + 2 * count)
    steps = state.log_steps["hyperparameters"]
    # The proposal tables are large, and would be copied at every move.
    light = replace(state.targets, proposal=state.targets.proposal[:, :1])
    equations, info = problem.layout.map(one_target, problem.targets, light, steps, uniform)
    return replace(state, targets=replace(equations, proposal=state.targets.proposal)), info

"""Metropolis moves of a target's hyperparameters, and of the form of one of its links."""

from dataclasses import replace

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, PRNGKeyArray

from bingo_jax.engine.state import Info, uniforms
from bingo_jax.methods.robust.density import log_density
from bingo_jax.methods.robust.part import Hyperparameters, HyperPrior
from bingo_jax.methods.robust.state import Equation, Links, RobustProblem, RobustState, RobustTargets
from bingo_jax.numerics.random import choose, fold, metropolis, normal, select

WALK_CHANCE = 0.5
"""That a sweep's last move walks on the hyperparameters, as any before it do, and does not vary a response."""
MOVED_SHARE = 0.5
"""A walk moves only some hyperparameters, so that one that is tightly known does not hold up the rest."""
REDRAW_CHANCE = 0.5
LARGEST_SHAPE_STEP, SHAPE_STEP_RANGE = 0.3, 30
"""Steps of all sizes from 0.01 to 0.3 of the prior's box suit clean data and noisy data alike."""
RESPONSE_DRAWS = 7


def walk_hyperparameters(
    prior: HyperPrior, hyper: Hyperparameters, step: Float[Array, ""], uniform: Float[Array, "2 parameter"]
) -> Hyperparameters:
    return replace(
        hyper, values=hyper.values + (uniform[0] < MOVED_SHARE) * step * prior.step.values * normal(uniform[1])
    )


def vary_response(problem: RobustProblem, links: Links, uniform: Float[Array, " 7"]) -> Links:
    """For one link: redraw from the prior whether and how it interacts, or walk on its threshold and steepness.

    The walk folds back into the prior's box, so neither proposal leaves a prior ratio.
    """
    model, present = problem.settings.model, links.regulator >= 0
    at = present & (jnp.arange(len(present)) == choose(present, uniform[0]))
    redraw = (uniform[1] < REDRAW_CHANCE) & (problem.shared.pseudo_inputs.shape[1] > 0)
    corner, width = (side[:, None] for side in model.sigmoids.box())
    place = (jnp.stack([links.threshold, links.log_steepness]) - corner) / width
    place += LARGEST_SHAPE_STEP * SHAPE_STEP_RANGE ** -uniform[4] * normal(uniform[5:])[:, None]
    threshold, log_steepness = corner + width * fold(place)
    return replace(
        links,
        threshold=jnp.where(at & ~redraw, threshold, links.threshold),
        log_steepness=jnp.where(at & ~redraw, log_steepness, links.log_steepness),
        relevance=jnp.where(at & redraw, model.interactions.draw_relevance(uniform[2:4]), links.relevance),
    )


def update_equation(problem: RobustProblem, key: PRNGKeyArray, state: RobustState) -> tuple[RobustState, Info]:
    """Both kinds of move share one scan, so that the density is compiled once."""
    prior = problem.shared.hyper_prior
    count, moves = len(prior.centre.names), problem.settings.model.search.form_moves

    def one_target(target: RobustTargets, equation: Equation, log_step: Array, uniform: Array) -> tuple[Equation, Info]:
        def move(current: Equation, row: tuple) -> tuple[Equation, tuple[Array, Array]]:
            (walk, draws), hyper = row, current.hyperparameters
            moved = walk_hyperparameters(prior, hyper, jnp.exp(log_step), draws[1 : 1 + 2 * count].reshape(2, count))
            prior_ratio = jnp.where(walk, prior.log_ratio(state.shared.mean, moved, hyper), 0)
            varied = vary_response(problem, current.links, draws[1 : 1 + RESPONSE_DRAWS])
            links, hyper = select(walk, (current.links, moved), (varied, hyper))
            density = log_density(problem, target, links, hyper)
            log_ratio = jnp.where(current.density_known, density - current.log_density + prior_ratio, -jnp.inf)
            proposed = replace(current, links=links, hyperparameters=hyper, log_density=density)
            updated, accepted = metropolis(log_ratio, draws[0], proposed, current)
            return updated, (accepted, jnp.isnan(density))

        walks: Array = (jnp.arange(moves) < moves - 1) | (uniform[:, -1] < WALK_CHANCE)
        updated, outcomes = lax.scan(move, equation, (walks, uniform[:, :-1]))
        accepted, failed = outcomes
        acceptance = {
            "hyperparameters": jnp.where(walks[0], accepted[0], jnp.nan),
            "response": jnp.where(walks[-1], jnp.nan, accepted[-1]),
        }
        return updated, Info(acceptance, jnp.sum(failed), jnp.array(False))

    uniform = uniforms(key, problem.targets, moves, 2 + max(2 * count, RESPONSE_DRAWS))
    steps = state.log_steps["hyperparameters"]
    # The proposal tables are large, and would be copied at every move.
    light = replace(state.targets, proposal=state.targets.proposal[:, :1])
    equations, info = problem.layout.map(one_target, problem.targets, light, steps, uniform)
    return replace(state, targets=replace(equations, proposal=state.targets.proposal)), info

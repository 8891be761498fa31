"""What annealing does to a sweep. Once the run has cooled, none of it has any effect."""

from dataclasses import replace

import jax.numpy as jnp

from bingo_jax.methods.robust.state import Equation, RobustProblem, RobustState


def heated(problem: RobustProblem, ahead: int = 0) -> RobustProblem:
    """At the temperature of the sweep that lies so far ahead of this one."""
    if problem.progress is None or problem.shared.heat is None:
        return problem
    heat = problem.settings.model.annealing.heat(problem.progress.sweep + ahead, problem.progress.warmup)
    return replace(problem, shared=replace(problem.shared, heat=heat))


def pushed(problem: RobustProblem, state: RobustState) -> RobustState:
    """Ready for this sweep's link move. After a push or a change of the heat, that must work out the densities."""
    if (heat := heated(problem, -1).shared.heat) is None or state.shared.push is None:
        return state
    hyper = state.targets.hyperparameters
    hyper = replace(hyper, values=hyper.values + state.shared.push)
    known = state.targets.density_known & (heat == 1)
    return replace(state, targets=replace(state.targets, hyperparameters=hyper, density_known=known))


def with_next_push(problem: RobustProblem, state: RobustState, moved: Equation) -> RobustState:
    """`state` is that from which the sweep began."""
    if (heat := heated(problem, 1).shared.heat) is None:
        return state
    active = problem.targets.active
    steps = moved.hyperparameters.values - pushed(problem, state).targets.hyperparameters.values
    sums = problem.layout.total((jnp.sum(active[:, None] * steps, 0), jnp.sum(active, dtype=steps.dtype)))
    push = jnp.where(heat > 1, problem.settings.model.annealing.push(*sums), 0)
    return replace(state, shared=replace(state.shared, push=push))

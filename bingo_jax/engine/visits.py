"""A kernel applied to some of the targets only, at a cost in proportion to their number."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, PRNGKeyArray

from bingo_jax.engine.state import Info, Problem, State
from bingo_jax.numerics.random import Tree

Kernel = Callable[[Any, PRNGKeyArray, Any], tuple[Tree, Info]]


def _where(rows: Bool[Array, " target"], if_true: Array, if_false: Array | float) -> Array:
    return jnp.where(rows.reshape(-1, *[1] * (if_true.ndim - 1)), if_true, if_false)


def visit(kernel: Kernel[Tree], problem: Problem, key: PRNGKeyArray, state: State, before: Tree) -> tuple[Tree, Info]:
    """What `kernel` makes of each visited target, and `before` for the others. It must treat targets one by one."""
    if (visited := problem.visited) is None:
        return kernel(problem, key, state)
    batch, place = problem.layout.batch, jnp.cumsum(visited) - 1
    # The visited targets come first, so that they fill whole batches.
    order = jnp.argsort(~visited, stable=True)

    def arguments(number: Array | int) -> tuple[Problem, PRNGKeyArray, State]:
        rows = lax.dynamic_slice_in_dim(order, number * batch, batch)
        targets, own, log_steps = jax.tree.map(
            lambda field: field.at[rows].get(mode="promise_in_bounds", wrap_negative_indices=False),
            (problem.targets, state.targets, state.log_steps),
        )
        return replace(problem, targets=targets, visited=None), key, replace(state, targets=own, log_steps=log_steps)

    traced_once = jax.jit(kernel)

    def one_batch(number: Array, made: tuple[Tree, Info]) -> tuple[Tree, Info]:
        return jax.tree.map(
            lambda whole, part: lax.dynamic_update_slice_in_dim(whole, part, number * batch, 0),
            made,
            traced_once(*arguments(number)),
        )

    shapes = traced_once.eval_shape(*arguments(0))
    empty = jax.tree.map(lambda part: jnp.zeros((len(visited), *part.shape[1:]), part.dtype), shapes)
    made = lax.fori_loop(0, place[-1] // batch + 1, one_batch, empty)
    after, info = jax.tree.map(lambda field: field.at[place].get(mode="clip", wrap_negative_indices=False), made)
    untried = {name: _where(visited, rates, jnp.nan) for name, rates in info.acceptance.items()}
    info = jax.tree.map(lambda field: _where(visited, field, jnp.zeros_like(field)), info)
    return jax.tree.map(lambda new, old: _where(visited, new, old), after, before), replace(info, acceptance=untried)

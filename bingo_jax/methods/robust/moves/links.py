"""The link move: fill a pool, sample the links within it, and keep the chosen ones."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from bingo_jax.engine.state import Info, LinkEvidence, uniforms
from bingo_jax.methods.robust.density import regression
from bingo_jax.methods.robust.moves.candidates import DRAWS_A_MEMBER, fill_pool, hub_table
from bingo_jax.methods.robust.moves.gibbs import gibbs_update, link_evidence, taken_by
from bingo_jax.methods.robust.state import Equation, Links, RobustProblem, RobustState, RobustTargets
from bingo_jax.numerics.random import normal, running_sum, select
from bingo_jax.numerics.sweep_operator import Swept, draw_swept_weights, pivot


def _sweep_in(gram: Float[Array, "feature+1 feature+1"], size: int, present: Bool[Array, " slot"]) -> Swept:
    """The terms after the pool's, which every equation has, and the present links, which lead the pool."""
    always = np.arange(size, len(gram) - 1)
    columns = jnp.asarray(np.append(always, np.arange(len(present))))
    directions = jnp.append(np.ones(len(always), bool), present).astype(gram.dtype)
    swept = Swept(gram, jnp.zeros((), gram.dtype), jnp.zeros(size, bool))
    # A loop that writes where it reads is not vectorised, so two pivots take turns between two buffers.
    steps = [jnp.pad(part, (0, len(part) % 2)) for part in (columns, directions)]
    return lax.scan(lambda swept, step: (pivot(swept, *step), None), swept, steps, unroll=2)[0]


def _slots_for(swept: Swept, slots: int) -> tuple[Int[Array, " slot"], Bool[Array, " slot"]]:
    """The chosen member that each slot takes, and whether it takes one."""
    counted = running_sum(swept.chosen.astype(swept.matrix.dtype))
    return jnp.sum(counted[:-1] < jnp.arange(1, slots + 1)[:, None], axis=1), jnp.arange(slots) < counted[-1]


def _chosen(
    equation: Equation,
    links: Links,
    swept: Swept,
    members: Int[Array, " slot"],
    filled: Bool[Array, " slot"],
    uniform: Float[Array, " feature"],
) -> Equation:
    """The equation with those members of the pool, and a draw of its weights."""
    kept = jax.tree.map(lambda field: field[members], links)
    kept = replace(kept, regulator=jnp.where(filled, kept.regulator, -1), relevance=kept.relevance * filled)
    always = np.arange(len(swept.chosen), len(swept.matrix) - 1)
    in_use = jnp.append(filled, np.ones(len(always), bool))
    weights = draw_swept_weights(swept, jnp.append(members, always), in_use, normal(uniform))
    return replace(equation, links=kept, weights=weights)


def update_links(problem: RobustProblem, key: PRNGKeyArray, state: RobustState) -> tuple[RobustState, Info]:
    search, slots = problem.settings.model.search, state.targets.links.regulator.shape[1]
    size, hubs = search.pool_size(slots), hub_table(state.shared, problem.shared.is_input)
    draws = np.cumsum([DRAWS_A_MEMBER * size, 2 * search.updates, state.targets.weights.shape[1]]).tolist()

    def one_target(target: RobustTargets, equation: Equation, uniform: Array) -> tuple[Equation, Info]:
        pool_draws, update_draws, weight_draws = jnp.split(uniform, draws[:-1])
        links, pool = fill_pool(problem, state.shared, hubs, target, equation, pool_draws.reshape(-1, size))
        gram, normaliser, means = regression(problem, target, links, equation.links, equation.hyperparameters)
        pool = pool._replace(log_weight=pool.log_weight - means**2 / 2)
        present = equation.links.regulator >= 0
        (swept, taken), changes = lax.scan(
            lambda carry, pair: gibbs_update(pool, *carry, pair),
            (_sweep_in(gram, size, present), taken_by(pool, present)),
            update_draws.reshape(-1, 2),
        )
        members, filled = _slots_for(swept, slots)
        evidence = link_evidence(pool, swept, taken, members, filled)

        equation = replace(equation, proposal=equation.proposal[:1])  # unchanged, and too large to copy
        moved = _chosen(equation, links, swept, members, filled, weight_draws)
        # The Gram matrix counts every member's prior mean against the data, and only the chosen ones should.
        log_density = normaliser + swept.log_density + jnp.sum(~swept.chosen * means**2) / 2
        moved = replace(moved, log_density=log_density, density_known=jnp.array(True))
        # Where rounding has broken the pivots, the target stays as it was.
        sound = jnp.isfinite(moved.log_density + jnp.sum(evidence.signed))
        held = jnp.pad(present, (0, size - slots)).astype(gram.dtype)
        equation, evidence = select(sound, (moved, evidence), (equation, LinkEvidence(pool.regulator, held, 0 * held)))
        acceptance = {"links": jnp.mean(changes, dtype=gram.dtype)}
        return equation, Info(acceptance, (~sound).astype(int), sound & (jnp.sum(swept.chosen) > slots), evidence)

    uniform = uniforms(key, problem.targets, draws[-1])
    equations, info = problem.layout.map(one_target, problem.targets, state.targets, uniform)
    return replace(state, targets=replace(equations, proposal=state.targets.proposal)), info

"""One gene's q and r, with its links or its hyperparameters, and a new path and drift to suit them.

Where q is small, a path is so close to its equation that neither can change alone. This move draws both from a
Gaussian that is near their conditional, and so all but integrates them out. The other genes' drifts are drawn
beforehand and thrown away afterwards, as in the Hamiltonian move.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from bingo_jax.engine.state import Info
from bingo_jax.methods.paper.moves.bridges import bridge_log_weight, path_rows
from bingo_jax.methods.paper.moves.conjugate import fit_drift, weight_uniforms
from bingo_jax.methods.paper.moves.drift import WALKS
from bingo_jax.methods.paper.moves.informed import Change, adjust, refill
from bingo_jax.methods.paper.moves.linearised import (
    Linearised,
    Surroundings,
    Unknowns,
    displacement,
    interval_points,
    linearise,
)
from bingo_jax.methods.paper.moves.measurement_noise import measurement_log_density
from bingo_jax.methods.paper.moves.trajectory import densities, log_prior
from bingo_jax.methods.paper.state import DriftState, PaperProblem, PaperState, PaperTargets, Trajectory, condition_on
from bingo_jax.model.covariance import pseudo_input_sum
from bingo_jax.model.density import pseudo_input_regression
from bingo_jax.numerics.gaussian import matmul
from bingo_jax.numerics.random import Tree, metropolis, normal, open_uniform, select

VISITS, TRIES = 4, 2
"""The genes that a sweep moves, and the proposals for each."""
LINK_CHANCE, WALK_SHARE = 0.5, 0.4
"""That a proposal changes a link; and otherwise, the share of the adapted step by which the hyperparameters walk."""
SUM_STEP = 1.5
"""Of log(q + 2r), for one measurement."""
LONGEST_RATIO_STEPS = 1.0, 4.0
"""Of log(q / r): beside a change of a link, and beside a walk. Each step takes a random share of that."""
CHOICES = 8
"""The random numbers of a proposal, before its walks: its verdict, its kind, three for a link and three for q and r."""


class Drawn(NamedTuple):
    """A state with its drifts."""

    trajectory: Trajectory
    drift: DriftState
    whitened: Float[Array, "target pseudo"]
    weights: Float[Array, "target pseudo"]  # of the covariances with the pseudo-inputs


class Outlook(NamedTuple):
    """The equations, as one gene's path enters them."""

    log_density: Float[Array, " target"]
    regulated: Surroundings  # from the other genes' equations
    own_slope: Float[Array, " row"]  # of its drift, through a link to itself


def _outlook(problem: PaperProblem, drawn: Drawn, gene: Int[Array, ""]) -> Outlook:
    data, given, steps = problem.shared, condition_on(problem, drawn.trajectory), path_rows(problem)

    def one_target(target: PaperTargets, drift: DriftState, whitened: Array, weights: Array) -> tuple[Array, Array]:
        rows, read, relevance, _, pseudo_inputs = given.regression(target, drift)
        both = jnp.stack([weights, weights * drawn.trajectory.pseudo_inputs[gene]])
        wave, moment = pseudo_input_sum(both, pseudo_inputs, read, relevance)
        reach = jnp.sum(relevance * (data.regulators[drift.regulator] == gene))
        slope = 2 * reach * (moment - given.nodes[gene] * wave)
        misfit, is_own = rows.residual - rows.gain * wave, target.gene == gene
        effect = ~is_own * rows.gain * slope
        log_density = rows.log_normaliser - (jnp.sum(misfit**2) + jnp.sum(whitened**2)) / 2
        return target.active * log_density, target.active * jnp.stack([misfit * effect, effect**2, is_own * slope])

    log_density, by_row = problem.layout.map(one_target, problem.targets, *drawn[1:])
    by_row = problem.layout.total(by_row.sum(0))[:, :steps]
    by_point = jnp.zeros((2, len(data.left)), by_row.dtype).at[:, data.grid.start[:steps]].set(by_row[:2])
    return Outlook(log_density, Surroundings(*by_point), by_row[2])


def _beside_equations(
    path: Float[Array, " point"], problem: PaperProblem, trajectory: Trajectory, gene: Int[Array, ""]
) -> Float[Array, ""]:
    """The log-density of that gene's measurements, bridges, starts, log q and log r, if it had this path."""
    own = {name: getattr(problem.shared, name)[gene, None] for name in ("measured", "count", "scatter", "free")}
    data, noise = replace(problem.shared, **own), trajectory.measurement_noise[gene, None]
    alone = replace(trajectory, path=path[None], process_noise=trajectory.process_noise[gene, None])
    weight = bridge_log_weight(replace(problem, shared=data), alone)
    return (weight + log_prior(data, alone) + measurement_log_density(data, alone.path, noise))[0]


class Guide(NamedTuple):
    """What proposes a path and a drift."""

    gaussian: Linearised
    whitener: Float[Array, "pseudo pseudo"]


def _guide(problem: PaperProblem, target: PaperTargets, drift: DriftState, about: Trajectory, seen: Outlook) -> Guide:
    data, gene, by_step = problem.shared, target.gene, (-1, problem.settings.steps)
    rows, *covariance = condition_on(problem, about).regression(target, drift)
    regression = pseudo_input_regression(replace(rows, residual=-rows.residual), *covariance)
    step, gain = (values[: path_rows(problem)].reshape(by_step) for values in (data.grid.step, rows.gain))
    reads_itself = jnp.any((drift.regulator >= 0) & (data.regulators[drift.regulator] == gene))
    kept = 1 - step * (drift.decay - reads_itself * seen.own_slope.reshape(by_step))

    gradient = seen.regulated.gradient + jax.grad(_beside_equations)(about.path[gene], problem, about, gene)
    stiffness = seen.regulated.stiffness.at[data.knot_point].add(data.count[gene] / about.measurement_noise[gene])
    # Where the path is not free, the shifts are dummies that stay at 0.
    free = data.free[gene]
    surroundings = Surroundings(free * gradient, jnp.where(free, stiffness.at[data.first_point].add(1), 1))
    return Guide(linearise(problem, regression.stacked, gain / step, kept, surroundings), regression.whitener)


def _walk_noises(
    problem: PaperProblem, at: Trajectory, gene: Int[Array, ""], rewires: Bool[Array, ""], uniform: Float[Array, " 3"]
) -> Trajectory:
    """A short step of q + 2r, which the measured increments fix, and a long one of q / r, which they hardly do.

    From log q and log r to the logs of those two, the Jacobian is 1.
    """
    count, process, measurement = problem.shared.count[gene], at.process_noise[gene], at.measurement_noise[gene]
    ratio = jnp.exp(jnp.where(rewires, *LONGEST_RATIO_STEPS) * uniform[0] * normal(uniform[1]))
    scale = jnp.exp(SUM_STEP * lax.rsqrt(1 + jnp.sum(count > 0, dtype=ratio.dtype)) * normal(uniform[2]))
    is_measured = count.any()
    scale *= jnp.where(is_measured, (process + 2 * measurement) / (ratio * process + 2 * measurement), 1)
    return replace(
        at,
        process_noise=at.process_noise.at[gene].mul(scale * ratio),
        measurement_noise=at.measurement_noise.at[gene].mul(jnp.where(is_measured, scale, 1)),
    )


def _change(
    target: PaperTargets, drift: DriftState, log_step: Array, rewires: Array, choices: Array, walks: Array
) -> Change:
    """Of a link, blindly, since the path that would guide it is about to go; or of the hyperparameters."""
    walked = adjust(target, drift, WALK_SHARE * jnp.exp(log_step) * normal(walks))
    refilled = refill(target, lambda _: jnp.zeros_like(target.log_odds), drift, choices)
    return select(rewires, refilled, walked)


def _noise_sizes(problem: PaperProblem, state: PaperState) -> list[int]:
    """Of a proposal's choices, its walks, and its `Unknowns`."""
    walks, pseudo = WALKS + state.targets.regulator.shape[1], state.shared.pseudo_inputs.shape[1]
    return [CHOICES, walks, interval_points(problem)[:, 1:-1].size, len(problem.shared.knot_point), pseudo]


def _visit(
    problem: PaperProblem, state: PaperState, first: Drawn, turn: tuple[Int[Array, ""], Float[Array, "attempt noise"]]
) -> tuple[Drawn, Info]:
    """For a gene and its random numbers."""
    gene, uniform = turn
    data, total, inner = problem.shared, problem.layout.total, interval_points(problem)[:, 1:-1]
    is_own, free = problem.targets.active & (problem.targets.gene == gene), data.free[gene]

    def own(tree: Tree) -> Tree:
        """On every device."""
        return jax.tree.map(
            lambda field: total(jnp.where(is_own.any(), field[is_own.argmax()], 0)).astype(field.dtype), tree
        )

    def put(fields: Tree, values: Tree) -> Tree:
        return jax.vmap(select, (0, None, 0))(is_own, values, fields)

    target, log_step = own((problem.targets, state.log_steps["drift"]))

    def attempt(
        carry: tuple[Drawn, Outlook], uniform: Array
    ) -> tuple[tuple[Drawn, Outlook], tuple[Array, Array, Array]]:
        (current, before), old = carry, carry[0].trajectory
        choices, walks, *noises = jnp.split(uniform, np.cumsum(_noise_sizes(problem, state))[:-1])
        drift, whitened = own((current.drift, current.whitened))
        rewires = choices[1] < LINK_CHANCE
        change = _change(target, drift, log_step, rewires, choices[2:5], walks)
        new = _walk_noises(problem, old, gene, rewires, choices[5:])

        forth, (bridges, knots, weights) = _guide(problem, target, change.drift, new, before), map(normal, noises)
        noise = Unknowns(bridges.reshape(inner.shape) * free[inner], knots * free[data.knot_point], weights)
        shift = forth.gaussian.draw(problem, noise)
        new = replace(new, path=new.path.at[gene].add(free * displacement(problem, shift)))
        proposed = Drawn(new, *put(current[1:], (change.drift, shift.weights, matmul(shift.weights, forth.whitener))))

        after = _outlook(problem, proposed, gene)
        back = _guide(problem, target, drift, replace(old, path=new.path), after).gaussian
        undone = back.whiten(problem, Unknowns(-shift.bridges, -shift.knots, whitened))
        gained, lost = (_beside_equations(one.path[gene], problem, one, gene) for one in (new, old))
        log_ratio = change.log_ratio + gained - lost + total(jnp.sum(after.log_density - before.log_density))
        log_ratio += back.log_density(undone) - forth.gaussian.log_density(noise)
        carry, accepted = metropolis(log_ratio, choices[0], (proposed, after), carry)
        return carry, (accepted, jnp.isnan(log_ratio), change.overflow)

    (last, _), (accepted, failed, overflow) = lax.scan(attempt, (first, _outlook(problem, first, gene)), uniform)
    acceptance = {"whole gene": jnp.where(is_own, accepted.mean(), jnp.nan)}
    return last, Info(acceptance, is_own * failed.sum(), is_own & overflow.any())


def update_genes(problem: PaperProblem, key: PRNGKeyArray, state: PaperState) -> tuple[PaperState, Info]:
    drift_key, order_key, move_key = jax.random.split(key, 3)
    given, dtype, modelled = condition_on(problem, state.shared), state.shared.path.dtype, problem.shared.free.any(1)

    def draw(target: PaperTargets, drift: DriftState, uniform: Array) -> tuple[Array, Array]:
        fit = fit_drift(given, target, drift)
        return fit.draw_whitened(drift, uniform), fit.draw_weights(drift, uniform)

    weights = problem.layout.map(draw, problem.targets, state.targets, weight_uniforms(problem, drift_key, state))
    # No move reads the cached densities, so a kernel before this one need not work them out.
    first = Drawn(state.shared, replace(state.targets, log_density=jnp.zeros_like(state.targets.decay)), *weights)
    order = jnp.argsort(open_uniform(order_key, modelled.shape, dtype) - modelled)
    genes = order[jnp.arange(VISITS) % jnp.maximum(modelled.sum(), 1)]
    uniform = open_uniform(move_key, (VISITS, TRIES, sum(_noise_sizes(problem, state))), dtype)
    last, infos = lax.scan(partial(_visit, problem, state), first, (genes, uniform))
    moved = replace(state, targets=last.drift, shared=last.trajectory)
    drift = replace(last.drift, log_density=densities(problem, last.trajectory, moved))
    acceptance = {name: jnp.nanmean(rates, 0) for name, rates in infos.acceptance.items()}
    return replace(moved, targets=drift), Info(acceptance, jnp.sum(infos.numerical, 0), jnp.any(infos.overflow, 0))

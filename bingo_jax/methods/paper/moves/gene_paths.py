"""The path, q and r of many genes at once, each gene accepted on its own.

A gene enters the densities of itself and of its targets. Genes that share no density are independent given the
rest, so one pass over the targets prices the moves of them all. Which genes move depends on the links alone, and
those stay as they are.
"""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from bingo_jax.engine.state import Info
from bingo_jax.methods.paper.moves.bridges import interpolate
from bingo_jax.methods.paper.moves.crank_nicolson import propose_crank_nicolson
from bingo_jax.methods.paper.moves.trajectory import (
    LOG_NOISE_STEP,
    accept_trajectory,
    densities,
    log_prior,
    propose_trajectory,
)
from bingo_jax.methods.paper.state import PaperData, PaperProblem, PaperState, Trajectory
from bingo_jax.numerics.random import normal, open_uniform, select

ROUNDS = 3
"""Of the choice of genes. Each adds some that share no density with those chosen so far."""
LOG_MEASUREMENT_STEP = 0.06
"""Before adaptation."""


class Movers(NamedTuple):
    chosen: Bool[Array, " gene"]
    owner: Int[Array, " target"]  # the chosen gene in each target's density; the number of genes if there is none


def _by_gene(problem: PaperProblem, genes: Int[Array, "..."], values: Array) -> Float[Array, " gene"]:
    """Sums over all devices. The place after the last gene takes what belongs to none."""
    total = jnp.zeros(len(problem.shared.measured) + 1, problem.shared.measured.dtype)
    return problem.layout.total(total.at[genes].add(values.astype(total.dtype)))[:-1]


def choose_movers(problem: PaperProblem, state: PaperState, priority: Float[Array, " gene"]) -> Movers:
    """Luby's independent set: a gene is chosen if it has the highest priority in each density that it enters."""
    data, regulator, none = problem.shared, state.targets.regulator, len(priority)
    sources = jnp.where(regulator >= 0, jnp.minimum(data.regulators[regulator], none), none)
    members = jnp.where(problem.targets.active[:, None], jnp.c_[problem.targets.gene, sources], none)
    # Ranks cannot tie.
    rank = jnp.argsort(jnp.argsort(priority))

    def one_round(_: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        chosen, waiting = carry
        ranks = jnp.append(jnp.where(waiting, rank, -1), -1)[members]
        chosen |= waiting & (_by_gene(problem, members, ranks < ranks.max(1, keepdims=True)) == 0)
        taken = jnp.append(chosen, False)[members].any(1, keepdims=True)
        return chosen, waiting & (_by_gene(problem, members, jnp.broadcast_to(taken, members.shape)) == 0)

    chosen = lax.fori_loop(0, ROUNDS, one_round, (jnp.zeros(none, bool), data.free.any(1)))[0]
    return Movers(chosen, jnp.where(jnp.append(chosen, False)[members], members, none).min(1))


def rescale(data: PaperData, current: Trajectory, log_factor: Float[Array, " gene"]) -> tuple[Trajectory, Array]:
    """Multiply r, and stretch the path's misfit with it. Given the misfit, a small r could only creep."""
    measured = data.count > 0
    log_factor *= measured.any(1)
    offset = (current.path[:, data.knot_point] - data.measured) * measured
    stretch = interpolate(data, offset * jnp.expm1(log_factor / 2)[:, None])
    moved = replace(
        current, path=current.path + stretch, measurement_noise=current.measurement_noise * jnp.exp(log_factor)
    )

    def log_rest(noise: Float[Array, " gene"]) -> Float[Array, " gene"]:
        """The stretch cancels the density of the knots' means, which leaves that of the replicates about them."""
        spare = jnp.sum(data.count - measured, axis=1)
        return data.measurement_prior.log_density(noise) + (1 - spare / 2) * jnp.log(noise) - data.scatter / (2 * noise)

    return moved, log_rest(moved.measurement_noise) - log_rest(current.measurement_noise)


def _for_genes(genes: Bool[Array, " gene"], moved: Trajectory, current: Trajectory) -> Trajectory:
    return replace(
        current,
        path=jnp.where(genes[:, None], moved.path, current.path),
        process_noise=jnp.where(genes, moved.process_noise, current.process_noise),
        measurement_noise=jnp.where(genes, moved.measurement_noise, current.measurement_noise),
    )


def update_gene_paths(problem: PaperProblem, key: PRNGKeyArray, state: PaperState) -> tuple[PaperState, Info]:
    """Or, now and then, the joint move, which alone moves the pseudo-inputs and x_ss. One pass serves both."""
    data, targets, current = problem.shared, problem.targets, state.shared
    joint_key, path_key, other_key = jax.random.split(key, 3)
    uniform = open_uniform(other_key, (5, len(current.path)), current.path.dtype)
    movers = choose_movers(problem, state, uniform[0])
    step = jnp.exp(_by_gene(problem, targets.gene, targets.active * state.log_steps["gene path"]))

    rescaled, noise_ratio = rescale(data, current, LOG_MEASUREMENT_STEP * step * normal(uniform[1]))
    process_noise = current.process_noise * jnp.exp(LOG_NOISE_STEP * step * normal(uniform[2]))
    path, path_ratio = propose_crank_nicolson(problem, path_key, rescaled, process_noise, step[:, None])
    moved = replace(rescaled, path=jnp.where(data.free, path, current.path), process_noise=process_noise)
    moved = _for_genes(movers.chosen, moved, current)

    is_joint, together = (
        uniform[4, 0] < problem.settings.model.joint_chance,
        propose_trajectory(problem, joint_key, state),
    )
    log_density = densities(problem, select(is_joint, together.trajectory, moved), state)
    gained = _by_gene(problem, movers.owner, log_density - state.targets.log_density)
    log_ratio = gained + noise_ratio + path_ratio + log_prior(data, moved) - log_prior(data, current)
    probability = jnp.nan_to_num(jnp.exp(jnp.minimum(log_ratio, 0)))
    accepted = movers.chosen & (uniform[3] < probability)
    kept = jnp.where(jnp.append(accepted, False)[movers.owner], log_density, state.targets.log_density)
    apart = replace(
        state, targets=replace(state.targets, log_density=kept), shared=_for_genes(accepted, moved, current)
    )

    jointly, info = accept_trajectory(problem, state, together, log_density)
    acceptance = {
        "trajectory": jnp.where(is_joint, info.acceptance["trajectory"], jnp.nan),
        "gene path": jnp.where(movers.chosen & ~is_joint, probability, jnp.nan)[targets.gene],
    }
    return select(is_joint, jointly, apart), replace(info, acceptance=acceptance)

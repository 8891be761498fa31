"""One joint move of the path, the process noise q, the pseudo-inputs and the steady state x_ss."""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from bingo_jax.engine.state import Info
from bingo_jax.methods.paper.moves.crank_nicolson import crank_nicolson, propose_crank_nicolson
from bingo_jax.methods.paper.moves.fourier import propose_fourier
from bingo_jax.methods.paper.state import PaperData, PaperProblem, PaperState, Trajectory, condition_on
from bingo_jax.model.priors import start_log_prior
from bingo_jax.numerics.gaussian import matmul
from bingo_jax.numerics.random import fold, metropolis, normal, open_uniform

PROPOSALS = {"crank-nicolson": propose_crank_nicolson, "fourier": propose_fourier}
LOG_NOISE_STEP, PSEUDO_INPUT_STEP = 0.03, 0.025
"""Before adaptation."""


def log_prior(data: PaperData, trajectory: Trajectory) -> Float[Array, " gene"]:
    """Of the series' starts, and of log q."""
    noise = trajectory.process_noise
    starts = jnp.sum(start_log_prior(trajectory.path[:, data.first_point]), axis=1)
    return starts + data.process_prior.log_density(noise) + jnp.log(noise)


class Proposal(NamedTuple):
    trajectory: Trajectory
    log_ratio: Float[Array, ""]  # but for the targets' densities
    uniform: Float[Array, ""]  # that decides it


def propose_trajectory(problem: PaperProblem, key: PRNGKeyArray, state: PaperState) -> Proposal:
    data = problem.shared
    current = state.shared
    step = jnp.exp(state.log_steps["trajectory"][0])
    path_key, other_key = jax.random.split(key)
    genes, (nodes, pseudo) = len(current.path), current.pseudo_inputs.shape
    uniform = open_uniform(other_key, (nodes, pseudo + 3), current.path.dtype)
    noise = normal(uniform)

    process_noise = current.process_noise * jnp.exp(LOG_NOISE_STEP * step * noise[:genes, 1] * data.free.any(1))
    propose = PROPOSALS[problem.settings.trajectory_move]
    path, path_ratio = propose(problem, path_key, current, process_noise, step)
    fresh_offset = data.steady_spread * noise[:genes, 2:3]
    if data.steady_axes is not None:
        along = jax.random.normal(jax.random.fold_in(other_key, 1), (data.steady_axes.shape[1], 1), noise.dtype)
        fresh_offset += matmul(data.steady_axes, along)
    proposed = replace(
        current,
        path=jnp.where(data.free, path, current.path),
        process_noise=process_noise,
        pseudo_inputs=fold(current.pseudo_inputs + PSEUDO_INPUT_STEP * step * noise[:, 3:]),
        steady_state=data.steady_mean + crank_nicolson(current.steady_state - data.steady_mean, fresh_offset, step),
    )
    return Proposal(proposed, jnp.sum(path_ratio + log_prior(data, proposed) - log_prior(data, current)), uniform[0, 0])


def densities(problem: PaperProblem, trajectory: Trajectory, state: PaperState) -> Float[Array, " target"]:
    return problem.layout.map(condition_on(problem, trajectory).log_density, problem.targets, state.targets)


def accept_trajectory(
    problem: PaperProblem, state: PaperState, proposal: Proposal, log_density: Float[Array, " target"]
) -> tuple[PaperState, Info]:
    gained = jnp.where(problem.targets.active, log_density - state.targets.log_density, 0)
    log_ratio = problem.layout.total(jnp.sum(gained)) + proposal.log_ratio
    moved = replace(state, targets=replace(state.targets, log_density=log_density), shared=proposal.trajectory)
    state, accepted = metropolis(log_ratio, proposal.uniform, moved, state)
    return state, Info({"trajectory": jnp.full_like(gained, accepted)}, jnp.isnan(gained).astype(int))


def update_trajectory(problem: PaperProblem, key: PRNGKeyArray, state: PaperState) -> tuple[PaperState, Info]:
    proposal = propose_trajectory(problem, key, state)
    return accept_trajectory(problem, state, proposal, densities(problem, proposal.trajectory, state))

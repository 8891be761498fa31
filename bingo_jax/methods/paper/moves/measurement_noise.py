"""Each gene's measurement noise r: a random walk on its log, or a conjugate draw."""

from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from bingo_jax.engine.state import Info
from bingo_jax.methods.paper.state import PaperData, PaperProblem, PaperState, squared_misfit
from bingo_jax.numerics.random import metropolis, normal, open_uniform

BEST_STEP = 2.4
"""A random walk in one dimension mixes fastest with steps of this many standard deviations."""


def measurement_log_density(
    data: PaperData, path: Float[Array, "gene point"], noise: Float[Array, " gene"]
) -> Float[Array, " gene"]:
    """p(r) r^(−N/2) exp(−Σ (y − x)² / 2r), for a gene's N measurements, as a density of log r."""
    count, misfit = data.count.sum(1), squared_misfit(data, path)
    return data.measurement_prior.log_density(noise) + (1 - count / 2) * jnp.log(noise) - misfit / (2 * noise)


def update_measurement_noise(problem: PaperProblem, key: PRNGKeyArray, state: PaperState) -> tuple[PaperState, Info]:
    data, current = problem.shared, state.shared.measurement_noise
    count, log_target = data.count.sum(1), partial(measurement_log_density, data, state.shared.path)
    uniform = open_uniform(key, (2, len(current)), current.dtype)
    # log r has the standard deviation √(2/N) whatever the data, so this step needs no adaptation.
    step = jnp.where(count > 0, BEST_STEP * jnp.sqrt(2 / jnp.maximum(count, 1)), 0)
    proposed = current * jnp.exp(step * normal(uniform[0]))
    noise, accepted = metropolis(log_target(proposed) - log_target(current), uniform[1], proposed, current)
    info = Info({"measurement noise": accepted[problem.targets.gene]})
    return replace(state, shared=replace(state.shared, measurement_noise=noise)), info


def draw_measurement_noise(problem: PaperProblem, key: PRNGKeyArray, state: PaperState) -> tuple[PaperState, Info]:
    """Given the path, r has an inverse gamma distribution."""
    data, current = problem.shared, state.shared.measurement_noise
    prior, count = data.measurement_prior, data.count.sum(1)
    gamma = jax.random.gamma(key, prior.power - 1 + jnp.maximum(count, 1) / 2, dtype=current.dtype)
    noise = jnp.where(count > 0, (prior.scale + squared_misfit(data, state.shared.path) / 2) / gamma, current)
    info = Info({"measurement noise": jnp.ones_like(state.targets.decay)})
    return replace(state, shared=replace(state.shared, measurement_noise=noise)), info

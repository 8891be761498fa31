"""A draw of each target's a, b and drift given the path. All three are weights of one linear regression."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float, PRNGKeyArray

from bingo_jax.engine.state import uniforms
from bingo_jax.methods.paper.state import DriftState, PaperProblem, PaperState, PaperTargets, condition_on
from bingo_jax.model.covariance import pseudo_input_whitener, squared_exponential
from bingo_jax.model.priors import BASAL_MEAN, DECAY_MEAN
from bingo_jax.numerics.gaussian import gram, matmul
from bingo_jax.numerics.random import normal

TRIES = 16
"""Draws of a and b, of which the first with both positive is taken. If none is, they stay."""


def draw_drift(
    problem: PaperProblem, key: PRNGKeyArray, state: PaperState
) -> tuple[DriftState, Float[Array, "target pseudo"]]:
    """With the weights of the covariances with the pseudo-inputs. The cached densities go stale."""
    data, given, pseudo = problem.shared, condition_on(problem, state.shared), state.shared.pseudo_inputs.shape[1]

    def one_target(target: PaperTargets, drift: DriftState, uniform: Array) -> tuple[Array, Array]:
        rows, points, relevance, variance, pseudo_inputs = given.regression(target, drift)
        whitener = jnp.sqrt(variance) * pseudo_input_whitener(pseudo_inputs, relevance)
        level = given.points[target.gene, data.grid.start] + data.baseline[target.gene]
        covariances = squared_exponential(pseudo_inputs, points, relevance) * rows.gain
        stacked = matmul(jnp.pad(whitener, ((0, 3), (0, 0))), covariances)
        # The last two weights are the changes of b and a. Their priors are flat but for a tilt.
        stacked = stacked.at[pseudo:].set(jnp.stack([rows.gain, -rows.gain * level, rows.residual]))
        flat = np.diag(np.isin(range(pseudo + 3), [pseudo, pseudo + 1])).astype(stacked.dtype)
        factor = lax.linalg.cholesky(gram(stacked) - flat, symmetrize_input=False)

        of_rates, noise = factor[pseudo:-1, pseudo:-1], normal(uniform)
        tilt = solve_triangular(of_rates, 1 / (jnp.array([BASAL_MEAN, DECAY_MEAN]) * target.variation), lower=True)
        centre = (factor[-1, pseudo:-1] - tilt)[:, None]
        changes = solve_triangular(of_rates, centre + noise[pseudo:].reshape(2, TRIES), lower=True, trans=1)
        rates = jnp.stack([drift.basal, drift.decay])
        allowed = (rates[:, None] + changes > 0).all(0)
        change = jnp.where(allowed.any(), changes[:, jnp.argmax(allowed)], 0)
        left = factor[-1, :pseudo] - matmul(change, factor[pseudo:-1, :pseudo]) + noise[:pseudo]
        weights = matmul(solve_triangular(factor[:pseudo, :pseudo], left, lower=True, trans=1), whitener)
        # A target with no rows has a singular matrix, and no use for a drift.
        return rates + change, jnp.where(target.mask.any(), weights, 0)

    uniform = uniforms(key, problem.targets, pseudo + 2 * TRIES)
    rates, weights = problem.layout.map(one_target, problem.targets, state.targets, uniform)
    return replace(state.targets, basal=rates[:, 0], decay=rates[:, 1]), weights

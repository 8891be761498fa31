"""The indicators of the links, each signed by the slope of a drawn drift, averaged along the path."""

import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from bingo_jax.engine.state import LinkEvidence
from bingo_jax.methods.paper.moves.conjugate import DriftFit, fit_drift, weight_uniforms
from bingo_jax.methods.paper.state import Conditioned, DriftState, PaperProblem, PaperState, PaperTargets, condition_on
from bingo_jax.numerics.gaussian import matmul


def signed_by_fit(
    given: Conditioned, target: PaperTargets, drift: DriftState, fit: DriftFit, uniform: Float[Array, " pseudo"]
) -> LinkEvidence:
    """One target's, at next to no cost beyond the fit."""
    rows, points, _, _, pseudo_inputs = given.regression(target, drift)
    weights, gained = fit.draw_weights(drift, uniform), fit.regression.gained
    counted = jnp.where(target.mask, 1 / rows.gain, 0)
    # Σ weight × covariance × (pseudo-input − point) is the slope over 2H.
    slope = matmul(pseudo_inputs, weights * matmul(gained, counted)) - matmul(points, counted * matmul(weights, gained))
    present = (drift.regulator >= 0).astype(slope.dtype)
    return LinkEvidence(drift.regulator, present, present * jnp.sign(jnp.nan_to_num(slope)))


def signed_links(problem: PaperProblem, key: PRNGKeyArray, state: PaperState) -> LinkEvidence:
    given = condition_on(problem, state.shared)

    def signed(target: PaperTargets, drift: DriftState, uniform: Array) -> LinkEvidence:
        return signed_by_fit(given, target, drift, fit_drift(given, target, drift), uniform)

    return problem.layout.map(signed, problem.targets, state.targets, weight_uniforms(problem, key, state))

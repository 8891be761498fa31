"""For each target, one joint move of its indicators S_i, H_i, γ_i, a_i and b_i (and M_ss, M_ko)."""

from dataclasses import replace
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from bingo_jax.engine.state import Info, uniforms
from bingo_jax.methods.paper.state import Conditioned, DriftState, PaperProblem, PaperState, PaperTargets, condition_on
from bingo_jax.model.priors import drift_log_prior, relevance_log_prior
from bingo_jax.numerics.random import choose, metropolis, normal

CHOICES = 5
WALKS = 5
"""The random numbers of one move: its discrete choices, its walks, and then one walk for each slot's H."""
RATES = slice(1, 3)
"""The walks of a and b."""
SIGNAL_STEP, RATE_STEP, RELEVANCE_STEP = 0.5, 0.15, 0.25
"""Of γ as a share of σ(ΔY), of a and b as shares of V(Y), and of H, before adaptation."""
FLIP_CHANCE = SWAP_CHANCE = 1 / 3


def walk(target: PaperTargets, drift: DriftState, noise: Float[Array, " walk"]) -> tuple[DriftState, Float[Array, ""]]:
    """Random walks reflected at 0, and on the logs of the M; with their part of the ratio, but for H's."""
    moved = replace(
        drift,
        signal_variance=jnp.abs(drift.signal_variance + SIGNAL_STEP * target.slope_variance * noise[0]),
        decay=jnp.abs(drift.decay + RATE_STEP * target.variation * noise[1]),
        basal=jnp.abs(drift.basal + RATE_STEP * target.variation * noise[2]),
        steady_noise=drift.steady_noise * jnp.exp(target.steady_step * noise[3:WALKS]),
        relevance=jnp.where(drift.regulator >= 0, jnp.abs(drift.relevance + RELEVANCE_STEP * noise[WALKS:]), 0),
    )

    def log_prior(at: DriftState) -> Float[Array, ""]:
        steady = target.steady_prior.log_density(at.steady_noise) + jnp.log(at.steady_noise)
        own = drift_log_prior(at.signal_variance, at.decay, at.basal, target.variation, target.slope_variance)
        return own + jnp.sum(steady)

    return moved, log_prior(moved) - log_prior(drift)


class Rewired(NamedTuple):
    drift: DriftState
    log_prior_ratio: Float[Array, ""]
    overflow: Bool[Array, ""]  # it needs a slot that is not there


def rewire(
    log_odds: Float[Array, " regulator"],
    drift: DriftState,
    picked: Int[Array, ""],
    flip: Bool[Array, ""],
    swap: Bool[Array, ""],
    uniform: Float[Array, " 2"],
) -> Rewired:
    """Flip the picked regulator's indicator, swap one of the links for it, or do neither.

    An absent link's H is not stored: it follows its prior, so a new link draws it from there.
    """
    present, holds = drift.regulator >= 0, drift.regulator == picked
    add, delete, swap = flip & ~holds.any(), flip & holds.any(), swap & present.any() & ~holds.any()
    slot = jnp.where(add, jnp.argmin(present), jnp.where(delete, jnp.argmax(holds), choose(present, uniform[0])))
    overflow = add & present.all()
    changed = (jnp.arange(len(present)) == slot) & (add | delete | swap) & ~overflow
    relevance = jnp.where(add, -jnp.log(uniform[1]), jnp.where(delete, 0, drift.relevance))
    proposed = replace(
        drift,
        regulator=jnp.where(changed, jnp.where(delete, -1, picked), drift.regulator).astype(drift.regulator.dtype),
        relevance=jnp.where(changed, relevance, drift.relevance),
    )
    gained = jnp.where(add | swap, log_odds[picked], 0)
    lost = jnp.where(delete | swap, log_odds[drift.regulator[slot]], 0)
    log_ratio = jnp.where(overflow, -jnp.inf, gained - lost)
    return Rewired(proposed, log_ratio, overflow)


def accept_drift(
    given: Conditioned,
    target: PaperTargets,
    drift: DriftState,
    rewired: Rewired,
    log_ratio: Float[Array, ""],
    uniform: Float[Array, ""],
) -> tuple[DriftState, Info]:
    """`log_ratio` lacks only the density, the links' prior and that of H."""
    proposed = replace(rewired.drift, log_density=given.log_density(target, rewired.drift))
    # A birth draws H from its prior and does not walk it, so a death must not count H's walk either.
    kept = (drift.regulator >= 0) & (proposed.regulator >= 0)
    log_ratio += relevance_log_prior(kept * proposed.relevance) - relevance_log_prior(kept * drift.relevance)
    log_ratio = proposed.log_density - drift.log_density + log_ratio + rewired.log_prior_ratio
    updated, accepted = metropolis(log_ratio, uniform, proposed, drift)
    changed = (proposed.regulator != drift.regulator).any()
    acceptance = {"links": jnp.where(changed, accepted, jnp.nan), "drift": jnp.where(changed, jnp.nan, accepted)}
    return updated, Info(acceptance, jnp.isnan(proposed.log_density).astype(int), rewired.overflow)


def update_drift(problem: PaperProblem, key: PRNGKeyArray, state: PaperState) -> tuple[PaperState, Info]:
    given, regulators = condition_on(problem, state.shared), len(problem.shared.regulators)

    def one_target(target: PaperTargets, drift: DriftState, log_step: Array, uniform: Array) -> tuple[DriftState, Info]:
        walked, walk_ratio = walk(target, drift, jnp.exp(log_step) * normal(uniform[CHOICES:]))
        picked = jnp.minimum(uniform[2] * regulators, regulators - 1).astype(drift.regulator.dtype)
        flip, swap = uniform[1] < FLIP_CHANCE, uniform[1] > 1 - SWAP_CHANCE
        rewired = rewire(target.log_odds, walked, picked, flip, swap, uniform[3:CHOICES])
        return accept_drift(given, target, drift, rewired, walk_ratio, uniform[0])

    uniform = uniforms(key, problem.targets, CHOICES + WALKS + state.targets.regulator.shape[1])
    drift, info = problem.layout.map(one_target, problem.targets, state.targets, state.log_steps["drift"], uniform)
    return replace(state, targets=drift), info

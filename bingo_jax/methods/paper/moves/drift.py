"""For each target, one joint move of its indicators S_i, H_i, γ_i, a_i and b_i (and M_ss, M_ko)."""

from dataclasses import replace

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from bingo_jax.engine.state import Info, uniforms
from bingo_jax.methods.paper.state import DriftState, PaperProblem, PaperState, PaperTargets, condition_on
from bingo_jax.model.priors import drift_log_prior, relevance_log_prior
from bingo_jax.numerics.random import choose, metropolis, normal

CHOICES = 5
WALKS = 5
"""The random numbers of one move: its discrete choices, its walks, and then one walk for each slot's H."""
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


def rewire(
    log_odds: Float[Array, " regulator"], drift: DriftState, uniform: Float[Array, " 4"]
) -> tuple[DriftState, Float[Array, ""], Bool[Array, ""]]:
    """Flip one indicator, swap one link for another, or do neither, a third of the time each.

    An absent link's H is not stored: it follows its prior, so a new link draws it from there.
    Returns the proposal, its log prior ratio, and whether it needs a slot that is not there.
    """
    present = drift.regulator >= 0
    picked = jnp.minimum(uniform[1] * len(log_odds), len(log_odds) - 1).astype(drift.regulator.dtype)
    holds = drift.regulator == picked
    flip = uniform[0] < FLIP_CHANCE
    add, delete = flip & ~holds.any(), flip & holds.any()
    swap = (uniform[0] > 1 - SWAP_CHANCE) & present.any() & ~holds.any()
    slot = jnp.where(add, jnp.argmin(present), jnp.where(delete, jnp.argmax(holds), choose(present, uniform[2])))
    overflow = add & present.all()
    changed = (jnp.arange(len(present)) == slot) & (add | delete | swap) & ~overflow
    relevance = jnp.where(add, -jnp.log(uniform[3]), jnp.where(delete, 0, drift.relevance))
    proposed = replace(
        drift,
        regulator=jnp.where(changed, jnp.where(delete, -1, picked), drift.regulator),
        relevance=jnp.where(changed, relevance, drift.relevance),
    )
    gained = jnp.where(add | swap, log_odds[picked], 0)
    lost = jnp.where(delete | swap, log_odds[drift.regulator[slot]], 0)
    return proposed, jnp.where(overflow, -jnp.inf, gained - lost), overflow


def update_drift(problem: PaperProblem, key: PRNGKeyArray, state: PaperState) -> tuple[PaperState, Info]:
    given = condition_on(problem, state.shared)

    def one_target(target: PaperTargets, drift: DriftState, log_step: Array, uniform: Array) -> tuple[DriftState, Info]:
        walked, walk_ratio = walk(target, drift, jnp.exp(log_step) * normal(uniform[CHOICES:]))
        proposed, link_ratio, overflow = rewire(target.log_odds, walked, uniform[1:CHOICES])
        proposed = replace(proposed, log_density=given.log_density(target, proposed))
        # A birth draws H from its prior and does not walk it, so a death must not count H's walk either.
        kept = (drift.regulator >= 0) & (proposed.regulator >= 0)
        walk_ratio += relevance_log_prior(kept * proposed.relevance) - relevance_log_prior(kept * drift.relevance)
        log_ratio = proposed.log_density - drift.log_density + walk_ratio + link_ratio
        updated, accepted = metropolis(log_ratio, uniform[0], proposed, drift)
        rewired = (proposed.regulator != drift.regulator).any()
        acceptance = {
            "links": jnp.where(rewired, accepted, jnp.nan),
            "drift": jnp.where(rewired, jnp.nan, accepted),
        }
        return updated, Info(acceptance, jnp.isnan(proposed.log_density).astype(int), overflow)

    uniform = uniforms(key, problem.targets, CHOICES + WALKS + state.targets.regulator.shape[1])
    drift, info = problem.layout.map(one_target, problem.targets, state.targets, state.log_steps["drift"], uniform)
    return replace(state, targets=drift), info

"""For each target, one joint move of its indicators S_i, H_i, γ_i, a_i and b_i (and M_ss, M_ko)."""

from dataclasses import replace

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from bingo_jax.model.priors import drift_log_prior, relevance_log_prior
from bingo_jax.moves.paper.state import Drift, PaperTargets, condition_on
from bingo_jax.moves.state import Info, Problem, State, choose, metropolis, normal, uniforms

CHOICES = 5
WALKS = 5


def walk(target: PaperTargets, drift: Drift, noise: Float[Array, " walk"]) -> tuple[Drift, Float[Array, ""]]:
    """Random walks reflected at 0, and on the logs of the M; with their part of the ratio, but for H's."""
    moved = replace(
        drift,
        signal_variance=jnp.abs(drift.signal_variance + 0.5 * target.slope_variance * noise[0]),
        decay=jnp.abs(drift.decay + 0.15 * target.variation * noise[1]),
        basal=jnp.abs(drift.basal + 0.15 * target.variation * noise[2]),
        steady_noise=drift.steady_noise * jnp.exp(target.steady_step * noise[3:WALKS]),
        relevance=jnp.where(drift.regulator >= 0, jnp.abs(drift.relevance + 0.25 * noise[WALKS:]), 0),
    )

    def log_prior(at: Drift) -> Float[Array, ""]:
        steady = target.steady_prior.log_density(at.steady_noise) + jnp.log(at.steady_noise)
        own = drift_log_prior(at.signal_variance, at.decay, at.basal, target.variation, target.slope_variance)
        return own + jnp.sum(steady)

    return moved, log_prior(moved) - log_prior(drift)


def rewire(
    log_odds: Float[Array, " regulator"], drift: Drift, uniform: Float[Array, " 4"]
) -> tuple[Drift, Float[Array, ""], Bool[Array, ""]]:
    """Flip one indicator, swap one link for another, or do neither, a third of the time each.

    An absent link's H is not stored: it follows its prior, so a new link draws it from there.
    Returns the proposal, its log prior ratio, and whether it needs a slot that is not there.
    """
    present = drift.regulator >= 0
    picked = jnp.minimum(uniform[1] * len(log_odds), len(log_odds) - 1).astype(drift.regulator.dtype)
    holds = drift.regulator == picked
    flip = uniform[0] < 1 / 3
    add, delete = flip & ~holds.any(), flip & holds.any()
    swap = (uniform[0] > 2 / 3) & present.any() & ~holds.any()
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


def update_drift(problem: Problem, key: PRNGKeyArray, state: State) -> tuple[State, Info]:
    given = condition_on(problem, state.shared)

    def one_target(target: PaperTargets, drift: Drift, log_step: Array, uniform: Array) -> tuple[Drift, Info]:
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

"""Births, deaths and swaps of links, guided by a guess at their evidence. Every move draws b and a anew."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from bingo_jax.engine.state import CERTAIN, Info, uniforms
from bingo_jax.methods.paper.moves.candidates import Candidates, candidates_of, regulator_curves
from bingo_jax.methods.paper.moves.conjugate import Weighed, fit_drift, fit_rates, weight_uniforms
from bingo_jax.methods.paper.moves.drift import RATES, WALKS, walk
from bingo_jax.methods.paper.signs import signed_by_fit
from bingo_jax.methods.paper.state import DriftState, PaperProblem, PaperState, PaperTargets, condition_on
from bingo_jax.model.priors import relevance_log_prior
from bingo_jax.numerics.random import choose, metropolis, normal

MOVES = {"informed": 2, "hamiltonian": 6}
"""Of the links in a sweep. A dearer move of the path comes with more of them."""
SHARPNESS, BLIND_SHARE = 0.8, 0.1
"""The power of the guessed evidence, and the share of proposals that ignore it."""
CHOICES = 6
"""The random numbers of a move, before its walks: its verdict, b and a, the slot, the regulator and a new H."""
Guess = Callable[[DriftState], Float[Array, " regulator"]]


class Change(NamedTuple):
    drift: DriftState
    log_ratio: Float[Array, ""]  # of the priors and the proposals, but for those of b and a
    overflow: Bool[Array, ""]  # it needs a slot that is not there


def _chances(log_odds: Float[Array, " option"], current: Int[Array, ""]) -> Float[Array, " option"]:
    """Of each possible option but the current one. The last is to have no link, which takes half the blind share."""
    possible = log_odds > -CERTAIN / 2
    other = possible & (jnp.arange(len(log_odds)) != current)
    blind = other * jnp.ones_like(log_odds).at[-1].set(jnp.maximum(possible.sum() - 1.0, 1).astype(log_odds.dtype))
    return (1 - BLIND_SHARE) * jax.nn.softmax(log_odds, where=other) + BLIND_SHARE * blind / blind.sum()


def refill(target: PaperTargets, log_evidence: Guess, drift: DriftState, uniform: Float[Array, " 3"]) -> Change:
    """Pick one of the k open links or an empty slot, and give that slot another regulator, or none.

    So a weak link is up for removal once in k + 1 moves, and not once in as many as there are regulators.
    """
    none, empty = len(target.log_odds), drift.regulator < 0
    is_open = ~empty & (target.log_odds[drift.regulator] < CERTAIN)
    picked = choose(jnp.append(is_open, True), uniform[0])
    birth = picked == len(empty)
    slot = jnp.where(birth, jnp.argmax(empty), picked)
    here, old = jnp.arange(len(empty)) == slot, jnp.where(birth, none, drift.regulator[slot])
    leaves = here & ~birth
    others = replace(drift, regulator=jnp.where(leaves, -1, drift.regulator), relevance=drift.relevance * ~leaves)

    taken = (jnp.arange(none)[:, None] == others.regulator).any(1)
    prior = jnp.append(jnp.where(taken, -CERTAIN, target.log_odds), 0)
    guess = prior + jnp.append(SHARPNESS * jnp.nan_to_num(log_evidence(others)), 0)
    forth = _chances(guess, old)
    running = jnp.cumsum(forth)
    new = jnp.sum(running[:-1] < uniform[1] * running[-1])
    death, links, possible = new == none, is_open.sum(dtype=forth.dtype), forth[new] > 0

    # A birth draws H from its prior, and a swap keeps it.
    relevance = jnp.where(birth, -jnp.log(uniform[2]), drift.relevance * ~death)
    proposed = replace(
        drift,
        regulator=jnp.where(here, jnp.where(death, -1, new), drift.regulator).astype(drift.regulator.dtype),
        relevance=jnp.where(here, relevance, drift.relevance),
    )
    back = _chances(guess, new)[old] / (links + birth - death + 1)
    log_ratio = prior[new] - prior[old] + jnp.log(back * (links + 1) / forth[new])
    overflow = possible & birth & ~empty.any()
    return Change(proposed, jnp.where(possible & ~overflow, log_ratio, -jnp.inf), overflow)


def adjust(target: PaperTargets, drift: DriftState, noise: Float[Array, " walk"]) -> Change:
    """A walk on the hyperparameters, which leaves the links as they are."""
    moved, ratio = walk(target, drift, noise)
    ratio += relevance_log_prior(moved.relevance) - relevance_log_prior(drift.relevance)
    return Change(moved, ratio, jnp.array(False))


def update_links(problem: PaperProblem, key: PRNGKeyArray, state: PaperState) -> tuple[PaperState, Info]:
    """A draw of b and a, the moves of the links, and a walk on H, γ and the M. The evidence precedes them all."""
    given, moves = condition_on(problem, state.shared), MOVES[problem.settings.sampler]
    curves = regulator_curves(given)

    # One product serves all targets. The walk comes last, as it would change these.
    guides = jax.vmap(partial(candidates_of, given, curves))(problem.targets, state.targets)

    def one_target(
        target: PaperTargets, drift: DriftState, guide: Candidates, log_step: Array, uniform: Array, for_signs: Array
    ) -> tuple[DriftState, Info]:
        def walked(drift: DriftState, draws: Array) -> Change:
            return adjust(target, drift, jnp.exp(log_step) * normal(draws[CHOICES:]).at[RATES].set(0))

        def refilled(drift: DriftState, draws: Array) -> Change:
            return refill(target, partial(guide.log_evidence, curves), drift, draws[3:CHOICES])

        def move(current: Weighed, row: tuple[Array, Array]) -> tuple[Weighed, tuple[Array, Array, Array]]:
            number, draws = row
            change = lax.cond(number == moves, walked, refilled, current.drift, draws)
            proposed = fit_rates(given, target, change.drift).draw(change.drift, draws[1:3])
            log_ratio = proposed.log_weight - current.log_weight + change.log_ratio
            updated, accepted = metropolis(log_ratio, draws[0], proposed, current)
            return updated, (accepted, jnp.isnan(proposed.log_weight), change.overflow)

        fitted = fit_drift(given, target, drift)
        evidence = signed_by_fit(given, target, drift, fitted, for_signs)
        fit = fit_rates(given, target, drift) if given.exact else fitted.rates
        held, drawn = fit.weigh(drift), fit.draw(drift, uniform[0, 1:3])
        first = metropolis(drawn.log_weight - held.log_weight, uniform[0, 0], drawn, held)[0]
        last, outcomes = lax.scan(move, first, (jnp.arange(moves + 1), uniform[1:]))
        accepted, failed, overflow = outcomes
        acceptance = {"links": accepted[:-1].mean(), "drift": accepted[-1]}
        return last.drift, Info(acceptance, failed.sum(), overflow.any(), evidence)

    uniform = uniforms(key, problem.targets, moves + 2, CHOICES + WALKS + state.targets.regulator.shape[1])
    steps, for_signs = state.log_steps["drift"], weight_uniforms(problem, jax.random.fold_in(key, 1), state)
    drift, info = problem.layout.map(one_target, problem.targets, state.targets, guides, steps, uniform, for_signs)
    return replace(state, targets=drift), info

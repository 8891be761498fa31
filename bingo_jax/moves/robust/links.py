"""Gibbs sampling of a target's links within a pool of candidates.

The pool is the present links and fresh ones, each a regulator from the proposal with a form from its prior.
Given the pool, a set A of its members has the probability

    p(data | A) · Π_{a in A} odds_a / proposal_a · (pool size − |A|)!,

which leaves the posterior exact for any proposal. One Gram matrix then prices every birth, death, swap and
change of form, and those prices also give the Rao–Blackwellised estimate of the link probabilities.
"""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import erf
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from bingo_jax.model.covariance import gram, matmul
from bingo_jax.moves.robust.priors import shape_box
from bingo_jax.moves.robust.regression import features, rates_of, whiten
from bingo_jax.moves.robust.state import Equation, Links, Population, RobustData, RobustTargets
from bingo_jax.moves.state import (
    CERTAIN,
    Info,
    LinkEvidence,
    Problem,
    State,
    choose,
    normal,
    running_sum,
    select,
    uniforms,
)

HUB_SHARE = 0.25
"""How many fresh candidates follow the regulators' shared probabilities instead of the target's own table."""


class Pool(NamedTuple):
    regulator: Int[Array, " member"]
    log_weight: Float[Array, " member"]  # log odds / proposal
    required: Bool[Array, " member"]  # its regulator is known to act
    interacting: Bool[Array, " member"]  # such a link stays until another kernel takes it out of the interactions


class Fit(NamedTuple):
    """The Gram matrix of the features and the data, with the chosen features swept in (Goodnight 1979)."""

    swept: Float[Array, "column column"]
    log_determinant: Float[Array, ""]
    chosen: Bool[Array, " member"]


def pivot(fit: Fit, column: Int[Array, ""], direction: Float[Array, ""]) -> Fit:
    """Sweep a column in (direction 1) or out (−1), or leave all as it is (0)."""
    at = jnp.arange(len(fit.swept)) == column
    row = fit.swept[column]
    diagonal = jnp.where(direction == 0, 1, row[column])
    scaled = row * (jnp.abs(direction) / diagonal)
    border = jnp.where(direction == 0, row, jnp.where(at, -1 / diagonal, direction * scaled))
    swept = (fit.swept - row[:, None] * scaled).at[column].set(border).at[:, column].set(border)
    chosen = jnp.where(at[: len(fit.chosen)] & (direction != 0), direction > 0, fit.chosen)
    return Fit(swept, fit.log_determinant + jnp.log(jnp.abs(diagonal)), chosen)


def replacements(
    pool: Pool, fit: Fit, taken: Bool[Array, " member"], leaving: Int[Array, ""]
) -> tuple[Float[Array, " member+1"], Float[Array, " member"]]:
    """The probability that each member, or (last) none, takes the place of `leaving`; and the members' z-scores.

    `leaving` is a chosen member, or the pool's size for an empty place; all these places are equally likely.
    """
    size = len(pool.regulator)
    removes, at = leaving < size, jnp.arange(size) == leaving
    row = fit.swept[leaving]
    inverse = jnp.where(removes, 1 / row[leaving], 0)
    precision = jnp.where(at, -inverse, jnp.diagonal(fit.swept)[:size] - row[:size] ** 2 * inverse)
    precision = jnp.maximum(precision, 1)
    score = jnp.where(at, 0, fit.swept[-1, :size]) - jnp.where(at, 1, row[:size]) * row[-1] * inverse
    z = score * lax.rsqrt(precision)

    same = removes & (pool.regulator == pool.regulator[leaving])
    must_stay = removes & pool.required[leaving]
    others = jnp.sum(fit.chosen) - removes
    places = jnp.sum(fit.chosen & ~pool.interacting) - removes + 1
    log_gain = 0.5 * (z**2 - jnp.log(precision)) + pool.log_weight - jnp.log((size - others) * (places + 1))
    log_gain = jnp.where(same | ~(taken | must_stay), log_gain, -jnp.inf)
    return jax.nn.softmax(jnp.append(log_gain, jnp.where(must_stay, -jnp.inf, -jnp.log(places)))), z


def _taken(pool: Pool, fit: Fit) -> Bool[Array, " member"]:
    """The members whose regulator already acts through a chosen member."""
    return jnp.any((pool.regulator[:, None] == pool.regulator) & fit.chosen[:, None], axis=0)


def gibbs_update(pool: Pool, fit: Fit, uniform: Float[Array, " 2"]) -> tuple[Fit, Bool[Array, ""]]:
    size = len(pool.regulator)
    leaving = choose(jnp.append(fit.chosen & ~pool.interacting, True), uniform[0])
    entering = choose(replacements(pool, fit, _taken(pool, fit), leaving)[0], uniform[1])
    changes = entering != leaving
    fit = pivot(fit, leaving, jnp.where(changes & (leaving < size), -1.0, 0.0))
    return pivot(fit, entering, jnp.where(changes & (entering < size), 1.0, 0.0)), changes


def link_evidence(pool: Pool, fit: Fit, members: Int[Array, " slot"], filled: Bool[Array, " slot"]) -> LinkEvidence:
    """Each member's probability of filling a place, summed over the places: unbiased, and rarely zero."""
    size = len(pool.regulator)
    probability, z = jax.vmap(replacements, (None, None, None, 0))(
        pool, fit, _taken(pool, fit), jnp.append(members, size)
    )
    movable = filled & ~pool.interacting[members]
    # A new link makes one more place to choose from, which the empty place must make up for.
    share = jnp.append(movable, (jnp.sum(movable) + 2) / (jnp.sum(movable) + 1))[:, None]
    weight = jnp.where(share > 0, share * probability[:, :size], 0)
    signed = jnp.sum(weight * erf(z / np.sqrt(2).item()), axis=0)
    own_z = fit.swept[-1, :size] * lax.rsqrt(jnp.abs(jnp.diagonal(fit.swept)[:size]))
    signed = jnp.where(pool.interacting, erf(own_z / np.sqrt(2).item()), signed)
    return LinkEvidence(pool.regulator, jnp.where(pool.interacting, 1, weight.sum(0)), signed)


def draw_weights(
    fit: Fit,
    columns: Int[Array, " feature"],
    in_use: Bool[Array, " feature"],
    noise: Float[Array, " feature"],
) -> Float[Array, " feature"]:
    """The swept block is minus the weights' covariance, and the data's row holds their mean."""
    covariance = jnp.where(in_use[:, None] & in_use, -fit.swept[columns][:, columns], 0)
    jitter = jnp.diag(jnp.where(in_use, 1e-5 * jnp.diagonal(covariance), 1))
    spread = matmul(lax.linalg.cholesky(covariance + jitter, symmetrize_input=False), noise)
    return (fit.swept[-1, columns] + jnp.nan_to_num(spread)) * in_use


def _search(
    tables: Float[Array, "2 regulator"], which: Int[Array, " member"], uniform: Float[Array, " member"]
) -> Int[Array, " member"]:
    """Bisect each member's own table of cumulative probabilities."""
    last = tables.shape[1] - 1

    def halve(below: Array, stride: Array) -> tuple[Array, None]:
        return below + stride * (tables[which, jnp.minimum(below + stride - 1, last)] < uniform), None

    strides = jnp.asarray(2 ** np.arange(last.bit_length() + 1)[::-1])
    return jnp.minimum(lax.scan(halve, jnp.zeros_like(which), strides)[0], last)


def fill_pool(
    data: RobustData,
    population: Population,
    hub_proposal: Float[Array, " regulator"],
    target: RobustTargets,
    equation: Equation,
    uniform: Float[Array, "5 member"],
) -> tuple[Links, Pool]:
    constants = data.constants
    tables = jnp.stack([equation.proposal, hub_proposal])
    regulator = _search(tables, (uniform[0] < HUB_SHARE).astype(int), uniform[1])
    corner, width = shape_box(constants)
    shape = corner[:, None] + width[:, None] * uniform[3:]
    fresh = Links(
        regulator, choose(data.link_lag[population.lag[regulator]], uniform[2]), shape[0], shape[1], 0 * shape[0]
    )
    padded = jax.tree.map(lambda slots: jnp.pad(slots, (0, constants.candidates), constant_values=-1), equation.links)
    links = jax.tree.map(lambda old, new: jnp.where(padded.regulator >= 0, old, new.astype(old.dtype)), padded, fresh)

    def probability(table: Float[Array, " regulator"]) -> Float[Array, " member"]:
        return table[links.regulator] - jnp.where(links.regulator > 0, table[links.regulator - 1], 0)

    proposal = HUB_SHARE * probability(hub_proposal) + (1 - HUB_SHARE) * probability(equation.proposal)
    stated = target.log_odds[links.regulator]
    required = stated == CERTAIN
    log_odds = jnp.where(jnp.isnan(stated), population.log_odds[links.regulator], jnp.where(required, 0, stated))
    if data.pseudo_inputs.shape[1]:
        log_odds += jnp.log1p(-constants.interaction_probability)
    log_weight = log_odds - jnp.log(jnp.maximum(proposal, 1e-20))
    return links, Pool(links.regulator, log_weight, required, links.relevance > 0)


def update_links(problem: Problem, key: PRNGKeyArray, state: State) -> tuple[State, Info]:
    data: RobustData = problem.shared
    population: Population = state.shared
    slots = state.targets.links.regulator.shape[1]
    size, updates = slots + data.constants.candidates, data.constants.link_updates
    hub_weight = jnp.cumsum(jnp.where(data.is_input, 1e-12, jax.nn.sigmoid(population.log_odds)))
    hub_proposal = hub_weight / hub_weight[-1]

    def one_target(target: RobustTargets, equation: Equation, uniform: Array) -> tuple[Equation, Info]:
        pool_draws, update_draws, weight_draws = jnp.split(uniform, [5 * size, 5 * size + 2 * updates])
        links, pool = fill_pool(data, population, hub_proposal, target, equation, pool_draws.reshape(5, -1))
        rates = rates_of(equation.hyperparameters, data.constants)
        stacked, normaliser = whiten(data, target, rates, features(data, links, rates, equation.links))

        always = np.arange(size, len(stacked) - 1)
        columns = jnp.asarray(np.append(always, np.arange(slots)))
        directions = jnp.append(np.ones(len(always), bool), equation.links.regulator >= 0).astype(stacked.dtype)
        fit = Fit(gram(stacked), jnp.zeros((), stacked.dtype), jnp.zeros(size, bool))
        fit = lax.scan(lambda fit, step: (pivot(fit, *step), None), fit, (columns, directions))[0]
        fit, changes = lax.scan(
            lambda fit, draws: gibbs_update(pool, fit, draws), fit, update_draws.reshape(updates, 2)
        )

        counted = running_sum(fit.chosen.astype(stacked.dtype))
        members = jnp.sum(counted[:-1] < jnp.arange(1, slots + 1)[:, None], axis=1)
        filled = jnp.arange(slots) < counted[-1]
        kept = jax.tree.map(lambda field: field[members], links)
        kept = replace(kept, regulator=jnp.where(filled, kept.regulator, -1), relevance=kept.relevance * filled)
        log_density = normaliser - 0.5 * (fit.log_determinant + fit.swept[-1, -1] - 1)
        evidence = link_evidence(pool, fit, members, filled)
        in_use = jnp.append(filled, np.ones(len(always), bool))
        weights = draw_weights(fit, jnp.append(members, always), in_use, normal(weight_draws))

        sound = jnp.isfinite(log_density + jnp.sum(evidence.signed))
        present = jnp.pad(equation.links.regulator >= 0, (0, size - slots)).astype(stacked.dtype)
        evidence = select(sound, evidence, LinkEvidence(pool.regulator, present, 0 * present))
        equation = replace(equation, proposal=equation.proposal[:1])  # unchanged, and too large to copy
        equation = select(sound, replace(equation, links=kept, log_density=log_density, weights=weights), equation)
        overflow = sound & (jnp.sum(fit.chosen) > slots)
        return equation, Info(
            {"links": jnp.mean(changes, dtype=stacked.dtype)}, (~sound).astype(int), overflow, evidence
        )

    uniform = uniforms(key, problem.targets, 5 * size + 2 * updates + state.targets.weights.shape[1])
    equations, info = problem.layout.map(one_target, problem.targets, state.targets, uniform)
    return replace(state, targets=replace(equations, proposal=state.targets.proposal)), info

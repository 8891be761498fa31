"""The pool of a link move: a target's present links, and fresh ones from its proposal."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from bingo_jax.engine.state import CERTAIN
from bingo_jax.methods.robust.moves.gibbs import Pool
from bingo_jax.methods.robust.state import Equation, Links, Population, RobustProblem, RobustTargets

HUB_SHARE = 0.25
"""How many fresh candidates follow the regulators' shared probabilities instead of the target's own table."""
DRAWS_A_MEMBER = 5


def hub_table(population: Population, is_input: Bool[Array, " regulator"]) -> Float[Array, " regulator"]:
    """Cumulative probabilities that follow the hubs."""
    weight = jnp.cumsum(jnp.where(is_input, 1e-12, jax.nn.sigmoid(population.log_odds)))
    return weight / weight[-1]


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
    problem: RobustProblem,
    population: Population,
    hub_proposal: Float[Array, " regulator"],
    target: RobustTargets,
    equation: Equation,
    uniform: Float[Array, "5 member"],
) -> tuple[Links, Pool]:
    data, model = problem.shared, problem.settings.model
    tables = jnp.stack([equation.proposal, hub_proposal])
    regulator = _search(tables, (uniform[0] < HUB_SHARE).astype(int), uniform[1])
    corner, width = model.sigmoids.box()
    shape = corner[:, None] + width[:, None] * uniform[3:]
    lag = data.lag_prior.draw_for_links(population.lag[regulator], uniform[2])
    fresh = Links(regulator, lag, threshold=shape[0], log_steepness=shape[1], relevance=0 * shape[0])
    padded = jax.tree.map(
        lambda slots: jnp.pad(slots, (0, len(regulator) - len(slots)), constant_values=-1), equation.links
    )
    links = jax.tree.map(lambda old, new: jnp.where(padded.regulator >= 0, old, new.astype(old.dtype)), padded, fresh)

    def probability(table: Float[Array, " regulator"]) -> Float[Array, " member"]:
        return table[links.regulator] - jnp.where(links.regulator > 0, table[links.regulator - 1], 0)

    proposal = HUB_SHARE * probability(hub_proposal) + (1 - HUB_SHARE) * probability(equation.proposal)
    stated = target.log_odds[links.regulator]
    required = stated == CERTAIN
    usual = population.log_odds[links.regulator] + data.offsets[target.group, links.regulator]
    log_odds = jnp.where(jnp.isnan(stated), usual, jnp.where(required, 0, stated))
    if target.source is not None and population.trust is not None:
        log_odds += jnp.append(population.trust, 0)[target.source[links.regulator]]
    if target.log_factors is not None:
        log_odds += target.log_factors[links.regulator]
    if data.pseudo_inputs.shape[1]:
        log_odds += jnp.log1p(-model.interactions.probability)
    log_weight = log_odds - jnp.log(jnp.maximum(proposal, 1e-20))
    return links, Pool(links.regulator, log_weight, required, links.relevance > 0)

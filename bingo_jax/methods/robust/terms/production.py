"""All the terms of one target's production, each scaled so that its weight is standard normal."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from bingo_jax.methods.robust.part import Hyperparameters
from bingo_jax.methods.robust.rates import Rates
from bingo_jax.methods.robust.state import Links, RobustProblem
from bingo_jax.methods.robust.terms.sigmoids import response
from bingo_jax.model.covariance import pseudo_input_features


def link_scales(problem: RobustProblem, links: Links, hyper: Hyperparameters, rates: Rates) -> Float[Array, " slot"]:
    is_input = problem.shared.is_input[links.regulator]
    return problem.settings.model.responses.scales(hyper, rates, links.regulator >= 0, is_input)


def interaction_scale(problem: RobustProblem, hyper: Hyperparameters, rates: Rates) -> Float[Array, ""]:
    model = problem.settings.model
    return model.interactions.scale(hyper, model.responses.effect(hyper, rates))


def production_terms(
    problem: RobustProblem, links: Links, interacting: Links, hyper: Hyperparameters, rates: Rates
) -> Float[Array, "feature+1 row"]:
    """A response for each of `links`, the interactions' features and a constant.

    A spare last row is left for the data. All are written into one array, since joining arrays is slow.
    """
    data = problem.shared
    count, pseudo = len(links.regulator), data.pseudo_inputs.shape[1]
    padded = jax.tree.map(lambda field: jnp.pad(field, (0, pseudo + 2), constant_values=1), links)
    scale = jnp.pad(link_scales(problem, links, hyper, rates), (0, pseudo + 2))
    levels = data.lagged[padded.lag, padded.regulator]
    terms = response(levels, padded.threshold[:, None], jnp.exp(padded.log_steepness)[:, None]) * scale[:, None]
    terms += rates.production * (jnp.arange(len(scale)) == count + pseudo)[:, None]
    if not pseudo:
        return terms
    points = data.lagged[interacting.lag, interacting.regulator]
    pseudo_inputs = data.pseudo_inputs[data.regulators[interacting.regulator]]
    features = pseudo_input_features(points, pseudo_inputs, interacting.relevance)
    return terms.at[count:-2].set(interaction_scale(problem, hyper, rates) * features)

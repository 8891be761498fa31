"""All the terms of one target's production, each scaled so that its weight has unit variance."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from bingo_jax.methods.robust.link_prior.signs import spread_and_mean
from bingo_jax.methods.robust.part import Hyperparameters
from bingo_jax.methods.robust.rates import Rates
from bingo_jax.methods.robust.rows.slow_sampling import lateness
from bingo_jax.methods.robust.state import Links, RobustProblem, RobustTargets
from bingo_jax.methods.robust.terms.sigmoids import extent, sigmoid
from bingo_jax.model.covariance import pseudo_input_features
from bingo_jax.numerics.vectorisation import computed_once, entry


def weight_prior(
    problem: RobustProblem, target: RobustTargets, links: Links, hyper: Hyperparameters, rates: Rates
) -> tuple[Float[Array, " slot"], Float[Array, " slot"]]:
    """Each slot's weight is scale × N(mean, 1)."""
    present, is_input = links.regulator >= 0, problem.shared.is_input[links.regulator]
    scales = problem.settings.model.responses.scales(hyper, rates, present, is_input)
    if target.lean is None:
        return scales, jnp.zeros_like(scales)
    spread, mean = spread_and_mean(target.lean[links.regulator] * present)
    return scales * spread, mean


def interaction_scale(problem: RobustProblem, hyper: Hyperparameters, rates: Rates) -> Float[Array, ""]:
    model = problem.settings.model
    return model.interactions.scale(hyper, model.responses.effect(hyper, rates))


def _rows(readings: Float[Array, "lag regulator row"], links: Links) -> Float[Array, "slot row"]:
    place = computed_once(links.lag * readings.shape[1] + jnp.maximum(links.regulator, 0))
    return entry(readings.reshape(-1, readings.shape[2]), place)


def as_read(problem: RobustProblem, target: RobustTargets, links: Links, rates: Rates) -> Float[Array, "slot row"]:
    data = problem.shared
    levels = _rows(data.lagged, links)
    if data.ahead is not None:
        levels += computed_once(lateness(rates.decay, data.clock.by_row)) * _rows(data.ahead, links)
    if target.own is None:
        return levels
    own = target.own.at(links.lag, links.regulator)
    return levels - (own if data.acting is None else own * data.acting[links.regulator])


def production_terms(
    problem: RobustProblem,
    target: RobustTargets,
    links: Links,
    interacting: Links,
    scales: Float[Array, " slot"],
    hyper: Hyperparameters,
    rates: Rates,
) -> Float[Array, "feature+1 row"]:
    """A response for each of `links`, the interactions' features and a constant.

    A spare last row is left for the data. All are written into one array, since joining arrays is slow.
    """
    data = problem.shared
    count, pseudo = len(links.regulator), data.pseudo_inputs.shape[1]
    padded = jax.tree.map(lambda field: jnp.pad(field, (0, pseudo + 2), constant_values=1), links)
    steepness, constant = (
        jnp.exp(padded.log_steepness),
        rates.production * (np.arange(count + pseudo + 2) == count + pseudo),
    )
    middle, height = extent(padded.threshold, steepness)
    factor = jnp.pad(scales, (0, pseudo + 2)) / height
    columns = computed_once(jnp.stack([padded.threshold, steepness, middle, factor, constant]))
    threshold, steepness, middle, factor, constant = columns[..., None]
    terms = (sigmoid(as_read(problem, target, padded, rates), threshold, steepness) - middle) * factor + constant
    if not pseudo:
        return terms
    pseudo_inputs = data.pseudo_inputs[data.regulators[interacting.regulator]]
    features = pseudo_input_features(as_read(problem, target, interacting, rates), pseudo_inputs, interacting.relevance)
    return terms.at[count:-2].set(interaction_scale(problem, hyper, rates) * features)

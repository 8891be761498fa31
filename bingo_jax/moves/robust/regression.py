"""One target's equation as a linear regression with unit noise and unit Gaussian weights."""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from bingo_jax.model import kalman
from bingo_jax.model.covariance import pseudo_input_features
from bingo_jax.model.density import low_rank_log_density
from bingo_jax.model.response import response
from bingo_jax.moves.robust import constants as c
from bingo_jax.moves.robust.state import Links, RobustData, RobustTargets


class Rates(NamedTuple):
    """The hyperparameters in the model's own terms. Variances are those at a gene's typical level."""

    decay: Float[Array, ""]
    measurement_noise: Float[Array, ""]
    process_noise: Float[Array, ""]
    hidden_variance: Float[Array, ""]
    hidden_damping: Float[Array, ""]
    hidden_frequency: Float[Array, ""]
    exponent: Float[Array, ""]
    steady_noise: Float[Array, " 2"]
    production: Float[Array, ""]  # the prior standard deviation of the basal rate
    effect: Float[Array, ""]  # of a link's weight
    interaction: Float[Array, ""]  # of the interactions, √γ


def rates_of(hyper: Float[Array, " hyperparameter"], constants: c.Constants) -> Rates:
    """Measurement and process noise share the variance of one typical interval, which the data pin down."""
    natural = jnp.exp(hyper)
    decay, total, floor = natural[c.DECAY], natural[c.NOISE] ** 2, constants.noise_floor**2
    share = total / (1 + natural[c.PROCESS])
    lost = -jnp.expm1(-decay)
    production = decay + constants.slowest_rate
    return Rates(
        decay=decay,
        measurement_noise=share + floor,
        process_noise=share * natural[c.PROCESS] * 2 * decay / (lost * (2 - lost)),
        hidden_variance=(production * natural[c.HIDDEN]) ** 2,
        hidden_damping=natural[c.DAMPING],
        hidden_frequency=natural[c.FREQUENCY],
        exponent=hyper[c.EXPONENT],
        steady_noise=total * natural[c.STEADY : c.MULTIFACTORIAL + 1] + floor,
        production=production,
        effect=production * natural[c.AMPLITUDE],
        interaction=production * natural[c.AMPLITUDE] * natural[c.INTERACTION],
    )


def link_scale(data: RobustData, links: Links, rates: Rates) -> Float[Array, " slot"]:
    """The prior standard deviation of each slot's weight."""
    relative = jnp.where(data.is_input[links.regulator], data.constants.input_effect, 1.0)
    return jnp.where(links.regulator >= 0, relative * rates.effect, 0)


def features(data: RobustData, links: Links, rates: Rates, interacting: Links) -> Float[Array, "feature+1 row"]:
    """The terms of production: a response for each of `links`, the interactions' features and a constant.

    A spare last row is left for the data. All are written into one array, since joining arrays is slow.
    """
    count, pseudo = len(links.regulator), data.pseudo_inputs.shape[1]
    padded = jax.tree.map(lambda field: jnp.pad(field, (0, pseudo + 2), constant_values=1), links)
    scale = jnp.pad(link_scale(data, links, rates), (0, pseudo + 2))
    levels = data.lagged[padded.lag, padded.regulator]
    terms = response(levels, padded.threshold[:, None], jnp.exp(padded.log_steepness)[:, None]) * scale[:, None]
    terms += rates.production * (jnp.arange(len(scale)) == count + pseudo)[:, None]
    if not pseudo:
        return terms
    points = data.lagged[interacting.lag, interacting.regulator]
    pseudo_inputs = data.pseudo_inputs[data.regulators[interacting.regulator]]
    return terms.at[count:-2].set(
        rates.interaction * pseudo_input_features(points, pseudo_inputs, interacting.relevance)
    )


def whiten(
    data: RobustData, target: RobustTargets, rates: Rates, terms: Float[Array, "feature+1 row"]
) -> tuple[Float[Array, "feature+1 row"], Float[Array, ""]]:
    """The terms stacked on the measurements, all standardised and tempered, and the log normaliser.

    A series enters through its Kalman innovations. A steady state is x = production / decay plus noise.
    """
    inverse_level = jnp.exp(-rates.exponent * target.log_level)
    precision = inverse_level / rates.measurement_noise
    process_noise = rates.process_noise / inverse_level
    steps = kalman.transition(
        data.step,
        data.first,
        rates.decay,
        process_noise,
        rates.hidden_variance,
        rates.hidden_damping,
        rates.hidden_frequency,
    )
    filtered = kalman.build_filter(steps, target.count * precision)
    rows, tempering = data.step.size, data.constants.temperature**-0.5
    tempered = replace(filtered, weight=tempering * filtered.weight)
    stacked = kalman.innovations(tempered, terms, target.values - 0.5)

    # Replicates tell of the measurement noise through their scatter as well.
    log_precision = -rates.exponent * target.log_level - jnp.log(rates.measurement_noise)
    replicates = (target.count - 1) * log_precision - target.scatter * precision
    normaliser = jnp.sum(jnp.where(target.count > 0, jnp.log(filtered.weight) + replicates / 2, 0))

    if len(data.multifactorial):
        log_noise = jnp.log(rates.steady_noise)
        log_weight = -0.5 * jnp.where(data.multifactorial, log_noise[1], log_noise[0])
        log_weight -= 0.5 * rates.exponent * target.steady_log_level
        steady = (terms[:, rows:] / rates.decay).at[-1].set(target.steady_values - 0.5)
        stacked = jnp.concatenate([stacked, steady * (tempering * target.steady_count * jnp.exp(log_weight))], axis=1)
        normaliser += jnp.sum(target.steady_count * log_weight)
    return stacked, normaliser / data.constants.temperature


def log_density(
    data: RobustData, target: RobustTargets, links: Links, hyper: Float[Array, " hyperparameter"]
) -> Float[Array, ""]:
    """The tempered density of a target's measurements given its regulators', up to a constant."""
    rates = rates_of(hyper, data.constants)
    stacked, normaliser = whiten(data, target, rates, features(data, links, rates, links))
    return normaliser + low_rank_log_density(stacked)

"""One target's equation as a linear regression with unit noise and unit Gaussian weights."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from bingo_jax.methods.robust.part import Hyperparameters
from bingo_jax.methods.robust.rows.series import series_rows
from bingo_jax.methods.robust.rows.steady_states import steady_rows
from bingo_jax.methods.robust.state import Links, RobustProblem, RobustTargets
from bingo_jax.methods.robust.terms.production import production_terms
from bingo_jax.numerics.gaussian import low_rank_log_density


def regression(
    problem: RobustProblem, target: RobustTargets, links: Links, interacting: Links, hyper: Hyperparameters
) -> tuple[Float[Array, "feature+1 row"], Float[Array, ""]]:
    """The terms stacked on the measurements, all standardised and tempered, and the log normaliser."""
    data, model = problem.shared, problem.settings.model
    rates, temperature = model.rates(hyper), model.tempering.in_force
    terms = production_terms(problem, links, interacting, hyper, rates)
    stacked, normaliser = series_rows(data.clock, target.series, rates, terms, temperature**-0.5)
    if model.steady_states.on and len(data.multifactorial):
        variances = model.steady_states.variances(hyper, rates, data.multifactorial, model.measurement_noise.floor)
        steady, added = steady_rows(target.steady, rates, variances, terms[:, stacked.shape[1] :], temperature**-0.5)
        stacked, normaliser = jnp.concatenate([stacked, steady], axis=1), normaliser + added
    return stacked, normaliser / temperature


def log_density(
    problem: RobustProblem, target: RobustTargets, links: Links, hyper: Hyperparameters
) -> Float[Array, ""]:
    """The tempered density of a target's measurements given its regulators', up to a constant."""
    stacked, normaliser = regression(problem, target, links, links, hyper)
    return normaliser + low_rank_log_density(stacked)

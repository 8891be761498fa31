"""One target's equation as a linear regression with unit noise and Gaussian weights of unit variance."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from bingo_jax.methods.robust.noise.series_offsets import shift_columns
from bingo_jax.methods.robust.noise.worth import discounted
from bingo_jax.methods.robust.part import Hyperparameters
from bingo_jax.methods.robust.rows.series import series_rows
from bingo_jax.methods.robust.rows.steady_states import steady_rows
from bingo_jax.methods.robust.state import Links, RobustProblem, RobustTargets
from bingo_jax.methods.robust.terms.production import production_terms, weight_prior
from bingo_jax.numerics.gaussian import gram_beyond, gram_log_density


class Regression(NamedTuple):
    gram: Float[Array, "feature+1 feature+1"]  # of the terms and (last) the data, with the weights' prior
    normaliser: Float[Array, ""]
    means: Float[Array, " slot"]  # of the links' weights, in their prior


def regression(
    problem: RobustProblem, target: RobustTargets, links: Links, interacting: Links, hyper: Hyperparameters
) -> Regression:
    data, model = problem.shared, problem.settings.model
    rates, temperature = model.rates(hyper), model.tempering.in_force * (1 if data.heat is None else data.heat)
    scales, means = weight_prior(problem, target, links, hyper, rates)
    terms = production_terms(problem, target, links, interacting, scales, hyper, rates)
    weight = temperature**-0.5
    rows, normaliser = series_rows(
        data.clock, target.series, rates, terms, data.factors, weight, model.slow_sampling.on
    )
    if model.steady_states.on and len(data.multifactorial):
        variances = model.steady_states.variances(hyper, rates, data.multifactorial, model.measurement_noise.floor)
        steady, added = steady_rows(target.steady, rates, variances, terms, data.factors, weight)
        rows = [jnp.concatenate(pair, axis=1) for pair in zip(rows, steady, strict=True)]
        normaliser += added
    (own, *nuisance), offsets = rows, None
    if data.shifted is not None:
        nuisance.append(shift_columns(data.shifted, own[-2], rates))
    if data.series_members is not None:
        offsets = shift_columns(data.series_members, own[-2] * model.series_offsets.size(hyper), rates)
    product, log_determinant = gram_beyond(own, jnp.concatenate(nuisance) if nuisance else None, disjoint=offsets)
    rest = len(terms) - len(links.regulator)
    if data.worth is not None:
        others = np.arange(rest) >= rest - 2
        product = discounted(product, data.worth, jnp.append(data.is_input[links.regulator], others))
    if target.lean is not None:
        border, last = jnp.pad(means, (0, rest)), np.eye(len(terms), dtype=terms.dtype)[-1]
        product += border[:, None] * last + last[:, None] * (border + last * jnp.sum(means**2))
    return Regression(product, normaliser / temperature - log_determinant / 2, means)


def log_density(
    problem: RobustProblem, target: RobustTargets, links: Links, hyper: Hyperparameters
) -> Float[Array, ""]:
    """The tempered density of a target's measurements given its regulators', up to a constant."""
    fitted = regression(problem, target, links, links, hyper)
    return fitted.normaliser + gram_log_density(fitted.gram)

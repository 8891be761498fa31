"""Gibbs moves of what the targets share: hubs, lags and the typical hyperparameters."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from bingo_jax.model.covariance import matmul
from bingo_jax.moves.robust.priors import LOG_ODDS, Hierarchy
from bingo_jax.moves.robust.state import Links, Population, RobustData, RobustTargets
from bingo_jax.moves.state import Info, Problem, State, choose, normal, open_uniform


def draw_levels(
    prior: Hierarchy,
    log_likelihood: Float[Array, "regulator level"],
    member: Bool[Array, " regulator"],
    uniform: Float[Array, " regulator+1"],
) -> Int[Array, " regulator"]:
    """The network's kind with its members' levels summed out, and then each regulator's level."""
    likelihood, levels = (
        jnp.exp(log_likelihood - log_likelihood.max(1, keepdims=True)),
        jnp.asarray(prior.level),
    )
    log_kind = prior.log_kind + matmul(member.astype(uniform.dtype), jnp.log(matmul(likelihood, levels.T)))
    return choose(likelihood * levels[choose(jnp.exp(log_kind - log_kind.max()), uniform[0])], uniform[1:])


def update_population(problem: Problem, key: PRNGKeyArray, state: State) -> tuple[State, Info]:
    data: RobustData = problem.shared
    targets: RobustTargets = problem.targets
    links: Links = state.targets.links
    constants, regulators, dtype = data.constants, len(data.regulators), data.step.dtype

    present = (links.regulator >= 0) & targets.active[:, None]
    by_default = jnp.isnan(jnp.take_along_axis(targets.log_odds, links.regulator, axis=1))
    # For each regulator: its links at each lag, and then its links that have the default prior.
    entries = jnp.append(jax.nn.one_hot(links.lag, len(constants.lags), dtype=dtype), by_default[..., None], axis=2)
    counts = jnp.zeros((regulators, entries.shape[2]), dtype).at[links.regulator].add(entries * present[..., None])
    hyper_sum = matmul(targets.active.astype(dtype), state.targets.hyperparameters)
    counts, hyper_sum, active = problem.layout.total((counts, hyper_sum, jnp.sum(targets.active)))

    uniform = open_uniform(key, (3, regulators + 1 + len(hyper_sum)), dtype)
    hub_draws, input_draws, lag_draws = uniform[:, : regulators + 1]
    log_odds = jnp.asarray(LOG_ODDS, dtype)
    by_degree = counts[:, -1:] * log_odds - data.open_targets[:, None] * np.log1p(np.exp(LOG_ODDS)).astype(dtype)
    level = jnp.where(
        data.is_input,
        draw_levels(data.input_prior, by_degree, data.is_input, input_draws),
        draw_levels(data.hub_prior, by_degree, ~data.is_input, hub_draws),
    )
    by_lag = matmul(counts[:, :-1], jnp.log(data.link_lag).T)
    lag = draw_levels(data.lag_prior, by_lag, ~data.is_input, lag_draws)

    centre, doubt, spread, _ = jnp.array(constants.hyperparameters, dtype).T
    precision = 1 / doubt**2 + active / spread**2
    mean = (centre / doubt**2 + hyper_sum / spread**2) / precision
    mean += normal(uniform[0, regulators + 1 :]) / jnp.sqrt(precision)
    return replace(state, shared=Population(log_odds[level], lag, mean)), Info({})

"""Gibbs moves of what the targets share: hubs, lags, trust and the typical hyperparameters."""

from dataclasses import replace

import jax
import jax.numpy as jnp
from jaxtyping import PRNGKeyArray

from bingo_jax.engine.state import Info
from bingo_jax.methods.robust.state import RobustProblem, RobustState
from bingo_jax.numerics.gaussian import matmul
from bingo_jax.numerics.random import open_uniform


def update_population(problem: RobustProblem, key: PRNGKeyArray, state: RobustState) -> tuple[RobustState, Info]:
    data, targets, links = problem.shared, problem.targets, state.targets.links
    regulators, dtype = len(data.regulators), data.lagged.dtype

    present = (links.regulator >= 0) & targets.active[:, None]
    by_default = jnp.isnan(jnp.take_along_axis(targets.log_odds, links.regulator, axis=1))
    # For each regulator: its links at each lag, and then its links that have the default prior.
    entries = jnp.append(jax.nn.one_hot(links.lag, len(data.lagged), dtype=dtype), by_default[..., None], axis=2)
    counts = jnp.zeros((regulators, entries.shape[2]), dtype).at[links.regulator].add(entries * present[..., None])
    hyper_sum = matmul(targets.active.astype(dtype), state.targets.hyperparameters.values)
    counts, hyper_sum, active = problem.layout.total((counts, hyper_sum, jnp.sum(targets.active)))

    uniform = open_uniform(key, (3, regulators + 1 + len(hyper_sum)), dtype)
    by_regulator, by_parameter = jnp.split(uniform, [regulators + 1], axis=1)
    trust = None
    if data.trust_prior is not None and targets.source is not None:
        sources = jax.nn.one_hot(
            jnp.take_along_axis(targets.source, links.regulator, axis=1), len(data.trust_prior.log_rest), dtype=dtype
        )
        listed = problem.layout.total(jnp.sum(sources * present[..., None], axis=(0, 1)))
        trust = data.trust_prior.draw(listed, open_uniform(jax.random.fold_in(key, 1), listed.shape, dtype))
    population = replace(
        state.shared,
        trust=trust,
        log_odds=data.hub_prior.draw(counts[:, -1], data.is_input, by_regulator[:2]),
        lag=data.lag_prior.draw(counts[:, :-1], data.is_input, by_regulator[2]),
        mean=data.hyper_prior.draw_mean(hyper_sum, active, by_parameter[0]),
    )
    return replace(state, shared=population), Info({})

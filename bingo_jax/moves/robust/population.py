"""Gibbs moves of what the targets share: hubs, lags and the typical hyperparameters."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln
from jaxtyping import Array, Float, Int, PRNGKeyArray

from bingo_jax.model.covariance import matmul
from bingo_jax.moves.robust.priors import lag_kernel
from bingo_jax.moves.robust.state import Links, Population, RobustData, RobustTargets
from bingo_jax.moves.state import Info, Problem, State, choose, metropolis, normal

LOG_ODDS_LIMIT = 30.0


def hub_shapes(data: RobustData, hubs: Float[Array, " 2"]) -> Float[Array, "2 regulator"]:
    """The Beta prior of each regulator's link probability. Inputs have a fixed, generous one."""
    genes = jnp.exp(jnp.stack([hubs[0], hubs[0] - hubs[1]]))
    inputs = jnp.array([1, 1 / data.constants.input_probability - 1], hubs.dtype)
    return jnp.where(data.is_input, inputs[:, None], genes[:, None])


def hub_log_density(
    data: RobustData, hubs: Float[Array, " 2"], degree: Float[Array, " regulator"]
) -> Float[Array, ""]:
    """The hub strength and the mean density, given the out-degrees, with the probabilities integrated out."""
    constants = data.constants
    linked, unlinked = hub_shapes(data, hubs)
    with_links = gammaln(linked + degree) - gammaln(linked)
    rest = _log_rising(unlinked + data.open_targets - degree, linked + degree) - _log_rising(unlinked, linked)
    concentration = (hubs[0] - np.log(constants.hub_concentration).item()) / constants.hub_doubt
    density = (hubs[1] - data.log_eta) / constants.density_doubt
    return jnp.sum(with_links - rest) - 0.5 * (concentration**2 + density**2)


def _log_rising(base: Array, rise: Array) -> Array:
    """log Γ(base + rise) − log Γ(base). For a large base the plain difference has no digits left in float32."""
    top = base + rise
    stirling = (base - 0.5) * jnp.log1p(rise / base) + rise * (jnp.log(top) - 1) - rise / (12 * base * top)
    return jnp.where(base > 20, stirling, gammaln(top) - gammaln(base))


def draw_lags(
    data: RobustData, counts: Float[Array, "regulator lag"], uniform: Float[Array, " regulator+1"]
) -> Int[Array, " regulator"]:
    """The network's typical lag with the regulators' own integrated out, and then each regulator's."""
    constants, lags = data.constants, counts.shape[1]
    about_regulator = jnp.asarray(np.log(lag_kernel(lags, constants.lag_spread)), counts.dtype)
    about_network = jnp.asarray(np.log(lag_kernel(lags, constants.regulator_lag_spread)), counts.dtype)
    joint = about_network[:, None] + matmul(counts, about_regulator.T)
    network = choose(jax.nn.softmax(jax.nn.logsumexp(joint, axis=2).sum(1)), uniform[0])
    return choose(jax.nn.softmax(joint[network]), uniform[1:])


def update_population(problem: Problem, key: PRNGKeyArray, state: State) -> tuple[State, Info]:
    data: RobustData = problem.shared
    targets: RobustTargets = problem.targets
    links: Links = state.targets.links
    current: Population = state.shared
    regulators, dtype = len(data.regulators), current.mean.dtype

    present = (links.regulator >= 0) & targets.active[:, None]
    by_default = present & jnp.isnan(jnp.take_along_axis(targets.log_odds, links.regulator, axis=1))
    degree, lag_counts, hyper_sum, active = problem.layout.total(
        (
            jnp.zeros(regulators, dtype).at[links.regulator].add(by_default.astype(dtype)),
            jnp.zeros((regulators, len(data.constants.lags)), dtype)
            .at[links.regulator, links.lag]
            .add(present.astype(dtype)),
            jnp.sum(state.targets.hyperparameters * targets.active[:, None], axis=0),
            jnp.sum(targets.active),
        )
    )

    uniform_key, gamma_key = jax.random.split(key)
    uniform = jax.random.uniform(
        uniform_key, (5 + regulators + len(hyper_sum),), dtype, minval=jnp.finfo(dtype).eps / 2
    )
    hub_draws, lag_draws, mean_draws = jnp.split(uniform, [4, 5 + regulators])

    step = min(0.7, 3 / np.sqrt(regulators).item()) * 4 ** -hub_draws[3]
    proposed = current.hubs + 2 * step * normal(hub_draws[:2])
    densities = jax.vmap(hub_log_density, (None, 0, None))(data, jnp.stack([proposed, current.hubs]), degree)
    hubs, accepted = metropolis(densities[0] - densities[1], hub_draws[2], proposed, current.hubs)
    linked, unlinked = jax.random.loggamma(
        gamma_key, hub_shapes(data, hubs) + jnp.stack([degree, data.open_targets - degree]), dtype=dtype
    )

    centre, doubt, spread, _ = jnp.array(data.constants.hyperparameters, dtype).T
    precision = 1 / doubt**2 + active / spread**2
    mean = (centre / doubt**2 + hyper_sum / spread**2) / precision + normal(mean_draws) / jnp.sqrt(precision)

    log_odds = jnp.clip(linked - unlinked, -LOG_ODDS_LIMIT, LOG_ODDS_LIMIT)
    lag = draw_lags(data, lag_counts, lag_draws).astype(current.lag.dtype)
    info = Info({"hubs": jnp.full_like(state.targets.log_density, accepted)})
    return replace(state, shared=Population(log_odds, hubs, lag, mean)), info

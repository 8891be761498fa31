"""The priors of a link's presence and form."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy.special import betainc, expit

from bingo_jax.moves.robust.constants import Constants

LOG_ODDS = np.linspace(-14, 2.5, 34)
"""The values that a regulator's log-odds of acting on a gene can take."""


class Hierarchy(eqx.Module):
    """The network is of one of a few kinds, and each kind gives the regulators' levels a distribution."""

    log_kind: Float[Array | np.ndarray, " kind"]
    level: Float[Array | np.ndarray, "kind level"]


def hub_prior(odds: float, odds_doubt: float, concentration: float, concentration_doubt: float) -> Hierarchy:
    """Each regulator's link probability is Beta(α, α/η), rounded to `LOG_ODDS`; α and η are log-normal.

    A small α gathers the links on a few hubs, and a large one spreads them evenly.
    """
    first, second = (axis.reshape(-1, 1) for axis in np.meshgrid(np.linspace(-3, 3, 9), np.linspace(-3, 3, 9)))
    alpha, eta = concentration * np.exp(concentration_doubt * first), odds * np.exp(odds_doubt * second)
    below = betainc(alpha, alpha / eta, expit((LOG_ODDS[1:] + LOG_ODDS[:-1]) / 2))
    return Hierarchy(-0.5 * (first**2 + second**2).ravel(), np.diff(below, prepend=0, append=1).clip(1e-20))


def lag_prior(constants: Constants) -> Hierarchy:
    """The network has a typical lag, any being as likely, and the regulators' lags scatter about it."""
    lags = len(constants.lags)
    return Hierarchy(np.zeros(lags), lag_kernel(lags, constants.regulator_lag_spread))


def lag_kernel(lags: int, spread: float) -> Float[np.ndarray, "centre lag"]:
    """The probability of each lag, given the one that it scatters about."""
    places = np.arange(lags)
    weights = np.exp(-0.5 * ((places[:, None] - places) / spread) ** 2)
    return weights / weights.sum(1, keepdims=True)


def shape_box(constants: Constants) -> tuple[Float[Array, " 2"], Float[Array, " 2"]]:
    """The threshold and the log steepness are uniform in a box: its lowest corner and its widths."""
    margin = constants.threshold_margin
    low, high = jnp.log(constants.flattest), jnp.log(constants.steepest)
    return jnp.array([-margin, low]), jnp.array([1 + 2 * margin, high - low])

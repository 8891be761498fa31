"""The priors of a link's form."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from bingo_jax.moves.robust.constants import Constants

FLATTEST = 0.1


def lag_kernel(lags: int, spread: float) -> Float[np.ndarray, "centre lag"]:
    """The probability of each lag, given the one that it scatters about."""
    places = np.arange(lags)
    weights = np.exp(-0.5 * ((places[:, None] - places) / spread) ** 2)
    return weights / weights.sum(1, keepdims=True)


def shape_box(constants: Constants) -> tuple[Float[Array, " 2"], Float[Array, " 2"]]:
    """The threshold and the steepness are uniform in a box: its lowest corner and its widths."""
    margin = constants.threshold_margin
    return jnp.array([-margin, FLATTEST]), jnp.array([1 + 2 * margin, constants.steepest])

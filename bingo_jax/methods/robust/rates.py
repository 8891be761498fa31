"""One target's hyperparameters in the model's own terms."""

from typing import NamedTuple

from jaxtyping import Array, Float

from bingo_jax.methods.robust.noise.level import Noise
from bingo_jax.numerics.kalman import Oscillator, Start


class Rates(NamedTuple):
    decay: Float[Array, ""]
    production: Float[Array, ""]  # the prior standard deviation of the basal rate; it scales every term
    interval_variance: Float[Array, ""]  # of measurement and process noise together, in one typical interval
    noise: Noise
    forcing: Oscillator
    start: Start

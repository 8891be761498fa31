"""A target's b and a given all else. They are weights of a linear regression, so one factorisation serves for any."""

from dataclasses import replace
from typing import NamedTuple

import jax.numpy as jnp
from jax.scipy.special import log_ndtr, ndtr, ndtri
from jaxtyping import Array, Float

from bingo_jax.methods.paper.state import Conditioned, DriftState, PaperTargets
from bingo_jax.model.density import target_factor
from bingo_jax.model.priors import BASAL_MEAN, DECAY_MEAN

WIDTH = 3.0
"""In prior means, of a Gaussian that multiplies the proposal, which would otherwise be improper without data."""
FARTHEST = -8.0
"""Standard deviations below 0 at which a proposal's centre may lie. Further out, float32 loses the tail."""


class Weighed(NamedTuple):
    drift: DriftState
    log_weight: Float[Array, ""]  # the density times the prior of b and a, over their proposal


class RateFit(NamedTuple):
    """For one choice of the links and the other hyperparameters. Inside, b and a count in `unit`."""

    factor: Float[Array, "3 3"]
    log_normaliser: Float[Array, ""]
    unit: Float[Array, " 2"]

    def _centres(self, decay: Float[Array, ""]) -> Float[Array, " 2"]:
        """Of b given a, and of a, in their standard deviations. The exponential priors shift them."""
        factor = self.factor
        tilt = WIDTH / factor[0, 0]
        tilts = jnp.stack([tilt + factor[1, 0] * decay, (WIDTH - factor[1, 0] * tilt) / factor[1, 1]])
        return jnp.maximum(factor[2, :2] - tilts, FARTHEST)

    def weigh(self, drift: DriftState) -> Weighed:
        rates, precision = jnp.stack([drift.basal, drift.decay]) / self.unit, jnp.diagonal(self.factor)[:2]
        weights, centres = jnp.append(-rates, 1), self._centres(rates[1])
        misfit = jnp.sum(jnp.sum(weights[:, None] * self.factor, axis=0) ** 2 - weights**2)
        log_density = self.log_normaliser - misfit / 2
        log_proposal = jnp.log(precision) - (precision * rates - centres) ** 2 / 2 - log_ndtr(centres)
        return Weighed(replace(drift, log_density=log_density), log_density - jnp.sum(WIDTH * rates + log_proposal))

    def draw(self, drift: DriftState, uniform: Float[Array, " 2"]) -> Weighed:
        """a and then b, each from its Gaussian cut at 0. That is nearly their conditional; the weight corrects it."""

        def positive(which: int, decay: Array) -> Float[Array, ""]:
            centre = self._centres(decay)[which]
            return jnp.abs(centre - ndtri(uniform[which] * ndtr(centre))) / self.factor[which, which]

        decay = positive(1, jnp.zeros_like(drift.decay))
        return self.weigh(replace(drift, basal=positive(0, decay) * self.unit[0], decay=decay * self.unit[1]))


def without_rates(drift: DriftState) -> DriftState:
    return replace(drift, basal=jnp.zeros_like(drift.basal), decay=jnp.zeros_like(drift.decay))


def fit_rates(given: Conditioned, target: PaperTargets, drift: DriftState) -> RateFit:
    data, unit = given.problem_data, WIDTH * jnp.array([BASAL_MEAN, DECAY_MEAN]) * target.variation
    rows, points, relevance, variance, pseudo_inputs = given.regression(target, without_rates(drift))
    level = given.points[target.gene, data.grid.start] + data.baseline[target.gene]
    rows = replace(rows, residual=jnp.stack([unit[0] * rows.gain, -unit[1] * rows.gain * level, rows.residual]))
    return RateFit(*target_factor(rows, points, relevance, variance, None if given.exact else pseudo_inputs), unit)

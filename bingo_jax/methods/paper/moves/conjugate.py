"""A target's b and a given all else. They are weights of a linear regression, so one factorisation serves for any."""

from dataclasses import replace
from typing import NamedTuple

import jax.numpy as jnp
from jax.scipy.special import log_ndtr, ndtr, ndtri
from jaxtyping import Array, Float, PRNGKeyArray

from bingo_jax.engine.state import uniforms
from bingo_jax.methods.paper.state import Conditioned, DriftState, PaperProblem, PaperState, PaperTargets
from bingo_jax.model.density import Regression, Rows, exact_factor, pseudo_input_regression
from bingo_jax.model.priors import BASAL_MEAN, DECAY_MEAN
from bingo_jax.numerics.gaussian import draw_weights, guarded_gram_factor, matmul
from bingo_jax.numerics.random import normal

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

    def shares(self, drift: DriftState) -> Float[Array, " 3"]:
        """With which the three residuals sum to that of this b and a."""
        return jnp.append(-jnp.stack([drift.basal, drift.decay]) / self.unit, 1)

    def weigh(self, drift: DriftState) -> Weighed:
        weights, precision = self.shares(drift), jnp.diagonal(self.factor)[:2]
        rates, centres = -weights[:2], self._centres(-weights[1])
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


class DriftFit(NamedTuple):
    """One factorisation in the pseudo-input form, which gives both the fit of b and a and draws of the drift."""

    rates: RateFit
    regression: Regression
    factor: Float[Array, "column column"]

    def draw_whitened(self, drift: DriftState, uniform: Float[Array, " pseudo"]) -> Float[Array, " pseudo"]:
        """The weights of the features, given that b and a."""
        return draw_weights(self.factor, self.rates.shares(drift), normal(uniform))

    def draw_weights(self, drift: DriftState, uniform: Float[Array, " pseudo"]) -> Float[Array, " pseudo"]:
        """The same draw, as weights of the covariances with the pseudo-inputs."""
        return matmul(self.draw_whitened(drift, uniform), self.regression.whitener)


def weight_uniforms(problem: PaperProblem, key: PRNGKeyArray, state: PaperState) -> Float[Array, "target pseudo"]:
    """For `DriftFit.draw_weights`."""
    return uniforms(key, problem.targets, state.shared.pseudo_inputs.shape[1])


def _rate_rows(given: Conditioned, target: PaperTargets, drift: DriftState) -> tuple[Rows, Float[Array, " 2"]]:
    """Three residuals: what a unit of b and of a explain, and the increments. And those units."""
    data, unit = given.problem_data, WIDTH * jnp.array([BASAL_MEAN, DECAY_MEAN]) * target.variation
    rows = given.regression(target, without_rates(drift))[0]
    level = given.points[target.gene, data.grid.start] + data.baseline[target.gene]
    return replace(rows, residual=jnp.stack([unit[0] * rows.gain, -unit[1] * rows.gain * level, rows.residual])), unit


def fit_drift(given: Conditioned, target: PaperTargets, drift: DriftState) -> DriftFit:
    rows, unit = _rate_rows(given, target, drift)
    regression = pseudo_input_regression(rows, *given.regression(target, drift)[1:])
    factor, pseudo = guarded_gram_factor(regression.stacked), len(regression.whitener)
    log_normaliser = rows.log_normaliser - jnp.sum(jnp.log(jnp.diagonal(factor)[:pseudo]))
    return DriftFit(RateFit(factor[pseudo:, pseudo:], log_normaliser, unit), regression, factor)


def fit_rates(given: Conditioned, target: PaperTargets, drift: DriftState) -> RateFit:
    if not given.exact:
        return fit_drift(given, target, drift).rates
    rows, unit = _rate_rows(given, target, drift)
    return RateFit(*exact_factor(rows, *given.regression(target, drift)[1:4]), unit)

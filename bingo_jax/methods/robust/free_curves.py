"""A gene's path from its own measurements alone, with no network.

A power of the level is its mean plus the damped oscillator of `numerics.kalman`; low powers suit pulses. The power,
damping, frequency and noise are averaged over a grid, and the variance is integrated out.
"""

import itertools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from bingo_jax.data.lanes import Lanes
from bingo_jax.numerics.kalman import oscillator
from bingo_jax.numerics.smoother import draw_paths, predict_covariance

Field = Float[np.ndarray, "gene time lane"]
Matrices = Float[np.ndarray, "form time 2 2 lane"]
ByForm = Float[np.ndarray, "power form gene"]

POWERS = np.array([1, 0.5, 0.1])
NOISES = np.array([0.02, 0.06, 0.2, 0.5, 1.5])
FORMS = np.array(list(itertools.product([0.1, 0.3, 1], [0.1, 0.3, 0.6, 1, 1.5, 2.2], NOISES)))
"""Damping, angular frequency, and the noise's standard deviation relative to the curve's."""
PRIOR_SQUARES, PRIOR_COUNT = 1e-3, 2
"""The variance's inverse-gamma prior, as if two small values had been seen."""


class Readings(NamedTuple):
    level: Field  # the mean of the replicates; above 0 everywhere
    replicates: Field
    scatter: Field  # their sum of squares about that mean


def _mean(values: Float[np.ndarray, "... gene time lane"], count: Field) -> Float[np.ndarray, "... gene 1 1"]:
    return np.sum(values * count, (-2, -1), keepdims=True) / count.sum((1, 2), keepdims=True).clip(1)


def _powered(seen: Readings) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each power of the level, the factor that it has so that the Jacobian is 1, and the scatter on that scale."""
    power, geometric = POWERS[:, None, None, None], np.exp(_mean(np.log(seen.level), seen.replicates))
    factor = geometric ** (1 - power) / power
    scatter = seen.scatter * (seen.level / geometric) ** (2 * power - 2)
    return factor * seen.level**power, factor, scatter.sum((2, 3))


def _steps(lanes: Lanes) -> tuple[Matrices, Matrices]:
    """Each form's transitions and their noise, for a variance of 1."""
    damping, frequency = FORMS[:, 0, None, None], FORMS[:, 1, None, None]
    matrix = np.moveaxis(np.array(oscillator(lanes.step, damping, frequency)) * ~lanes.first, (0, 1), (2, 3))
    return matrix, np.eye(2)[..., None] - np.einsum("ftikl,ftjkl->ftijl", matrix, matrix)


def _evidence(lanes: Lanes, seen: Readings) -> tuple[ByForm, ByForm]:
    """The log-likelihood and the standardised sum of squares, by a Kalman filter."""
    values, _, scatter = _powered(seen)
    centred, total, noise_variance = (
        values - _mean(values, seen.replicates),
        seen.replicates.sum((1, 2)),
        FORMS[:, 2, None] ** 2,
    )
    squares, log_determinant = PRIOR_SQUARES + scatter[:, None] / noise_variance, total * np.log(noise_variance)
    state, covariance = np.zeros((2, 1, 1, 1, 1)), np.zeros((2, 2, 1, 1, 1, 1))
    steps = (part.transpose(1, 2, 3, 0, 4)[:, :, :, None, :, None] for part in _steps(lanes))
    for time, (matrix, noise) in enumerate(zip(*steps, strict=True)):
        state = np.einsum("ij...,j...->i...", matrix, state)
        covariance = predict_covariance(matrix, covariance, noise)
        precision, with_own = seen.replicates[:, time] / noise_variance[..., None], covariance[0]
        information, error = precision / (1 + precision * with_own[0]), centred[:, None, :, time] - state[0]
        squares = squares + np.sum(information * error**2, -1)
        log_determinant = log_determinant + np.log1p(precision * with_own[0]).sum(-1)
        state = state + with_own * information * error
        covariance = covariance - with_own[:, None] * with_own * information
    return -(log_determinant + (total + PRIOR_COUNT) * np.log(squares)) / 2, squares


def shared_noise_prior(lanes: Lanes, seen: Readings) -> Float[np.ndarray, " form"]:
    """The forms' log prior, if the genes' noises scatter by one place in NOISES about a common one."""
    log_likelihood = _evidence(lanes, seen)[0]
    by_noise = np.exp(log_likelihood - log_likelihood.max((0, 1))).reshape(-1, len(NOISES), len(seen.level)).sum(0)
    places = np.arange(len(NOISES))
    about = np.exp(-((places[:, None] - places) ** 2) / 2)
    about /= about.sum(1, keepdims=True)
    common = np.log(about @ by_noise).sum(1)
    return np.resize(np.log(np.exp(common - common.max()) @ about), len(FORMS))


def draw_free_curves(
    generator: np.random.Generator, draws: int, lanes: Lanes, seen: Readings, log_prior: Float[np.ndarray, " form"]
) -> Float[np.ndarray, "draw gene time lane"]:
    (log_likelihood, squares), gene = _evidence(lanes, seen), np.arange(len(seen.level))
    log_weight = (log_likelihood + log_prior[:, None]).reshape(-1, len(gene))
    power, form = np.divmod(np.argmax(log_weight + generator.gumbel(size=(draws, *log_weight.shape)), 1), len(FORMS))
    freedom = seen.replicates.sum((1, 2)) + PRIOR_COUNT
    scale = np.sqrt(squares[power, form, gene] / generator.chisquare(freedom, form.shape))[..., None, None]
    values, factor, _ = (part[power, gene] for part in _powered(seen))
    mean, (matrix, noise) = _mean(values, seen.replicates), (part[form] for part in _steps(lanes))
    precision = seen.replicates / FORMS[form, 2][..., None, None] ** 2
    curves = mean + scale * draw_paths(generator, matrix, noise, 0 * values, (values - mean) / scale, precision)
    # Undoing a low power has a heavy tail, which would swamp the mean in a wide gap.
    highest = 2 * seen.level.max((1, 2), keepdims=True)
    return np.minimum((curves / factor).clip(0) ** (1 / POWERS[power])[..., None, None], highest)

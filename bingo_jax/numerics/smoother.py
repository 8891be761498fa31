"""Paths of a linear model such as that of `kalman`, drawn given noisy measurements of its first state.

This is Durbin and Koopman's (2002) simulation smoother. It runs once, on the host, where it needs no compiling.
"""

import numpy as np
from jaxtyping import Float

Field = Float[np.ndarray, "... time lane"]
Matrices = Float[np.ndarray, "... time state state lane"]
Matrix = Float[np.ndarray, "state state ..."]
Vector = Float[np.ndarray, "state ..."]


def _apply(matrix: Matrix, vector: Vector) -> Vector:
    return np.einsum("ij...,j...->i...", matrix, vector)


def predict_covariance(step: Matrix, covariance: Matrix, added: Matrix) -> Matrix:
    return np.einsum("ik...,jk...->ij...", np.einsum("ij...,jk...->ik...", step, covariance), step) + added


def _noise(generator: np.random.Generator, covariance: Matrix) -> Vector:
    """By a Cholesky factorisation that bears with a covariance that is singular to rounding."""
    noise = np.zeros(covariance.shape[1:])
    for k in range(len(covariance)):
        column = covariance[k] * (covariance[k, k] > 1e-14) / np.sqrt(covariance[k, k].clip(1e-14))
        noise += column * generator.standard_normal(column.shape[1:])
        covariance = covariance - column[:, None] * column
    return noise


def draw_paths(
    generator: np.random.Generator,
    matrix: Matrices,
    noise: Matrices,
    push: Field,
    values: Field,
    precision: Field,
) -> Field:
    """A path from the prior, plus the smoothed error with which it would have been measured.

    `push` is the known part of each step, and `precision` is 0 where nothing was measured.
    """
    matrix, noise = (
        np.ascontiguousarray(np.moveaxis(part, (-4, -3, -2), (0, 1, 2)), float) for part in (matrix, noise)
    )
    push, values, precision = (np.moveaxis(part, -2, 0) for part in np.broadcast_arrays(push, values, precision))
    state, covariance, kept = np.zeros(noise.shape[2:]), np.zeros(noise.shape[1:]), []
    # The prior path and the filter's mean obey one linear recursion, so only their sum is carried.
    for step, added, known, value, weight in zip(matrix, noise, push, values, precision, strict=True):
        state = _apply(step, state) + _noise(generator, added)
        state[0] += known
        covariance = predict_covariance(step, covariance, added)
        with_own = covariance[0]
        unexplained = 1 / (1 + weight * with_own[0])
        surprise = (
            weight * (value - state[0]) - np.sqrt(weight) * generator.standard_normal(value.shape)
        ) * unexplained
        kept.append((step, state[0], with_own, weight * unexplained, surprise))
        state = state + with_own * surprise
        covariance = covariance - with_own[:, None] * with_own * weight * unexplained

    pull, paths = np.zeros_like(state), []
    for step, own, with_own, information, surprise in reversed(kept):
        pull[0] += surprise - information * np.sum(with_own * pull, axis=0)
        paths.append(own + np.sum(with_own * pull, axis=0))
        pull = _apply(step.swapaxes(0, 1), pull)
    return np.moveaxis(np.array(paths[::-1]), 0, -2)

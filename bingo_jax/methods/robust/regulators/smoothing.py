"""Among many genes, targets read a regulator without part of its measurement noise.

A noisy hub otherwise loses its targets to a cleaner gene that follows it. Each gene is taken as the sum of courses that
many genes share, a course of its own and white noise, in the proportions that make it likeliest.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from jaxtyping import Float, Int

from bingo_jax.data.observations import Observations
from bingo_jax.methods.robust.part import OptionalPart

SHARED_SIZES, OWN_SIZES = np.exp(np.arange(-5.0, 5)), (0, 0.15, 0.4, 1, 3, 10, 40)
"""The factors on the two covariances among which each gene chooses, for white noise of variance 1."""
Courses = Float[np.ndarray, "knot gene"]
Covariance = Float[np.ndarray, "knot knot"]


def shared_covariance(courses: Courses) -> Covariance:
    """The principal components by how far they pass the largest that white noise gives (Marchenko and Pastur)."""
    knots, genes = courses.shape
    variances, axes = np.linalg.eigh(courses @ courses.T)
    noise = max(np.median(variances), 1e-6 * variances[-1], 1e-30)
    return (axes * (variances / noise - (1 + np.sqrt(knots / genes)) ** 2).clip(0)) @ axes.T


def white_part(courses: Courses, shared: Covariance, own: Covariance) -> Courses:
    """Its posterior mean, under the sizes that suit each gene best."""
    knots, genes = courses.shape
    best, white = np.full(genes, -np.inf), np.zeros_like(courses)
    for own_size in OWN_SIZES:
        # On these axes, the covariance is diagonal for every size of the shared part.
        rest = np.eye(knots) + own_size * own
        excess, axes = scipy.linalg.eigh(shared, rest)
        variances, along = 1 + SHARED_SIZES[:, None] * excess, axes.T @ courses
        log_determinant = np.linalg.slogdet(rest)[1] + np.log(variances).sum(1, keepdims=True)
        fit = -knots * np.log(1 / variances @ along**2 + 1e-30) - log_determinant
        better = fit.max(0) > best
        white[:, better] = axes @ (along[:, better] / variances[fit.argmax(0)[better]].T)
        best = np.maximum(best, fit.max(0))
    return white


@dataclass(frozen=True, kw_only=True)
class Smoothing(OptionalPart):
    """Among few genes the shared courses hold much of a target's own noise, on which it would then be regressed."""

    few_genes: int = 256  # Nothing is removed up to here. No more knots than this are taken at once.
    most_removed: float = 0.8  # of the white part, which also holds true changes that are too quick for the rest
    own_rate: float = 0.3  # at which a gene's own course forgets

    def levels(self, seen: Observations, genes: Int[np.ndarray, " chosen"]) -> Float[np.ndarray, "knot chosen"]:
        """The components come from all the genes. A gene that is knocked out stays as it was measured."""
        levels, starts = seen.values[:, genes], seen.interval_starts
        if not self.on or seen.values.shape[1] <= self.few_genes or not len(starts):
            return levels
        roughness = np.sqrt(np.mean((seen.values[starts + 1] - seen.values[starts]) ** 2, axis=0))
        if (moves := roughness > 1e-6).sum() <= self.few_genes:
            return levels
        removed = self.most_removed * (1 - self.few_genes / moves.sum()) * moves[genes] * ~seen.knocked_out[:, genes]
        # Half-way between equal noise and equal variance, so that neither the cleanest genes nor the noisiest decide.
        scale = np.sqrt(roughness * seen.values.std(0))[moves]
        for knots in np.array_split(np.arange(len(levels)), -(-len(levels) // self.few_genes)):
            courses, times, series = seen.values[knots], seen.times[knots], seen.series[knots]
            courses = courses - courses.mean(0)
            own = np.exp(-self.own_rate * np.abs(times[:, None] - times)) * (series[:, None] == series)
            shared = shared_covariance(courses[:, moves] / scale)
            levels[knots] -= removed[knots] * white_part(courses[:, genes], shared, own)
        return levels

"""Curves with no network, against a dense Gaussian process of the same covariance."""

import itertools

import numpy as np
import pytest

from bingo_jax.data.lanes import pack_lanes
from bingo_jax.data.scaling import Scaling
from bingo_jax.methods.robust import free_curves
from bingo_jax.methods.robust.curve_scale import curve_scale
from bingo_jax.methods.robust.free_curves import FORMS, NOISES, POWERS, PRIOR_COUNT, PRIOR_SQUARES, Readings

SERIES = np.array([0, 0, 0, 0, 0, 0, 1, 1, 1])
TIMES = np.array([0, 1, 1.5, 3, 4, 6, 0, 2, 2.5])
KNOT = np.array([0, 1, 1, 1, 3, 4, 5, 6, 6, 8])
VALUES = np.array([0.1, 0.73, 0.77, 0.75, 0.9, 0.4, 0.2, 1.0, 0.95, 0.3])
DRAWS = 20_000


def dense_draws(rng):
    """Every replicate is transformed and has a row of its own."""
    distance, freedom = np.abs(TIMES[:, None] - TIMES), len(KNOT) + PRIOR_COUNT
    weights, systems = [], []
    for power, (damping, frequency, noise) in itertools.product(POWERS, FORMS):
        factor = np.exp(np.log(VALUES).mean() * (1 - power)) / power
        values = factor * VALUES**power
        wave = np.cos(frequency * distance) + damping / frequency * np.sin(frequency * distance)
        prior = np.exp(-damping * distance) * wave * (SERIES[:, None] == SERIES)
        measured, centred = prior[np.ix_(KNOT, KNOT)] + noise**2 * np.eye(len(KNOT)), values - values.mean()
        gain = np.linalg.solve(measured, prior[KNOT]).T
        squares = PRIOR_SQUARES + centred @ np.linalg.solve(measured, centred)
        weights.append(np.linalg.det(measured) ** -0.5 * squares ** (-freedom / 2))
        spread = np.sqrt(np.diag(prior - gain @ prior[KNOT]) * squares / freedom)
        systems.append([(values.mean() + gain @ centred) / factor, spread / factor, np.full(len(TIMES), power)])
    chosen = rng.choice(len(weights), DRAWS, p=weights / np.sum(weights))
    mean, spread, power = np.array(systems)[chosen].swapaxes(0, 1)
    return (mean + spread * rng.standard_t(freedom, mean.shape)).clip(0) ** (1 / power)


@pytest.mark.parametrize("with_scatter", [True, False], ids=["right", "replicates' scatter ignored"])
def test_free_curves_have_the_dense_posterior(with_scatter):
    rng, lanes, count = np.random.default_rng(0), pack_lanes(SERIES, TIMES), np.bincount(KNOT)
    means = np.bincount(KNOT, VALUES) / count.clip(1)
    scatter = np.bincount(KNOT, (VALUES - means[KNOT]) ** 2) * with_scatter
    level, count, scatter = (lanes.take(part[:, None]) for part in (means, count, scatter))
    seen, used = Readings(np.where(count, level, 1), count, scatter), lanes.point >= 0
    curves = free_curves.draw_free_curves(rng, DRAWS, lanes, seen, np.zeros(len(FORMS)))[:, 0, used]
    chances = np.array([0.1, 0.5, 0.9])
    quantiles = np.quantile(dense_draws(rng)[:, lanes.point[used]], chances, axis=0)
    below = (curves[:, None] <= quantiles).mean(0)
    assert (np.abs(below - chances[:, None]).max() < 0.03) == with_scatter


def test_the_genes_share_what_they_tell_about_the_noise():
    times, rng = np.arange(20.0), np.random.default_rng(0)
    lanes, waves = pack_lanes(np.zeros(20, int), times), 3 + np.sin(times[:, None] / 2 + np.arange(10))

    def likeliest_noise(error):
        level = lanes.take(waves + error * rng.standard_normal(waves.shape))
        return FORMS[free_curves.shared_noise_prior(lanes, Readings(level, level**0, 0 * level)).argmax(), 2]

    assert likeliest_noise(0.005) == NOISES[0]
    assert likeliest_noise(0.4) >= NOISES[3]


@pytest.mark.parametrize("concentrations", [True, False])
def test_concentrations_are_blended_without_their_logarithm(concentrations):
    """The first gene is logged, and spans 1/16 to 1. The second is not."""
    scaling = Scaling(np.array([-4.0, 0]), np.array([4.0, 1]), np.ones(2, bool), np.array([0, np.nan]), 1.0)
    scale, paths = (
        curve_scale(scaling, np.arange(2), concentrations),
        np.array([0.0, 1])[:, None, None, None].repeat(2, 1),
    )
    moved = scale.recentre(paths, scale.level(paths))
    means = scaling.external(moved.mean(0).ravel(), np.arange(2))
    np.testing.assert_allclose(means, [17 / 32 if concentrations else 1 / 4, 0.5])
    np.testing.assert_allclose(np.ptp(moved, axis=0), 1)
    np.testing.assert_allclose(scale.slope(paths), (scale.level(paths + 1e-6) - scale.level(paths)) / 1e-6, rtol=1e-4)

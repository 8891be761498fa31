"""Equation pX against a dense multivariate normal, and the priors against the paper's Appendix C."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from bingo_jax import InputError
from bingo_jax.engine.devices import precision
from bingo_jax.model import Grid, Parameters, log_density, priors, pseudo_input_log_density
from bingo_jax.numerics.gaussian import draw_weights, gram_factor

pytestmark = pytest.mark.quick

GENES, POINTS, STEPS, PSEUDO = 3, 17, 12, 15
JITTER = {"float32": 2e-4, "float64": 1e-8}
TOLERANCE = {"float32": 5e-3, "float64": 1e-7}
both_precisions = pytest.mark.parametrize("dtype", JITTER)


def case(seed):
    """Two uneven series with an input, then a wild type and two knockouts; some rows are masked."""
    rng = np.random.default_rng(seed)
    start = np.r_[0:7, 8:13, 14:17]
    noise = np.repeat([0, 1, 2], [STEPS, 1, 2])
    mask = np.ones((len(start), GENES), bool)
    mask[7:STEPS, 1] = mask[-1, 0] = False
    step = np.where(noise == 0, rng.uniform(0.2, 1.5, len(start)), 1)
    grid = Grid(start, start + (noise == 0), step, rng.random((len(start), 1)), noise, mask)
    relevance = rng.uniform(1, 4, (GENES + 1, GENES))
    relevance[0, 2] = 0
    params = Parameters(
        relevance,
        *rng.uniform(0.1, 0.6, (3, GENES)),
        rng.uniform(0.05, 0.2, GENES),
        rng.uniform(0.1, 0.4, (GENES, 2)),
    )
    return params, rng.random((POINTS, GENES)), grid, rng.random((PSEUDO, GENES + 1))


def dense(params, path, grid, pseudo_inputs=None, jitter=0.0):
    points, values = np.c_[path[grid.start], grid.inputs], []
    for gene in range(GENES):

        def kernel(left, right, relevance=params.relevance[:, gene]):
            return np.exp(-((left[:, None] - right) ** 2) @ relevance)

        signal = kernel(points, points)
        if pseudo_inputs is not None:
            cross, inner = kernel(points, pseudo_inputs), kernel(pseudo_inputs, pseudo_inputs)
            signal = cross @ np.linalg.solve(inner + jitter * np.eye(len(inner)), cross.T)
        noise = np.append(params.process_noise[gene], params.steady_noise[gene])[grid.noise]
        covariance = params.signal_variance[gene] * np.outer(grid.step, grid.step) * signal
        covariance += np.diag(noise * grid.step)
        before, kept = path[grid.start, gene], grid.mask[:, gene]
        mean = before + grid.step * (params.basal[gene] - params.decay[gene] * before)
        normal = stats.multivariate_normal(mean[kept], covariance[kept][:, kept])
        values.append(normal.logpdf(path[grid.end, gene][kept]))
    return np.array(values)


@both_precisions
@pytest.mark.parametrize("seed", range(3))
def test_both_densities_are_the_dense_normal(dtype, seed):
    params, path, grid, pseudo_inputs = case(seed)
    with precision(dtype):
        exact = log_density(params, path, grid)
        sparse = pseudo_input_log_density(params, path, grid, pseudo_inputs)
    assert exact.dtype == sparse.dtype == dtype
    np.testing.assert_allclose(exact, dense(params, path, grid), atol=TOLERANCE[dtype])
    expected = dense(params, path, grid, pseudo_inputs, JITTER[dtype])
    np.testing.assert_allclose(sparse, expected, atol=TOLERANCE[dtype])


@both_precisions
def test_the_forms_meet_when_the_pseudo_inputs_are_the_path(dtype):
    params, path, grid, _ = case(0)
    with precision(dtype):
        exact = log_density(params, path, grid)
        sparse = pseudo_input_log_density(params, path, grid, np.c_[path[grid.start], grid.inputs])
    np.testing.assert_allclose(sparse, exact, atol=200 * JITTER[dtype])


def test_single_precision_holds_far_from_zero():
    params, path, grid, _ = case(0)
    shifted = replace(params, basal=params.basal + 100 * params.decay)
    np.testing.assert_allclose(log_density(shifted, path + 100, grid), dense(params, path, grid), atol=0.02)


def test_a_grid_made_from_times_needs_no_mask_and_no_steady_noise():
    params, path, _, _ = case(0)
    inputs = np.arange(5.0)[:, None] / 5
    grid = Grid.from_times([[0, 1, 3], [10, 10.5]], inputs)
    start = np.array([0, 1, 3])
    by_hand = Grid(start, start + 1, np.array([1, 2, 0.5]), inputs[start], 0 * start, np.ones((3, GENES), bool))
    found = log_density(replace(params, steady_noise=None), path[:5], grid)
    np.testing.assert_allclose(found, dense(params, path, by_hand), atol=1e-3)
    with pytest.raises(InputError, match="increasing"):
        Grid.from_times([[0, 2, 1]])


@pytest.mark.parametrize("sparse", [False, True])
def test_the_gradient_is_that_of_the_dense_normal(sparse):
    params, path, grid, pseudo_inputs = case(0)
    extra = (pseudo_inputs,) if sparse else ()
    density = pseudo_input_log_density if sparse else log_density
    with precision("float64"):
        gradient = jax.jit(jax.grad(lambda at: density(*at, grid, *extra).sum()))((params, path))
    rng = np.random.default_rng(0)
    direction = jax.tree.map(lambda leaf: rng.standard_normal(leaf.shape), (params, path))

    def along(distance):
        at = jax.tree.map(lambda leaf, way: leaf + distance * way, (params, path), direction)
        return dense(*at, grid, *extra, jitter=JITTER["float64"]).sum()

    slope = sum(jax.tree.leaves(jax.tree.map(np.vdot, gradient, direction)))
    assert slope == pytest.approx((along(1e-6) - along(-1e-6)) / 2e-6, rel=1e-4, abs=1e-3)


def test_drawn_weights_follow_the_regression_posterior():
    stacked = np.random.default_rng(0).standard_normal((5, 9))
    shares = np.array([-0.7, 1])
    features, residual = stacked[:3], shares @ stacked[3:]
    covariance = np.linalg.inv(np.eye(3) + features @ features.T)
    drawn = np.array(jax.jit(jax.vmap(draw_weights, (None, None, 0)))(gram_factor(stacked), shares, np.eye(4, 3, -1)))
    root = drawn[1:] - drawn[0]
    np.testing.assert_allclose(drawn[0], covariance @ features @ residual, atol=1e-4)
    np.testing.assert_allclose(root.T @ root, covariance, atol=1e-4)


def assert_proportional(found, expected):
    assert np.ptp(np.asarray(found) - expected) < 1e-3


def test_the_priors_are_those_of_appendix_c():
    signal, decay, basal = np.random.default_rng(0).uniform(0.05, 2.9, (3, 20))
    variation, slope_variance = 0.3, 0.1
    expected = (
        stats.gamma(2, scale=5 * slope_variance).logpdf(signal)
        + np.log(30 - signal / slope_variance)
        + stats.expon(scale=10 * variation).logpdf(decay)
        + stats.expon(scale=5 * variation).logpdf(basal)
    )
    assert_proportional(priors.drift_log_prior(signal, decay, basal, variation, slope_variance), expected)
    assert priors.drift_log_prior(3.1, 1.0, 1.0, variation, slope_variance) == -jnp.inf
    assert_proportional(priors.InverseGamma(3.0, 0.5).log_density(signal), stats.invgamma(2, scale=0.5).logpdf(signal))
    assert priors.relevance_log_prior(decay) == pytest.approx(stats.expon.logpdf(decay).sum())
    assert_proportional(priors.start_log_prior(basal), stats.norm(0.5).logpdf(basal))


def test_shapes_that_do_not_fit_give_no_number():
    params, path, grid, pseudo_inputs = case(0)
    for wrong in ((replace(params, decay=params.decay[:2]), path), (params, path[:5]), (params, path[:, :2])):
        with pytest.raises(InputError, match="has shape"):
            log_density(*wrong, grid)
    with pytest.raises(InputError, match="genes, then inputs"):
        pseudo_input_log_density(params, path, grid, pseudo_inputs[:, :GENES])
    with pytest.raises(InputError, match="each of the 3 points"):
        Grid.from_times([[0, 1, 2]], [1, 0])
    assert np.isnan(log_density(params, path[:-1], grid)).all()


def test_a_path_of_whole_numbers_leaves_the_inputs_whole():
    params, path, grid, _ = case(0)
    whole = path.round().astype(int)
    np.testing.assert_allclose(log_density(params, whole, grid), dense(params, whole, grid), rtol=5e-3)

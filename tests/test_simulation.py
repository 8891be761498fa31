import jax
import jax.numpy as jnp
import numpy as np
from scipy import stats

from bingo_jax.model import Parameters, sample_drift, simulate
from bingo_jax.model.simulation import euler_path

PARAMS = Parameters(
    relevance=np.array([[0.5, 2.0], [1.5, 0.0], [0.0, 1.0]]),
    signal_variance=np.array([0.5, 1.2]),
    decay=np.array([1.0, 0.6]),
    basal=np.array([0.3, 0.1]),
    process_noise=np.array([0.05, 0.2]),
)


def test_euler_paths_converge_at_the_first_order():
    """The paper's theorem: E sup |x − X| ≤ C Δτ, over both the drift and the Brownian motion."""
    finest, coarse = 1024, np.array([16, 32, 64])

    def errors(key, noise):
        drift = sample_drift(key, PARAMS, 16)

        def path(steps):
            summed, times = noise.reshape(steps, -1, 2).sum(1), jnp.linspace(0, 1, steps + 1)
            return euler_path(drift, jnp.full(2, 0.5), times, summed, jnp.ones((steps + 1, 1)))

        limit = path(finest)
        return jnp.array([jnp.abs(path(steps) - limit[:: finest // steps]).max() for steps in coarse])

    noise = np.random.default_rng(0).normal(0, np.sqrt(PARAMS.process_noise / finest), (300, finest, 2))
    error = np.mean(jax.jit(jax.vmap(errors))(jax.random.split(jax.random.key(0), len(noise)), noise), 0)
    assert 0.85 < -np.polyfit(np.log(coarse), np.log(error), 1)[0] < 1.15


def test_simulated_steps_have_the_drift_as_mean_and_variance_q_a_unit_of_time():
    rng = np.random.default_rng(0)
    times, inputs = np.cumsum(rng.uniform(0.01, 1, 4000)), rng.random((4000, 1))
    path = np.array(
        simulate(jax.random.key(0), lambda x, u: 3 * u - x, jnp.ones(2), times, PARAMS.process_noise, inputs)
    )
    step = np.diff(times)[:, None]
    noise = (np.diff(path, axis=0) - step * (3 * inputs - path)[:-1]) / np.sqrt(step * PARAMS.process_noise)
    assert (path[0] == 1).all()
    assert stats.kstest(noise, "norm").pvalue.min() > 1e-6


def test_sampled_drifts_have_the_mean_and_covariance_of_the_process():
    points, count = np.random.default_rng(0).random((4, 3)), 20_000

    def values(key):
        return jax.vmap(sample_drift(key, PARAMS, 8))(points[:, :2], points[:, 2:])

    drawn = np.array(jax.jit(jax.vmap(values))(jax.random.split(jax.random.key(0), count)))
    centred = drawn - (PARAMS.basal - PARAMS.decay * points[:, :2])
    standard = (centred / np.sqrt(PARAMS.signal_variance)).transpose(0, 2, 1).reshape(count, -1)
    within = np.exp(-((points[:, None] - points) ** 2) @ PARAMS.relevance)
    expected = np.block([[within[..., 0], np.zeros((4, 4))], [np.zeros((4, 4)), within[..., 1]]])
    np.testing.assert_allclose(standard.mean(0), 0, atol=6 / np.sqrt(count))
    np.testing.assert_allclose(standard.T @ standard / count, expected, atol=9 / np.sqrt(count))

"""The random-walk proposal for the path in a Fourier basis."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, PRNGKeyArray

from bingo_jax.methods.paper.moves.bridges import bridge_log_weight
from bingo_jax.methods.paper.state import PaperProblem, Trajectory, squared_misfit
from bingo_jax.numerics.gaussian import matmul

WAVE_STEP = 0.01
"""Of a gene's typical change between two samples, before adaptation."""


def fourier_basis(
    series: Int[np.ndarray, " point"], times: Float[np.ndarray, " point"]
) -> Float[np.ndarray, "coefficient point"]:
    """For each series, sin(2πjτ/T)/j and cos(2πjτ/T)/j for j up to half its steps, a constant and a line.

    Without the line, no move could change X(T) − X(0).
    """
    blocks = []
    for number in np.unique(series):
        inside = series == number
        phase = times / times[inside].max()
        order = np.arange(1, (inside.sum() - 1) // 2 + 1)[:, None]
        angle = 2 * np.pi * order * phase
        blocks.append(np.vstack([np.sin(angle) / order, np.cos(angle) / order, phase**0, phase - 0.5]) * inside)
    return np.vstack(blocks)


def propose_fourier(
    problem: PaperProblem,
    key: PRNGKeyArray,
    current: Trajectory,
    process_noise: Float[Array, " gene"],
    step: Array,
) -> tuple[Float[Array, "gene point"], Float[Array, " gene"]]:
    """A path, and each gene's log acceptance ratio apart from pX and the priors: of p(Y | x) and the bridges."""
    data = problem.shared
    assert data.fourier_basis is not None
    noise = jax.random.normal(key, (len(current.path), len(data.fourier_basis)), current.path.dtype)
    path = current.path + WAVE_STEP * step * jnp.sqrt(data.step_variance)[:, None] * matmul(noise, data.fourier_basis)
    worsening = squared_misfit(data, path) - squared_misfit(data, current.path)
    proposed = replace(current, path=jnp.where(data.free, path, current.path), process_noise=process_noise)
    smoothing = bridge_log_weight(problem, proposed) - bridge_log_weight(problem, current)
    return path, smoothing - worsening / (2 * current.measurement_noise)

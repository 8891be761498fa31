"""The Crank–Nicolson proposal for the path, about the measurements and Brownian bridges between them."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from bingo_jax.model.covariance import matmul
from bingo_jax.moves.paper.state import PaperData, Trajectory
from bingo_jax.moves.state import Problem


def crank_nicolson(centred: Array, fresh: Array, step: Float[Array, ""]) -> Array:
    """√(1 − ε²) x + ε ξ, which is reversible for the Gaussian that ξ is drawn from."""
    size = jnp.minimum(0.1 * step, 1)
    return jnp.sqrt(1 - size**2) * centred + size * fresh


def _interpolate(data: PaperData, knots: Float[Array, "gene knot"]) -> Float[Array, "gene point"]:
    return knots[:, data.left] * (1 - data.fraction) + knots[:, data.right] * data.fraction


def propose_crank_nicolson(
    problem: Problem,
    key: PRNGKeyArray,
    current: Trajectory,
    process_noise: Float[Array, " gene"],
    step: Array,
) -> tuple[Float[Array, "gene point"], Float[Array, " gene"]]:
    """A path for the proposed q, and each gene's log acceptance ratio apart from pX and the priors.

    The reference measure is N(Y | x) times the bridges, which are rescaled from the current q to the proposed.
    The measurements' density cancels against it. A gap has a reference of its own, which does not cancel.
    """
    data: PaperData = problem.shared
    steps = problem.settings.steps
    genes, knots = data.measured.shape
    rows = (knots - len(data.first_point)) * steps
    start, end, duration = data.grid.start[:rows], data.grid.end[:rows], data.grid.step[:rows]
    noise = jax.random.normal(key, (genes, knots + rows), current.path.dtype)

    gap = data.count == 0
    variance = jnp.where(
        gap, data.step_variance[:, None], current.measurement_noise[:, None] / jnp.maximum(data.count, 1)
    )
    old_knots = current.path[:, data.knot_point]
    old_offset = old_knots - data.measured
    new_offset = crank_nicolson(old_offset, jnp.sqrt(variance) * noise[:, :knots], step)

    order = np.arange(steps)
    pinned_sum = jnp.asarray((order[:, None] < order) - order / steps, noise.dtype)
    fresh = matmul((noise[:, knots:] * jnp.sqrt(duration)).reshape(-1, steps), pinned_sum).reshape(genes, rows)
    old_bridge = (current.path - _interpolate(data, old_knots)) / jnp.sqrt(current.process_noise)[:, None]
    new_bridge = crank_nicolson(old_bridge, fresh[:, data.point_row], step)
    path = _interpolate(data, data.measured + new_offset) + new_bridge * jnp.sqrt(process_noise)[:, None]

    def roughness(bridge: Float[Array, "gene point"]) -> Float[Array, "gene row"]:
        return (bridge[:, end] - bridge[:, start]) ** 2 / duration

    log_noise_ratio = jnp.log(process_noise / current.process_noise)[:, None]
    by_row = roughness(new_bridge) - roughness(old_bridge) + (1 - 1 / steps) * log_noise_ratio
    by_gap = (new_offset**2 - old_offset**2) / variance
    log_ratio = jnp.sum(by_row * data.free[:, start], 1) + jnp.sum(by_gap * gap * data.free[:, data.knot_point], 1)
    return path, log_ratio / 2

"""The Crank–Nicolson proposal for the path, about the measurements and Brownian bridges between them."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from bingo_jax.methods.paper.moves.bridges import interpolate, new_bridges, path_rows, unit_bridges
from bingo_jax.methods.paper.state import PaperProblem, Trajectory

FRESH_SHARE = 0.1
"""ε before adaptation."""


def crank_nicolson(centred: Array, fresh: Array, step: Float[Array, ""]) -> Array:
    """√(1 − ε²) x + ε ξ, which is reversible for the Gaussian that ξ is drawn from."""
    size = jnp.minimum(FRESH_SHARE * step, 1)
    return jnp.sqrt(1 - size**2) * centred + size * fresh


def propose_crank_nicolson(
    problem: PaperProblem,
    key: PRNGKeyArray,
    current: Trajectory,
    process_noise: Float[Array, " gene"],
    step: Array,
) -> tuple[Float[Array, "gene point"], Float[Array, " gene"]]:
    """A path for the proposed q, and each gene's log acceptance ratio apart from pX and the priors.

    The reference measure is N(Y | x) times the bridges, which are rescaled from the current q to the proposed.
    The measurements' density and the weight of sine bridges cancel against it. A gap has a reference of its
    own, which does not cancel.
    """
    data = problem.shared
    steps = problem.settings.steps
    genes, knots = data.measured.shape
    rows = path_rows(problem)
    start, end, duration = data.grid.start[:rows], data.grid.end[:rows], data.grid.step[:rows]
    noise = jax.random.normal(key, (genes, knots + rows), current.path.dtype)

    gap = data.count == 0
    variance = jnp.where(
        gap, data.step_variance[:, None], current.measurement_noise[:, None] / jnp.maximum(data.count, 1)
    )
    old_offset = current.path[:, data.knot_point] - data.measured
    new_offset = crank_nicolson(old_offset, jnp.sqrt(variance) * noise[:, :knots], step)

    old_bridge = unit_bridges(data, current)
    new_bridge = crank_nicolson(old_bridge, new_bridges(problem, noise[:, knots:]), step)
    path = interpolate(data, data.measured + new_offset) + new_bridge * jnp.sqrt(process_noise)[:, None]

    def roughness(bridge: Float[Array, "gene point"]) -> Float[Array, "gene row"]:
        return (bridge[:, end] - bridge[:, start]) ** 2 / duration

    log_noise_ratio = jnp.log(process_noise / current.process_noise)[:, None]
    by_row = roughness(new_bridge) - roughness(old_bridge) + (1 - 1 / steps) * log_noise_ratio
    by_gap = (new_offset**2 - old_offset**2) / variance
    log_ratio = jnp.sum(by_row * data.free[:, start], 1) + jnp.sum(by_gap * gap * data.free[:, data.knot_point], 1)
    return path, log_ratio / 2

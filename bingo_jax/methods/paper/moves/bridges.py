"""The path between two measurements, about the straight line through them.

"exact" bridges are those of the Euler grid's Wiener measure, so the sampler's target is equation pX itself.
"sine" bridges, as in the authors' code, are the continuous Brownian bridge's sine series, cut at the grid's
resolution. They are a little smoother, which multiplies pX by a weight of at most 1.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from bingo_jax.methods.paper.state import PaperData, PaperProblem, Trajectory
from bingo_jax.numerics.gaussian import matmul


def interpolate(data: PaperData, knots: Float[Array, "gene knot"]) -> Float[Array, "gene point"]:
    return knots[:, data.left] * (1 - data.fraction) + knots[:, data.right] * data.fraction


def unit_bridges(data: PaperData, trajectory: Trajectory) -> Float[Array, "gene point"]:
    """The bridges as they would be with q = 1."""
    lines = interpolate(data, trajectory.path[:, data.knot_point])
    return (trajectory.path - lines) / jnp.sqrt(trajectory.process_noise)[:, None]


def path_rows(problem: PaperProblem) -> int:
    """How many of the grid's rows are steps of a series."""
    return (len(problem.shared.knot_point) - len(problem.shared.first_point)) * problem.settings.steps


def bridge_factor(kind: str, steps: int) -> Float[np.ndarray, "noise step"]:
    """From unit noise to a bridge of steps of unit variance, at the start of each step."""
    order = np.arange(steps)
    if kind == "exact":
        return (order[:, None] < order) - order / steps
    wave = np.pi * order[:, None]
    return np.sqrt(2 * steps) * np.sin(wave * order / steps) / wave.clip(1)


def new_bridges(problem: PaperProblem, noise: Float[Array, "gene row"]) -> Float[Array, "gene point"]:
    """With q = 1, from unit noise."""
    data, steps = problem.shared, problem.settings.steps
    factor = jnp.asarray(bridge_factor(problem.settings.bridges, steps), noise.dtype)
    by_row = matmul((noise * jnp.sqrt(data.grid.step[: noise.shape[1]])).reshape(-1, steps), factor)
    return by_row.reshape(noise.shape)[:, data.point_row]


def added_precision(kind: str, steps: int) -> Float[np.ndarray, "step step"]:
    """Of that kind of bridge, beyond that of the exact one."""
    chosen, exact = (bridge_factor(one, steps) for one in (kind, "exact"))
    return np.linalg.pinv(chosen.T @ chosen, 1e-10) - np.linalg.pinv(exact.T @ exact, 1e-10)


def bridge_log_weight(problem: PaperProblem, trajectory: Trajectory) -> Float[Array, " gene"]:
    """The log-density of the chosen bridges over that of the exact ones, up to a constant."""
    data = problem.shared
    steps, rows = problem.settings.steps, path_rows(problem)
    added = added_precision(problem.settings.bridges, steps)
    start = data.grid.start[:rows]
    bridges = (unit_bridges(data, trajectory) * data.free)[:, start] / jnp.sqrt(data.grid.step[:rows])
    pull = matmul(bridges.reshape(-1, steps), jnp.asarray(added, bridges.dtype)).reshape(bridges.shape)
    return -jnp.sum(pull * bridges, axis=1) / 2

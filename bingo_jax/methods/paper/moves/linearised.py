"""A Gaussian for one gene's path and drift together, from the model made linear about a path.

The bridges are eliminated first, then the knots, and then the drift, so the cost is linear in the length of the series.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float, Int

from bingo_jax.methods.paper.moves.bridges import added_precision, interpolate, path_rows
from bingo_jax.methods.paper.state import PaperProblem
from bingo_jax.numerics.gaussian import gram, matmul

UNROLLED = 4
"""Inner points. The usual intervals then need no loop."""


class Unknowns(NamedTuple):
    """Shifts of the path's bridges and knots, and the drift's whitened weights themselves."""

    bridges: Float[Array, "interval inner"]
    knots: Float[Array, " knot"]
    weights: Float[Array, " pseudo"]


class Surroundings(NamedTuple):
    """Of the log-density along the path, without the gene's own equation."""

    gradient: Float[Array, " point"]
    stiffness: Float[Array, " point"]  # the curvature, but for that of the sine bridges' weight


def interval_points(problem: PaperProblem) -> Int[Array, "interval point"]:
    """With both knots."""
    steps = problem.settings.steps
    return problem.shared.grid.start[: path_rows(problem) : steps, None] + jnp.arange(steps + 1)


def _interval_knots(problem: PaperProblem) -> Int[Array, "interval 2"]:
    return problem.shared.left[interval_points(problem)[:, :1]] + jnp.arange(2)


def displacement(problem: PaperProblem, shift: Unknowns) -> Float[Array, " point"]:
    by_row = jnp.pad(shift.bridges, ((0, 0), (1, 0))).ravel()
    return interpolate(problem.shared, shift.knots[None])[0] + by_row[problem.shared.point_row]


class Linearised(NamedTuple):
    """The rows of an upper Cholesky factor of the precision. A border has the weights' columns and a constant's."""

    bridge_factor: Float[Array, "interval inner inner_and_2_knots"]
    bridge_border: Float[Array, "interval inner column"]
    knot_root: Float[Array, " knot"]
    knot_link: Float[Array, " knot"]  # in the row of the knot before
    knot_border: Float[Array, "knot column"]
    weight_factor: Float[Array, "pseudo pseudo"]  # transposed
    weight_border: Float[Array, " pseudo"]

    def _whitened_bridges(self, problem: PaperProblem, at: Unknowns) -> Float[Array, "interval inner"]:
        local = jnp.c_[at.bridges, at.knots[_interval_knots(problem)]]
        return jnp.sum(self.bridge_factor * local[:, None], -1) + matmul(self.bridge_border, jnp.append(at.weights, 1))

    def whiten(self, problem: PaperProblem, at: Unknowns) -> Unknowns:
        knots = self.knot_root * at.knots + jnp.roll(self.knot_link * at.knots, -1)
        return Unknowns(
            self._whitened_bridges(problem, at),
            knots + matmul(self.knot_border, jnp.append(at.weights, 1)),
            matmul(at.weights, self.weight_factor) + self.weight_border,
        )

    def draw(self, problem: PaperProblem, noise: Unknowns) -> Unknowns:
        """The inverse of `whiten`."""
        weights = solve_triangular(self.weight_factor, noise.weights - self.weight_border, lower=True, trans=1)

        def one_knot(later: Array, row: tuple[Array, Array, Array]) -> tuple[Array, Array]:
            wanted, root, link = row
            return link * (wanted - later) / root, (wanted - later) / root

        rows = noise.knots - matmul(self.knot_border, jnp.append(weights, 1)), self.knot_root, self.knot_link
        knots = lax.scan(one_knot, jnp.zeros_like(weights[0]), rows, reverse=True)[1]
        bridges = jnp.zeros_like(noise.bridges)
        wanted = noise.bridges - self._whitened_bridges(problem, Unknowns(bridges, knots, weights))

        def one_point(bridges: Array, inner: Array) -> tuple[Array, None]:
            row = self.bridge_factor[:, inner, :-2]
            return bridges.at[:, inner].set((wanted[:, inner] - jnp.sum(row * bridges, 1)) / row[:, inner]), None

        if count := bridges.shape[1]:
            bridges = lax.scan(one_point, bridges, jnp.arange(count), reverse=True, unroll=UNROLLED)[0]
        return Unknowns(bridges, knots, weights)

    def log_density(self, noise: Unknowns) -> Float[Array, ""]:
        """Of the draw that this noise gives, up to a constant."""
        roots = jnp.diagonal(self.bridge_factor, 0, 1, 2), self.knot_root, jnp.diagonal(self.weight_factor)
        return jnp.stack([jnp.sum(jnp.log(root) - part**2 / 2) for root, part in zip(roots, noise, strict=True)]).sum()


def _eliminate_bridges(rows: Float[Array, "interval shape column"]) -> Float[Array, "interval shape column"]:
    """Each interval's rows of the factor, and then what is left of its two knots' rows of the precision."""
    order = np.arange(rows.shape[1])[:, None]

    def one_point(inner: Array, rows: Array) -> Array:
        pivot = rows[:, inner, None] * lax.rsqrt(rows[:, inner, inner])[:, None, None]
        pivot *= np.arange(rows.shape[2]) >= inner
        return jnp.where(order == inner, pivot, rows - (order > inner) * pivot[..., : len(order)].mT * pivot)

    return lax.fori_loop(0, len(order) - 2, one_point, rows, unroll=UNROLLED)


def _eliminate_knots(diagonal: Array, beside: Array, border: Array) -> tuple[Array, Array, Array]:
    def one_knot(before: tuple[Array, Array], row: tuple[Array, Array, Array]) -> tuple[tuple, tuple]:
        link = row[1] / before[0]
        root = jnp.sqrt(row[0] - link**2)
        solved = (row[2] - link * before[1]) / root
        return (root, solved), (root, link, solved)

    return lax.scan(one_knot, (jnp.ones_like(diagonal[0]), jnp.zeros_like(border[0])), (diagonal, beside, border))[1]


def linearise(
    problem: PaperProblem,
    stacked: Float[Array, "column row"],
    weight: Float[Array, "interval step"],
    kept: Float[Array, "interval step"],
    surroundings: Surroundings,
) -> Linearised:
    """`stacked` has the gene's features on the path, and then minus its residuals.

    A shift δ of the path adds `weight` (δ after − `kept` δ before) to the residual of each step.
    """
    data, steps, dtype = problem.shared, problem.settings.steps, stacked.dtype
    inner, knots = interval_points(problem)[:, 1:-1], _interval_knots(problem)
    # The shapes that shift an interval's points: one for each inner point, and a line for each knot.
    fraction = np.linspace(0, 1, steps + 1)
    shapes = np.c_[np.eye(steps + 1)[:, 1:-1], 1 - fraction, fraction].astype(dtype)
    smoother = np.pad(added_precision(problem.settings.bridges, steps)[1:, 1:], (0, 2)).astype(dtype)

    effect = weight[..., None] * (shapes[1:] - kept[..., None] * shapes[:-1])
    precision = jnp.sum(effect[..., None] * effect[:, :, None], 1) + weight[:, :1, None] ** 2 * smoother
    precision += jnp.sum(surroundings.stiffness[inner, None, None] * shapes[1:-1, :, None] * shapes[1:-1, None], 1)
    by_step = stacked[:, : path_rows(problem)].T.reshape(*weight.shape, -1)
    is_constant = np.arange(len(stacked)) == len(stacked) - 1
    border = jnp.sum(surroundings.gradient[inner, None] * shapes[1:-1], 1)[..., None] * is_constant
    border += matmul(effect.mT, by_step)
    local, border = jnp.split(_eliminate_bridges(jnp.concatenate([precision, -border], 2)), [steps + 1], 2)

    diagonal = surroundings.stiffness[data.knot_point].at[knots].add(jnp.diagonal(local, 0, 1, 2)[:, -2:])
    beside = jnp.zeros_like(diagonal).at[knots[:, 1]].set(local[:, -2, -1])
    by_knot = (-surroundings.gradient[data.knot_point, None] * is_constant).at[knots].add(border[:, -2:])
    knot_rows = _eliminate_knots(diagonal, beside, by_knot)

    explained = jnp.concatenate([border[:, :-2].reshape(-1, len(stacked)), knot_rows[2]])
    # In float32 this can fail for a q of 1e-5 or less. The move is then refused, and the Hamiltonian one must do.
    product = gram(stacked) - matmul(explained.T, explained)
    factor = lax.linalg.cholesky(product[:-1, :-1], symmetrize_input=False)
    constant = solve_triangular(factor, product[:-1, -1], lower=True)
    return Linearised(local[:, :-2], border[:, :-2], *knot_rows, factor, constant)

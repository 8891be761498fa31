"""The problem and the state of the paper's sampler, and one target's factor of its posterior."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from bingo_jax.data.grid import Grid
from bingo_jax.engine.state import Problem, State, Targets
from bingo_jax.methods.paper.settings import Paper
from bingo_jax.model import density
from bingo_jax.model.priors import InverseGamma
from bingo_jax.numerics.gaussian import guarded_gram_factor


class PaperTargets(Targets):
    mask: Bool[Array, "target row"]
    variation: Float[Array, " target"]  # V(Y)
    slope_variance: Float[Array, " target"]  # σ(ΔY)
    steady_prior: InverseGamma  # of M_ss and M_ko: target × 2
    steady_step: Float[Array, "target 2"]  # 0 for a kind of steady state that the data lack


class PaperData(eqx.Module):
    """The grid's rows are the steps of the series, then x_ss and the knockout steady states, if any."""

    grid: Grid
    regulators: Int[Array, " regulator"]
    baseline: Float[Array, " gene"]
    # The measurements, by knot.
    knot_point: Int[Array, " knot"]
    first_point: Int[Array, " series"]
    measured: Float[Array, "gene knot"]
    count: Float[Array, "gene knot"]  # 0 in a gap, and where the path is not free
    scatter: Float[Array, " gene"]
    # Where each point of the path lies between its knots, and the row that it starts.
    left: Int[Array, " point"]
    right: Int[Array, " point"]
    fraction: Float[Array, " point"]
    point_row: Int[Array, " point"]
    # A gene's path has no equation in its own knockout, or if it is no target. There it stays at the data.
    free: Bool[Array, "gene point"]
    step_variance: Float[Array, " gene"]  # a typical squared change from knot to knot; it scales proposals
    fourier_basis: Float[Array, "coefficient point"] | None
    process_prior: InverseGamma
    measurement_prior: InverseGamma
    steady_mean: Float[Array, "gene steady"]  # the prior of x_ss; `steady` is 0 or 1 long
    steady_spread: Float[Array, "gene steady"]  # its covariance is spread² on the diagonal, plus axes axesᵀ
    steady_axes: Float[Array, "gene axis"] | None
    knockouts: Float[Array, "gene knockout"]


class DriftState(eqx.Module):
    """The links and hyperparameters of each f_i. A slot holds a regulator's number, or −1."""

    regulator: Int[Array, "target slot"]
    relevance: Float[Array, "target slot"]  # H; 0 in an empty slot
    signal_variance: Float[Array, " target"]
    decay: Float[Array, " target"]
    basal: Float[Array, " target"]
    steady_noise: Float[Array, "target 2"]
    log_density: Float[Array, " target"]


class Trajectory(eqx.Module):
    path: Float[Array, "gene point"]
    steady_state: Float[Array, "gene steady"]
    process_noise: Float[Array, " gene"]
    measurement_noise: Float[Array, " gene"]
    pseudo_inputs: Float[Array, "node pseudo"]


PaperProblem = Problem[Paper, PaperTargets, PaperData]
PaperState = State[DriftState, Trajectory]


class Conditioned(eqx.Module):
    """A trajectory, arranged once for all the targets that are conditioned on it."""

    problem_data: PaperData
    trajectory: Trajectory
    points: Float[Array, "gene point"]
    nodes: Float[Array, "node row"]
    exact: bool = eqx.field(static=True)

    def rows(
        self, target: PaperTargets, drift: DriftState, own: Float[Array, " point"], process_noise: Float[Array, ""]
    ) -> density.Rows:
        data = self.problem_data
        basal, noises = (
            drift.basal - drift.decay * data.baseline[target.gene],
            jnp.append(process_noise, drift.steady_noise),
        )
        return density.standardise(own, data.grid, target.mask, drift.decay, basal, noises)

    def regression(self, target: PaperTargets, drift: DriftState) -> tuple[density.Rows, Array, Array, Array, Array]:
        """The arguments of one target's density."""
        rows = self.rows(target, drift, self.points[target.gene], self.trajectory.process_noise[target.gene])
        source = self.problem_data.regulators[drift.regulator]
        pseudo_inputs = self.trajectory.pseudo_inputs[source]
        return rows, self.nodes[source], drift.relevance, drift.signal_variance, pseudo_inputs

    def log_density(self, target: PaperTargets, drift: DriftState) -> Float[Array, ""]:
        rows, points, relevance, variance, pseudo_inputs = self.regression(target, drift)
        used = None if self.exact else pseudo_inputs
        return density.target_log_density(rows, points, relevance, variance, used, guarded_gram_factor)


def condition_on(problem: PaperProblem, trajectory: Trajectory) -> Conditioned:
    data = problem.shared
    points = jnp.concatenate([trajectory.path, trajectory.steady_state, data.knockouts], axis=1)
    nodes = jnp.concatenate([points[:, data.grid.start], data.grid.inputs.T])
    return Conditioned(data, trajectory, points, nodes, problem.settings.pseudo_inputs is None)


def squared_misfit(data: PaperData, path: Float[Array, "gene point"]) -> Float[Array, " gene"]:
    """Σ (y − x)² over all measurements of each gene."""
    return data.scatter + jnp.sum(data.count * (path[:, data.knot_point] - data.measured) ** 2, axis=1)

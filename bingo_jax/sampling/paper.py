"""The paper's method: its start, its sweep (Algorithm 4.1) and its draws."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from bingo_jax.model.covariance import matmul, pseudo_input_whitener
from bingo_jax.model.density import draw_weights, pseudo_input_regression
from bingo_jax.model.dynamics import Dynamics
from bingo_jax.moves.paper.bridges import interpolate
from bingo_jax.moves.paper.drift import update_drift
from bingo_jax.moves.paper.measurement_noise import update_measurement_noise
from bingo_jax.moves.paper.state import Drift, PaperData, PaperTargets, Trajectory, condition_on
from bingo_jax.moves.paper.trajectory import update_trajectory
from bingo_jax.moves.state import Info, LinkEvidence, Problem, State, normal, uniforms
from bingo_jax.sampling.method import Method, known_links, pad_slots
from bingo_jax.sampling.paper_problem import build

EXACT_DRAW_PSEUDO_INPUTS = 50
"""The exact density needs no pseudo-inputs, but a stored drift does."""


def start(problem: Problem, generator: np.random.Generator, slots: int) -> State:
    """The interpolated data, no links but the known ones, and pseudo-inputs from their prior."""
    data: Any = problem.shared
    targets: Any = problem.targets
    nodes = len(data.measured) + data.grid.inputs.shape[1]
    pseudo = problem.settings.pseudo_inputs or EXACT_DRAW_PSEUDO_INPUTS
    pseudo_inputs: Any = generator.random((nodes, pseudo))
    trajectory = Trajectory(
        path=interpolate(data, data.measured),
        steady_state=data.steady_mean,
        process_noise=data.step_variance / 20,
        measurement_noise=np.full_like(data.step_variance, 6e-5),
        pseudo_inputs=pseudo_inputs,
    )
    regulator: Any = known_links(targets.log_odds, slots)
    zeros: Any = np.zeros_like(targets.variation)
    drift = Drift(
        regulator=regulator,
        relevance=(regulator >= 0).astype(zeros.dtype),
        signal_variance=targets.slope_variance,
        decay=targets.variation,
        basal=targets.variation * (0.5 + data.baseline[targets.gene]),
        steady_noise=(targets.slope_variance[:, None] / 10).repeat(2, 1),
        log_density=zeros,
    )
    return State(drift, trajectory, {"drift": zeros, "trajectory": zeros})


def settle(problem: Problem, state: State) -> State:
    """Work out the cached densities."""
    log_density = problem.layout.map(condition_on(problem, state.shared).log_density, problem.targets, state.targets)
    return replace(state, targets=replace(state.targets, log_density=log_density))


def sweep(problem: Problem, key: PRNGKeyArray, state: State) -> tuple[State, Info]:
    drift_key, noise_key, trajectory_key = jax.random.split(key, 3)
    state, drift = update_drift(problem, drift_key, state)
    state, noise = update_measurement_noise(problem, noise_key, state)
    state, trajectory = update_trajectory(problem, trajectory_key, state)
    return state, drift + noise + trajectory


def draw(problem: Problem, key: PRNGKeyArray, state: State) -> tuple[Dynamics, Float[Array, "target point"]]:
    """The drift at the pseudo-inputs, drawn given the path."""
    data: PaperData = problem.shared
    drift: Drift = state.targets
    trajectory: Trajectory = state.shared
    given, gene = condition_on(problem, trajectory), problem.targets.gene

    def pseudo_weights(target: PaperTargets, drift: Drift, uniform: Array) -> Float[Array, " pseudo"]:
        arguments = given.regression(target, drift)
        weights = draw_weights(pseudo_input_regression(*arguments), normal(uniform))
        whitener = pseudo_input_whitener(arguments[-1], drift.relevance)
        return jnp.sqrt(drift.signal_variance) * matmul(weights, whitener)

    uniform = uniforms(key, problem.targets, trajectory.pseudo_inputs.shape[1])
    none, unused = jnp.zeros_like(drift.decay), jnp.zeros_like(drift.relevance)
    dynamics = Dynamics(
        basal=drift.basal - drift.decay * data.baseline[gene],
        decay=drift.decay,
        process_noise=trajectory.process_noise[gene],
        measurement_noise=trajectory.measurement_noise[gene],
        noise_exponent=none,
        hidden_variance=none,
        hidden_damping=none + 1,
        hidden_frequency=none + 1,
        source=jnp.where(drift.regulator >= 0, data.regulators[drift.regulator], -1),
        lag=unused,
        weight=unused,
        threshold=unused,
        steepness=unused + 1,
        relevance=drift.relevance,
        pseudo_weights=problem.layout.map(pseudo_weights, problem.targets, drift, uniform),
        pseudo_inputs=trajectory.pseudo_inputs,
    )
    return dynamics, trajectory.path[gene]


def evidence(problem: Problem, key: PRNGKeyArray, state: State, info: Info) -> LinkEvidence:
    """The indicators, each signed by the slope of a drawn drift, averaged along the path."""
    dynamics = draw(problem, key, state)[0]
    nodes = condition_on(problem, state.shared).nodes

    def slopes(own: Dynamics, mask: Array) -> Float[Array, " slot"]:
        one = replace(jax.tree.map(lambda field: field[None], own), pseudo_inputs=dynamics.pseudo_inputs)
        points = nodes[own.source]
        return jax.grad(lambda shift: jnp.sum(mask * one.production((points + shift[:, None])[None])))(own.lag)

    slope = problem.layout.map(slopes, replace(dynamics, pseudo_inputs=dynamics.decay), problem.targets.mask)
    present = (state.targets.regulator >= 0).astype(slope.dtype)
    return LinkEvidence(state.targets.regulator, present, present * jnp.sign(jnp.nan_to_num(slope)))


def add_slots(state: State, slots: int) -> State:
    drift = state.targets
    wider = replace(drift, regulator=pad_slots(drift.regulator, slots, -1), relevance=pad_slots(drift.relevance, slots))
    return replace(state, targets=wider)


def traces(problem: Problem, state: State) -> dict[str, Float[Array, " target"]]:
    drift, gene = state.targets, problem.targets.gene
    return {
        "log_density": drift.log_density,
        "links": jnp.sum(drift.regulator >= 0, axis=1, dtype=drift.decay.dtype),
        "decay": drift.decay,
        "process_noise": state.shared.process_noise[gene],
        "measurement_noise": state.shared.measurement_noise[gene],
    }


PAPER = Method(
    build=build,
    start=start,
    settle=settle,
    sweep=sweep,
    evidence=evidence,
    retune=None,
    add_slots=add_slots,
    traces=traces,
    draw=draw,
    compile_quickly=False,
    spare_slots=10,
    max_sweeps=30_000,
    max_target_sweeps=3_000_000,
    tolerance=0.05,
    moves=("links", "drift", "measurement noise", "trajectory"),
    target_acceptance=(("drift", 0.45), ("trajectory", 0.25)),
)

"""Where a chain of the paper's method sets out. Works on host arrays."""

from dataclasses import replace
from typing import Any

import numpy as np

from bingo_jax.engine.state import State, known_links
from bingo_jax.errors import InputError
from bingo_jax.methods.best_links import LEAST_RELEVANCE, open_relevance, with_best_links
from bingo_jax.methods.paper.moves.bridges import interpolate
from bingo_jax.methods.paper.state import DriftState, PaperProblem, PaperState, Trajectory
from bingo_jax.model.density import PointEstimate
from bingo_jax.model.priors import SIGNAL_LIMIT

EXACT_DRAW_PSEUDO_INPUTS = 50
"""The exact density needs no pseudo-inputs, but a stored drift does."""
STEP_TO_PROCESS_NOISE, SLOPE_TO_STEADY_NOISE = 20, 10
"""A gene's squared steps and slopes start as this many times its noises."""
FIRST_MEASUREMENT_NOISE = 6e-5
MIDDLE = 0.5
"""The level at which a gene's production and decay balance at the start."""
MOST_RELEVANCE = 5.0


def start(problem: PaperProblem, generator: np.random.Generator, slots: int) -> PaperState:
    """The interpolated data, no links but the known ones, and pseudo-inputs from their prior."""
    data, targets = problem.shared, problem.targets
    nodes = len(data.measured) + data.grid.inputs.shape[1]
    shared: dict[str, Any] = {
        "path": interpolate(data, data.measured),
        "steady_state": data.steady_mean,
        "process_noise": data.step_variance / STEP_TO_PROCESS_NOISE,
        "measurement_noise": np.full_like(data.step_variance, FIRST_MEASUREMENT_NOISE),
        "pseudo_inputs": generator.random((nodes, problem.settings.pseudo_inputs or EXACT_DRAW_PSEUDO_INPUTS)),
    }
    regulator = known_links(targets.log_odds, slots)
    zeros: Any = np.zeros_like(targets.variation)
    own: dict[str, Any] = {
        "regulator": regulator,
        "relevance": (regulator >= 0).astype(zeros.dtype),
        "signal_variance": targets.slope_variance,
        "decay": targets.variation,
        "basal": targets.variation * (MIDDLE + data.baseline[targets.gene]),
        "steady_noise": (targets.slope_variance[:, None] / SLOPE_TO_STEADY_NOISE).repeat(2, 1),
        "log_density": zeros,
    }
    return State(DriftState(**own), Trajectory(**shared), {"drift": zeros, "trajectory": zeros})


def start_from(estimate: PointEstimate, problem: PaperProblem, state: PaperState) -> PaperState:
    """Takes the strongest links, the hyperparameters and the pseudo-inputs."""
    if problem.settings.pseudo_inputs not in (None, len(estimate.pseudo_inputs)):
        raise InputError(
            f"`start` has {len(estimate.pseudo_inputs)} pseudo-inputs and the method "
            f"{problem.settings.pseudo_inputs}. Give `fit` the same number."
        )
    gene, params = problem.targets.gene, estimate.params
    relevance = open_relevance(estimate, problem.targets, problem.shared.regulators)
    regulator = with_best_links(state.targets.regulator, relevance)
    held = np.take_along_axis(relevance, regulator, 1).clip(LEAST_RELEVANCE, MOST_RELEVANCE)
    own: dict[str, Any] = {
        "regulator": regulator,
        "relevance": held * (regulator >= 0),
        "signal_variance": np.minimum(params.signal_variance[gene], SIGNAL_LIMIT / 2 * problem.targets.slope_variance),
        "decay": params.decay[gene],
        "basal": params.basal[gene],
    }
    shared: dict[str, Any] = {"process_noise": params.process_noise, "pseudo_inputs": estimate.pseudo_inputs.T}
    return replace(state, targets=replace(state.targets, **own), shared=replace(state.shared, **shared))

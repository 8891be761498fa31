"""Where a chain of the paper's method sets out. Works on host arrays."""

from dataclasses import replace
from typing import Any

import numpy as np
from jaxtyping import Float

from bingo_jax.engine.state import State, known_links
from bingo_jax.errors import InputError
from bingo_jax.methods.best_links import LEAST_RELEVANCE, open_relevance, with_best_links
from bingo_jax.methods.paper.moves.bridges import bridge_factor, interpolate, path_rows
from bingo_jax.methods.paper.moves.drift import FLIP_CHANCE
from bingo_jax.methods.paper.state import DriftState, PaperProblem, PaperState, Trajectory
from bingo_jax.methods.random_links import RANDOM_LINKS, random_links
from bingo_jax.model.density import PointEstimate
from bingo_jax.model.priors import SIGNAL_LIMIT

EXACT_DRAW_PSEUDO_INPUTS = 50
"""The exact density needs no pseudo-inputs, but a stored drift does."""
STEP_TO_PROCESS_NOISE, SLOPE_TO_STEADY_NOISE = 20, 10
"""A gene's squared steps and slopes start as this many times its noises."""
FIRST_MEASUREMENT_NOISE = 6e-5
ROUGH_SHARES = 1.0, 0.02
"""Of a gene's squared steps: the q and the r with which informed moves start."""
MIDDLE = 0.5
"""The level at which a gene's production and decay balance at the start."""
MOST_RELEVANCE = 5.0
SCATTER = 0.2
"""Of the logs of the guessed rates and variances: a step or two of their walks."""
LEFT_OVER = 0.01
"""The random links of a target that may be expected to outlast warm-up."""
USEFUL_FLIPS = 0.5
"""The share of flips that is counted on: some are refused, and a short run cuts its warm-up."""


def _random_links_undone(problem: PaperProblem) -> float:
    """A blind flip finds a given link once in 3 sweeps for each regulator, so large networks start with few."""
    if problem.settings.sampler != "printed":
        return RANDOM_LINKS
    flips = USEFUL_FLIPS * FLIP_CHANCE * problem.settings.warmup / len(problem.shared.regulators)
    return LEFT_OVER * float(np.exp(min(flips, np.log(RANDOM_LINKS / LEFT_OVER))))


def _rough_start(
    problem: PaperProblem, scatter: Float[np.ndarray, " gene"], generator: np.random.Generator
) -> dict[str, Any]:
    """Noises that explain the data with no links, and a path to match.

    Beside straight lines and a small q, any link seems worth adding, and informed moves would add many before q rose.
    """
    data, steps, rows = problem.shared, problem.settings.steps, path_rows(problem)
    process, measurement = (share * scatter * np.asarray(data.step_variance) for share in ROUGH_SHARES)
    offset = generator.standard_normal(data.count.shape) * np.sqrt(measurement[:, None] / np.maximum(data.count, 1))
    noise = generator.standard_normal((len(process), rows)) * np.sqrt(process[:, None] * data.grid.step[:rows])
    bridges = (noise.reshape(-1, steps) @ bridge_factor(problem.settings.bridges, steps)).reshape(noise.shape)
    rough = interpolate(data, offset) + bridges[:, data.point_row]  # type: ignore[arg-type]
    path = interpolate(data, data.measured) + rough * data.free
    return {"path": path, "process_noise": process, "measurement_noise": measurement}


def start(problem: PaperProblem, generator: np.random.Generator, slots: int) -> PaperState:
    """The interpolated data, the known links and random ones, scattered guesses, and pseudo-inputs from their prior."""
    data, targets = problem.shared, problem.targets
    nodes = len(data.measured) + data.grid.inputs.shape[1]
    # Each has a stream of its own, so that the padding of the targets shifts no other.
    for_links, for_targets, for_genes = generator.spawn(3)
    signal, rate = for_targets.lognormal(0, SCATTER, (len(targets.gene), 2)).T
    noise = for_genes.lognormal(0, SCATTER, len(data.step_variance))
    shared: dict[str, Any] = {
        "path": interpolate(data, data.measured),
        "steady_state": data.steady_mean,
        "process_noise": noise * data.step_variance / STEP_TO_PROCESS_NOISE,
        "measurement_noise": np.full_like(data.step_variance, FIRST_MEASUREMENT_NOISE),
        "pseudo_inputs": generator.random((nodes, problem.settings.pseudo_inputs or EXACT_DRAW_PSEUDO_INPUTS)),
    }
    regulator = random_links(targets.log_odds, slots, for_links, _random_links_undone(problem))
    zeros: Any = np.zeros_like(targets.variation)
    own: dict[str, Any] = {
        "regulator": regulator,
        "relevance": (regulator >= 0).astype(zeros.dtype),
        "signal_variance": signal * targets.slope_variance,
        "decay": rate * targets.variation,
        "basal": rate * targets.variation * (MIDDLE + data.baseline[targets.gene]),
        "steady_noise": (targets.slope_variance[:, None] / SLOPE_TO_STEADY_NOISE).repeat(2, 1),
        "log_density": zeros,
    }
    log_steps = {"drift": zeros, "trajectory": zeros}
    if problem.settings.sampler != "printed":
        log_steps["gene path" if problem.settings.sampler == "informed" else "hamiltonian"] = zeros
        # The prior holds M_ko near its mode, and a short chain has no time to walk there.
        own["steady_noise"][:, 1] = targets.steady_prior.scale[:, 1] / targets.steady_prior.power[:, 1]
        shared |= _rough_start(problem, noise, for_genes)
    return State(DriftState(**own), Trajectory(**shared), log_steps)


def start_from(estimate: PointEstimate, problem: PaperProblem, state: PaperState) -> PaperState:
    """Takes the strongest links, in place of the random ones, the hyperparameters and the pseudo-inputs."""
    if problem.settings.pseudo_inputs not in (None, len(estimate.pseudo_inputs)):
        raise InputError(
            f"`start` has {len(estimate.pseudo_inputs)} pseudo-inputs and the method "
            f"{problem.settings.pseudo_inputs}. Give `fit` the same number."
        )
    gene, params = problem.targets.gene, estimate.params
    relevance = open_relevance(estimate, problem.targets, problem.shared.regulators)
    known: Any = known_links(problem.targets.log_odds, state.targets.regulator.shape[1])
    regulator = with_best_links(known, relevance)
    held = np.take_along_axis(relevance, regulator, 1).clip(LEAST_RELEVANCE, MOST_RELEVANCE)
    own: dict[str, Any] = {
        "regulator": regulator,
        "relevance": held * (regulator >= 0),
        "signal_variance": np.minimum(params.signal_variance[gene], SIGNAL_LIMIT / 2 * problem.targets.slope_variance),
        "decay": params.decay[gene],
        "basal": params.basal[gene],
    }
    shared: dict[str, Any] = {"pseudo_inputs": estimate.pseudo_inputs.T}
    if problem.settings.sampler == "printed":  # A rough start keeps the q that its bridges were drawn for.
        shared["process_noise"] = params.process_noise
    return replace(state, targets=replace(state.targets, **own), shared=replace(state.shared, **shared))

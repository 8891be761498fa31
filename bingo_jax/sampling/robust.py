"""The robust method: its start, its sweep, its adaptive proposals and its draws."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray
from scipy.special import expit, logit

from bingo_jax.model.covariance import matmul, pseudo_input_whitener
from bingo_jax.model.dynamics import Dynamics
from bingo_jax.moves.robust.constants import HIDDEN, NOISE
from bingo_jax.moves.robust.equation import update_equation
from bingo_jax.moves.robust.links import update_links
from bingo_jax.moves.robust.population import update_population
from bingo_jax.moves.robust.priors import LOG_ODDS
from bingo_jax.moves.robust.regression import link_scale, rates_of
from bingo_jax.moves.robust.state import Equation, Links, Population, RobustData, RobustTargets
from bingo_jax.moves.state import CERTAIN, Info, LinkEvidence, Problem, State
from bingo_jax.sampling.method import Method, known_links, pad_slots
from bingo_jax.sampling.proposals import first_proposal, revised_proposal
from bingo_jax.sampling.robust_problem import build


def _rough_noises(data: RobustData, targets: RobustTargets) -> tuple[Float[np.ndarray, " target"], ...]:
    """Log sizes of the rough noise and of the hidden forcing, from a target's first and second differences.

    A smooth gene starts with a large hidden forcing. Otherwise it would take on false links before it found one.
    """
    differences, valid = np.asarray(targets.values), np.ones(data.first.shape, bool)
    variances: list[np.ndarray] = []
    for _ in range(2):
        differences = differences - np.roll(differences, 1, axis=1)
        valid = ~np.asarray(data.first) & np.roll(valid, 1, axis=0)
        variances.append((differences[:, valid] ** 2).mean(1) + 1e-4 if valid.any() else 3 * variances[0])
    roughness = np.minimum(variances[1] / variances[0], 3)
    return 0.5 * np.log(variances[1] * roughness / 15), -1.3 - 0.8 * roughness


def start(problem: Problem, generator: np.random.Generator, slots: int) -> State:
    """No links but the known ones, and hyperparameters scattered as in their prior. Works on host arrays."""
    data: RobustData = problem.shared
    targets: RobustTargets = problem.targets
    regulator = known_links(targets.log_odds, slots)
    zeros = np.zeros(regulator.shape)
    centre, doubt, spread, _ = np.array(data.constants.hyperparameters).T
    hyper = centre + 0.5 * spread * generator.standard_normal((len(zeros), len(centre)))
    for which, guess in zip((NOISE, HIDDEN), _rough_noises(data, targets), strict=True):
        hyper[:, which] = guess.clip(centre[which] - 3 * doubt[which], centre[which] + 3 * doubt[which])
    equations: dict[str, Any] = {
        "links": Links(*(regulator, np.zeros_like(regulator), zeros + 0.5, zeros + 1, zeros)),  # type: ignore[arg-type]
        "hyperparameters": hyper,
        # The first sweep's link move works out the density.
        "log_density": zeros[:, 0] + CERTAIN,
        "weights": np.zeros((len(zeros), slots + data.pseudo_inputs.shape[1] + 1)),
        "proposal": first_proposal(data, targets),
    }
    typical = [
        logit(prior.level[np.argmax(prior.log_kind)] @ expit(LOG_ODDS)) for prior in (data.input_prior, data.hub_prior)
    ]
    population: dict[str, Any] = {
        "log_odds": np.where(data.is_input, *typical),
        "lag": np.full(len(data.regulators), len(data.lagged) // 3),
        "mean": hyper[np.asarray(targets.active)].mean(0),
    }
    return State(Equation(**equations), Population(**population), {"hyperparameters": zeros[:, 0]})  # type: ignore[dict-item]


def sweep(problem: Problem, key: PRNGKeyArray, state: State) -> tuple[State, Info]:
    equation_key, link_key, population_key = jax.random.split(key, 3)
    state, equations = update_equation(problem, equation_key, state)
    state, links = update_links(problem, link_key, state)
    state, population = update_population(problem, population_key, state)
    return state, equations + links + population


def evidence(problem: Problem, key: PRNGKeyArray, state: State, info: Info) -> LinkEvidence:
    assert info.evidence is not None
    return info.evidence


def retune(problem: Problem, state: State, probability: Float[np.ndarray, "target regulator"]) -> State:
    table = revised_proposal(problem.shared, problem.targets, state.targets.proposal, probability)
    return replace(state, targets=replace(state.targets, proposal=table))


def draw(problem: Problem, key: PRNGKeyArray, state: State) -> tuple[Dynamics, Float[Array, "target point"]]:
    """The state in the model's own terms. Paths are drawn later, when someone asks for them."""
    data: RobustData = problem.shared
    slots, pseudo = state.targets.links.regulator.shape[1], data.pseudo_inputs.shape[1]
    lags = jnp.array(data.constants.lags, data.step.dtype)

    def one_target(links: Links, hyper: Array, weights: Array) -> Dynamics:
        rates = rates_of(hyper, data.constants)
        source = jnp.where(links.regulator >= 0, data.regulators[links.regulator], -1)
        pseudo_weights = weights[slots:-1] * rates.interaction
        if pseudo:
            pseudo_weights = matmul(pseudo_weights, pseudo_input_whitener(data.pseudo_inputs[source], links.relevance))
        return Dynamics(
            # The filter sees the target less 1/2.
            basal=weights[-1] * rates.production + rates.decay / 2,
            decay=rates.decay,
            process_noise=rates.process_noise,
            measurement_noise=rates.measurement_noise,
            noise_exponent=rates.exponent,
            hidden_variance=rates.hidden_variance,
            hidden_damping=rates.hidden_damping,
            hidden_frequency=rates.hidden_frequency,
            source=source,
            lag=jnp.where(data.is_input[links.regulator], 0, lags[links.lag]),
            weight=weights[:slots] * link_scale(data, links, rates),
            threshold=links.threshold,
            steepness=jnp.exp(links.log_steepness),
            relevance=links.relevance,
            pseudo_weights=pseudo_weights,
            pseudo_inputs=rates.decay,
        )

    equations: Equation = state.targets
    dynamics = jax.vmap(one_target)(equations.links, equations.hyperparameters, equations.weights)
    return replace(dynamics, pseudo_inputs=data.pseudo_inputs), equations.weights[:, :0]


def add_slots(state: State, slots: int) -> State:
    empty = Links(*(-1, 0, 0.5, 1, 0))  # type: ignore[arg-type]
    links = jax.tree.map(lambda field, fill: pad_slots(field, slots, fill), state.targets.links, empty)
    before = state.targets.links.regulator.shape[-1]
    weights = np.insert(state.targets.weights, [before] * (slots - before), 0, axis=-1)
    return replace(state, targets=replace(state.targets, links=links, weights=weights))


def traces(problem: Problem, state: State) -> dict[str, Float[Array, " target"]]:
    equations: Equation = state.targets
    rates = jax.vmap(lambda hyper: rates_of(hyper, problem.shared.constants))(equations.hyperparameters)
    return {
        "log_density": equations.log_density,
        "links": jnp.sum(equations.links.regulator >= 0, axis=1, dtype=rates.decay.dtype),
        "decay": rates.decay,
        "process_noise": rates.process_noise,
        "measurement_noise": rates.measurement_noise,
    }


ROBUST = Method(
    build=build,
    start=start,
    settle=None,
    sweep=sweep,
    evidence=evidence,
    retune=retune,
    add_slots=add_slots,
    traces=traces,
    draw=draw,
    compile_quickly=True,
    spare_slots=10,
    max_sweeps=3000,
    max_target_sweeps=800_000,
    tolerance=0.05,
    moves=("links", "hyperparameters", "response"),
    target_acceptance=(("hyperparameters", 0.3),),
)

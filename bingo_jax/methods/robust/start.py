"""Where a chain of the default method sets out. Works on host arrays."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np
from jaxtyping import Float
from scipy.special import logit

from bingo_jax.engine.state import State, known_links
from bingo_jax.methods.best_links import open_relevance, with_best_links
from bingo_jax.methods.random_links import random_links
from bingo_jax.methods.robust.moves.proposal_tables import Table
from bingo_jax.methods.robust.moves.proposals import first_proposal
from bingo_jax.methods.robust.state import EMPTY_SLOT, Equation, Population, RobustProblem, RobustState
from bingo_jax.model.density import PointEstimate

SCATTER = 0.5
"""Hyperparameters start scattered by this share of their prior's spread."""
GUESS_STEPS = 3
"""A guess is scattered by at most so many steps of its walk, which the shortest warm-up can retrace."""
FARTHEST_GUESS = 3
"""A guess from the data stays within so many standard deviations of its common mean's prior."""
WHITE_ROUGHNESS = 3
"""White noise's second differences have this many times the variance of its first."""
CURVATURE_TO_NOISE = 15
"""Second differences' variance times their roughness, over the noise variance that a gene starts with."""
SMOOTH_LOG_FORCING, LOG_FORCING_BY_ROUGHNESS = -1.3, -0.8
LEAST_VARIANCE = 1e-4
DECAY_RANGE = 0.05, 5


def _guesses(problem: RobustProblem) -> dict[str, Float[np.ndarray, " target"]]:
    """The sizes of the rough noise and of the hidden forcing, from a target's first and second differences.

    A smooth gene starts with a large hidden forcing. Otherwise it would take on false links before it found one.
    """
    first = np.asarray(problem.shared.clock.first)
    differences, valid = np.asarray(problem.targets.series.values), np.ones(first.shape, bool)
    variances: list[np.ndarray] = []
    for _ in range(2):
        differences = differences - np.roll(differences, 1, axis=1)
        valid = ~first & np.roll(valid, 1, axis=0)
        variances.append(
            (differences[:, valid] ** 2).mean(1) + LEAST_VARIANCE if valid.any() else WHITE_ROUGHNESS * variances[0]
        )
    roughness = np.minimum(variances[1] / variances[0], WHITE_ROUGHNESS)
    return {
        "log_noise": 0.5 * np.log(variances[1] * roughness / CURVATURE_TO_NOISE),
        "log_forcing": SMOOTH_LOG_FORCING + LOG_FORCING_BY_ROUGHNESS * roughness,
    }


def _start(problem: RobustProblem, generator: np.random.Generator, slots: int, proposal: Table) -> RobustState:
    """The known links and a few random ones, and hyperparameters scattered about their guess or their prior's mean."""
    data, prior = problem.shared, problem.shared.hyper_prior
    regulator: Any = random_links(problem.targets.log_odds, slots, generator.spawn(1)[0])
    zeros: Any = np.zeros(len(regulator))
    noise = generator.standard_normal((len(zeros), len(prior.centre.names)))
    hyper = replace(prior.centre, values=prior.centre.values + SCATTER * prior.spread.values * noise)
    for name, guess in _guesses(problem).items():
        if name in hyper.names:
            reach = FARTHEST_GUESS * prior.doubt[name]
            guess = guess.clip(prior.centre[name] - reach, prior.centre[name] + reach)
            scatter = np.minimum(SCATTER * prior.spread[name], GUESS_STEPS * prior.step[name])
            hyper = hyper.with_values(**{name: guess + scatter * noise[:, hyper.names.index(name)]})
    empty = jax.tree.map(lambda fill: np.full(regulator.shape, fill), EMPTY_SLOT)
    own: dict[str, Any] = {
        # With a lag of 0, the first links would draw their regulators' lags to 0.
        "links": replace(empty, regulator=regulator, lag=empty.lag + np.asarray(data.lag_prior.usual)),
        "hyperparameters": hyper,
        "log_density": zeros,
        "density_known": zeros.astype(bool),
        "weights": np.zeros((len(zeros), slots + data.pseudo_inputs.shape[1] + 1)),
        "proposal": proposal,
    }
    shared: dict[str, Any] = {
        "log_odds": logit(data.first_hubs),
        "trust": None if data.trust_prior is None else np.zeros(len(data.trust_prior.log_rest)),
        "lag": np.full(len(data.regulators), data.lag_prior.usual),
        "push": None if data.heat is None else np.zeros(len(hyper.names)),
        "mean": replace(hyper, values=hyper.values[np.asarray(problem.targets.active)].mean(0)),
    }
    return State(Equation(**own), Population(**shared), {"hyperparameters": zeros})


def starts(problem: RobustProblem, generators: Sequence[np.random.Generator], slots: int) -> list[RobustState]:
    proposal = first_proposal(problem)
    return [_start(problem, generator, slots, proposal) for generator in generators]


def start_from(estimate: PointEstimate, problem: RobustProblem, state: RobustState) -> RobustState:
    """Takes the strongest links, in place of the random ones, and the decay rates."""
    own, relevance = state.targets, open_relevance(estimate, problem.targets, problem.shared.regulators)
    known: Any = known_links(problem.targets.log_odds, own.links.regulator.shape[1])
    regulator: Any = with_best_links(known, relevance)
    log_decay = np.log(estimate.params.decay[problem.targets.gene].clip(*DECAY_RANGE))
    hyper = own.hyperparameters.with_values(log_decay=log_decay)
    return replace(state, targets=replace(own, links=replace(own.links, regulator=regulator), hyperparameters=hyper))

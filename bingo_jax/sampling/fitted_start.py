"""A chain's start, moved to a maximum-likelihood fit."""

from dataclasses import replace

import numpy as np
from jaxtyping import Float, Int

from bingo_jax.data.experiments import Dataset
from bingo_jax.errors import InputError
from bingo_jax.model.priors import SIGNAL_LIMIT
from bingo_jax.moves.robust.constants import DECAY
from bingo_jax.moves.settings import Paper, Settings
from bingo_jax.moves.state import CERTAIN, Problem, State
from bingo_jax.sampling.maximum_likelihood import Fit

MOST_LINKS = 3
LEAST_RELEVANCE, MOST_RELEVANCE = 0.2, 5.0


def require_matching(fit: Fit, data: Dataset, settings: Settings) -> None:
    if not isinstance(fit, Fit) or fit.nodes != data.genes + data.inputs:
        raise InputError("`start` must be the result of bingo_jax.fit on these genes and inputs.")
    if isinstance(settings, Paper) and settings.pseudo_inputs not in (None, len(fit.pseudo_inputs)):
        raise InputError(
            f"`start` has {len(fit.pseudo_inputs)} pseudo-inputs and the method {settings.pseudo_inputs}. "
            "Give `fit` the same number."
        )


def _with_best_links(
    known: Int[np.ndarray, "target slot"], relevance: Float[np.ndarray, "target regulator"]
) -> Int[np.ndarray, "target slot"]:
    regulator = known.copy()
    for slots, scores in zip(regulator, relevance, strict=True):
        free = np.flatnonzero(slots < 0)[:MOST_LINKS]
        best = np.argsort(-scores)[: len(free)]
        slots[free] = np.where(scores[best] > LEAST_RELEVANCE, best, -1)
    return regulator


def start_from(fit: Fit, problem: Problem, state: State) -> State:
    """Both methods take the strongest links and the decay rates; the paper's takes the rest as well."""
    gene, params, own = problem.targets.gene, fit.params, state.targets
    undecided = np.abs(problem.targets.log_odds) != CERTAIN
    relevance = np.asarray(params.relevance)[problem.shared.regulators][:, gene].T * undecided
    if not isinstance(problem.settings, Paper):
        hyperparameters = own.hyperparameters.copy()
        hyperparameters[:, DECAY] = np.log(params.decay[gene].clip(0.05, 5))
        links = replace(own.links, regulator=_with_best_links(own.links.regulator, relevance))
        return replace(state, targets=replace(own, links=links, hyperparameters=hyperparameters))
    regulator = _with_best_links(own.regulator, relevance)
    drift = replace(
        own,
        regulator=regulator,
        relevance=np.take_along_axis(relevance, regulator, 1).clip(LEAST_RELEVANCE, MOST_RELEVANCE) * (regulator >= 0),
        signal_variance=np.minimum(params.signal_variance[gene], SIGNAL_LIMIT / 2 * problem.targets.slope_variance),
        decay=params.decay[gene],
        basal=params.basal[gene],
    )
    trajectory = replace(state.shared, process_noise=params.process_noise, pseudo_inputs=fit.pseudo_inputs.T)
    return replace(state, targets=drift, shared=trajectory)

"""The links that a chain takes from a point estimate."""

import numpy as np
from jaxtyping import Array, Float, Int

from bingo_jax.engine.state import CERTAIN, Targets
from bingo_jax.model.density import PointEstimate

MOST_LINKS = 3
LEAST_RELEVANCE = 0.2


def open_relevance(
    estimate: PointEstimate, targets: Targets, regulators: Int[Array, " regulator"]
) -> Float[np.ndarray, "target regulator"]:
    """Of the links that the prior leaves in doubt; 0 for the others."""
    undecided = np.abs(targets.log_odds) != CERTAIN
    return np.asarray(estimate.params.relevance)[regulators][:, targets.gene].T * undecided


def with_best_links(
    known: Int[Array, "target slot"], relevance: Float[np.ndarray, "target regulator"]
) -> Int[np.ndarray, "target slot"]:
    regulator = np.array(known)
    for slots, scores in zip(regulator, relevance, strict=True):
        free = np.flatnonzero(slots < 0)[:MOST_LINKS]
        best = np.argsort(-scores)[: len(free)]
        slots[free] = np.where(scores[best] > LEAST_RELEVANCE, best, -1)
    return regulator

"""The links with which a chain sets out, so that chains that agree have not merely started alike."""

import numpy as np
from jaxtyping import Array, Float, Int

from bingo_jax.engine.state import CERTAIN, known_links

RANDOM_LINKS = 2.0
"""For each target, on average."""


def random_links(
    log_odds: Float[Array, "target regulator"], slots: int, generator: np.random.Generator, mean: float = RANDOM_LINKS
) -> Int[np.ndarray, "target slot"]:
    """The known links, and a Poisson number of those that the prior leaves in doubt; −1 elsewhere.

    Half of the free slots stay free, since a run that fills them must compile again. Targets draw in turn, so
    that the padding after them changes nothing, provided that `generator` serves nothing else afterwards.
    """
    regulator = known_links(log_odds, slots)
    for held, odds in zip(regulator, np.asarray(log_odds), strict=True):
        free, allowed = np.flatnonzero(held < 0), np.flatnonzero(np.abs(odds) != CERTAIN)
        count = min(generator.poisson(mean), len(free) // 2, len(allowed))
        held[free[:count]] = generator.choice(allowed, count, replace=False)
    return regulator

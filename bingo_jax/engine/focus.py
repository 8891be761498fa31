"""Which targets get more of the sweeps. A quarter of them commonly hold nine tenths of the Monte Carlo variance."""

import numpy as np
from jaxtyping import Float, Int

from bingo_jax.engine.agreement import NOTABLE, LinkEstimate

TURNS = 4
"""A sweep in focus moves this many times fewer targets so many times, and so costs as much as any other."""
EVEN_SAMPLES = 100
"""After warm-up. Chosen sooner, the targets are partly chosen by chance: the stated error falls, and not the true."""
FEWEST_TARGETS = 32
"""Fewer leave too little to fill a batch."""


def hardest_targets(links: LinkEstimate, samples: Float[np.ndarray, " target"]) -> Int[np.ndarray, " chosen"]:
    """Those on whose notable links the chains disagree most.

    The root of the samples keeps a slow target in focus when its chains happen to agree. Without it, each would be
    left at a lucky moment, and the stated error would be too small.
    """
    doubt = np.sum(links.scatter * (links.probability >= NOTABLE), axis=1) * np.sqrt(samples)
    return np.argsort(-doubt, kind="stable")[: len(doubt) // TURNS]

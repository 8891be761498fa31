"""Steady states as targets read them: each value is pulled to the gene's median unless it has clearly moved.

In most knockouts most genes stay put. Read as real changes, their noise would count against every true link,
whose target does not follow it.
"""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float
from scipy.special import expit

from bingo_jax.data.observations import SteadyObservations
from bingo_jax.methods.robust.part import OptionalPart

FEWEST_STEADY_STATES = 8
"""With fewer, a gene's median and noise cannot be told from them."""
MAD_TO_DEVIATION = 1.4826


def usual_and_noise(steady: SteadyObservations) -> Float[np.ndarray, "2 gene"] | None:
    """Each gene's median over the steady states that are not multifactorial, and its scatter about that."""
    targeted = steady.values[~steady.multifactorial]
    if len(targeted) < FEWEST_STEADY_STATES:
        return None
    median = np.median(targeted, axis=0)
    return np.array([median, MAD_TO_DEVIATION * np.median(np.abs(targeted - median), axis=0) + 1e-6])


@dataclass(frozen=True, kw_only=True)
class Denoising(OptionalPart):
    shift_odds: float = 0.03  # that a gene moves in another's knockout, over the width of its moves

    def settled(self, steady: SteadyObservations) -> Float[np.ndarray, "steady gene"]:
        if not self.on or (reference := usual_and_noise(steady)) is None:
            return steady.values
        median, noise = reference
        shift = steady.values - median
        moved = expit(np.log(self.shift_odds) + 0.5 * (shift / noise) ** 2)
        return np.where(steady.perturbed | steady.multifactorial[:, None], steady.values, median + moved * shift)

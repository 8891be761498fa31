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


@dataclass(frozen=True, kw_only=True)
class Denoising(OptionalPart):
    shift_odds: float = 0.03  # that a gene moves in another's knockout, over the width of its moves

    def settled(self, steady: SteadyObservations) -> Float[np.ndarray, "steady gene"]:
        targeted = ~steady.multifactorial
        if not self.on or targeted.sum() < FEWEST_STEADY_STATES:
            return steady.values
        median = np.median(steady.values[targeted], axis=0)
        shift = steady.values - median
        noise = MAD_TO_DEVIATION * np.median(np.abs(shift[targeted]), axis=0) + 1e-6
        moved = expit(np.log(self.shift_odds) + 0.5 * (shift / noise) ** 2)
        return np.where(steady.perturbed | ~targeted[:, None], steady.values, median + moved * shift)

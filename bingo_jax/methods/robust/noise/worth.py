"""The worth of the data: the weight β of their evidence for links between genes.

The density is p(y | no such links)^(1 − β) × p(y | the links)^β, with the basal rate integrated out of each. So the
noise and the inputs are fitted to all the data, however little those are worth for the network.
"""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from bingo_jax.methods.robust.part import OptionalPart

CLEAN_WORTHS = np.array([0.2, 0.5, 1.0])
"""What the survey's cruder model may need on data that count in full in the sampler."""


@dataclass(frozen=True, kw_only=True)
class Worth(OptionalPart):
    """What the genes visibly share warns of what is hidden. Known links then tell what the data are really worth."""

    hidden_share: float = 0.65  # of a regulator's action that its mRNA does not show, at full strength
    dependence: float = 0.03  # the correlation between the samples' errors, for each unit of excess
    least_samples: float = 0.25
    doubt: float = 2.0  # of log β at full strength, before known links are counted
    survey_to_sampler: float = 1.6  # The sampler is tempered besides, and pays for each link's form.
    saturates: bool = True  # as the sampler's noise shrinks with what links explain, and the survey's does not
    decay_spread: float = 0.3  # of the targets' log decay rates about the survey's

    def without_prior(self, excess: float, strength: float, rows: int) -> float:
        return (1 - self.hidden_share * strength) / (1 + self.dependence * excess * rows) if self.on else 1.0

    def choices(self, rows: int) -> Float[np.ndarray, " choice"]:
        least = self.least_samples / rows
        return np.geomspace(least, 1, 1 + round(-2 * np.log(least)))

    def unchecked(self, usual: float, stake: float, rows: int) -> float:
        """Before known links are counted. The more a prior has at stake, the more the data must earn their weight."""
        return usual ** (1 - stake) * (self.least_samples / rows) ** stake if self.on else 1.0

    def log_prior(self, worth: np.ndarray, unchecked: float, suspicion: float) -> np.ndarray:
        return -0.5 * (np.log(worth / unchecked) / (self.doubt * suspicion)) ** 2

    def for_sampler(self, best: float, strength: float) -> float:
        if not strength and best >= CLEAN_WORTHS[0]:
            return 1.0
        return -np.expm1(-self.survey_to_sampler * best) if self.saturates else min(1.0, self.survey_to_sampler * best)


def discounted(
    gram: Float[Array, "column column"], worth: Float[Array, ""], in_full: Bool[Array, " column"]
) -> Float[Array, "column column"]:
    """The Gram matrix, with the evidence for the columns that are not `in_full` weighted by the worth.

    The last two columns are the constant and the data.
    """
    constant, own = gram[-2], np.eye(len(gram), dtype=gram.dtype)
    beyond_constant = gram - constant[:, None] * (constant / constant[-2]) - own
    affected = ~(in_full[:, None] & in_full) & (np.add.outer(own[-2], own[-2]) == 0)
    return gram - jnp.where(affected, (1 - worth) * beyond_constant, 0)

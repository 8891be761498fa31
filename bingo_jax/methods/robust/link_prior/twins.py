"""Hidden twins: a regulator that runs the same course in every series cannot be told from anything else that does.

Whatever switches or pulses earlier explains a later wave, and each repeat of the experiment would count as a new
proof. So such a regulator has a twin, which was not measured and reads the same. The likelihood cannot tell the two
apart, so the sampler takes them for one, and a link is the measured gene's by their prior odds.
"""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from bingo_jax.data.study import Study
from bingo_jax.methods.robust.part import OptionalPart


@dataclass(frozen=True, kw_only=True)
class Twins(OptionalPart):
    odds: float = 1.1  # of the twin against the measured gene: no link then passes 0.5 on its timing alone

    def credit(
        self, study: Study, stated: Float[np.ndarray, "target regulator"], usual: float
    ) -> Float[np.ndarray, "target regulator"] | None:
        """The probability that a sampled link is the measured gene's. `stated` is log-odds, or NaN if left open.

        An input has no twin, and neither has a gene that was perturbed, since a twin would not have followed.
        """
        if not self.on or not study.repetition:
            return None
        seen, regulators = study.observations, study.prior.regulators
        alone = np.append(seen.knocked_out.any(0) | seen.steady.perturbed.any(0), np.ones(seen.inputs.shape[1], bool))
        against = np.exp(np.fmin(np.log(usual) - stated, 0))
        return 1 / (1 + self.odds * study.repetition * against * ~alone[regulators])

"""A gene that moves in a regulator's own knockout is likelier to be its target than the equations alone say.

There the knockout is one row among hundreds, and any gene that moved with the target explains it about as well. So the
size of the move is a factor of its own on the link. It stands beside the likelihood, and is no part of the hubs' prior.
"""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from bingo_jax.data.study import Study
from bingo_jax.methods.robust.part import OptionalPart
from bingo_jax.methods.robust.regulators.denoising import MAD_TO_DEVIATION, usual_and_noise

LEAST_NOISE = 0.01
MANY_GENES = 30
"""Among fewer, a hub's own targets can be most of the genes."""


@dataclass(frozen=True, kw_only=True)
class KnockoutEffects(OptionalPart):
    doubling: float = 2.0  # the z-score that doubles a link's odds
    largest: float = 12.0  # a move of more says no more
    heat: float = 0.2  # by how much the temperature rises if all regulators have the factor, as those rows count twice

    def warming(self, log_factors: Float[np.ndarray, "target regulator"] | None) -> float:
        """A factor on the temperature. It is rounded, so that like designs share their programs."""
        return 1.0 if log_factors is None else 1 + self.heat * round(4 * float(log_factors.any(0).mean())) / 4

    def log_factors(self, study: Study) -> Float[np.ndarray, "target regulator"] | None:
        """0 for a regulator with no knockout of its own, and for a target that was not measured in it."""
        seen, steady = study.observations, study.observations.steady
        single = seen.silenced[len(seen.series) :] & (steady.perturbed.sum(1) == 1)[:, None]
        places = np.flatnonzero(single[:, study.regulator_genes].any(0))
        if not self.on or not len(places) or (reference := usual_and_noise(steady)) is None:
            return None
        members, weight = single[:, study.regulator_genes[places]].T * 1.0, steady.weight.clip(max=1)
        told = members @ weight
        z = (
            np.abs(members @ (weight * (steady.values - reference[0])))
            / told.clip(1e-9)
            / reference[1].clip(LEAST_NOISE)
        )
        if z.shape[1] >= MANY_GENES:  # A knockout that upsets the whole cell singles out no target.
            z /= (MAD_TO_DEVIATION * np.median(z, axis=1, keepdims=True)).clip(1)
        factors = told.clip(max=1) * np.log1p((z.clip(max=self.largest) / self.doubling) ** 2)
        found = np.zeros(study.prior.stated.shape, np.float32)
        found[:, places] = factors[:, study.prior.targets].T
        return found

"""A gene that moves in a regulator's own knockout is likelier to be its target than the equations alone say.

There the knockout is one row among hundreds, and any gene that moved with the target explains it about as well. So the
size of the move is a factor of its own on the link. It stands beside the likelihood, and is no part of the hubs' prior.
"""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float

from bingo_jax.data.study import Study
from bingo_jax.methods.robust.part import OptionalPart
from bingo_jax.methods.robust.regulators.denoising import MAD_TO_DEVIATION, usual_and_noise

LEAST_NOISE = 0.01


def _single_knockouts(study: Study) -> Bool[np.ndarray, "candidate steady"]:
    seen = study.observations
    return seen.silenced[len(seen.series) :, study.regulator_genes].T & (seen.steady.perturbed.sum(1) == 1)


@dataclass(frozen=True, kw_only=True)
class KnockoutEffects(OptionalPart):
    doubling: float = 2.0  # the z-score that doubles a link's odds
    largest: float = 12.0  # a move of more says no more
    heat: float = 0.2  # by how much the temperature rises at full strength, as those rows then count twice
    fewest_regulators: int = 30  # among fewer, too many genes move that are no direct targets

    def strength(self, study: Study) -> float:
        """The share of the regulators that have a knockout, since those would take the links of the others below them.

        It is rounded to quarters, so that like designs share their programs.
        """
        if not self.on or study.candidate_genes < self.fewest_regulators:
            return 0.0
        return round(4 * min(int(_single_knockouts(study).any(1).sum()) / study.candidate_genes, 1)) / 4

    def log_factors(self, study: Study) -> Float[np.ndarray, "target regulator"] | None:
        """0 for a regulator with no knockout of its own, and for a target that was not measured in it."""
        steady, strength = study.observations.steady, self.strength(study)
        if not strength or (reference := usual_and_noise(steady)) is None:
            return None
        members, weight = _single_knockouts(study) * 1.0, steady.weight.clip(max=1)
        told, (usual, noise) = members @ weight, reference
        z = np.abs(members @ (weight * (steady.values - usual))) / told.clip(1e-9) / noise.clip(LEAST_NOISE)
        # A knockout that upsets the whole cell singles out no target.
        z /= (MAD_TO_DEVIATION * np.median(z, axis=1, keepdims=True)).clip(1)
        factors = strength * told.clip(max=1) * np.log1p((z.clip(max=self.largest) / self.doubling) ** 2)
        found = np.zeros(study.prior.stated.shape, np.float32)
        found[:, : len(factors)] = factors[:, study.prior.targets].T
        return found

"""Known signs, and the balance of each regulator's known links, give a link's weight a prior mean."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int
from scipy.special import erf

from bingo_jax.methods.robust.link_prior.known_links import KnownLinks
from bingo_jax.methods.robust.part import OptionalPart


@dataclass(frozen=True, kw_only=True)
class Signs(OptionalPart):
    pull: float = 0.8  # the mean of a weight of known sign, as a share of its root mean square
    unsigned_links: float = 1.5  # added to each regulator's known links, with no sign

    def leans(
        self, known: KnownLinks, z: Float[np.ndarray, " link"], targets: Int[np.ndarray, " target"], regulators: int
    ) -> Float[np.ndarray, "target regulator"] | None:
        """`z` is what the data say of each known link's sign. A target's own data never set its own lean."""
        if not self.on:
            return None
        votes = known.trust * np.where(known.sign, known.sign, erf(z / np.sqrt(2)))
        others = [
            np.bincount(known.regulator, values, regulators) - known.table(values, targets, regulators)
            for values in (votes, known.trust)
        ]
        stated = known.table(known.sign, targets, regulators)
        return self.pull * np.where(stated, stated, others[0] / (others[1] + self.unsigned_links)).clip(-1, 1)


def spread_and_mean(lean: Float[Array, " slot"]) -> tuple[Float[Array, " slot"], Float[Array, " slot"]]:
    """A weight is spread × N(mean, 1), so that its mean square is 1 whatever the lean."""
    spread = jnp.sqrt(1 - lean**2)
    return spread, lean / spread

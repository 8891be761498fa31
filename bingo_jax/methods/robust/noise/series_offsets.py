"""An offset of each target in each series: an unlabelled batch, or a treatment that the data do not state.

From a free start, a shift of the measurements is the same as a change of the basal rate. So the offsets' columns are
the basal rate's own, cut at the ends of the series, and they need no filtering.
"""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from bingo_jax.data.lanes import Lanes
from bingo_jax.data.study import Study
from bingo_jax.methods.robust.part import Hyperparameters, OptionalPart, Parameter
from bingo_jax.methods.robust.rates import Rates


def by_series(
    study: Study, lanes: Lanes, patterns: Float[np.ndarray, "series pattern"] | None
) -> Float[np.ndarray, "pattern row"] | None:
    """Steady states belong to no series, and get 0."""
    seen = study.observations
    if patterns is None:
        return None
    return lanes.take_rows(np.pad(patterns[seen.series], ((0, len(seen.steady.values)), (0, 0))))


def shift_columns(
    patterns: Float[Array, "pattern row"], basal: Float[Array, " row"], rates: Rates
) -> Float[Array, "pattern row"]:
    """The regression's columns for shifts of the level by those patterns, from that of the basal rate."""
    return patterns[:, : len(basal)] * (basal * rates.decay / rates.production)


@dataclass(frozen=True, kw_only=True)
class SeriesOffsets(OptionalPart):
    log_offset: Parameter = Parameter(-2.0, 1.5, 1.0, 0.6)  # their standard deviation, as a level

    def members(self, study: Study, lanes: Lanes) -> Float[np.ndarray, "series row"] | None:
        """Offsets blur the links' evidence, so they are left out unless the series visibly lie apart."""
        acts = self.on and study.screening.series_apart
        return by_series(study, lanes, np.eye(len(study.data.series)) if acts else None)

    def size(self, hyper: Hyperparameters) -> Float[Array, ""]:
        return jnp.exp(hyper["log_offset"])

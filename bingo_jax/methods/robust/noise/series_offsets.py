"""An offset of each target in each series: an unlabelled batch, or a treatment that the data do not state.

From a free start, a shift of the measurements is the same as a change of the basal rate. So the offsets' columns are
the basal rate's own, cut at the ends of the series, and they need no filtering.
"""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from bingo_jax.data.experiments import PSEUDOTIME
from bingo_jax.data.lanes import Lanes
from bingo_jax.data.study import Study
from bingo_jax.methods.robust.part import Hyperparameters, OptionalPart, Parameter
from bingo_jax.methods.robust.rates import Rates


@dataclass(frozen=True, kw_only=True)
class SeriesOffsets(OptionalPart):
    log_offset: Parameter = Parameter(-3.0, 1.5, 1.0, 0.6)  # their standard deviation, as a level

    def members(self, study: Study, lanes: Lanes) -> Float[np.ndarray, "series row"] | None:
        seen = study.observations
        if not self.on or not seen.series.max() or PSEUDOTIME in study.data.steps:
            return None
        indicators = np.eye(seen.series.max() + 1)[seen.series]
        return lanes.take_rows(np.pad(indicators, ((0, len(seen.steady.values)), (0, 0))))

    def columns(
        self, members: Float[Array, "series row"], basal: Float[Array, " row"], hyper: Hyperparameters, rates: Rates
    ) -> Float[Array, "series row"]:
        return members[:, : len(basal)] * (basal * jnp.exp(hyper["log_offset"]) * rates.decay / rates.production)

"""The scale on which a gene's free curve is drawn, and blended with its path.

Its levels are positive. Concentrations that were logged leave the logarithm, in which a mean flattens their pulses.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from bingo_jax.data.scaling import Scaling

LEVEL_OFFSET = 0.05
REACH = np.log(2)
"""How far a logged path may go beyond the measurements. One far draw would swamp the mean."""
Paths = Float[np.ndarray, "... gene time lane"]


class CurveScale(NamedTuple):
    baseline: Float[np.ndarray, "gene 1 1"]
    log_span: Float[np.ndarray, "gene 1 1"]  # NaN where no logarithm is undone

    def _unlogged(self, internal: Paths) -> Paths:
        return np.exp(np.minimum(self.log_span * (internal - 1), REACH))

    def level(self, internal: Paths) -> Paths:
        return LEVEL_OFFSET + np.where(np.isnan(self.log_span), internal + self.baseline, self._unlogged(internal))

    def slope(self, internal: Paths) -> Paths:
        return np.where(np.isnan(self.log_span), 1, self.log_span * self._unlogged(internal))

    def recentre(self, paths: Paths, curves: Paths) -> Paths:
        """Move the paths halfway to the curves' mean, or less where those are vaguer. The spread stays."""
        levels = self.level(paths)
        share = np.minimum(levels.var(0) / (levels.var(0) + curves.var(0) + 1e-12), 0.5)
        mean = levels.mean(0) + share * (curves.mean(0) - levels.mean(0)) - LEVEL_OFFSET
        logged = 1 + np.log(np.maximum(mean, np.exp(-self.log_span - REACH))) / self.log_span
        return paths + np.where(np.isnan(self.log_span), mean - self.baseline, logged) - paths.mean(0)


def curve_scale(scaling: Scaling, genes: Int[np.ndarray, " gene"], concentrations: bool) -> CurveScale:
    log_span = np.where(scaling.logged & concentrations, np.log(2) * scaling.span, np.nan)
    return CurveScale(scaling.baseline[genes, None, None], log_span[genes, None, None])

"""A course that all series of one condition repeat, for reasons that were not measured.

Whatever switches or pulses earlier would explain it, and each series would count as a new proof. So the series share
a hidden course of the target's own size, and what they have in common only ranks the links.
"""

from dataclasses import dataclass

import equinox as eqx
import numpy as np
from jaxtyping import Float

from bingo_jax.data.experiments import PSEUDOTIME
from bingo_jax.data.screening.courses import matern
from bingo_jax.data.screening.covariates import conditions
from bingo_jax.data.study import Study
from bingo_jax.methods.robust.part import OptionalPart


class Repeats(eqx.Module):
    """A target's hidden course is `size` × a standard normal mixture of `shapes`."""

    shapes: Float[np.ndarray, "shape row"]
    size: Float[np.ndarray, " gene"]


@dataclass(frozen=True, kw_only=True)
class RepeatedCourse(OptionalPart):
    alike: tuple[float, float] = (0.6, 0.9)  # the shares of a gene's variance between which the part comes into force
    size: float = 1.0  # relative to the course that the gene is seen to repeat
    length: float = 2.0
    most_shapes: int = 24
    fewest_times: int = 4

    def find(self, study: Study) -> Repeats | None:
        seen, condition = study.observations, conditions(study.data)[study.observations.series]
        moments, moment, counts = np.unique(
            np.c_[condition, seen.times.round(6)], axis=0, return_inverse=True, return_counts=True
        )
        kept = counts > 1
        kept &= np.bincount(moments[:, 0].astype(int), kept)[moments[:, 0].astype(int)] >= self.fewest_times
        if not self.on or PSEUDOTIME in study.data.steps or not kept.any():
            return None
        at, (group, times), counts = (
            (moment.ravel()[:, None] == np.flatnonzero(kept)) * 1.0,
            moments[kept].T,
            counts[kept],
        )
        same, repeated = group[:, None] == group, at.any(1)
        course = at.T @ seen.values / counts[:, None]
        own = (seen.values - at @ course) * (at @ np.sqrt(counts / (counts - 1)))[:, None]
        # A series' own offset tells little of links, and neither does white noise: only own motion does.
        series = np.eye(seen.series.max() + 1)[seen.series] * repeated[:, None]
        own -= series @ (series.T @ own / series.sum(0).clip(1)[:, None])
        starts = seen.interval_starts[repeated[seen.interval_starts] & repeated[seen.interval_starts + 1]]
        moving = np.sum(own[starts] * own[starts + 1], axis=0).clip(0) / max(len(starts), 1)
        common = np.mean((course - same @ course / same.sum(1)[:, None]) ** 2, axis=0)
        common = (common - np.mean(own[repeated] ** 2, axis=0) * np.mean(1 / counts)).clip(0)
        share = np.sum(common) / (np.sum(common + moving) + 1e-12)
        force = np.interp(np.minimum(common / (common + moving + 1e-12), share + 0.1), self.alike, (0, 1))
        if share < self.alike[0]:
            return None
        variances, axes = np.linalg.eigh(same * matern(times, self.length))
        shapes = (axes * np.sqrt(variances.clip(0)))[:, ::-1][:, : self.most_shapes]
        return Repeats(
            np.pad(at @ shapes, ((0, len(seen.steady.values)), (0, 0))).T, self.size * force * np.sqrt(common)
        )

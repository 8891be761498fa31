"""Hidden twins: a regulator that runs the same course in every series cannot be told from anything else that does.

Whatever switches or pulses earlier explains a later wave, and each repeat of the experiment would count as a new
proof. So such a regulator has a twin, which was not measured and reads the same. The likelihood cannot tell the two
apart, so the sampler takes them for one, and a link is the measured gene's by their prior odds.
"""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float, Int

from bingo_jax.data.experiments import PSEUDOTIME
from bingo_jax.data.screening.covariates import conditions
from bingo_jax.data.study import Study
from bingo_jax.methods.robust.part import OptionalPart

FEWEST_TIMES = 4
LEAST_REPEATED = 0.5
"""The share of the sampling times that other series must repeat."""


def _means(values: Float[np.ndarray, "row gene"], labels: np.ndarray) -> Float[np.ndarray, "row gene"]:
    """Each row's group's."""
    _, group, counts = np.unique(labels, return_inverse=True, return_counts=True)
    sums = np.zeros((len(counts), values.shape[1]))
    np.add.at(sums, group, values)
    return (sums / counts[:, None])[group]


def _moments(study: Study) -> Int[np.ndarray, " knot"]:
    """Knots of one condition and time have the same number."""
    seen = study.observations
    labels = np.c_[conditions(study.data)[seen.series], seen.times.round(6)]
    return np.unique(labels, axis=0, return_inverse=True)[1].ravel()


def repeated_share(study: Study) -> float:
    """Of the genes' motion: the share that all series of one condition have in common."""
    seen, condition = study.observations, conditions(study.data)[study.observations.series]
    counts = np.bincount(moment := _moments(study))
    kept = counts[moment] > 1
    if kept.mean() <= LEAST_REPEATED or np.sum(counts > 1) < FEWEST_TIMES:
        return 0.0
    values, series, moment = seen.values[kept][:, study.regulator_genes], seen.series[kept], moment[kept]
    course, repeats = _means(values, moment), counts[moment, None]
    # A series' own offset tells little of links, and white noise nothing: only its own motion does.
    own = (values - course) * np.sqrt(repeats / (repeats - 1))
    own -= _means(own, series)
    moving = np.mean((own[1:] * own[:-1])[np.diff(series) == 0], axis=0).clip(0).sum()
    common = np.mean((course - _means(course, condition[kept])) ** 2 - own**2 / repeats, axis=0).sum()
    noise = np.mean(own**2, axis=0).sum()
    return float(common / (common + moving)) if common > noise / 4 else 0.0


@dataclass(frozen=True, kw_only=True)
class Twins(OptionalPart):
    alike: tuple[float, float] = (0.8, 0.9)  # the repeated shares between which the part comes into force
    courses: tuple[float, float] = (2.0, 4.0)  # the numbers of different courses between which it lapses
    odds: float = 1.1  # of the twin against the measured gene: no link then passes 0.5 on its timing alone

    def force(self, study: Study) -> float:
        """Branches in pseudotime share their trunk's very cells, and so repeat nothing."""
        if not self.on or PSEUDOTIME in study.data.steps:
            return 0.0
        # Each further condition, or grid of times, is one more course that a twin would have to match.
        courses = (_moments(study).max() + 1) / np.bincount(study.observations.series).mean()
        return float(np.interp(repeated_share(study), self.alike, (0, 1)) * np.interp(courses, self.courses, (1, 0)))

    def credit(
        self, study: Study, force: float, stated: Float[np.ndarray, "target regulator"], usual: float
    ) -> Float[np.ndarray, "target regulator"] | None:
        """The probability that a sampled link is the measured gene's. `stated` is log-odds, or NaN if left open.

        An input has no twin, and neither has a gene that was perturbed, since a twin would not have followed.
        """
        if not force:
            return None
        seen, regulators = study.observations, study.prior.regulators
        alone = np.append(seen.knocked_out.any(0) | seen.steady.perturbed.any(0), np.ones(seen.inputs.shape[1], bool))
        against = np.exp(np.fmin(np.log(usual) - stated, 0))
        return 1 / (1 + self.odds * force * against * ~alone[regulators])

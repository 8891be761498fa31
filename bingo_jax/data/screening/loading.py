"""Loading: more or less material in a sample moves all its genes alike, and is unrelated to the next sample's."""

from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Bool, Float

from bingo_jax.data.screening.courses import Courses, Square, fit_courses, matern
from bingo_jax.data.screening.knockouts import are_ratios
from bingo_jax.data.screening.rows import Rows, TimedTable

Sizes = Float[np.ndarray, " size"]
FEWEST_GENES, MOST_GENES = 5, 2000
CLEAR_GAIN = 5.0
"""In log-likelihood, over no loading."""
LEAST_SIZE = 0.5
"""Relative to a typical gene's own noise. Among many genes, far less than this is clear, and harmless."""
ROUNDS = 4
SIZES = np.append(0, np.geomspace(0.03, 30, 16))
"""Standard deviations that are tried, in the same unit."""
TREND_LENGTH = 2.5


@dataclass(frozen=True)
class Loading:
    """A sample's values are exp(amount) times what they should be, or else higher by the amount."""

    amount: Float[np.ndarray, " timed"]
    proportional: bool
    misfit: float = 0.0  # of the courses that are left

    def removed(self, values: TimedTable) -> TimedTable:
        return values * np.exp(-self.amount[:, None]) if self.proportional else values - self.amount[:, None]


def _common_course(
    courses: Courses, found: Loading, corrected: TimedTable, reach: TimedTable, variances: Float[np.ndarray, " gene"]
) -> list[tuple[Square, Float[np.ndarray, " row"]]]:
    """For each block: the precision of the shift that all genes share, and that times its Gauss–Newton estimate."""
    slope = np.sum(reach * courses.solve(courses.centred(corrected)) / variances, axis=1)
    # Dividing a sample by a factor also narrows its noise, which must not count as a better fit.
    stretched = found.proportional * np.count_nonzero(reach, axis=1)
    scaled, parts = reach / np.sqrt(variances), []
    for one, precision in zip(courses.blocks, courses.precisions, strict=True):
        information = precision * (scaled[one] @ scaled[one].T) + np.diag(stretched[one])
        parts.append((information, (slope - stretched)[one] + information @ found.amount[one]))
    return parts


def _posterior(
    parts: list[tuple[Square, Float[np.ndarray, " row"]]], trends: list[Square], white: Sizes, trend: Sizes
) -> tuple[Sizes, list[Float[np.ndarray, "size row"]], list[Float[np.ndarray, "size row row"]]]:
    """For each pair of standard deviations: the log-likelihood, and each block's mean and covariance of the loading."""
    log_likelihood, means, covariances = 0 * white, [], []
    white, trend = white[:, None, None] ** 2, trend[:, None, None] ** 2
    for (precision, pull), kernel in zip(parts, trends, strict=True):
        own = white * np.eye(len(pull))
        prior = own + trend * kernel
        system = np.eye(len(pull)) + precision @ prior
        solved = np.linalg.solve(system, np.column_stack([pull, precision])[None])
        log_likelihood += (np.sum(pull @ prior * solved[..., 0], 1) - np.linalg.slogdet(system)[1]) / 2
        means.append(white[:, 0] * solved[..., 0])
        covariances.append(own - white**2 * solved[..., 1:])
    return log_likelihood, means, covariances


def _estimate(
    rows: Rows, values: TimedTable, counted: Bool[np.ndarray, "timed gene"], courses: Courses, proportional: bool
) -> Loading | None:
    """What the genes share is white loading plus a smooth trend. The trend is biology, and stays."""
    found = Loading(np.zeros(len(values)), proportional)
    doubt: np.ndarray | float = 0.0
    trends = [matern(rows.times[one], TREND_LENGTH) for one in courses.blocks]
    white, trend = (sizes.ravel() for sizes in np.meshgrid(SIZES, SIZES[::3]))
    for _ in range(ROUNDS):
        corrected = found.removed(values)
        reach = counted * (corrected if proportional else 1.0)
        # A gene must not seem quiet just because the estimate has absorbed its noise.
        variances = courses.variances(corrected) + doubt
        parts = _common_course(courses, found, corrected, reach, variances)
        unit = np.sqrt(np.median(courses.form.noise * variances / np.mean(reach**2, axis=0).clip(1e-300)))
        fits, means, covariances = _posterior(parts, trends, unit * white, unit * trend)
        best = np.argmax(fits)
        gain = fits[best] - fits[white == 0].max()
        if gain < 1 or white[best] < LEAST_SIZE:
            return None
        found = Loading(np.concatenate([mean[best] for mean in means]), proportional)
        courses = fit_courses(rows, found.removed(values), courses.form)
        doubt = sum(
            np.sum(reach[one] * ((precision * covariance[best]) @ reach[one]), axis=0)
            for one, precision, covariance in zip(courses.blocks, courses.precisions, covariances, strict=True)
        ) / len(values)
    stretch = 2 * found.amount.sum() * proportional
    return replace(found, misfit=courses.misfit(found.removed(values)) + stretch) if gain > CLEAR_GAIN else None


def find_loading(rows: Rows, values: TimedTable, logged: bool) -> Loading | None:
    """`values` has NaN where a value is missing or doubted. Values that may be logs already get both kinds tried."""
    filled = rows.filled(values)
    varies = np.flatnonzero(np.ptp(filled, axis=0) > 1e-9 * np.abs(filled).max(0))
    if len(varies) < FEWEST_GENES:
        return None
    varies = varies[:: -(-len(varies) // MOST_GENES)]
    filled, counted = filled[:, varies], np.isfinite(values[:, varies])
    courses, kinds = fit_courses(rows, filled), [False] if logged or are_ratios(filled) else [False, True]
    found = (_estimate(rows, filled, counted, courses, kind) for kind in kinds)
    return min(filter(None, found), key=lambda one: one.misfit, default=None)

"""Loading: more or less material in a sample moves all its genes alike, and is unrelated to the next sample's.

The genes' mean is taken as white loading plus a smooth trend. The trend is biology, and stays.
"""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.special import softmax

from bingo_jax.data.screening.courses import Form, blocks, signal
from bingo_jax.data.screening.further_amounts import mean_amounts
from bingo_jax.data.screening.knockouts import are_ratios
from bingo_jax.data.screening.rough_network import FEW_GENES, can_fit
from bingo_jax.data.screening.rows import Rows, TimedTable, varying

Course = Float[np.ndarray, " timed"]
FEWEST_GENES, FEWEST_JUMPS = 5, 8
LEAST_SIZE = 0.5
"""Relative to a typical gene's own jumps. Among many genes, far less than this is clear, and harmless."""
CLEAR_RATIO = 5.0
"""Of the variance of the mean's jumps, to what unrelated genes would give it."""
LEAST_ALIKE = 0.85
"""The share of the genes that must jump with the mean. A regulator's targets are fewer, or of both signs."""
SMOOTH_SHARE = 1.5
"""White noise's second differences have 3 times the variance of its first, and a trend's far less than this."""
UNREPEATED, WIDESPREAD, ALTERNATING = 0.4, 0.15, 0.35
"""Shares of the jumps' variance, which for white noise are 1, 0.45 and 0.67."""
LEFT = 0.5
"""What the first estimate may have missed, as a share of its size."""
TREND = Form(length=4.0, offset=1.0, start=10.0)
TREND_SIZES = np.append(0, np.geomspace(0.01, 1000, 21))
"""The variances that are tried, relative to the loading's."""


@dataclass(frozen=True)
class Loading:
    """A sample's values are exp(amount) times what they should be, or else higher by the amount."""

    amount: Course
    proportional: bool

    def removed(self, values: TimedTable) -> TimedTable:
        return values * np.exp(-self.amount[:, None]) if self.proportional else values - self.amount[:, None]


def _inner(rows: Rows) -> Int[np.ndarray, " jump"]:
    return np.flatnonzero(rows.series[2:] == rows.series[:-2]) + 1


def _jumps(rows: Rows, columns: TimedTable) -> Float[np.ndarray, "jump column"]:
    """Each sample's departure from the line through its neighbours, scaled to keep the variance of white noise."""
    inner = _inner(rows)
    gone, whole = rows.times[inner] - rows.times[inner - 1], rows.times[inner + 1] - rows.times[inner - 1]
    share = np.where(whole > 0, gone / whole.clip(1e-12), 0.5)[:, None]
    line = (1 - share) * columns[inner - 1] + share * columns[inner + 1]
    return (columns[inner] - line) / np.sqrt(1 + share**2 + (1 - share) ** 2)


def _white_part(rows: Rows, course: Course) -> Course:
    """Its posterior mean, over all sizes of the trend."""
    course, parts = course - course.mean(), list(blocks(rows))
    spectra = [np.linalg.eigh(signal(rows.times[one], TREND)) for one in parts]
    along = [axes.T @ course[one] for one, (_, axes) in zip(parts, spectra, strict=True)]
    totals = 1 + TREND_SIZES[:, None] * np.concatenate([variances for variances, _ in spectra]).clip(0)
    misfit = np.log(np.mean(np.concatenate(along) ** 2 / totals, axis=1)) + np.log(totals).mean(1)
    kept = np.split(
        softmax(-len(course) / 2 * misfit) @ (1 / totals), np.cumsum([len(one) for one in parts[:-1]], dtype=int)
    )
    return np.concatenate([axes @ (own * share) for own, share, (_, axes) in zip(along, kept, spectra, strict=True)])


def _is_haphazard(rows: Rows, jumps: Float[np.ndarray, " jump"]) -> bool:
    """Not a pulse, which is a few jumps; nor a rhythm, whose jumps do not alternate; nor what other series repeat."""
    size, moment = np.mean(jumps**2), rows.moment[_inner(rows)]
    counts, sums = np.bincount(moment), np.bincount(moment, jumps)
    freedom = np.sum(counts[counts > 0] - 1)
    scatter = (np.sum(jumps**2) - np.sum(sums**2 / counts.clip(1))) / max(freedom, 1)
    if freedom >= FEWEST_JUMPS / 2:
        return bool(scatter > UNREPEATED * size)
    return bool(np.median(jumps**2) > WIDESPREAD * size and np.mean(jumps[1:] * jumps[:-1]) < -ALTERNATING * size)


def _candidate(rows: Rows, values: TimedTable, proportional: bool) -> tuple[float, Loading] | None:
    """With the mean log variance of the jumps that it leaves."""
    unit = values.mean(0) if proportional else np.ones(values.shape[1])
    # A gene that changes much says little about loading.
    spread = values.var(0) / unit**2
    weight = 1 / (spread + np.median(spread))
    mean = (values / unit) @ weight / weight.sum()
    if proportional and (mean <= 0).any():
        return None
    mean = np.log(mean) if proportional else mean
    common, steps = _jumps(rows, mean[:, None])[:, 0], np.diff(mean)[np.diff(rows.series) == 0]
    left = np.mean(_jumps(rows, Loading(mean, proportional).removed(values)) ** 2, axis=0).clip(1e-300)
    size, own = np.mean(common**2), left / unit**2
    if not _is_haphazard(rows, common):
        return None
    clear = size > max(CLEAR_RATIO * own @ weight**2 / weight.sum() ** 2, LEAST_SIZE**2 * np.median(own))
    alike = np.mean(common @ _jumps(rows, values) > 0) >= LEAST_ALIKE
    if not (clear and alike and 6 * size > SMOOTH_SHARE * np.mean(steps**2)):
        return None
    return float(np.log(left).mean()), Loading(_white_part(rows, mean), proportional)


def _with_the_unexplained(
    rows: Rows, values: TimedTable, first: Loading, regulators: Bool[np.ndarray, " gene"]
) -> Loading:
    left, size = first.removed(values), LEFT * first.amount.std()
    unit = size * (left if first.proportional else np.ones_like(left))
    further = mean_amounts(
        rows, left, regulators, lambda own: own[:, None] * unit, lambda table: np.sum(table * unit, 1)
    )
    return Loading(first.amount + size * further, first.proportional)


def find_loading(rows: Rows, values: TimedTable, logged: bool, regulators: Bool[np.ndarray, " gene"]) -> Loading | None:
    """`values` has NaN where a value is missing or doubted. Values that may be logs already get both kinds tried."""
    filled = rows.filled(values)
    varies = varying(filled)
    filled, regulators = filled[:, varies], regulators[varies]
    if filled.shape[1] < FEWEST_GENES or len(_inner(rows)) < FEWEST_JUMPS:
        return None
    kinds = [False] if logged or are_ratios(filled) or (filled.mean(0) <= 0).any() else [False, True]
    found = [one for kind in kinds if (one := _candidate(rows, filled, kind))]
    if not found:
        return None
    best = min(found, key=lambda one: one[0])[1]
    few = len(regulators) < FEW_GENES and can_fit(rows, regulators)
    return _with_the_unexplained(rows, filled, best, regulators) if few else best

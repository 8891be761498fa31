"""Covariates, such as batch or donor, which shift what is measured and not the dynamics."""

import numpy as np
from jaxtyping import Bool, Float

from bingo_jax.data.covariates import is_known, is_labels
from bingo_jax.data.experiments import Dataset
from bingo_jax.data.screening.batches import indicators, motion_axes
from bingo_jax.data.screening.courses import fit_courses
from bingo_jax.data.screening.further_amounts import likeliest_amounts
from bingo_jax.data.screening.rough_network import can_fit
from bingo_jax.data.screening.rows import Columns, Rows, TimedTable, varying

Effects = Float[np.ndarray, "column gene"]
CONFOUNDED = 0.9
"""The share of a covariate's variance that time or condition must explain."""
IN_ORDER = 0.6
"""The same for a line in time, which explains three quarters of a switch halfway."""
GENES_AN_AXIS, STANDS_OUT = 8, 2.0
LEAST_BETWEEN, MOST_PATTERNS = 0.3, 8
ROUNDS, SHRINKAGE_ROUNDS = 2, 30
LEFT = 0.4
"""What the first estimate may have missed, as a share of its size."""
LARGEST_DOUBTED = 1.5
"""In a gene's standard deviations. A still larger shift is estimated no worse."""


def covariate_columns(data: Dataset) -> dict[str, Columns]:
    """Centred: an indicator of each label, or the standardised amount. A missing entry has no shift."""
    found = {}
    for name in data.covariates:
        stated = np.concatenate([np.full(len(one.times), name in one.covariates) for one in data.series])
        values = np.concatenate([one.covariates[name] for one in data.series if name in one.covariates])
        known = is_known(values)
        stated[stated], values = known, values[known]
        if len(np.unique(values)) > 1:
            own = indicators(values) if is_labels(values) else values[:, None] / values.std()
            found[name] = np.zeros((len(stated), own.shape[1]))
            found[name][stated] = own - own.mean(0)
    return found


def confounded(data: Dataset, rows: Rows) -> dict[str, str]:
    """The covariates that cannot be told from "time" or from "condition"."""
    rivals = {"time": rows.times.round(6), "condition": rows.condition[rows.series]}
    found = {}
    for name, columns in covariate_columns(data).items():
        for rival, labels in rivals.items():
            groups = indicators(labels)
            # With a sample or so for each, times explain anything. Their order must then do so.
            if rival == "time" and groups.shape[1] > len(labels) / 2:
                order = groups.argmax(1) - groups.argmax(1).mean()
                if np.sum((order @ columns) ** 2) > IN_ORDER * (order @ order) * np.sum(columns**2):
                    found[name] = rival
                continue
            explained = np.sum((groups.T @ columns) ** 2 / groups.sum(0)[:, None]) / np.sum(columns**2)
            # Batches that each lie within one condition hide it, though it does not determine them.
            centred = groups - groups.mean(0)
            left = centred - columns @ np.linalg.lstsq(columns, centred)[0]
            if groups.shape[1] > 1 and max(explained, 1 - np.sum(left**2) / np.sum(centred**2)) > CONFOUNDED:
                found[name] = rival
    return found


def _without_motion(rows: Rows, left: TimedTable, effects: Effects) -> Effects:
    """A shift of measurements favours no direction, so what stands out along the genes' own motion is an error."""
    spread = left.std(0)
    spread = np.where(spread > 0, spread, 1)
    own, axes = effects / spread, motion_axes(rows, left / spread, len(spread) // GENES_AN_AXIS)
    along = own @ axes.T
    usual = (np.sum(own**2, 1) - np.sum(along**2, 1))[:, None] / (len(spread) - len(axes))
    return effects - spread * ((along * (1 - STANDS_OUT * usual / (along**2).clip(1e-300)).clip(0)) @ axes)


def _unexplained(
    rows: Rows, left: TimedTable, columns: Columns, effects: Effects, regulators: Bool[np.ndarray, " gene"]
) -> Effects:
    """The further effects that a rough network finds in what those have left."""
    spread = left.std(0).clip(1e-300)
    # The courses may have taken a whole shift for series that settle apart, so the plain difference sets the doubt.
    plain = effects + np.linalg.lstsq(columns, left - left.mean(0))[0]
    size = LEFT * spread * np.sqrt(np.mean((plain / spread) ** 2, axis=1, keepdims=True)).clip(max=LARGEST_DOUBTED)
    return size * likeliest_amounts(
        rows, left, regulators, lambda own: columns @ (size * own), lambda table: size * (columns.T @ table), columns
    )


def covariate_shifts(
    rows: Rows, values: TimedTable, covariates: list[Columns], regulators: Bool[np.ndarray, " gene"]
) -> Float[np.ndarray, "2 timed gene"]:
    """By generalised least squares; and the part of them that is in doubt.

    Each covariate's effects shrink as far as all genes together suggest. Without `regulators`, no network checks them.
    """
    filled, shifts = rows.filled(values), np.zeros((2, *values.shape))
    varies = varying(filled)
    if not varies.any():
        return shifts
    filled, columns = filled[:, varies], np.hstack(covariates)
    owner = np.repeat(np.arange(len(covariates)), [one.shape[1] for one in covariates])
    effects = np.linalg.lstsq(columns, filled - filled.mean(0))[0]
    # Only genes in one unit can have a shift in common. It is known well, and each gene's own shrinks towards it.
    common = effects.mean(1, keepdims=True)
    common *= (np.abs(common) > effects.std(1, keepdims=True)) & (filled.shape[1] >= GENES_AN_AXIS)
    filled, effects = filled - columns @ common, effects - common
    for _ in range(ROUNDS):
        left = filled - columns @ effects + 1e-6 * filled
        courses = fit_courses(rows, left)
        spread, solved = np.sqrt(courses.variances(left)), courses.solve(courses.centred(columns))
        information, pull, prior = solved.T @ columns, solved.T @ filled / spread, np.ones(len(owner))
        for _ in range(SHRINKAGE_ROUNDS):
            covariance = np.linalg.inv(information + np.diag(1 / prior))
            effects = covariance @ pull
            # MacKay's update: the effects' squares, over how many of them the data determine.
            squares, told = (
                np.bincount(owner, part) for part in (np.mean(effects**2, 1), 1 - np.diag(covariance) / prior)
            )
            prior = (squares / told.clip(1e-9)).clip(1e-8, 1e4)[owner]
        effects = effects * spread
    members = indicators(rows.series)
    between = np.sum((members.T @ columns) ** 2 / members.sum(0)[:, None], 0) > CONFOUNDED * np.sum(columns**2, 0)
    if between.any() and filled.shape[1] >= GENES_AN_AXIS:
        effects[between] = _without_motion(rows, filled - columns @ effects, effects[between])
    if checked := between.any() and can_fit(rows, regulators[varies], between.sum()):
        left = filled - columns @ effects
        effects[between] += _unexplained(rows, left, columns[:, between], effects[between], regulators[varies])
    shifts[..., varies] = columns @ [effects + common, effects * (LEFT if checked else 1)]
    return shifts


def between_series(rows: Rows, covariates: list[Columns], size: float) -> Float[np.ndarray, "series pattern"] | None:
    """Patterns that span the covariates' differences between series, each with that root mean square.

    A course alone cannot tell such a shift from a series that settles elsewhere, so part of it may be left.
    """
    if not covariates or not size:
        return None
    members = indicators(rows.series)
    axes, sizes, _ = np.linalg.svd(members.T @ np.hstack(covariates) / members.sum(0)[:, None], full_matrices=False)
    patterns = axes[:, sizes > LEAST_BETWEEN][:, :MOST_PATTERNS]
    return patterns * size * np.sqrt(len(axes)) if patterns.size else None

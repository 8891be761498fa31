"""A rough network, against which a shift of the measurements shows where a gene's course alone would hide it.

Series that settle apart, and a trend of all genes, have causes among the regulators. A batch or a sample's loading has
none. So each gene's steps are regressed on its own level and on its best two regulators, and the shifts are those
that leave the least unexplained.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Bool, Float, Int

from bingo_jax.data.screening.rows import Columns, Rows, TimedTable

Steps = Float[np.ndarray, "gene step"]
Basis = Float[np.ndarray, "gene step column"]
THRESHOLDS, STEEPNESSES = np.array([[0.5, 0.3, 0.5, 0.7], [0.1, 5, 5, 5]])[..., None, None]
"""The responses that are tried: a line and three sigmoids."""
LINKS = 2
TOLL = 2.0
"""What a link must gain in log-likelihood, beyond the log of the number of regulators."""
TYPICAL_DECAY = 0.5
ALTERNATION = 0.27
"""Minus the correlation of successive residuals, at that decay, if measurement and process are as noisy."""
FEW_GENES = 30
"""Among more, batches and loading are plain from the genes' courses alone."""
FEWEST_STEPS, MOST_PAIRS, MOST_ENTRIES = 20, 2_000_000, 5_000_000
PAIRS_AT_ONCE = 100_000


def can_fit(rows: Rows, regulators: Bool[np.ndarray, " gene"], columns: int = 0) -> bool:
    """With fewer steps the links would be chance's, and a larger search would take minutes."""
    steps = len(rows.by_knot) - len(rows.condition)
    pairs, entries = len(regulators) * regulators.sum(), len(regulators) * steps * (columns + LINKS + 2)
    return bool(steps >= FEWEST_STEPS and 0 < pairs <= MOST_PAIRS and entries <= MOST_ENTRIES)


@dataclass(frozen=True)
class Intervals:
    """The steps from each knot to the next."""

    before: Any  # sparse, timed × step: it takes the mean of the replicates at a step's start
    after: Any
    reach: Float[np.ndarray, " step"]  # how far a typical gene gets towards its new level

    @staticmethod
    def of(rows: Rows) -> "Intervals":
        from scipy.sparse import csc_array

        means = csc_array((1 / np.bincount(rows.knot)[rows.knot], (np.arange(rows.timed), rows.knot)))
        starts = np.flatnonzero(np.diff(rows.series[[one[0] for one in rows.by_knot]]) == 0)
        before, after = means[:, starts], means[:, starts + 1]
        return Intervals(before, after, -np.expm1(-TYPICAL_DECAY * (rows.times @ (after - before))))

    def ends(self, values: TimedTable) -> Float[np.ndarray, "2 gene step"]:
        return np.array([values.T @ self.before, values.T @ self.after])

    def pushes(self, columns: Columns) -> Float[np.ndarray, "step column"]:
        """What lasting shifts add to the steps, as a change of production would."""
        return (self.ends(columns).mean(0) * self.reach).T


def _beyond(basis: Basis, steps: Steps) -> Steps:
    return steps - (basis @ (steps[:, None] @ basis).swapaxes(1, 2))[..., 0]


def _orthonormal(columns: Basis) -> Basis:
    """A column that adds nothing becomes 0."""
    axes, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return axes * (sizes > 1e-8 * sizes[:, :1])[:, None]


def _best_responses(
    basis: Basis,
    change: Steps,
    responses: Float[np.ndarray, "form regulator step"],
    barred: np.ndarray,
    generator: np.random.Generator | None,
) -> tuple[Int[np.ndarray, " gene"], Int[np.ndarray, " gene"], np.ndarray]:
    """Each gene's form and regulator, and whether the link pays its toll. `barred` is gene × regulator.

    With a generator, they are drawn in proportion to their likelihoods.
    """
    flat, left = responses.reshape(-1, change.shape[1]), _beyond(basis, change)
    size = np.sum(flat**2, axis=1)
    free = size - sum((column @ flat.T) ** 2 for column in np.moveaxis(basis, 2, 0))
    share = (left @ flat.T) ** 2 / (np.maximum(free, 1e-6 * size) * np.sum(left**2, 1)[:, None]).clip(1e-300)
    gain = -change.shape[1] / 2 * np.log1p(-share.clip(max=1 - 1e-9))
    gain[np.tile(barred, len(responses))] = -np.inf
    toll = np.full(len(gain), np.log(barred.shape[1]) + TOLL)
    if generator is not None:
        gain += generator.gumbel(size=gain.shape)
        toll += generator.gumbel(np.log(len(responses)), size=len(gain))
    return *np.divmod(gain.argmax(1), barred.shape[1]), gain.max(1) > toll


@dataclass(frozen=True)
class RoughNetwork:
    """Its residuals, with unit variance, are linear in small changes of the values."""

    intervals: Intervals
    source: Int[np.ndarray, "term gene"]  # the gene itself, and then its regulators
    slope: Float[np.ndarray, "term 2 gene step"]  # of a residual, by the source at the step's start and end
    basis: Basis  # what the fit takes out
    residuals: Steps

    @staticmethod
    def of(
        intervals: Intervals,
        values: TimedTable,
        regulators: Int[np.ndarray, " regulator"],
        doubtful: Columns,
        generator: np.random.Generator | None = None,
    ) -> "RoughNetwork":
        """No link is chosen for explaining the columns of `doubtful`. Every gene must vary."""
        span, genes, reach = np.ptp(values, axis=0).clip(1e-300), np.arange(values.shape[1]), intervals.reach
        levels = intervals.ends((values - values.min(0)) / span)
        distance = STEEPNESSES * (levels[:, None, regulators] - THRESHOLDS)
        responses = np.mean(distance / np.sqrt(1 + distance**2), axis=0) * reach
        slopes = STEEPNESSES * (1 + distance**2) ** -1.5 / 2 * reach / span[regulators, None]

        change, fixed = levels[1] - levels[0], np.c_[reach, intervals.pushes(doubtful)].T
        columns = np.dstack([np.tile(fixed.T, (len(genes), 1, 1)), levels[0] * reach])
        barred, sources, by_source = genes[:, None] == regulators, [genes], []
        parts = np.array_split(genes, -(-barred.size // PAIRS_AT_ONCE))
        for _ in range(LINKS):
            basis = _orthonormal(columns)
            found = [_best_responses(basis[part], change[part], responses, barred[part], generator) for part in parts]
            form, place, pays = map(np.concatenate, zip(*found, strict=True))
            barred[genes, place] |= pays
            columns = np.dstack([columns, responses[form, place] * pays[:, None]])
            sources.append(regulators[place])
            by_source.append(slopes[:, form, place] * pays[:, None])

        weights = (np.linalg.pinv(columns) @ change[..., None])[..., 0].T[len(fixed) :, :, None]
        freedom = len(reach) - len(fixed) - 1 - 3 * (barred.sum(1) - np.isin(genes, regulators))
        squares = np.sum(_beyond(_orthonormal(columns), change) ** 2, axis=1)
        noise = np.sqrt(squares / freedom.clip(1) + 1e-6)[:, None]
        own = np.array([-1 - weights[0] * reach, np.ones_like(change)]) / span[:, None]
        slope = np.array([own, *(-weight * one for weight, one in zip(weights[1:], by_source, strict=True))])
        basis = _orthonormal(np.delete(columns, np.s_[1 : len(fixed)], axis=2))
        return RoughNetwork(intervals, np.array(sources), slope / noise, basis, _beyond(basis, change) / noise)

    def effect(self, change: TimedTable) -> Steps:
        """On the residuals."""
        return _beyond(self.basis, np.einsum("tegs,etgs->gs", self.slope, self.intervals.ends(change)[:, self.source]))

    def blame(self, residuals: Steps) -> TimedTable:
        """The transpose of `effect`."""
        ends = np.zeros((len(residuals), 2, residuals.shape[1]))
        np.add.at(ends, self.source, (self.slope * _beyond(self.basis, residuals)).swapaxes(1, 2))
        return self.intervals.before @ ends[:, 0].T + self.intervals.after @ ends[:, 1].T


@dataclass(frozen=True)
class Whitened:
    """A network with uncorrelated residuals. A measurement's error ends one step and begins the next."""

    network: RoughNetwork
    mixing: Any  # sparse, step × step
    basis: Basis

    @staticmethod
    def of(network: RoughNetwork) -> "Whitened":
        from scipy.sparse import diags_array

        follows = (network.intervals.after.T @ network.intervals.before).diagonal(1) > 0
        scale = 1 / np.sqrt(1 - ALTERNATION**2 * np.append(False, follows))
        mixing = diags_array([scale, ALTERNATION * follows * scale[1:]], offsets=[0, 1])
        return Whitened(network, mixing, _orthonormal(np.array([mixing.T @ own for own in network.basis])))

    @property
    def residuals(self) -> Steps:
        return _beyond(self.basis, self.network.residuals @ self.mixing)

    def effect(self, change: TimedTable) -> Steps:
        return _beyond(self.basis, self.network.effect(change) @ self.mixing)

    def blame(self, residuals: Steps) -> TimedTable:
        return self.network.blame(_beyond(self.basis, residuals) @ self.mixing.T)


def shift_scores(
    rows: Rows, values: TimedTable, regulators: Bool[np.ndarray, " gene"], known: Columns, column: Columns
) -> Float[np.ndarray, " gene"]:
    """Each gene's z-score for a shift by that one column, which neither its regulators nor the known ones explain."""
    intervals = Intervals.of(rows)
    network = RoughNetwork.of(intervals, values, np.flatnonzero(regulators), np.hstack([known, column]))
    others, own = (np.tile(intervals.pushes(part), (values.shape[1], 1, 1)) for part in (known, column))
    own = _beyond(_orthonormal(np.dstack([network.basis, others])), own[..., 0])
    return np.sum(own * network.residuals, axis=1) / np.linalg.norm(own, axis=1).clip(1e-6)

"""The internal units: every gene and input spans [0, 1], and time counts typical sampling intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Bool, Float

from bingo_jax.data.experiments import Dataset
from bingo_jax.data.logarithms import logged
from bingo_jax.data.screening.rows import Rows, median
from bingo_jax.data.screening.screening import Screening, modelled_values

BULK, FENCE = 0.95, 4.0
"""A gene's range reaches at most so many widths of its bulk, which lies within that quantile, beyond the bulk."""


@dataclass(frozen=True)
class Scaling:
    """internal = (value − low) / span, for each node: the genes, then the inputs.

    The value is the user's own or, where `pseudocount` is a number, log2(the user's + pseudocount). If `relogged`, the
    user's values are log2's themselves, and the pseudocount is added to what they are the logs of.
    """

    low: Float[np.ndarray, " node"]
    span: Float[np.ndarray, " node"]
    varies: Bool[np.ndarray, " node"]
    pseudocount: Float[np.ndarray, " node"]
    time_unit: float
    relogged: bool = False

    @property
    def logged(self) -> Bool[np.ndarray, " node"]:
        return ~np.isnan(self.pseudocount)

    @property
    def baseline(self) -> Float[np.ndarray, " node"]:
        """How far above zero expression each node's lowest value lies; 0 on scales that go negative."""
        return np.maximum(self.low, 0) / self.span

    def internal(self, values: Float[np.ndarray, "... node"], nodes: Any) -> Float[np.ndarray, "... node"]:
        if self.relogged:
            values = np.where(self.logged[nodes], np.exp2(values * self.logged[nodes]), values)
        return (logged(values, self.pseudocount[nodes]) - self.low[nodes]) / self.span[nodes]

    def external(self, values: Float[np.ndarray, "... node"], nodes: Any) -> Float[np.ndarray, "... node"]:
        values, is_log = self.low[nodes] + values * self.span[nodes], self.logged[nodes]
        levels = (np.exp2(values * is_log) - self.pseudocount[nodes]).clip(0)
        return np.where(is_log, np.log2(levels.clip(1)) if self.relogged else levels, values)


def _fenced(values: Float[np.ndarray, "sample gene"], rows: Rows) -> Float[np.ndarray, "sample gene"]:
    """What a few samples of the series reach must not squeeze all the others into a corner of the range."""
    timed, perturbed = values[: rows.timed], rows.perturbed[: rows.timed]
    low, high = (median(np.where(perturbed, np.nan, timed), share) for share in (1 - BULK, BULK))
    reach = np.where(high > low, FENCE * (high - low), np.inf)
    within = np.where(perturbed | np.isinf(reach), timed, timed.clip(low - reach, high + reach))
    return np.vstack([within, values[rows.timed :]])


def find_scaling(
    data: Dataset, screening: Screening | None = None, pseudocount: Float[np.ndarray, " gene"] | None = None
) -> Scaling:
    pseudocount = np.full(len(data.genes), np.nan) if pseudocount is None else pseudocount
    values = modelled_values(data, screening, pseudocount)
    if screening is not None and screening.doubts_heeded:
        values = _fenced(values, Rows.of(data))
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    for name in data.inputs:
        signal = np.concatenate([one.inputs.get(name, np.zeros(1)) for one in data.series])
        low, high = np.append(low, signal.min()), np.append(high, signal.max())
    low, high = np.nan_to_num(low), np.nan_to_num(high)
    # A gene whose values differ by rounding alone is constant.
    varies = high - low > 1e-12 * np.maximum(np.abs(low), np.abs(high))
    intervals = np.concatenate([np.diff(np.unique(one.times)) for one in data.series])
    pseudocount = np.append(pseudocount, [np.nan] * len(data.inputs))
    relogged = screening is not None and bool(screening.relogged)
    return Scaling(low, np.where(varies, high - low, 1.0), varies, pseudocount, float(np.median(intervals)), relogged)

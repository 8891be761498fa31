"""The internal units: every gene and input spans [0, 1], and time counts typical sampling intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Bool, Float

from bingo_jax.data.experiments import Dataset
from bingo_jax.data.logarithms import pseudocounts


@dataclass(frozen=True)
class Scaling:
    """internal = (value − low) / span, for each node: the genes, then the inputs.

    The value is the user's own or, where `pseudocount` is a number, log2(the user's + pseudocount).
    """

    low: Float[np.ndarray, " node"]
    span: Float[np.ndarray, " node"]
    varies: Bool[np.ndarray, " node"]
    pseudocount: Float[np.ndarray, " node"]
    time_unit: float

    @property
    def logged(self) -> Bool[np.ndarray, " node"]:
        return ~np.isnan(self.pseudocount)

    @property
    def baseline(self) -> Float[np.ndarray, " node"]:
        """How far above zero expression each node's lowest value lies; 0 on scales that go negative."""
        return np.maximum(self.low, 0) / self.span

    def internal(self, values: Float[np.ndarray, "... node"], nodes: Any) -> Float[np.ndarray, "... node"]:
        return (_logged(values, self.pseudocount[nodes]) - self.low[nodes]) / self.span[nodes]

    def external(self, values: Float[np.ndarray, "... node"], nodes: Any) -> Float[np.ndarray, "... node"]:
        values, logged = self.low[nodes] + values * self.span[nodes], self.logged[nodes]
        return np.where(logged, (np.exp2(values * logged) - self.pseudocount[nodes]).clip(0), values)


def _logged(values: Float[np.ndarray, "... node"], pseudocount: Float[np.ndarray, " node"]) -> np.ndarray:
    if np.isnan(pseudocount).all():
        return values
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.isnan(pseudocount), values, np.log2(values + pseudocount))


def find_scaling(data: Dataset, logarithm: bool = False) -> Scaling:
    values = np.concatenate([one.values for one in data.series] + [one.values for one in data.steady_states])
    pseudocount = pseudocounts(values) if logarithm else np.full(len(data.genes), np.nan)
    low, high = (_logged(extreme.reduce(values), pseudocount) for extreme in (np.fmin, np.fmax))
    for name in data.inputs:
        signal = np.concatenate([one.inputs.get(name, np.zeros(1)) for one in data.series])
        low, high = np.append(low, signal.min()), np.append(high, signal.max())
    low, high = np.nan_to_num(low), np.nan_to_num(high)
    # A gene whose values differ by rounding alone is constant.
    varies = high - low > 1e-12 * np.maximum(np.abs(low), np.abs(high))
    intervals = np.concatenate([np.diff(np.unique(one.times)) for one in data.series])
    pseudocount = np.append(pseudocount, [np.nan] * len(data.inputs))
    return Scaling(low, np.where(varies, high - low, 1.0), varies, pseudocount, float(np.median(intervals)))

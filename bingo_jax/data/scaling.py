"""The internal units: every gene and input spans [0, 1], and time counts typical sampling intervals."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float

from bingo_jax.data.experiments import Dataset


@dataclass(frozen=True)
class Scaling:
    """internal = (user's value − low) / span, for each node: the genes, then the inputs."""

    low: Float[np.ndarray, " node"]
    span: Float[np.ndarray, " node"]
    varies: Bool[np.ndarray, " node"]
    time_unit: float

    @property
    def baseline(self) -> Float[np.ndarray, " node"]:
        """How far above zero expression each node's lowest value lies; 0 on scales that go negative."""
        return np.maximum(self.low, 0) / self.span


def find_scaling(data: Dataset) -> Scaling:
    values = np.concatenate([one.values for one in data.series] + [one.values for one in data.steady_states])
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    for name in data.inputs:
        signal = np.concatenate([one.inputs.get(name, np.zeros(1)) for one in data.series])
        low, high = np.append(low, signal.min()), np.append(high, signal.max())
    low, high = np.nan_to_num(low), np.nan_to_num(high)
    # A gene whose values differ by rounding alone is constant.
    varies = high - low > 1e-12 * np.maximum(np.abs(low), np.abs(high))
    intervals = np.concatenate([np.diff(np.unique(one.times)) for one in data.series])
    return Scaling(low, np.where(varies, high - low, 1.0), varies, float(np.median(intervals)))

"""How well scores rank the pairs that are links."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float


class Curves(NamedTuple):
    """One point for each distinct score, from the highest down."""

    false_positive_rate: Float[np.ndarray, " cut"]
    recall: Float[np.ndarray, " cut"]
    precision: Float[np.ndarray, " cut"]

    @property
    def average_precision(self) -> float:
        return float(np.diff(self.recall, prepend=0) @ self.precision)


def curves(scores: Float[np.ndarray, " pair"], linked: Bool[np.ndarray, " pair"]) -> Curves:
    order = np.argsort(-scores, kind="stable")
    called = np.flatnonzero(np.append(scores[order][1:] != scores[order][:-1], True)) + 1
    found = np.cumsum(linked[order])[called - 1]
    return Curves((called - found) / max((~linked).sum(), 1), found / linked.sum(), found / called)

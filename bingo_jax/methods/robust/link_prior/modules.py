"""A regulator often lies in the module that it regulates, tied to its targets by a chain of close neighbours.

Its correlation with a target at the chain's end may be weak, as that of many unrelated genes is. So each regulator is
diffused over the graph of the genes' nearest neighbours. What reaches a target is a factor on that link, from the
data, and no part of its prior.
"""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float, Int
from scipy.sparse import csr_array, diags_array

from bingo_jax.methods.robust.link_prior.companions import AT_ONCE
from bingo_jax.methods.robust.part import OptionalPart
from bingo_jax.methods.robust.survey.samples import Columns

TRACE = 1e-12
"""Of each regulator starts at every gene: one that nothing reaches then favours none, and no number is denormal."""


@dataclass(frozen=True, kw_only=True)
class Modules(OptionalPart):
    neighbours: int = 20
    sharpness: float = 16.0  # Neighbours weigh exp(sharpness × |correlation|).
    onward: float = 0.98  # the probability of another step
    steps: int = 40
    inside: float = 0.7  # the share of links that lie within a module
    overlap: float = 0.3  # the share of the data's worth that the factors take over, since they see the same samples

    def graph(self, genes: Columns) -> csr_array:
        """The weights between neighbours, each divided by the roots of its two ends' sums."""
        courses, count = genes.T.astype(np.float32) / np.sqrt(len(genes), dtype=np.float32), genes.shape[1]
        most, nearest, closeness = min(self.neighbours, count - 1), [], []
        for first in range(0, count, AT_ONCE):
            correlation = np.abs(courses[first : first + AT_ONCE] @ courses.T)
            np.fill_diagonal(correlation[:, first:], -1)
            nearest.append(np.argpartition(correlation, -most, axis=1)[:, -most:].copy())
            closeness.append(np.take_along_axis(correlation, nearest[-1], axis=1))
        weights = np.exp(self.sharpness * (np.concatenate(closeness, axis=None) - 1))
        graph = csr_array((weights, np.concatenate(nearest, axis=None), most * np.arange(count + 1)), (count, count))
        graph = graph.maximum(graph.T)
        scale = diags_array(graph.sum(1) ** -0.5)
        return csr_array(scale @ graph @ scale)

    def log_factors(
        self, genes: Columns, regulators: Int[np.ndarray, " regulator"], targets: Int[np.ndarray, " target"]
    ) -> Float[np.ndarray, "target regulator"]:
        """`genes` are whitened, with a mean square of 1 or all 0. Inputs and flat genes get no factor."""
        varying = np.flatnonzero(genes.any(0))
        sources, ends = np.isin(regulators, varying), np.isin(targets, varying)
        factors = np.zeros((len(targets), len(regulators)), np.float32)
        if sources.sum() < 2:
            return factors
        step, own = self.onward * self.graph(genes[:, varying]), varying[:, None] == regulators[sources]
        reached = start = own + np.float32(TRACE)
        for _ in range(self.steps):
            reached = start + step @ reached
        reached = np.where(own, TRACE, reached)[np.searchsorted(varying, targets[ends])]
        lift = reached / reached.mean(1, keepdims=True)
        factors[np.ix_(ends, sources)] = np.log1p(self.inside * (lift - 1))
        return factors

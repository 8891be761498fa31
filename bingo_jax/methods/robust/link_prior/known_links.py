"""The links that are known beforehand, from all sources, each with the probability that it is true."""

from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Bool, Float, Int

PSEUDO_LINKS = 0.3
"""Added to each regulator's number of known targets."""


@dataclass(frozen=True)
class KnownLinks:
    """A pair comes once for each source that lists it."""

    source: Int[np.ndarray, " link"]  # −1 for the stated `prior`
    regulator: Int[np.ndarray, " link"]
    gene: Int[np.ndarray, " link"]
    trust: Float[np.ndarray, " link"]
    rank: Float[np.ndarray, " link"]  # the normal score of its weight within its source
    sign: Float[np.ndarray, " link"]

    def where(self, kept: Bool[np.ndarray, " link"]) -> "KnownLinks":
        return KnownLinks(**{name: values[kept] for name, values in vars(self).items()})

    def table(
        self, values: Float[np.ndarray, " link"], genes: Int[np.ndarray, " gene"], regulators: int
    ) -> Float[np.ndarray, "gene regulator"]:
        """For those genes, which are sorted: the sum of the values over the sources, within ±1."""
        table, inside = np.zeros((len(genes), regulators), np.float32), np.isin(self.gene, genes)
        np.add.at(table, (np.searchsorted(genes, self.gene[inside]), self.regulator[inside]), values[inside])
        return table.clip(-1, 1)

    def shuffled(self) -> "KnownLinks":
        """With the targets' names permuted, always in the same way."""
        genes, place = np.unique(self.gene, return_inverse=True)
        return replace(self, gene=np.random.default_rng(0).permutation(genes)[place])

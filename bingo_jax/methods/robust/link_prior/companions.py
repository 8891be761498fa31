"""Genes that keep each other close company, as in an operon or a module, mostly have the same regulators.

An activity is what a whole regulon shares. What a gene shares with a few known targets beyond that tells which of them
it is regulated like. This is a factor on each link, from the target's own data, and no part of its prior.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.sparse import csr_array
from scipy.special import logit

from bingo_jax.methods.robust.link_prior.known_links import PSEUDO_LINKS, KnownLinks
from bingo_jax.methods.robust.part import OptionalPart
from bingo_jax.methods.robust.survey.samples import Columns

Table = Float[np.ndarray, "regulator target"]
AT_ONCE = 1000
"""Targets, which bounds the memory."""


@dataclass(frozen=True)
class Closeness:
    """A known target weighs exp(sharpness × correlation); having no companion weighs as a correlation of `level`."""

    sharpness: float
    level: float
    power: float = 1.0  # of the factor, since the regression on the activities sees some of the same evidence


class Company(NamedTuple):
    """The probability of each link, by the target's companions and by all known targets alike."""

    close: Table
    usual: Table
    listed: Bool[np.ndarray, "regulator target"]

    def log_factors(self, power: float) -> Table:
        """On the links' odds. A power under 1 spreads a target's expected links more evenly, and keeps their number."""
        tempered = self.close**power * self.usual ** (1 - power)
        tempered = np.minimum(tempered * self.close.sum(0) / tempered.sum(0), self.close.max(0))
        return logit(np.where(self.listed, np.minimum(tempered, self.usual), tempered)) - logit(self.usual)


@dataclass(frozen=True, kw_only=True)
class Companions(OptionalPart):
    sharing: float = 0.9  # the probability that a gene has its companion's regulators

    def shares(
        self, genes: Columns, known: KnownLinks, regulators: int, targets: Int[np.ndarray, " target"], form: Closeness
    ) -> tuple[Table, Table]:
        """Of the other known targets that a regulator acts on: weighed by their closeness, and evenly."""
        members = np.unique(known.gene)
        trust = csr_array(known.table(known.trust, members, regulators).T)
        own = trust @ csr_array(members[:, None] == targets)
        others = (len(members) - np.isin(targets, members)).clip(1).astype(np.float32)
        usual = (trust.sum(1)[:, None] - own.toarray() + PSEUDO_LINKS) / (others + 1)
        close, courses = np.empty_like(usual), genes[:, members].T.astype(np.float32) / len(genes)
        for first in range(0, len(targets), AT_ONCE):
            part = slice(first, first + AT_ONCE)
            correlation = courses @ genes[:, targets[part]].astype(np.float32)
            # Smaller numbers would be denormal, and slow.
            weight = np.exp((form.sharpness * (correlation - form.level)).clip(-60))
            weight *= members[:, None] != targets[part]
            total, smoothing = weight.sum(0), PSEUDO_LINKS / (others[part] + 1)
            close[:, part] = (trust @ weight * (1 - smoothing) + total * smoothing + usual[:, part]) / (1 + total)
        return self.sharing * close + (1 - self.sharing) * usual, usual

    def vetted(self, genes: Columns, known: KnownLinks, regulators: int, form: Closeness) -> KnownLinks:
        """A listed link that its target's companions lack is less likely to be true.

        One that they have gains nothing: a false site in a promoter is listed for its whole operon.
        """
        members, place = np.unique(known.gene, return_inverse=True)
        lift = np.divide(*self.shares(genes, known, regulators, members, form))[known.regulator, place].clip(max=1)
        return replace(known, trust=known.trust * lift / (1 + known.trust * (lift - 1)))

    def company(
        self, genes: Columns, known: KnownLinks, regulators: int, targets: Int[np.ndarray, " target"], form: Closeness
    ) -> Company:
        """`genes` are whitened, with a mean square of 1, and `targets` are sorted."""
        shares = self.shares(genes, self.vetted(genes, known, regulators, form), regulators, targets, form)
        return Company(*shares, listed=known.table(known.trust, targets, regulators).T > 0)

"""Prior networks: what a source's links say of themselves, of the pairs that it omits, and of the hubs.

A listed link is true with the probability t of its source, which is learnt; if it is not, the pair is like any other.
A source finds a share s of the true links among the regulators and targets that it has examined.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int
from scipy.special import expit, logit, ndtri, softmax

from bingo_jax.data.networks import Source
from bingo_jax.data.study import Study
from bingo_jax.methods.robust.link_prior.known_links import KnownLinks
from bingo_jax.methods.robust.part import OptionalPart

TRUSTS = expit(np.linspace(-5, 3, 17))
SLOPES = np.linspace(-0.5, 2, 6)
"""By how much the log-odds of trust rise with the normal score of a link's weight."""


class Reach(NamedTuple):
    """What one source has examined."""

    links: Float[np.ndarray, " regulator"]  # its true links, as expected
    targets: float  # how many genes
    listed: Bool[np.ndarray, " gene"]
    other_genes: float  # the probability that it examined a gene, or a regulator, of which it lists no link
    other_regulators: float
    sensitivity: float


def examined_targets(degrees: Int[np.ndarray, " regulator"], listed: int, genes: int) -> float:
    """By capture and recapture: among how many genes would these regulons cover `listed` different ones?"""
    from scipy.optimize import brentq  # It takes long to import, and only runs with known links need it.

    def surplus(count: float) -> float:
        return count * (1 - np.prod(1 - degrees / count)) - listed

    return genes if surplus(genes) <= 1e-6 else listed if surplus(listed) >= 0 else brentq(surplus, listed, genes)


@dataclass(frozen=True, kw_only=True)
class Sources(OptionalPart):
    """When it is off, a stated `prior` teaches nothing, and each network keeps its first trust."""

    first_trust: float = 0.6
    most_links: float = 3.0  # that are true of one target; a source that lists far more cannot be right as often
    trust_doubt: float = 1.5  # in log-odds
    first_slope: float = 0.5
    slope_doubt: float = 0.5
    least_trust: float = 0.7  # in the best source, while the data's worth is judged
    most_sensitivity: float = 0.9
    telling_links: float = 50.0
    least_stated: float = 0.05  # of the highest stated probability, for a pair to count as a known link

    def _first_trust(self, source: np.ndarray) -> float:
        return min(self.first_trust, self.most_links * len(np.unique(source)) / len(source))

    def _stated_links(self, stated: Source, usual: float, pairs: int) -> Bool[np.ndarray, " link"]:
        """Those well above the typical pair."""
        typical = np.median(stated.weight) if 2 * len(stated.weight) > pairs else usual
        return self.on & (stated.weight > 2 * typical) & (stated.weight >= self.least_stated * stated.weight.max())

    def known_links(self, study: Study, links_per_target: float) -> KnownLinks | None:
        """With the trust that they have before the data are seen."""
        parts, varies, stated = [], study.scaling.varies, study.prior.vouched
        for number, one in enumerate(study.prior.networks):
            rank = ndtri(pd.Series(one.weight).rank().to_numpy() / (len(one.weight) + 1))
            trust = expit(logit(self._first_trust(one.gene)) + self.first_slope * rank)
            parts.append((np.full(len(rank), number), one.regulator, one.gene, trust, rank, one.sign))
        if stated is not None and len(stated.gene):
            pairs = study.candidate_genes * len(np.unique(stated.gene))
            kept = self._stated_links(stated, min(links_per_target / study.candidate_genes, 0.2), pairs)
            columns = (
                stated.sign.astype(int) - 1,
                stated.regulator,
                stated.gene,
                stated.weight,
                stated.sign,
                stated.sign,
            )
            parts.append(tuple(column[kept] for column in columns))
        if not parts:
            return None
        known = KnownLinks(*map(np.concatenate, zip(*parts, strict=True)))
        known = known.where(varies[known.gene] & study.prior.acts[known.regulator])
        return known if len(known.gene) else None

    def stake(self, study: Study, known: KnownLinks | None) -> float:
        """From 0 to 1: it grows with the number of known links, and with the share of pairs that a `prior` ranks."""
        genes, stated = study.scaling.varies[: len(study.data.genes)].sum(), study.prior.vouched
        stake = 0.0 if known is None else -np.expm1(-((len(known.gene) / self.telling_links) ** 2))
        if stated is not None and len(stated.gene):
            contrast = min(1, logit(stated.weight.clip(1e-9, 1 - 1e-9)).std())
            stake = max(stake, contrast * len(stated.gene) / (genes * study.candidate_genes))
        return min(stake, 1.0)

    def log_likelihood(self, links: KnownLinks, lift: Float[np.ndarray, " link"]) -> Float[np.ndarray, "trust slope"]:
        """Of one source's hidden links, which the data made `lift` times as probable, with the prior of the slope."""
        # A stated probability is a link's weight in this sum.
        weight = np.where(links.source < 0, links.trust, 1)
        slopes = SLOPES if links.rank.any() else np.array([self.first_slope])
        trusts = (expit(logit(TRUSTS)[:, None] + slope * links.rank) for slope in slopes)
        fits = np.column_stack([np.log1p(trust * (lift - 1)) @ weight for trust in trusts])
        return fits - 0.5 * ((slopes - self.first_slope) / self.slope_doubt) ** 2

    def gains(self, likelihoods: list[Float[np.ndarray, "trust slope"]]) -> tuple[float, float]:
        """The highest log-likelihood, and the highest if the best source is mostly right."""
        free = np.array([fits.max() for fits in likelihoods])
        bound = np.array([fits[self.least_trust <= TRUSTS].max() for fits in likelihoods])
        return float(free.sum()), float(free.sum() + (bound - free).max())

    def trust(
        self,
        links: KnownLinks,
        likelihoods: list[Float[np.ndarray, "trust slope"]],
        weights: Float[np.ndarray, " worth"],
    ) -> Float[np.ndarray, " link"]:
        """Of each of one network's links, at the posterior mean of the log-odds and the slope over those worths."""
        log_prior = -0.5 * ((logit(TRUSTS) - logit(self._first_trust(links.gene))) / self.trust_doubt) ** 2
        weight = np.tensordot(weights, softmax(np.array(likelihoods) + log_prior[:, None], axis=(1, 2)), 1)
        slope = weight.sum(0) @ SLOPES if links.rank.any() else 0
        return expit(weight.sum(1) @ logit(TRUSTS) + slope * links.rank)

    def reach(self, links: KnownLinks, study: Study, links_per_target: float) -> Reach:
        regulators, genes = len(study.prior.regulators), int(study.scaling.varies[: len(study.data.genes)].sum())
        degrees, listed = (
            np.bincount(links.regulator, minlength=regulators),
            np.isin(range(len(study.data.genes)), links.gene),
        )
        targets = examined_targets(degrees, listed.sum(), genes)
        # The regulators that a source lists are the busier ones, and hold more than their share of the links.
        share = np.sqrt(np.count_nonzero(degrees) / study.candidate_genes)
        sensitivity = min(self.most_sensitivity, links.trust.sum() / (targets * links_per_target * share))
        other_genes = (targets - listed.sum()) / max(genes - listed.sum(), 1)
        expected = np.bincount(links.regulator, links.trust, regulators)
        return Reach(expected, targets, listed, other_genes, min(share, 1), sensitivity)

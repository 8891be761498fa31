"""How well the chains agree on the link probabilities."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float, Int

NOTABLE = 0.1
FEWEST_NOTABLE = 5
WORST_RATIO = 4
"""A notable link's error must not exceed so many tolerances. One chain of four that is wholly apart gives 5 of 0.05."""
EXCUSED = 0.01
"""The share of the notable links that may, and are named. A large network always has a few that are slow to mix."""
SPLIT = 0.2
"""A link with a larger error is named, however lax the tolerance."""
PINNED = 0.9
"""Chains agree on a link whose prior and probability are both this high, whether or not they mix."""
ROUNDING = 1e-6


@dataclass(frozen=True)
class LinkEstimate:
    """The chains' estimates, pooled by their numbers of samples."""

    probability: Float[np.ndarray, "target regulator"]
    signed: Float[np.ndarray, "target regulator"]
    scatter: Float[np.ndarray, "target regulator"]  # the variance of the chains' estimates
    chains: int
    samples: int  # of all chains together

    @property
    def error(self) -> Float[np.ndarray, "target regulator"]:
        """The Monte Carlo standard error; unknown with one chain."""
        return np.sqrt(self.scatter / (self.chains - 1)) if self.chains > 1 else np.full_like(self.scatter, np.nan)


def estimate_links(
    links: Float[np.ndarray, "chain target regulator"],
    signed: Float[np.ndarray, "chain target regulator"],
    samples: int,
    stated: Float[np.ndarray, "target regulator"],
    visits: Float[np.ndarray, "target 1"] | None = None,
) -> LinkEstimate:
    """From each chain's sums over its samples, of which a target has `visits` if they were not spread evenly.

    Links known to be present or absent have no error.
    """
    known, count = (stated == 0) | (stated == 1), samples if visits is None else visits
    mean = links.mean(0) / count
    scatter = sum((chain / count - mean) ** 2 for chain in links) / len(links)
    # An unbiased estimate of a probability near 1 can pass it by a little.
    probability = np.where(known, stated, np.minimum(mean, 1))
    balance = signed.mean(0) / count / np.maximum(mean, 1e-30)
    return LinkEstimate(probability, balance * probability, scatter * ~known, len(links), samples * len(links))


@dataclass(frozen=True)
class Agreement:
    """The one rule by which a run stops and by which its result is judged. The errors are NaN with one chain."""

    typical: float  # the root-mean-square error of the notable links that the prior does not pin
    places: Int[np.ndarray, " link"]  # of the notable links in the flattened matrix, the worst first
    errors: Float[np.ndarray, " link"]

    @property
    def worst(self) -> float:
        return float(self.errors.max(initial=self.typical))

    @property
    def least_tolerance(self) -> float:
        """The strictest that the chains meet."""
        judged = self.errors[int(EXCUSED * len(self.errors)) :]
        return float(np.maximum(self.typical, judged.max(initial=0) / WORST_RATIO))

    def meets(self, tolerance: float) -> bool:
        return self.least_tolerance <= tolerance

    def split(self, tolerance: float) -> Int[np.ndarray, " split"]:
        """The places of the links on which the chains are split, the worst first."""
        return self.places[self.errors > split_error(tolerance)]


def split_error(tolerance: float) -> float:
    """A tolerance of 0 only asks to run to the limit, so it does not make every link a split one."""
    return min(WORST_RATIO * tolerance, SPLIT) if tolerance else SPLIT


def _fixed(links: LinkEstimate, prior: Float[np.ndarray, "#target #regulator"]) -> Bool[np.ndarray, "target regulator"]:
    """Where an old result kept no prior, a link that never varied is taken as fixed. Pooling rounds such links."""
    certain = (links.probability == 0) | (links.probability > 1 - ROUNDING)
    return (prior == 0) | (prior == 1) | (np.isnan(prior) & certain & (links.scatter < ROUNDING**2))


def _notable(
    probability: Float[np.ndarray, "target regulator"], among: Bool[np.ndarray, "target regulator"]
) -> Int[np.ndarray, " link"]:
    """The links of 0.1 or more, or the five most probable if those are fewer."""
    places = np.flatnonzero(among & (probability >= NOTABLE))
    if len(places) < FEWEST_NOTABLE:
        places = np.flatnonzero(among)
        if len(places) > FEWEST_NOTABLE:
            places = places[np.argpartition(-probability.ravel()[places], FEWEST_NOTABLE)[:FEWEST_NOTABLE]]
    return places


def agreement(links: LinkEstimate, prior: Float[np.ndarray, "#target #regulator"]) -> Agreement:
    """Links that the prior fixes or pins would dilute the mean, and enough of them would let any chains pass."""
    if links.chains == 1:
        return Agreement(np.nan, np.zeros(0, int), np.zeros(0))
    probability, error, sampled = links.probability, links.error.ravel(), ~_fixed(links, prior)
    pinned = (prior >= PINNED) & (probability >= PINNED)
    averaged = _notable(probability, sampled & ~pinned)
    places = np.union1d(averaged, np.flatnonzero(sampled & pinned))
    places = places[np.argsort(-error[places], kind="stable")]
    typical = float(np.sqrt(np.mean(error[averaged] ** 2))) if len(averaged) else 0.0
    return Agreement(typical, places, error[places].astype(float))

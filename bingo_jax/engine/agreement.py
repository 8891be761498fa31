"""How well the chains agree on the link probabilities."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

NOTABLE = 0.1
FEWEST_NOTABLE = 5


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

    @property
    def disagreement(self) -> float:
        """The root-mean-square error of the links above 0.1, or of the five most probable if those are fewer."""
        flat = self.probability.ravel()
        notable = np.flatnonzero(flat >= NOTABLE)
        if len(notable) < FEWEST_NOTABLE:
            notable = np.argpartition(-flat, min(FEWEST_NOTABLE, len(flat) - 1))[:FEWEST_NOTABLE]
        variance = self.scatter.ravel()[notable].mean()
        return float(np.sqrt(variance / (self.chains - 1))) if self.chains > 1 else float("nan")


def estimate_links(
    links: Float[np.ndarray, "chain target regulator"],
    signed: Float[np.ndarray, "chain target regulator"],
    samples: int,
    stated: Float[np.ndarray, "target regulator"],
) -> LinkEstimate:
    """From each chain's sums over its samples. Links known to be present or absent have no error."""
    known = (stated == 0) | (stated == 1)
    mean = links.mean(0) / samples
    scatter = sum((chain / samples - mean) ** 2 for chain in links) / len(links)
    # An unbiased estimate of a probability near 1 can pass it by a little.
    probability = np.where(known, stated, np.minimum(mean, 1))
    balance = signed.mean(0) / samples / np.maximum(mean, 1e-30)
    return LinkEstimate(probability, balance * probability, scatter * ~known, len(links), samples * len(links))

"""A data set made ready for sampling: its scaling, its observations and its candidate links."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from bingo_jax.data.experiments import PSEUDOTIME, Dataset
from bingo_jax.data.link_prior import LinkPrior, Prior, link_prior
from bingo_jax.data.observations import Observations, observe
from bingo_jax.data.scaling import Scaling, find_scaling
from bingo_jax.errors import InputError, warn

FEWEST_INTERVALS = 2
FEW_INTERVALS = 12


@dataclass(frozen=True)
class Study:
    data: Dataset
    scaling: Scaling
    observations: Observations
    prior: LinkPrior

    @property
    def candidate_genes(self) -> int:
        """How many genes can regulate: the n of η = 1/n."""
        genes = self.prior.regulators[self.prior.regulators < len(self.data.genes)]
        return max(int(self.scaling.varies[genes].sum()), 2)

    @property
    def log_odds(self) -> Float[np.ndarray, "target regulator"]:
        with np.errstate(divide="ignore"):
            return np.log(self.prior.stated) - np.log1p(-self.prior.stated)


def make_study(
    data: Dataset,
    prior: Prior | None = None,
    regulators: Iterable[str] | None = None,
    targets: Iterable[str] | None = None,
) -> Study:
    scaling = find_scaling(data)
    observations = observe(data, scaling)
    intervals = len(observations.interval_starts)
    if intervals < FEWEST_INTERVALS:
        raise InputError("There are too few time points: 2 in all. Give at least 3, or several series.")
    longest = np.bincount(observations.series).max()
    if (intervals < FEW_INTERVALS or longest <= 3) and PSEUDOTIME not in data.steps:
        warn(
            f"The data have {intervals} intervals in series of at most {longest} time points. So little can "
            "show only the strongest links, and seldom their direction. A list of regulators, a prior or "
            "knockouts will help."
        )
    return Study(data, scaling, observations, link_prior(data, scaling, prior, regulators, targets))

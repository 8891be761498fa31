"""A data set made ready for sampling: its scaling, its observations and its candidate links."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from jaxtyping import Int

from bingo_jax.data.experiments import PSEUDOTIME, Dataset, as_names, names_of
from bingo_jax.data.link_prior import LinkPrior, Prior, link_prior
from bingo_jax.data.networks import Networks, check_network, network_tables, unmeasured_regulators, with_genes
from bingo_jax.data.observations import Observations, observe
from bingo_jax.data.repeats import repetition
from bingo_jax.data.scaling import Scaling, find_scaling
from bingo_jax.data.screening.report import announce
from bingo_jax.data.screening.screening import Remedies, Screening, screen
from bingo_jax.data.top_genes import with_listed_genes
from bingo_jax.errors import InputError, warn

FEWEST_INTERVALS = 2
FEW_INTERVALS = 12


@dataclass(frozen=True)
class Study:
    data: Dataset
    screening: Screening
    scaling: Scaling
    observations: Observations
    prior: LinkPrior
    unmeasured: int  # how many of the last genes are regulators that only a prior network names
    repetition: float  # from 0 to 1: how far the series only repeat one another

    @property
    def candidate_genes(self) -> int:
        """How many genes can regulate: the n of η = 1/n."""
        return max(int(self.prior.acts[: len(self.regulator_genes)].sum()), 2)

    @property
    def regulator_genes(self) -> Int[np.ndarray, " candidate"]:
        """The regulators but for the inputs, which come last."""
        return self.prior.regulators[self.prior.regulators < len(self.data.genes)]


def make_study(
    data: Dataset,
    prior: Prior | None = None,
    regulators: Iterable[str] | None = None,
    targets: Iterable[str] | None = None,
    networks: Networks | None = None,
    remedies: Remedies | None = None,
) -> Study:
    regulators, targets = (None if genes is None else as_names(genes) for genes in (regulators, targets))
    data = with_listed_genes(data, regulators, targets, networks, prior)
    names = names_of(data)
    regulators = None if regulators is None else names.resolve(regulators, "`regulators`")
    targets = None if targets is None else names.resolve(targets, "`targets`")
    tables, listed = network_tables(networks, names), None if regulators is None else set(regulators)
    for name, table in tables.items():
        check_network(table, name, data, listed)
    unmeasured = unmeasured_regulators(tables, data, listed)
    data = with_genes(data, data.genes + unmeasured)
    intervals = sum(len(np.unique(one.times)) - 1 for one in data.series)
    if intervals < FEWEST_INTERVALS:
        raise InputError("There are too few time points: 2 in all. Give at least 3, or several series.")
    remedies = remedies or Remedies()
    screening, pseudocount = screen(data, remedies, regulators)
    scaling = find_scaling(data, screening, pseudocount)
    observations = observe(data, scaling, screening)
    longest = np.bincount(observations.series).max()
    if (intervals < FEW_INTERVALS or longest <= 3) and PSEUDOTIME not in data.steps:
        warn(
            f"The data have {intervals} intervals in series of at most {longest} time points. So little can "
            "show only the strongest links, and seldom their direction. A list of regulators, a prior or "
            "knockouts will help."
        )
    links = link_prior(data, scaling, prior, regulators, targets, tables, len(unmeasured))
    announce(data, screening, remedies)
    repeats = repetition(data, observations, links.regulators[links.regulators < len(data.genes)])
    if repeats > 0.5:
        warn(
            "The series repeat one course. Genes that merely switch or pulse in turn look linked in such data, so "
            "they can rank links but not prove them. Add knockouts, or series under other conditions."
        )
    return Study(data, screening, scaling, observations, links, len(unmeasured), repeats)

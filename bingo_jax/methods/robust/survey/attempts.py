"""One search for known links while they are hidden, fold by fold."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from bingo_jax.methods.robust.link_prior.known_links import PSEUDO_LINKS, KnownLinks
from bingo_jax.methods.robust.model import Model
from bingo_jax.methods.robust.survey.samples import Columns, spread_out, unit
from bingo_jax.methods.robust.survey.single_effects import link_probabilities
from bingo_jax.numerics.ranking import curves

FOLDS = 3
MOST_PAIRS = 300_000
"""That are hidden in turn; more would add time and no knowledge."""


class Fold(NamedTuple):
    genes: Int[np.ndarray, " target"]
    gram: Float[np.ndarray, "regulator regulator"]
    cross: Float[np.ndarray, "regulator target"]
    rate: Float[np.ndarray, "regulator target"]  # the prior alone: it follows each regulator's other known links
    rest: KnownLinks  # those that are not hidden
    factor: Float[np.ndarray, "regulator target"] | float = 1.0  # on the odds, from the companions


@dataclass(frozen=True)
class Trial:
    """Whitened columns of unit size, and only the regulators that have known links."""

    model: Model
    genes: Columns
    mrna: Columns
    own_gene: Int[np.ndarray, " regulator"]
    names: tuple[str, ...]

    def with_hidden_part(self, known: KnownLinks, hidden_activities: bool) -> Bool[np.ndarray, " regulator"]:
        """A regulator with no mRNA to read has one in any case."""
        has_targets = np.isin(range(len(self.own_gene)), known.regulator)
        return (hidden_activities | ~self.mrna.any(0)) & has_targets & self.model.activities.on

    def readings(self, known: KnownLinks, hidden_activities: bool) -> Columns:
        if not (used := self.with_hidden_part(known, hidden_activities)).any():
            return self.mrna
        fitted = self.model.activities.fit(self.genes, self.mrna, known)
        return np.where(used, unit(fitted.of(self.genes, self.mrna)), self.mrna)

    def folds(self, known: KnownLinks, hidden_activities: bool) -> Iterator[Fold]:
        """A gene's fold follows from its name, and so not from the order of the genes."""
        regulators, rows = len(self.own_gene), len(self.genes)
        listed = np.array(sorted(set(known.gene), key=lambda gene: (zlib.crc32(self.names[gene].encode()), gene)))
        for fold in range(min(FOLDS, len(listed))):
            rest = known.where(~np.isin(known.gene, listed[fold::FOLDS]))
            hidden = np.sort(listed[fold::FOLDS][spread_out(len(listed) * regulators, MOST_PAIRS)])
            readings = self.readings(rest, hidden_activities)
            degrees = np.bincount(rest.regulator, rest.trust, regulators) + PSEUDO_LINKS
            links = max(self.model.hubs.links_per_target, known.trust.sum() / len(listed))
            rate = np.minimum(links * degrees / degrees.sum(), 1)[:, None] * (self.own_gene[:, None] != hidden)
            yield Fold(hidden, readings.T @ readings / rows, readings.T @ self.genes[:, hidden] / rows, rate, rest)


class Attempt:
    """The hidden links, sought by one reading of the regulators at one worth."""

    def __init__(self, trial: Trial, known: KnownLinks, folds: list[Fold], worth: float) -> None:
        self.known, self.worth, self.folds = known, worth, folds
        self.genes = np.concatenate([fold.genes for fold in folds])
        self.rate = np.hstack([fold.rate for fold in folds])
        samples = worth * len(trial.genes)
        self.found = np.hstack([link_probabilities(*fold[1:3], fold.rate * fold.factor, samples) for fold in folds])
        unseen = np.hstack([link_probabilities(*fold[1:3], fold.rate, 0) for fold in folds])
        place = np.full(trial.genes.shape[1], -1)
        place[self.genes] = np.arange(len(self.genes))
        self.tried = known.where(place[known.gene] >= 0)
        self.pairs = self.tried.regulator, place[self.tried.gene]
        # With as many links expected as before, a worth gains nothing by a better guess at their number.
        lift = self.found[self.pairs] / unseen[self.pairs] * unseen.sum() / self.found.sum()
        sources = trial.model.sources
        self.likelihoods = {
            int(source): sources.log_likelihood(self.tried.where(own), lift[own])
            for source in np.unique(self.tried.source)
            for own in [self.tried.source == source]
        }
        self.free_gain, self.gain = sources.gains(list(self.likelihoods.values()))

    def _linked(self) -> Bool[np.ndarray, "regulator target"]:
        linked = np.zeros(self.rate.shape, bool)
        linked[self.pairs] = True
        return linked

    def precision(self, scores: Float[np.ndarray, "regulator target"]) -> np.ndarray:
        possible = self.rate > 0
        return np.array(curves(scores[possible], self._linked()[possible]).average_precision)

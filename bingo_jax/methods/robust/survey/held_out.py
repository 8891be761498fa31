"""Known links are hidden and sought again. That tells what the data are worth, and how far to trust each source."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.special import expit, logit, softmax

from bingo_jax.data.findings import CLEAR_GAIN, Recovery, clearly_better
from bingo_jax.methods.robust.link_prior.known_links import KnownLinks
from bingo_jax.methods.robust.link_prior.sources import Sources
from bingo_jax.methods.robust.model import Model
from bingo_jax.methods.robust.survey.samples import Columns, spread_out, unit
from bingo_jax.methods.robust.survey.single_effects import link_probabilities
from bingo_jax.numerics.ranking import curves

FOLDS = 3
MOST_PAIRS = 300_000
"""That are hidden in turn; more would add time and no knowledge."""
PSEUDO_LINKS = 0.3
"""Added to each regulator's number of known targets."""


class Fold(NamedTuple):
    genes: Int[np.ndarray, " target"]
    gram: Float[np.ndarray, "regulator regulator"]
    cross: Float[np.ndarray, "regulator target"]
    rate: Float[np.ndarray, "regulator target"]  # the prior alone: it follows each regulator's other known links


class Verdict(NamedTuple):
    worth: float
    hidden_activities: bool
    known: KnownLinks  # with the trust that they have earned
    recovery: Recovery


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
            hidden = listed[fold::FOLDS][spread_out(len(listed) * regulators, MOST_PAIRS)]
            readings = self.readings(rest, hidden_activities)
            degrees = np.bincount(rest.regulator, rest.trust, regulators) + PSEUDO_LINKS
            links = max(self.model.hubs.links_per_target, known.trust.sum() / len(listed))
            rate = np.minimum(links * degrees / degrees.sum(), 1)[:, None] * (self.own_gene[:, None] != hidden)
            yield Fold(hidden, readings.T @ readings / rows, readings.T @ self.genes[:, hidden] / rows, rate)


class Attempt:
    """The hidden links, sought by one reading of the regulators at one worth."""

    def __init__(self, trial: Trial, known: KnownLinks, folds: list[Fold], worth: float) -> None:
        self.known, self.worth, self.genes = known, worth, np.concatenate([fold.genes for fold in folds])
        self.rate = np.hstack([fold.rate for fold in folds])
        self.found, unseen = (
            np.hstack([link_probabilities(*fold[1:], samples) for fold in folds])
            for samples in (worth * len(trial.genes), 0)
        )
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


@dataclass(frozen=True)
class Scan:
    """The attempts at every worth, with the prior of each."""

    attempts: list[Attempt]
    log_prior: Float[np.ndarray, " worth"]

    def _scores(self, field: str) -> Float[np.ndarray, " worth"]:
        return np.array([getattr(attempt, field) for attempt in self.attempts]) + self.log_prior

    @property
    def score(self) -> float:
        return self._scores("free_gain").max()

    @cached_property
    def _winner(self) -> Attempt | None:
        """The best attempt, if it is clearly better than the prior alone.

        A link that the data do not show may be false, or true and silent in these conditions. If such links are true,
        the data should count less than if they are false. Between those two worths, the one that ranks the hidden
        links best is taken: false links lower every ranking's precision alike.
        """
        low, high = sorted(int(np.argmax(self._scores(field))) for field in ("gain", "free_gain"))
        best = max(self.attempts[low : high + 1], key=lambda attempt: attempt.precision(attempt.found).item())
        with_data, alone = (best.precision(scores).item() for scores in (best.found, best.rate))
        return best if clearly_better(self.attempts[high].free_gain, with_data, alone) else None

    def best(self) -> Attempt:
        """A gain that may be chance can lower the worth, but does not raise it."""
        cautious = min(int(np.argmax(scores)) for scores in (self._scores("gain"), self.log_prior))
        return self._winner or self.attempts[cautious]

    def trusted(self, sources: Sources) -> KnownLinks:
        """With the worth summed out. Without a clear gain a source can only lose trust, and keeps its own order."""
        known = self.attempts[0].known
        trust, weights = known.trust.copy(), softmax(self._scores("free_gain"))
        for source in self.attempts[0].likelihoods:
            if source >= 0 and sources.on:
                own = known.source == source
                links = known.where(own)
                learnt = sources.trust(links, [attempt.likelihoods[source] for attempt in self.attempts], weights)
                loss = max(np.mean(logit(links.trust) - logit(learnt)), 0)
                trust[own] = learnt if self._winner else expit(logit(links.trust) - loss)
        return replace(known, trust=trust)


def judge(trial: Trial, known: KnownLinks, worths: np.ndarray, log_prior: np.ndarray) -> Verdict:
    def scan(known: KnownLinks, hidden_activities: bool) -> Scan:
        folds = list(trial.folds(known, hidden_activities))
        return Scan([Attempt(trial, known, folds, float(worth)) for worth in worths], log_prior)

    plain, hidden = scan(known, False), scan(known, True)
    hidden_activities = hidden.score > max(plain.score, 0) + CLEAR_GAIN
    chosen = hidden if hidden_activities else plain
    known = chosen.trusted(trial.model.sources)
    if len(np.unique(known.source)) > 1 or known.rank.any():
        # The better links now weigh more in the activities and the hubs.
        chosen = scan(known, hidden_activities)
        known = chosen.trusted(trial.model.sources)
    best = chosen.best()
    permuted = best.known.shuffled()
    control = Attempt(trial, permuted, list(trial.folds(permuted, hidden_activities)), best.worth)
    found, alone, chance = map(best.precision, (best.found, best.rate, 0 * best.rate))
    shuffled = control.precision(control.found)
    links = np.array(len(set(zip(*best.pairs, strict=True))))
    return Verdict(
        best.worth, hidden_activities, known, Recovery(links, found, alone, shuffled, chance, np.array(best.free_gain))
    )

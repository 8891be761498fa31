"""Known links are hidden and sought again. That tells what the data are worth, and how far to trust each source."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.special import softmax

from bingo_jax.data.findings import CLEAR_GAIN, Recovery
from bingo_jax.methods.robust.link_prior.companions import Closeness
from bingo_jax.methods.robust.link_prior.known_links import KnownLinks
from bingo_jax.methods.robust.link_prior.sources import Sources
from bingo_jax.methods.robust.survey.attempts import Attempt, Trial
from bingo_jax.methods.robust.survey.closeness import accompanied, with_companions


class Verdict(NamedTuple):
    worth: float
    hidden_activities: bool
    known: KnownLinks  # with the trust that they have earned
    recovery: Recovery
    closeness: Closeness | None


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

    def best(self) -> Attempt:
        """A link that the data do not show may be false, or true and silent in these conditions.

        If such links are true, the data should count less than if they are false. Between those two worths, the one
        that ranks the hidden links best is taken: false links lower every ranking's precision alike. A gain that may be
        chance can lower the worth, but does not raise it.
        """
        low, high = sorted(int(np.argmax(self._scores(field))) for field in ("gain", "free_gain"))
        if self.attempts[high].free_gain <= CLEAR_GAIN:
            return self.attempts[min(low, int(np.argmax(self.log_prior)))]
        return max(self.attempts[low : high + 1], key=lambda attempt: attempt.precision(attempt.found).item())

    def trusted(self, sources: Sources) -> KnownLinks:
        """With the worth summed out."""
        known = self.attempts[0].known
        trust, weights = known.trust.copy(), softmax(self._scores("free_gain"))
        for source in self.attempts[0].likelihoods:
            if source >= 0 and sources.on:
                own = known.source == source
                likelihoods = [attempt.likelihoods[source] for attempt in self.attempts]
                trust[own] = sources.trust(known.where(own), likelihoods, weights)
        return replace(known, trust=trust)


def judge(
    trial: Trial, known: KnownLinks, worths: np.ndarray, log_prior: np.ndarray, seeks_companions: bool
) -> Verdict:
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
    # Trust is settled first, as companions would vouch for a false link that a source lists for a whole operon.
    regression = chosen.best()
    best, closeness = with_companions(trial, regression) if seeks_companions else (regression, None)
    permuted = best.known.shuffled()
    folds = list(trial.folds(permuted, hidden_activities))
    control = Attempt(trial, permuted, folds if closeness is None else accompanied(trial, folds, closeness), best.worth)
    recovery = Recovery(
        links=np.array(len(set(zip(*best.pairs, strict=True)))),
        with_data=best.precision(best.found),
        prior_alone=best.precision(best.rate),
        shuffled_prior=control.precision(control.found),
        chance=best.precision(0 * best.rate),
        gain=np.array(best.free_gain),
        without_companions=None if closeness is None else best.precision(regression.found),
    )
    return Verdict(best.worth, hidden_activities, known, recovery, closeness)

"""How fast targets follow their regulators."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.special import logsumexp

from bingo_jax.data.findings import CLEAR_GAIN
from bingo_jax.methods.robust.link_prior.known_links import KnownLinks
from bingo_jax.methods.robust.survey.samples import Columns, SampleTable, Whitener, spread_out, unit
from bingo_jax.methods.robust.survey.single_effects import log_bayes_factors

DECAYS = (12.0, 3.0, 1.5, 0.75, 0.4)
"""At the first, a target follows within a small part of a typical interval."""
SCREENED_REGULATORS = 1500
CLEAR_DEVIATIONS = 3.0


class Pace(NamedTuple):
    decay: float
    lag: float

    def followed(self, table: SampleTable, columns: Columns) -> Columns:
        """The level of a target that those columns regulate."""
        return table.lagged(columns, self.lag, 1 / self.decay)


def _paces(lags: tuple[float, ...]) -> list[Pace]:
    """The two filters can swap places, so the decay is taken to be the faster."""
    return [Pace(decay, lag) for decay in DECAYS for lag in lags if decay == DECAYS[0] or decay * lag >= 1]


def _single_links(
    whiten: Whitener,
    pace: Pace,
    sources: Int[np.ndarray, " regulator"],
    genes: Int[np.ndarray, " target"],
    worth: float,
    shift: int = 0,
) -> Float[np.ndarray, "regulator target"]:
    """The log Bayes factors, with the regulators' rows moved on by `shift`."""
    table = whiten.table
    read, targets = (
        unit(whiten(part)) for part in (pace.followed(table, table.values[:, sources]), table.as_targets[:, genes])
    )
    return log_bayes_factors(np.roll(read, shift, axis=0).T @ targets / len(read), worth * len(read)) * (
        sources[:, None] != genes
    )


def _best_links(
    whiten: Whitener, pace: Pace, sources: Int[np.ndarray, " regulator"], worth: float, shift: int = 0
) -> Float[np.ndarray, " target"]:
    """The evidence that each of some targets has a regulator."""
    genes, sources = np.flatnonzero(whiten.table.varies), sources[spread_out(len(sources), SCREENED_REGULATORS)]
    log_factors = _single_links(whiten, pace, sources, genes[spread_out(len(genes))], worth, shift)
    return np.logaddexp(0, logsumexp(log_factors, axis=0) - np.log(len(sources)))


def pace_of_best_links(
    whiten: Whitener, sources: Int[np.ndarray, " regulator"], lags: tuple[float, ...], worth: float
) -> Pace:
    """That at which targets find the best single regulators."""
    return max(_paces(lags), key=lambda pace: _best_links(whiten, pace, sources, worth).sum())


def shows_links(whiten: Whitener, pace: Pace, sources: Int[np.ndarray, " regulator"], worth: float) -> bool:
    """Whether targets find clearly better regulators than they do among regulators taken from other samples."""
    found, chance = (_best_links(whiten, pace, sources, worth, shift) for shift in (0, len(whiten.table.values) // 2))
    return bool(np.sum(found - chance) > CLEAR_DEVIATIONS * np.linalg.norm(found - chance))


def pace_of_known_links(
    whiten: Whitener, sources: Int[np.ndarray, " regulator"], known: KnownLinks, lags: tuple[float, ...], worth: float
) -> tuple[Pace, Whitener] | None:
    """That at which known links stand out most among their targets' candidates, with series that start at rest or not.

    Genes that have a regulator in common look linked at once, so this is surer than the best links.
    """
    genes = np.unique(known.gene)
    known = known.where(np.isin(known.gene, genes[spread_out(len(genes))]))
    (genes, column), (places, row) = (np.unique(end, return_inverse=True) for end in (known.gene, known.regulator))

    def gain(choice: tuple[Pace, Whitener]) -> float:
        log_factors = _single_links(choice[1], choice[0], sources[places], genes, worth)
        log_lift = log_factors - np.logaddexp(0, logsumexp(log_factors, axis=0) - np.log(len(places)))
        lift = np.exp(log_lift[row, column] - logsumexp(log_lift) + np.log(log_lift.size))
        return np.log1p(np.minimum(known.trust, 0.5) * (lift - 1)).sum()

    best = max(((pace, one) for one in (whiten, whiten.with_free_starts()) for pace in _paces(lags)), key=gain)
    return best if gain(best) > CLEAR_GAIN else None

"""How close a companion must be, and how much it counts: both are learnt from the known links."""

import itertools
from dataclasses import replace

import numpy as np

from bingo_jax.data.findings import CLEAR_GAIN
from bingo_jax.methods.robust.link_prior.companions import Closeness, Company
from bingo_jax.methods.robust.link_prior.known_links import KnownLinks
from bingo_jax.methods.robust.survey.attempts import Attempt, Fold, Trial
from bingo_jax.methods.robust.survey.samples import spread_out

SHARPNESSES, LEVELS = (6, 9, 13, 19, 28, 40), (0.8, 0.65, 0.5, 0.3)
"""The most cautious first."""
POWERS = 0.5, 0.75, 1.0
WORTH_SHARES = 1.0, 0.6, 0.36, 0.2
"""Of the worth without companions. They take over some of its evidence, so it can only fall."""


def best_closeness(trial: Trial, known: KnownLinks) -> Closeness:
    """The most cautious one under which each known target's links are about as likely as can be, given the others'.

    Few links would choose a sharp one by chance, and then one neighbour would decide a target's regulators.
    """
    members = np.unique(known.gene)
    tried = members[spread_out(len(members))]
    links = known.where(np.isin(known.gene, tried))

    def fit(form: Closeness) -> float:
        close, usual = trial.model.companions.shares(trial.genes, known, len(trial.own_gene), tried, form)
        lift = (close / usual)[links.regulator, np.searchsorted(tried, links.gene)] * usual.sum() / close.sum()
        return np.log1p(links.trust * (lift - 1)).sum()

    fits = {form: fit(form) for form in itertools.starmap(Closeness, itertools.product(SHARPNESSES, LEVELS))}
    return next(form for form, one in fits.items() if one >= max(fits.values()) - CLEAR_GAIN)


def _companies(trial: Trial, folds: list[Fold], form: Closeness) -> list[Company]:
    """Of the hidden targets, from the links that are not hidden."""
    company = trial.model.companions.company
    return [company(trial.genes, fold.rest, len(trial.own_gene), fold.genes, form) for fold in folds]


def _weighed(folds: list[Fold], companies: list[Company], power: float) -> list[Fold]:
    return [fold._replace(factor=np.exp(one.log_factors(power))) for fold, one in zip(folds, companies, strict=True)]


def accompanied(trial: Trial, folds: list[Fold], form: Closeness) -> list[Fold]:
    return _weighed(folds, _companies(trial, folds, form), form.power)


def with_companions(trial: Trial, without: Attempt) -> tuple[Attempt, Closeness | None]:
    """The best attempt with companions if it is clearly better, and else the one without."""
    form = best_closeness(trial, without.known)
    companies = _companies(trial, without.folds, form)

    def attempt(power: float, share: float) -> tuple[Attempt, Closeness]:
        folds = _weighed(without.folds, companies, power)
        return Attempt(trial, without.known, folds, share * without.worth), replace(form, power=power)

    tries = itertools.starmap(attempt, itertools.product(POWERS, WORTH_SHARES))
    best, form = max(tries, key=lambda one: one[0].free_gain)
    return (best, form) if best.free_gain > max(without.free_gain, 0) + CLEAR_GAIN else (without, None)

"""The survey, step by step: shared variation, pace, worth and trust, activities, signs, and the links' prior."""

from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Float

from bingo_jax.data.findings import Findings
from bingo_jax.data.study import Study
from bingo_jax.methods.robust.link_prior.known_links import KnownLinks
from bingo_jax.methods.robust.link_prior.odds import LinkOdds, link_odds
from bingo_jax.methods.robust.model import Model
from bingo_jax.methods.robust.noise.worth import CLEAN_WORTHS
from bingo_jax.methods.robust.settings import Robust
from bingo_jax.methods.robust.survey.attempts import Trial
from bingo_jax.methods.robust.survey.held_out import Verdict, judge
from bingo_jax.methods.robust.survey.hidden_parts import HiddenParts, hidden_parts
from bingo_jax.methods.robust.survey.pace import Pace, pace_of_best_links, pace_of_known_links, shows_links
from bingo_jax.methods.robust.survey.samples import SampleTable, Whitener, unit

CLEAR_PERSISTENCE, SMOOTH_PERSISTENCE = 0.5, 0.85
LEAST_POWER = 0.05
"""Factors that count for less are not worth working out."""


@dataclass(frozen=True, kw_only=True)
class Survey(Findings):
    table: SampleTable
    odds: LinkOdds
    levels: Float[np.ndarray, "knot candidate"]  # of the regulators, as their targets read them
    strength: float = 0.0  # of the shared variation, from 0 to 1
    hub_weight: float = 1.0
    pace: Pace | None = None
    sets_pace: bool = False  # for the sampler too
    hidden: HiddenParts | None = None
    leans: Float[np.ndarray, "target regulator"] | None = None
    log_factors: Float[np.ndarray, "target regulator"] | None = None  # on the links, from modules and companions


def _with_known_links(
    found: Survey, study: Study, model: Model, whiten: Whitener, known: KnownLinks, stake: float
) -> tuple[Survey, Verdict]:
    assert found.pace is not None
    table, rows = found.table, len(found.table.values)
    places, renumbered = np.unique(known.regulator, return_inverse=True)
    nodes = study.prior.regulators[places]
    genes, mrna = (
        unit(whiten(part)) for part in (table.as_targets, found.pace.followed(table, table.values[:, nodes]))
    )
    trial = Trial(model, genes, mrna, nodes, study.data.genes)

    # Data that share nothing and are plainly more than noise count in full, so a network that they refute is at fault.
    plain = not found.strength and (
        whiten.persistence > CLEAR_PERSISTENCE
        or shows_links(whiten, found.pace, study.regulator_genes, CLEAN_WORTHS[1])
    )
    worths, log_prior = CLEAN_WORTHS, 0 * CLEAN_WORTHS
    if learns := model.worth.on and not plain:
        worths, suspicion = model.worth.choices(rows), found.strength or 1.0
        unchecked = float(found.worth) if found.strength else model.worth.unchecked(1, stake, rows)
        log_prior = model.worth.log_prior(worths, unchecked, suspicion)
    # In plain data the sampler sees far more than this linear model, which would overrate what companions add.
    verdict = judge(trial, replace(known, regulator=renumbered), worths, log_prior, model.companions.on and not plain)
    known, worth = verdict.known, model.worth.for_sampler(verdict.worth, found.strength) if learns else 1.0

    # Each known link's evidence for its sign comes from an activity that its target has no part in.
    hidden, read = None, mrna[:, known.regulator]
    if (used := trial.with_hidden_part(known, verdict.hidden_activities)).any():
        fitted = model.activities.fit(genes, mrna, known)
        hidden = hidden_parts(study, table, whiten, found.pace, fitted, places, used)
        own = fitted.from_genes[known.gene, known.regulator] * fitted.residuals(genes, mrna)[:, known.gene]
        read = np.where(used[known.regulator], fitted.of(genes, mrna)[:, known.regulator] - own, read)
    z = np.mean(unit(read) * genes[:, known.gene], axis=0) * np.sqrt(verdict.worth * rows)

    log_factors = found.log_factors
    if verdict.closeness is not None:
        accompanied = np.zeros(study.prior.stated.shape, np.float32)
        company = model.companions.company(genes, known, len(places), study.prior.targets, verdict.closeness)
        accompanied[:, places] = company.log_factors(verdict.closeness.power).T
        log_factors = accompanied if log_factors is None else log_factors + accompanied

    known = replace(known, regulator=places[known.regulator])
    changes = {
        "worth": np.array(worth),
        "hub_weight": found.hub_weight * (1 if found.strength else worth),
        "hidden": hidden,
        "activities": None if hidden is None else hidden.activities,
        "leans": model.signs.leans(known, z, study.prior.targets, len(study.prior.regulators)),
        "log_factors": log_factors,
        "recovery": verdict.recovery,
    }
    return replace(found, **changes), verdict._replace(known=known)  # type: ignore[arg-type]


def survey(study: Study, settings: Robust) -> Survey:
    model, table = settings.model, SampleTable.of(study)
    rows, excess = len(table.values), model.shared_variation.excess(table)
    disturbance = model.shared_variation.lone_disturbance(table) if excess else None
    excess *= disturbance is None
    strength = model.shared_variation.strength(excess)
    factors = model.shared_variation.factors(table, strength) if disturbance is None else disturbance
    known = model.sources.known_links(study, model.hubs.links_per_target)
    stake, usual = model.sources.stake(study, known), model.worth.without_prior(excess, strength, rows)
    odds = link_odds(study, model, settings.eta, known)
    found = Survey(
        prior=odds.probability(),
        worth=np.array(model.worth.unchecked(usual, strength * stake, rows)),
        shared=None if factors is None else factors.T,
        table=table,
        odds=odds,
        levels=model.in_force(factors is not None).smoothing.levels(study.observations, study.regulator_genes),
        repeats=np.array(study.repetition * model.twins.on),
        strength=strength,
        # So many genes that move together count as one, in telling which regulators are hubs.
        hub_weight=1 / (1 + excess * table.varies.sum()),
    )
    if known is None and not strength:
        return found
    whiten = Whitener(table, factors)
    sources, lags, tried_worth = study.regulator_genes, model.lags.in_force, min(usual, CLEAN_WORTHS[1])
    by_known = None if known is None else pace_of_known_links(whiten, sources, known, lags, tried_worth)
    pace, whiten = by_known or (pace_of_best_links(whiten, sources, lags, tried_worth), whiten)
    # Among smooth courses, look-alikes make the best single links, and the sampler can tell the pace for itself.
    told = by_known is not None or whiten.persistence < SMOOTH_PERSISTENCE
    found = replace(found, pace=pace, sets_pace=bool(strength and told))
    # Known links tell a module's regulators better than their mRNA does.
    if (power := model.modules.on * strength * (1 - stake)) > LEAST_POWER:
        genes, kept = unit(whiten(table.as_targets)), 1 - model.worth.on * model.modules.overlap * power
        in_modules = model.modules.log_factors(genes, study.prior.regulators, study.prior.targets)
        found = replace(found, log_factors=power * in_modules, worth=found.worth * kept)
    if known is None:
        return found
    found, verdict = _with_known_links(found, study, model, whiten, known, stake)
    odds = link_odds(study, model, settings.eta, verdict.known)
    return replace(found, prior=odds.probability(), odds=odds, trust=odds.trust)

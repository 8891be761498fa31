"""From a study and its survey to the arrays of the robust sampler."""

from dataclasses import replace
from typing import Any

import numpy as np

from bingo_jax.data.experiments import PSEUDOTIME
from bingo_jax.data.study import Study
from bingo_jax.engine.state import CERTAIN, Layout, Problem, common_targets
from bingo_jax.methods.robust.link_prior.trust import TrustPrior
from bingo_jax.methods.robust.model import Model
from bingo_jax.methods.robust.noise.series_offsets import by_series
from bingo_jax.methods.robust.part import HyperPrior, Parameter
from bingo_jax.methods.robust.regulators.readings import acting_rows, own_shares, readings
from bingo_jax.methods.robust.rows.series import Clock, series_readings
from bingo_jax.methods.robust.settings import Robust
from bingo_jax.methods.robust.state import RobustData, RobustProblem, RobustTargets
from bingo_jax.methods.robust.survey.survey import Survey

PINNED = 1e-3


def _parameters(model: Model, survey: Survey) -> dict[str, Parameter]:
    """Where links count for little, the typical decay would be fitted to the noise. The survey's pace sets it."""
    parameters = model.parameters()
    if survey.sets_pace and survey.pace is not None:
        spread = model.worth.decay_spread
        parameters["log_decay"] = replace(
            model.series.log_decay, centre=np.log(survey.pace.decay), doubt=PINNED, spread=spread
        )
    return parameters


def build(study: Study, survey: Survey, settings: Robust, layout: Layout) -> RobustProblem:
    model = settings.model.in_force(survey.shared is not None)
    seen, regulators = study.observations, study.prior.regulators
    moved = model.knockout_effects.log_factors(study) if model.steady_states.on else None
    if moved is not None:
        warming = 1 + model.knockout_effects.heat * model.knockout_effects.strength(study)
        model = model.changed(tempering={"temperature": warming * model.tempering.temperature})
    lanes, settled, odds = survey.table.lanes, model.denoising.settled(seen.steady), survey.odds

    members, usual_odds = (
        model.series_offsets.members(study, lanes),
        model.hubs.links_per_target / study.candidate_genes,
    )
    own = common_targets(study, odds.fixed)
    own["log_odds"][study.prior.targets[:, None] == regulators] = -CERTAIN
    source = odds.source if survey.worth == 1 and model.sources.on else None
    factors = [one for one in (None if moved is None else survey.worth * moved, survey.log_factors) if one is not None]
    own |= {
        "log_factors": sum(factors) if factors else None,
        "source": source,
        "series": series_readings(study, lanes),
        "steady": model.steady_states.readings(study, settled),
        "group": odds.group,
        "lean": survey.leans,
        "own": own_shares(study, survey, model),
        "credit": model.twins.credit(study, own["log_odds"], usual_odds),
    }
    open_targets = np.array(
        [np.isnan(own["log_odds"][odds.group == group]).sum(0) for group in range(len(odds.offsets))]
    )

    middle, end = readings(study, survey, model, settled)
    idle = model.steady_states.idle(seen.steady.multifactorial) | model.interactions.idle(settings.pseudo_inputs)
    idle |= set(model.series_offsets.parameters()) if members is None else set()
    paced = survey.pace.lag if survey.sets_pace and survey.pace is not None else None
    # An empty table still has a shape, which would tie the programs to the number of genes.
    nodes = len(study.scaling.low) if settings.pseudo_inputs else 0
    shared: dict[str, Any] = {
        "clock": Clock.of(lanes, len(seen.steady.multifactorial)),
        "multifactorial": seen.steady.multifactorial,
        "regulators": regulators,
        "is_input": odds.hubs.is_input,
        "lagged": middle,
        "ahead": end - middle if model.slow_sampling.on else None,
        "acting": acting_rows(study, survey, model),
        "factors": None if survey.shared is None else lanes.take_rows(survey.shared.T),
        "series_members": members,
        "shifted": by_series(study, lanes, study.screening.shifted),
        "worth": survey.worth if survey.worth < 1 else None,
        "pseudo_inputs": model.interactions.pseudo_inputs(nodes, settings.pseudo_inputs),
        "hyper_prior": HyperPrior.of(_parameters(model, survey), idle),
        "hub_prior": odds.hubs.for_sampler(open_targets, odds.offsets, survey.hub_weight),
        "first_hubs": odds.hubs.probability(),
        "trust_prior": None if source is None else TrustPrior.of(own["log_odds"], source, model.sources.trust_doubt),
        "offsets": odds.offsets,
        "lag_prior": model.lags.prior(survey.strength, paced, PSEUDOTIME in study.data.steps, study.candidate_genes),
        "heat": np.ones(()) if model.annealing.is_needed(len(regulators)) else None,
    }
    return Problem(RobustTargets(**own), RobustData(**shared), replace(settings, model=model), layout)

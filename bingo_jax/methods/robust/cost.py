"""The size of the default method's sweep, counted from the shapes of its arrays."""

import numpy as np

from bingo_jax.data.study import Study
from bingo_jax.engine.method import Cost
from bingo_jax.methods.robust.settings import Robust
from bingo_jax.methods.robust.survey.survey import Survey

FILTER_OPERATIONS = 25
"""For each term and row."""
ARRAYS_A_REGRESSION = 3
MOST_SWEEPS, TARGET_SWEEPS, TARGET_SWEEPS_WITH_FACTORS = 3000, 2_000_000, 500_000
READINGS = 4
FIELDS_A_SLOT, FIELDS_A_TARGET = 6, 8


def cost(study: Study, survey: Survey, settings: Robust, slots: int) -> Cost:
    seen, model, lags = study.observations, settings.model, len(settings.model.lags.in_force)
    targets, regulators = study.prior.stated.shape
    rows = len(seen.times) + len(seen.steady.values)
    narrow = slots + settings.pseudo_inputs + 2
    factors = 0 if survey.shared is None else len(survey.shared)
    search = model.in_force(factors > 0).search
    widths = [narrow + factors + search.pool_size(slots) - slots] + [narrow + factors] * search.form_moves
    tables = sum(part is not None for part in (survey.hidden, survey.leans, survey.odds.source, survey.log_factors))
    return Cost(
        sweeps=min(MOST_SWEEPS, (TARGET_SWEEPS if survey.shared is None else TARGET_SWEEPS_WITH_FACTORS) // targets),
        largest_array=rows * max(widths),
        built=ARRAYS_A_REGRESSION * rows * sum(widths),
        operations=sum(rows * width * (2 * width + FILTER_OPERATIONS) for width in widths),
        # A scan over time for each regression, and then the pivots.
        dependent_steps=len(widths) * int(np.bincount(seen.series).max()) + narrow + 2 * search.updates,
        shared=(2 * regulators * lags + (READINGS + lags * (survey.hidden is not None)) * targets) * rows
        + regulators * targets * (tables + bool(seen.steady.perturbed.any())),
        draw=targets * (FIELDS_A_SLOT * slots + FIELDS_A_TARGET + 2 * settings.pseudo_inputs),
    )

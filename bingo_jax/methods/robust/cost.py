"""The size of the default method's sweep, counted from the shapes of its arrays."""

import numpy as np

from bingo_jax.data.study import Study
from bingo_jax.engine.method import Cost
from bingo_jax.methods.robust.moves.equation import MOVES
from bingo_jax.methods.robust.settings import Robust

FILTER_OPERATIONS = 25
"""For each term and row."""
ARRAYS_A_REGRESSION = 3
READINGS = 4
FIELDS_A_SLOT, FIELDS_A_TARGET = 6, 8


def cost(study: Study, settings: Robust, slots: int) -> Cost:
    seen, model = study.observations, settings.model
    targets, regulators = study.prior.stated.shape
    rows = len(seen.times) + len(seen.steady.values)
    narrow = slots + settings.pseudo_inputs + 2
    widths = [narrow + model.search.candidates] + [narrow] * MOVES
    return Cost(
        largest_array=rows * max(widths),
        built=ARRAYS_A_REGRESSION * rows * sum(widths),
        operations=sum(rows * width * (2 * width + FILTER_OPERATIONS) for width in widths),
        # Two scans over time for each regression, and then the pivots.
        dependent_steps=2 * len(widths) * int(np.bincount(seen.series).max()) + narrow + 2 * model.search.updates,
        shared=(regulators * len(model.lags.in_force) + READINGS * targets) * rows,
        draw=targets * (FIELDS_A_SLOT * slots + FIELDS_A_TARGET + 2 * settings.pseudo_inputs),
    )

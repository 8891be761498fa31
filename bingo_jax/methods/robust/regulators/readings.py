"""Every regulator as its targets read it, at each lag and in each row."""

from typing import Any

import numpy as np
from jaxtyping import Float

from bingo_jax.data.study import Study
from bingo_jax.methods.robust.model import Model
from bingo_jax.methods.robust.regulators.activities import OwnShare
from bingo_jax.methods.robust.survey.samples import Columns
from bingo_jax.methods.robust.survey.survey import Survey


def _hidden_readings(survey: Survey, model: Model, courses: Columns) -> Float[np.ndarray, "lag column row"]:
    """A course that was seen in the targets' levels has been through their decay and the usual lag already."""
    table, pace = survey.table, survey.pace
    assert pace is not None
    delayed = (table.lagged(courses, max(lag - pace.lag, 0)) for lag in model.lags.in_force)
    made = (table.production_of(course, pace.decay, model.activities.most_carried) for course in delayed)
    return np.array([table.lanes.take_rows(course) for course in made], np.float32)


def acting_rows(study: Study, survey: Survey, model: Model) -> Float[np.ndarray, "regulator row"] | None:
    """0 where a regulator is knocked out, and so has no activity whatever its targets suggest."""
    silenced = study.observations.silenced[:, study.regulator_genes]
    if survey.hidden is None or not model.silencing.on or not silenced.any():
        return None
    inputs = len(study.prior.regulators) - silenced.shape[1]
    return 1 - survey.table.lanes.take_rows(np.pad(silenced, ((0, 0), (0, inputs))) * 1.0)


def readings(
    study: Study, survey: Survey, model: Model, settled: Float[np.ndarray, "steady gene"]
) -> Float[np.ndarray, "2 lag regulator row"]:
    """In the middle and at the end of each step.

    An input holds its value until the next sample, acts at once, and is 0 before a series and in a steady state.
    """
    lanes, genes, sources = survey.table.lanes, len(study.data.genes), study.regulator_genes
    inputs = lanes.take_rows(survey.table.inputs - (study.scaling.low / study.scaling.span)[genes:])
    levels, steady = lanes.take(survey.levels), settled[:, sources].T
    read = np.array(
        [
            [np.block([[side.reshape(len(sources), -1), steady], [inputs]]) for side in lanes.lagged(levels, lag)]
            for lag in model.lags.in_force
        ]
    ).swapaxes(0, 1)
    if (hidden := survey.hidden) is not None:
        coupled = hidden.activities.coupling[:, None] * read[:, :, hidden.places]
        read[:, :, hidden.places] = coupled + _hidden_readings(survey, model, hidden.course)
        if (acting := acting_rows(study, survey, model)) is not None:
            read[:, :, hidden.places] *= acting[hidden.places]
    return read


def own_shares(study: Study, survey: Survey, model: Model) -> OwnShare | None:
    if (hidden := survey.hidden) is None:
        return None
    share: Any = np.zeros(study.prior.stated.shape, np.float32)
    share[:, hidden.places] = hidden.share[study.prior.targets]
    course: Any = _hidden_readings(survey, model, hidden.residuals[:, study.prior.targets])
    return OwnShare(share, course.swapaxes(0, 1))

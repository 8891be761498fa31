"""Fitted activities, taken back from the survey's whitened units to the sampler's."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float, Int

from bingo_jax.data.findings import Activities
from bingo_jax.data.study import Study
from bingo_jax.methods.robust.regulators.activities import FittedActivities
from bingo_jax.methods.robust.survey.pace import Pace
from bingo_jax.methods.robust.survey.samples import Columns, SampleTable, Whitener


@dataclass(frozen=True)
class HiddenParts:
    """A regulator is read as coupling × its lagged mRNA + its hidden part, less the target's own share in that."""

    places: Int[np.ndarray, " hidden"]  # among the regulators
    course: Float[np.ndarray, "row hidden"]  # as a level of the targets
    share: Float[np.ndarray, "gene hidden"]
    residuals: Float[np.ndarray, "row gene"]  # a gene's own share is its `share` times this
    activities: Activities


def _per_unit(whitened: Columns) -> Float[np.ndarray, " column"]:
    size = np.sqrt(np.mean(whitened**2, axis=0))
    return (size > 1e-9) / size.clip(1e-9)


def hidden_parts(
    study: Study,
    table: SampleTable,
    whiten: Whitener,
    pace: Pace,
    fitted: FittedActivities,
    places: Int[np.ndarray, " regulator"],
    used: Bool[np.ndarray, " regulator"],
) -> HiddenParts:
    seen, nodes = study.observations, study.prior.regulators[places]
    mrna = pace.followed(table, table.values[:, nodes])
    per_gene, per_mrna = _per_unit(whiten(table.as_targets)), _per_unit(whiten(mrna))
    standard = table.as_targets * per_gene, mrna * per_mrna
    activity, nodes = fitted.of(*standard)[:, used], nodes[used]
    span = np.ptp(activity, axis=0).clip(1e-9)
    mean, coupling = (activity - activity.min(0)) / span, (fitted.coupling * per_mrna)[used] / span
    if study.screening.silent is not None:
        mean = mean * ~seen.silenced[:, nodes]
    course = mean - coupling * pace.followed(table, seen.rows[:, nodes])

    resting, inputs = np.median(course[seen.at_rest], axis=0), table.known_terms[:, 1:]
    by_input = np.linalg.lstsq(inputs, course - resting)[0]
    scatter = np.sqrt(np.mean((course - resting - inputs @ by_input) ** 2, axis=0))
    # An activity's error is taken to vary from row to row as a typical gene does, with all that genes share.
    typical = np.mean(standard[0][:, table.varies] ** 2, axis=1)
    spread = np.sqrt(np.outer((typical + typical.mean()) / 2, fitted.variance[used])) / span
    found = Activities(nodes, mean, spread, coupling, np.array(pace.lag), resting, by_input, scatter)
    return HiddenParts(places[used], course, fitted.from_genes[:, used] / span, fitted.residuals(*standard), found)

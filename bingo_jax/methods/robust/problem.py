"""From a study to the arrays of the robust sampler."""

from typing import Any

import numpy as np
from jaxtyping import Float

from bingo_jax.data.lanes import Lanes, pack_lanes
from bingo_jax.data.study import Study
from bingo_jax.engine.state import CERTAIN, Layout, Problem, common_targets
from bingo_jax.methods.robust.part import HyperPrior
from bingo_jax.methods.robust.rows.series import Clock, series_readings
from bingo_jax.methods.robust.settings import Robust
from bingo_jax.methods.robust.state import RobustData, RobustProblem, RobustTargets


def _as_read(
    study: Study, lanes: Lanes, settled: Float[np.ndarray, "steady gene"], lags: tuple[float, ...]
) -> Float[np.ndarray, "lag regulator row"]:
    """An input holds its value until the next sample, acts at once, and is 0 in a steady state."""
    seen, genes, rows = study.observations, len(study.data.genes), lanes.step.size
    sources = study.prior.regulators[study.prior.regulators < genes]
    held = np.roll(lanes.take(seen.inputs), 1, axis=1).reshape(-1, rows)
    resting = np.tile(-(study.scaling.low / study.scaling.span)[genes:, None], len(settled))
    levels = lanes.take(seen.values[:, sources])
    return np.array(
        [
            np.block([[lanes.lagged(levels, lag).reshape(-1, rows), settled[:, sources].T], [held, resting]])
            for lag in lags
        ]
    )


def build(study: Study, settings: Robust, layout: Layout) -> RobustProblem:
    model, seen, regulators = settings.model, study.observations, study.prior.regulators
    lanes, settled = pack_lanes(seen.series, seen.times), model.denoising.settled(seen.steady)

    own = common_targets(study)
    own["log_odds"][study.prior.targets[:, None] == regulators] = -CERTAIN
    targets = RobustTargets(
        **own, series=series_readings(study, lanes), steady=model.steady_states.readings(study, settled)
    )

    idle = model.steady_states.idle(seen.steady.multifactorial) | model.interactions.idle(settings.pseudo_inputs)
    shared: dict[str, Any] = {
        "clock": Clock(lanes.step, lanes.first),  # type: ignore[arg-type]
        "multifactorial": seen.steady.multifactorial,
        "regulators": regulators,
        "is_input": regulators >= len(study.data.genes),
        "lagged": _as_read(study, lanes, settled, model.lags.in_force),
        "pseudo_inputs": model.interactions.pseudo_inputs(len(study.scaling.low), settings.pseudo_inputs),
        "hyper_prior": HyperPrior.of(model.parameters(), idle),
        "hub_prior": model.hubs.prior(settings.eta, study.candidate_genes, np.isnan(own["log_odds"]).sum(0) * 1.0),
        "lag_prior": model.lags.prior(),
    }
    return Problem(targets, RobustData(**shared), settings, layout)

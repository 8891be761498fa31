"""From a study to the arrays of the robust sampler."""

from typing import Any

import numpy as np
from jaxtyping import Float
from scipy.special import expit

from bingo_jax.data.lanes import pack_lanes
from bingo_jax.data.observations import SteadyObservations
from bingo_jax.data.study import Study
from bingo_jax.model.dynamics import log_noise_level
from bingo_jax.moves.robust.constants import INTERACTION, MULTIFACTORIAL, STEADY
from bingo_jax.moves.robust.priors import hub_prior, lag_kernel, lag_prior
from bingo_jax.moves.robust.state import RobustData, RobustTargets
from bingo_jax.moves.settings import Robust
from bingo_jax.moves.state import CERTAIN, Layout, Problem
from bingo_jax.sampling.method import common_targets

FEWEST_STEADY_STATES = 8
"""With fewer, a gene's median and noise cannot be told from them."""


def space_filling(nodes: int, count: int) -> Float[np.ndarray, "node pseudo"]:
    """A Latin hypercube in the data's box, the same for every run."""
    return (np.random.default_rng(0).permuted(np.tile(np.arange(count), (nodes, 1)), axis=1) + 0.5) / max(count, 1)


def denoised(steady: SteadyObservations, shift_odds: float) -> Float[np.ndarray, "row gene"]:
    """Steady states as targets read them: each value is pulled to the gene's median unless it has clearly moved.

    In most knockouts most genes stay put. Read as real changes, their noise would count against every true link,
    whose target does not follow it.
    """
    targeted = ~steady.multifactorial
    if targeted.sum() < FEWEST_STEADY_STATES:
        return steady.values
    median = np.median(steady.values[targeted], axis=0)
    shift = steady.values - median
    noise = 1.4826 * np.median(np.abs(shift[targeted]), axis=0) + 1e-6
    moved = expit(np.log(shift_odds) + 0.5 * (shift / noise) ** 2)
    return np.where(steady.perturbed | ~targeted[:, None], steady.values, median + moved * shift)


def build(study: Study, settings: Robust, layout: Layout) -> Problem:
    seen, steady, constants = study.observations, study.observations.steady, settings._constants
    genes, targets, regulators = len(study.data.genes), study.prior.targets, study.prior.regulators
    is_input = regulators >= genes
    sources = regulators[~is_input]
    lanes = pack_lanes(seen.series, seen.times)
    rows = lanes.step.size

    # An input holds its value until the next sample, acts at once, and is 0 in a steady state.
    held = np.roll(lanes.take(seen.inputs), 1, axis=1).reshape(-1, rows)
    resting = np.tile(-(study.scaling.low / study.scaling.span)[genes:, None], len(steady.values))
    settled = denoised(steady, constants.steady_shift_odds)
    levels = lanes.take(seen.values[:, sources])
    lagged = np.array(
        [
            np.block([[lanes.lagged(levels, lag).reshape(-1, rows), settled[:, sources].T], [held, resting]])
            for lag in constants.lags
        ]
    )

    fields = common_targets(study)
    fields["log_odds"][targets[:, None] == regulators] = -CERTAIN
    level = study.scaling.baseline[:genes], seen.typical
    usable = ~seen.knocked_out & study.scaling.varies[:genes]
    in_series = {
        "values": seen.values,
        "count": seen.count * usable,
        "scatter": seen.scatter,
        "log_level": log_noise_level(seen.smoothed, *level),
    }
    in_steady_states = {
        "steady_values": steady.values,
        "steady_count": (steady.measured & ~steady.perturbed) * 1.0,
        "steady_log_level": log_noise_level((settled + seen.typical) / 2, *level),
    }
    fields |= {name: lanes.take(values[:, targets]) for name, values in in_series.items()}
    fields |= {name: values[:, targets].T for name, values in in_steady_states.items()}

    eta = settings.eta or constants.links_per_target / study.candidate_genes
    input_odds = constants.input_probability / (1 - constants.input_probability)
    strides = np.array([hyperparameter.step for hyperparameter in constants.hyperparameters])
    involved = (~steady.multifactorial).any(), steady.multifactorial.any(), settings.pseudo_inputs > 0
    strides[[STEADY, MULTIFACTORIAL, INTERACTION]] *= involved
    shared: dict[str, Any] = {
        "lagged": lagged,
        "step": lanes.step,
        "first": lanes.first,
        "multifactorial": steady.multifactorial,
        "regulators": regulators,
        "is_input": is_input,
        "open_targets": np.isnan(fields["log_odds"]).sum(0) * 1.0,
        "pseudo_inputs": space_filling(genes + len(held), settings.pseudo_inputs),
        "hub_prior": hub_prior(eta, constants.density_doubt, constants.hub_concentration, constants.hub_doubt),
        "input_prior": hub_prior(
            input_odds, constants.density_doubt, constants.input_concentration, constants.hub_doubt
        ),
        "link_lag": lag_kernel(len(constants.lags), constants.lag_spread),
        "strides": strides,
        "lag_prior": lag_prior(constants),
    }
    return Problem(RobustTargets(**fields), RobustData(**shared, constants=constants), settings, layout)

"""From a study to the arrays of the paper's sampler."""

from typing import Any

import numpy as np
from jaxtyping import Float

from bingo_jax.data.findings import Findings
from bingo_jax.data.grid import Grid, refine
from bingo_jax.data.study import Study
from bingo_jax.engine.state import Layout, Problem, common_targets
from bingo_jax.errors import InputError
from bingo_jax.methods.paper.moves.fourier import fourier_basis
from bingo_jax.methods.paper.settings import Paper
from bingo_jax.methods.paper.state import PaperData, PaperProblem, PaperTargets
from bingo_jax.model.priors import InverseGamma

VAGUE_POWER, VAGUE_SCALE = 1.001, 1e-5
FEWEST_KNOCKOUTS = 4
"""With fewer, the paper's prior of M_ko is improper; its count is raised to this."""
LEAST_STEADY_VARIANCE = 0.05**2
"""The floor of the diagonal towards which a singular sample covariance is shrunk, by the share of the rank it lacks."""
SINGULAR = 1e-6
LEAST_VARIATION = 1e-3


def steady_prior(values: Float[np.ndarray, "row gene"], full: bool) -> dict[str, Any]:
    """The sample mean of the steady states, and the covariance of that mean. One that is singular is shrunk."""
    count, genes = values.shape
    if not count:
        return {"steady_mean": values.T, "steady_spread": values.T, "steady_axes": None}
    variance, axes = np.maximum(values.var(0), LEAST_STEADY_VARIANCE), None
    if full and count > 1:
        centred = values - values.mean(0)
        lacking = 1 - np.linalg.matrix_rank(centred, rtol=SINGULAR) / genes
        variance, axes = lacking * variance, centred.T * np.sqrt((1 - lacking) / (count * (count - 1)))
    return {
        "steady_mean": values.mean(0)[:, None],
        "steady_spread": np.sqrt(variance / count)[:, None],
        "steady_axes": axes,
    }


def _eta(study: Study, settings: Paper) -> float:
    return settings.eta or 1 / study.candidate_genes


def survey(study: Study, settings: Paper) -> Findings:
    """The paper's model learns nothing beforehand."""
    if study.prior.networks:
        raise InputError("A `prior_network` needs the default method. With the paper's, give probabilities as `prior`.")
    stated, usual = study.prior.stated, np.full((1, 1), 1 - 1 / (1 + _eta(study, settings)), np.float32)
    return Findings(
        prior=usual if np.isnan(stated).all() else np.where(np.isnan(stated), usual, stated), worth=np.ones(())
    )


def build(study: Study, findings: Findings, settings: Paper, layout: Layout) -> PaperProblem:
    seen, steady, targets = study.observations, study.observations.steady, study.prior.targets
    genes = len(study.data.genes)
    left, right, fraction = refine(seen.first, settings.steps)
    times = seen.times[left] * (1 - fraction) + seen.times[right] * fraction
    start = np.flatnonzero(np.diff(seen.series[left]) == 0)
    point_row = np.zeros(len(left), int)
    point_row[start] = np.arange(len(start))
    knot_point = np.flatnonzero(fraction == 0)

    modelled = np.isin(np.arange(genes), targets) & study.scaling.varies[:genes]
    free = (modelled & ~seen.knocked_out).T
    knockout = steady.perturbed.any(1)
    wild = min(len(steady.values), 1)
    extra = len(left) + np.arange(wild + knockout.sum())
    resting_inputs = np.tile(-study.scaling.low[genes:] / study.scaling.span[genes:], (len(extra), 1))
    grid: dict[str, Any] = {
        "start": np.append(start, extra),
        "end": np.append(start + 1, extra),
        "step": np.append(np.diff(times)[start], np.ones(len(extra))),
        "inputs": np.vstack([seen.inputs[left[start]], resting_inputs]),
        "noise": np.repeat([0, 1, 2], [len(start), wild, knockout.sum()]),
    }
    usable_knockouts = (steady.measured & ~steady.perturbed)[knockout].T & modelled[:, None]
    mask = np.hstack([free[:, left[start]], np.tile(modelled[:, None], wild), usable_knockouts])

    # The data's scales, each from the series in which the gene follows its own equation.
    before = seen.interval_starts
    change, duration = (seen.values[before + 1] - seen.values[before]).T, np.diff(seen.times)[before]
    counted = free[:, before]
    intervals = np.maximum(counted.sum(1), 1)
    variation = np.maximum((np.abs(change) * counted).sum(1) / np.maximum(counted @ duration, 1e-9), LEAST_VARIATION)
    slope_variance = np.maximum(((change / duration) ** 2 * counted).sum(1) / intervals, LEAST_VARIATION**2)
    step_variance = np.maximum((change**2 * counted).sum(1) / intervals, LEAST_VARIATION**2)

    knockouts = np.maximum(usable_knockouts.sum(1), FEWEST_KNOCKOUTS)
    ones = np.ones(genes)
    steady_power = np.c_[VAGUE_POWER * ones, knockouts / 2]
    widening = settings.knockout_noise or settings.model.knockout_noise
    steady_scale = np.c_[VAGUE_SCALE * ones, widening * knockouts * slope_variance / 10]
    steady_step = np.c_[wild * ones, usable_knockouts.any(1) / np.sqrt(knockouts)]
    own: dict[str, Any] = {
        "mask": mask,
        "variation": variation,
        "slope_variance": slope_variance,
        "steady_step": steady_step,
    }
    fields = common_targets(study, study.prior.stated) | {name: values[targets] for name, values in own.items()}
    eta = _eta(study, settings)
    fields["log_odds"] = np.where(np.isnan(fields["log_odds"]), np.float32(np.log(eta)), fields["log_odds"])
    fields["steady_prior"] = InverseGamma(steady_power[targets], steady_scale[targets])

    vague: Any = (np.array(VAGUE_POWER), np.array(VAGUE_SCALE))
    shared: dict[str, Any] = {
        "grid": Grid(**grid),
        "regulators": study.prior.regulators,
        "baseline": study.scaling.baseline[:genes],
        "knot_point": knot_point,
        "first_point": knot_point[seen.first],
        "measured": seen.values.T,
        "count": seen.count.T * free,
        "scatter": (seen.scatter.T * free).sum(1),
        "left": left,
        "right": right,
        "fraction": fraction,
        "point_row": point_row,
        "free": free[:, left],
        "step_variance": step_variance,
        "fourier_basis": fourier_basis(seen.series[left], times) if settings.trajectory_move == "fourier" else None,
        "process_prior": InverseGamma(*vague),
        "measurement_prior": InverseGamma(*vague),
        **steady_prior(steady.values, settings.model.full_covariance),
        "knockouts": steady.values[knockout].T,
    }
    chosen = settings.for_network(len(study.prior.regulators), len(targets))
    return Problem(PaperTargets(**fields), PaperData(**shared), chosen, layout)

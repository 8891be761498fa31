"""Defaults set against their alternatives, on simulations alone.

Where a study lists its rules, the simplest comes first. Another is clearly better if it beats that one by two standard
errors of their paired difference, over all the cases.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from unittest.mock import patch

import common
import datasets
import numpy as np
import pandas as pd
import simulations
from numpy.typing import ArrayLike

import bingo_jax as bingo
from bingo_jax.data import logarithms
from bingo_jax.data.lanes import Lanes
from bingo_jax.data.screening.rows import measurements
from bingo_jax.data.study import Study
from bingo_jax.methods.robust import problem
from bingo_jax.methods.robust.link_prior.knockout_effects import KnockoutEffects
from bingo_jax.methods.robust.model import Model
from bingo_jax.methods.robust.regulators import lags

KINDS = list(product(("relaxing", "rhythms", "pulses"), ("proportional", "counting", "background", "powers")))


def _aupr(data: bingo.Dataset, truth: pd.DataFrame, **settings: object) -> float:
    return bingo.score(bingo.infer(data, method=bingo.Robust(**settings), **common.SHORT).link_probability, truth).aupr


def _compare(title: str, rules: list[str], families: Iterable[tuple[str, ArrayLike]]) -> None:
    """Each family has a score for each case and rule."""
    common.header(title, *rules)
    cases = []
    for name, scores in families:
        common.row(name, *np.mean(scores, axis=0))
        cases.append(scores)
    scores = np.concatenate(cases)
    gains = scores - scores[:, :1]
    mean, error = gains.mean(0), gains.std(0, ddof=1) / np.sqrt(len(gains))
    common.row("all", *scores.mean(0))
    common.row("over the first", *(f"{one:+.4f} ± {spread:.4f}" for one, spread in zip(mean, error, strict=True)))


def pseudotime() -> None:
    common.header("cells", "no lag of 0", "with it")
    for suite in ("cells", "branching-cells"):
        means = []
        for weight in (lags.RULED_OUT, 1):
            with patch.object(lags, "RULED_OUT", weight):
                means.append(np.mean([_aupr(*case) for case in datasets.suite(suite)]))
        common.row(suite, *means)


def _small_values(dynamics: str, noise: str, number: int) -> simulations.Case:
    """Positive values under 2. Pulses fall to almost nothing, and "powers" are those of levels that act as logs."""
    rng = np.random.default_rng([number, *f"{dynamics} {noise}".encode()])
    system = simulations.random_system(rng, 8, lag=True) if dynamics == "relaxing" else simulations.oscillator(rng, 8)
    series, times = 4, np.arange(12.0) * (2 if dynamics == "rhythms" else 1)
    if dynamics == "pulses":
        system, series, times = replace(system, leak=0.002, threshold=system.threshold / 3), 1, np.arange(10.0, 59)
    levels = system.run(rng, rng.uniform(0.05, 1, (series, 8)), times, rng.uniform(0.02, 0.15))
    error, typical = rng.uniform(0.03, 0.2), levels.mean((0, 1))  # Every kind has that error at the typical level.
    values = {
        "proportional": levels * rng.lognormal(0, error, levels.shape),
        "counting": rng.poisson(levels / typical / error**2) * typical * error**2,
        "background": np.abs(rng.normal(levels, error * typical)),
        "powers": np.exp2(rng.uniform(2, 8) * (rng.normal(levels, error * typical) - levels.max())),
    }[noise]
    return bingo.Dataset([bingo.TimeSeries(one, times) for one in values.swapaxes(0, 1)]), system.truth()


def _is_shifted(data: bingo.Dataset) -> bool:
    values = measurements(data)
    shifts = logarithms.fitted_pseudocounts(data, values) > logarithms.pseudocounts(values)
    return logarithms.look_unlogged(data) and shifts.any()


def logarithm() -> None:
    """Few cases get a shift. So this draws many, and runs those that do."""

    def families() -> Iterable[tuple[str, ArrayLike]]:
        for kind in KINDS:
            cases = [_small_values(*kind, number) for number in range(2000, 2400)]
            shifted = [case for case in cases if _is_shifted(case[0])]
            if scores := [[_aupr(*case, scale=scale) for scale in ("log", "auto", "linear")] for case in shifted]:
                yield f"{', '.join(kind)}: {len(scores)} of {len(cases)}", scores

    _compare("small values", ["the plain logarithm", "shifted", "no logarithm"], families())


def _by_noise_level(data: bingo.Dataset, truth: pd.DataFrame) -> list[float]:
    readings = problem.series_readings

    def unsmoothed(study: Study, lanes: Lanes) -> object:
        with patch.object(type(study.observations), "smoothed", property(lambda seen: seen.values)):
            return readings(study, lanes)

    with patch.object(problem, "series_readings", unsmoothed):
        measured = _aupr(data, truth)
    return [_aupr(data, truth, model=Model().without("level_noise")), measured, _aupr(data, truth)]


def noise_level() -> None:
    suites = "simulated-10", "simulated-100", "no-hubs", "short", "oscillator", "sparse-oscillator"
    families = ((suite, [_by_noise_level(*case) for case in datasets.suite(suite)]) for suite in suites)
    _compare("the noise follows", ["nothing", "the measured level", "the smoothed level"], families)


def knockout_effects() -> None:
    common.header("data", "by the share knocked out", "in full", "off")
    for suite in ("simulated-100+ko10", "simulated-100+ko50"):
        means = []
        for strength in (KnockoutEffects.strength, lambda *_: 1.0, lambda *_: 0.0):
            with patch.object(KnockoutEffects, "strength", strength):
                means.append(np.mean([_aupr(*case) for case in datasets.suite(suite)]))
        common.row(suite, *means)


if __name__ == "__main__":
    parser, studies = (
        common.parser(__doc__),
        {one.__name__: one for one in (pseudotime, logarithm, noise_level, knockout_effects)},
    )
    parser.add_argument("studies", nargs="+", choices=list(studies))
    for name in parser.parse_args().studies:
        studies[name]()

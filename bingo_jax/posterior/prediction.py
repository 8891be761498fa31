"""Experiments in silico, as runs of the stored systems."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Float
from numpy.typing import ArrayLike

from bingo_jax.data.experiments import as_numbers
from bingo_jax.engine.devices import canonical, precision
from bingo_jax.engine.result import Result
from bingo_jax.errors import BingoWarning, InputError, listing, require_count, warn
from bingo_jax.methods import method_of
from bingo_jax.posterior.draws import bands, require_level, systems
from bingo_jax.posterior.rollout import roll_out
from bingo_jax.posterior.scenario import SETTLING_TIMES, Request, in_user_units, scenario_of

MOST_STEPS = 100_000
PATHS = 256
PATH_BUDGET = 64_000
"""Paths × targets; large networks get fewer paths."""
MARGIN = 0.1
"""How far beyond a gene's measured range, as a share of it, a value may lie unremarked."""


def _outside(names: np.ndarray, values: Float[np.ndarray, "... node"]) -> list[str]:
    return list(names[(np.abs(np.atleast_2d(values) - 0.5) > 0.5 + MARGIN).any(0)])


def _sample_paths(
    result: Result,
    request: Request,
    times: Float[np.ndarray, " time"],
    seed: int,
    noisy: bool,
    as_measured: bool,
) -> Float[np.ndarray, "path time gene"]:
    """Paths of the measured genes in internal units, at increasing internal times."""
    require_count("seed", seed, 0)
    case, inputs = scenario_of(result, request, len(times))
    noises: dict[str, Any] = {"process_noise": float(noisy), "measurement_noise": float(as_measured)}
    genes, targets, start = np.arange(len(result.data.genes)), result.targets, np.asarray(case.start)
    counts = np.ceil(np.diff(times) * method_of(result.settings).steps(result.settings) - 1e-6).clip(1)
    if counts.sum() > MOST_STEPS:
        raise InputError(
            f"`times` spans {times[-1] - times[0]:,.0f} sampling intervals. "
            "Use the data's unit of time, or a shorter span."
        )
    interval = np.repeat(np.arange(len(counts)), counts.astype(int))
    wanted = int(np.clip(PATH_BUDGET // len(targets), 16, PATHS))
    draws = systems(result, wanted)
    repeats = math.ceil(wanted / len(draws.decay))
    steps = (np.diff(times) / counts)[interval], inputs[interval], np.diff(interval, append=len(counts)) > 0
    with precision("float32"):
        paths = roll_out(draws, repeats, seed, canonical(case._replace(**noises)), *steps)
    # Without noise the repeats are all alike. Running them costs less than a program of their own.
    paths = paths if noisy else paths[: len(draws.decay)]

    asked = _outside(result.nodes[genes], start) + _outside(result.nodes[len(genes) :], inputs)
    if names := dict.fromkeys(asked + _outside(result.nodes[genes], paths.mean(0))):
        warn(
            f"This request takes {listing(names)} outside the range of the data, where the model can only extrapolate."
        )
    return paths[..., : len(result.measured)]


def _summary(
    result: Result,
    request: Request,
    levels_of: Callable[[Request], Float[np.ndarray, "path ... gene"]],
    level: float,
    index: pd.Index,
    against_wild_type: bool,
) -> pd.DataFrame:
    """The wild type has the same draws and the same noise, so that these cancel in the difference."""

    def outcome(asked: Request) -> Float[np.ndarray, "path ... gene"]:
        silenced = np.isin(result.measured, asked.knocked_out)
        return in_user_units(result, levels_of(asked), np.arange(len(silenced)), silenced)

    table = bands(values := outcome(request), level, index)
    if not against_wild_type:
        return table
    with warnings.catch_warnings(action="ignore", category=BingoWarning):  # They would be taken for the request's.
        wild = outcome(replace(request, knocked_out=(), knocked_down=()))
    difference = bands(values - wild, level, index).add_prefix("difference_")
    table["wild_type"] = wild.mean(0).ravel()
    return table.join(difference.rename(columns={"difference_mean": "difference"}))


def simulate(
    result: Result,
    request: Request,
    times: ArrayLike,
    level: float,
    seed: int,
    as_measured: bool,
    against_wild_type: bool,
) -> pd.DataFrame:
    require_level(level)
    clock = as_numbers(times, "`times`")
    if clock.ndim != 1 or len(clock) < 2 or not np.isfinite(clock).all() or not (np.diff(clock) > 0).all():
        raise InputError("`times` must be two or more increasing numbers. The first is the time of `start`.")

    def paths(asked: Request) -> Float[np.ndarray, "path time gene"]:
        return _sample_paths(result, asked, clock / result.scaling.time_unit, seed, noisy=True, as_measured=as_measured)

    index = pd.MultiIndex.from_product([clock, result.measured], names=["time", "gene"])
    return _summary(result, request, paths, level, index, against_wild_type).reset_index()


def steady_state(result: Result, request: Request, level: float, against_wild_type: bool) -> pd.DataFrame:
    require_level(level)

    def settled(asked: Request) -> Float[np.ndarray, "path gene"]:
        late = _sample_paths(result, asked, SETTLING_TIMES, seed=0, noisy=False, as_measured=False)[:, 1:]
        if (restless := np.median(np.ptp(late, axis=1), axis=0) > MARGIN).any():
            warn(
                f"The model does not settle: {listing(np.array(result.measured)[restless])} still drift or oscillate. "
                "The levels given are late averages over time; `simulate` shows the course."
            )
        return late.mean(1)

    return _summary(result, request, settled, level, pd.Index(result.measured, name="gene"), against_wild_type)

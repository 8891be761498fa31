"""Experiments in silico: a user's request, checked and turned into runs of the stored systems."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from jaxtyping import Float
from numpy.typing import ArrayLike

from bingo_jax.data.experiments import as_inputs, as_names, as_numbers
from bingo_jax.data.observations import Observations
from bingo_jax.engine.devices import canonical, precision
from bingo_jax.engine.method import Levels
from bingo_jax.engine.result import Result
from bingo_jax.errors import InputError, listing, require_count, warn
from bingo_jax.methods import method_of
from bingo_jax.posterior.draws import bands, require_level, systems
from bingo_jax.posterior.requests import find, refuse_far_start, refuse_repeats
from bingo_jax.posterior.rollout import CEILING, Action, Scenario, roll_out

Start: TypeAlias = Mapping[str, float] | pd.Series | ArrayLike | None
Knockdowns = Mapping[str, float] | str | Iterable[str]

MOST_STEPS = 100_000
PATHS = 256
PATH_BUDGET = 64_000
"""Paths × targets; large networks get fewer paths."""
MARGIN = 0.1
"""How far beyond a gene's measured range, as a share of it, a value may lie unremarked."""
SETTLING_TIMES = np.r_[0, np.linspace(60, 80, 21)]


@dataclass(frozen=True)
class Request:
    start: Start
    inputs: Mapping[str, ArrayLike] | None
    knocked_out: str | Iterable[str]
    knocked_down: Knockdowns


def _start(result: Result, seen: Observations, start: Start) -> Float[np.ndarray, " gene"]:
    genes, levels = np.arange(len(result.measured)), np.median(seen.rows[seen.at_rest], axis=0)
    if start is None:
        return levels
    if isinstance(start, pd.DataFrame) and len(start) == 1:
        start = start.iloc[0]
    if isinstance(start, Mapping | pd.Series):
        named = dict(start.items())
        genes, start = find(result, named, genes, "genes"), list(named.values())
    values = as_numbers(start, "The values of `start`")
    if values.shape != genes.shape:
        count = " × ".join(map(str, values.shape or [1]))
        raise InputError(f"`start` has {count} values for {len(genes)} genes. Give one for each, or a dict by name.")
    if not np.isfinite(values).all():
        raise InputError(
            f"`start` is not finite for {listing(result.nodes[genes][~np.isfinite(values)])}. Give a level."
        )
    refuse_repeats(result, genes, "start")
    refuse_far_start(result, genes, values)
    # On a log scale, 0 is as low as a knockout.
    levels[genes] = np.fmax(
        result.internal(values, genes), np.where(result.scaling.logged, -result.scaling.baseline, -np.inf)[genes]
    )
    return levels


def _inputs(result: Result, inputs: Mapping[str, ArrayLike] | None, count: int) -> Float[np.ndarray, "time input"]:
    nodes = np.arange(len(result.data.genes), len(result.nodes))
    signals = np.zeros((count, len(nodes)))
    for name, signal in as_inputs(inputs).items():
        values = as_numbers(signal, f"The values of input {name!r}")
        if values.shape not in ((), (count,)) or not np.isfinite(values).all():
            raise InputError(f"Input {name!r} needs one finite value, or one for each time.")
        signals[:, result.find([name], nodes, "inputs")[0]] = values
    return result.internal(signals, nodes)


def _shares(result: Result, knocked_down: Knockdowns) -> Float[np.ndarray, " gene"]:
    if isinstance(knocked_down, Mapping) or (isinstance(knocked_down, pd.Series) and knocked_down.dtype.kind in "fi"):
        shares = dict(knocked_down.items())
    else:
        shares = dict.fromkeys(as_names(knocked_down), 0.5)
    share = np.ones(len(result.data.genes))
    genes = find(result, shares, range(len(share)), "genes")
    refuse_repeats(result, genes, "knocked_down")
    share[genes] = as_numbers(list(shares.values()), "Knockdowns")
    if not ((share >= 0) & (share <= 1)).all():
        raise InputError("A knockdown is the share of production that remains. Give a number from 0 to 1.")
    return share


def _silent(result: Result) -> Float[np.ndarray, " gene"]:
    """The level that stands for a knockout, as in the fit."""
    scaling, genes = result.scaling, slice(len(result.data.genes))
    if result.screening is None or result.screening.silent is None:
        return -scaling.baseline[genes]
    return np.nan_to_num((result.screening.silent - scaling.low[genes]) / scaling.span[genes])


def _action(result: Result, share: Float[np.ndarray, " gene"], zero: Float[np.ndarray, " gene"]) -> Action:
    """A knockdown leaves its share of the hidden part too, so that a knockout has the least activity ever seen."""
    genes, found = len(share), result.findings.activities
    action: Any = Action(np.ones(genes), np.zeros(genes), np.zeros((len(result.data.inputs), genes)), np.zeros(genes))  # type: ignore[arg-type]
    if found is not None:
        nodes, left = found.nodes, share[found.nodes]
        # The hidden part was fitted to inputs that count from 0, and not from their lowest value.
        resting = found.resting + (result.scaling.low / result.scaling.span)[genes:] @ found.by_input
        action.coupling[nodes] = found.coupling
        action.resting[nodes] = left * resting - (1 - left) * found.coupling * zero[nodes]
        action.by_input[:, nodes], action.scatter[nodes] = left * found.by_input, left * found.scatter
    return action


def _outside(names: np.ndarray, values: Float[np.ndarray, "... node"]) -> list[str]:
    return list(names[(np.abs(np.atleast_2d(values) - 0.5) > 0.5 + MARGIN).any(0)])


def sample_paths(
    result: Result,
    request: Request,
    times: Float[np.ndarray, " time"],
    seed: int,
    noisy: bool,
    as_measured: bool,
) -> Float[np.ndarray, "path time gene"]:
    """Paths of the measured genes in internal units, at increasing internal times."""
    require_count("seed", seed, 0)
    seen, scaling, targets = result.observe(), result.scaling, result.targets
    genes = np.arange(len(result.data.genes))
    silenced = np.isin(genes, result.find(request.knocked_out, genes, "genes"))
    start, share = _start(result, seen, request.start), _shares(result, request.knocked_down)
    inputs, zero = _inputs(result, request.inputs, len(times)), -scaling.baseline[genes]
    modelled = np.isin(genes, targets) & scaling.varies[genes]
    logged = scaling.logged[genes] & (share > 0)
    # A knockdown does not reduce the pseudocount.
    inert = np.nan_to_num(
        scaling.pseudocount[genes] / np.exp2(logged * (scaling.low[genes] + seen.typical * scaling.span[genes]))
    ).clip(0, 1)
    kept, shift = (
        np.where(logged, 1, share),
        np.log2(np.where(logged, share + (1 - share) * inert, 1)) / scaling.span[genes],
    )
    silent = _silent(result)
    # A gene with no equation has no production to reduce, so its level is reduced.
    start = np.where(silenced, silent, np.where(modelled, start, zero + kept * (start + shift - zero)))

    counts = np.ceil(np.diff(times) * method_of(result.settings).steps(result.settings) - 1e-6).clip(1)
    if counts.sum() > MOST_STEPS:
        raise InputError(
            f"`times` spans {times[-1] - times[0]:,.0f} sampling intervals. "
            "Use the data's unit of time, or a shorter span."
        )
    interval = np.repeat(np.arange(len(counts)), counts.astype(int))
    fields: dict[str, Any] = {
        "start": start,
        "targets": targets,
        "moves": (modelled & ~silenced)[targets],
        "share": kept[targets],
        "shift": shift[targets],
        "action": _action(result, share * ~silenced, np.where(silenced, silent, zero)),
        "levels": Levels(-zero[targets], seen.typical[targets]),
        "floor": np.where(scaling.low[genes] >= 0, zero, -CEILING)[targets],
        "process_noise": float(noisy),
        "measurement_noise": float(as_measured),
    }
    wanted = int(np.clip(PATH_BUDGET // len(targets), 16, PATHS))
    draws = systems(result, wanted)
    repeats = math.ceil(wanted / len(draws.decay))
    steps = (np.diff(times) / counts)[interval], inputs[interval], np.diff(interval, append=len(counts)) > 0
    with precision("float32"):
        paths = roll_out(draws, repeats, seed, canonical(Scenario(**fields)), *steps)
    # Without noise the repeats are all alike. Running them costs less than a program of their own.
    paths = paths if noisy else paths[: len(draws.decay)]

    asked = _outside(result.nodes[genes], start) + _outside(result.nodes[len(genes) :], inputs)
    if names := dict.fromkeys(asked + _outside(result.nodes[genes], paths.mean(0))):
        warn(
            f"This request takes {listing(names)} outside the range of the data, where the model can only extrapolate."
        )
    return paths[..., : len(result.measured)]


def _in_user_s_units(
    result: Result, request: Request, levels: Float[np.ndarray, "... gene"]
) -> Float[np.ndarray, "... gene"]:
    """The level that stands for a knockout in the model is not always its 0. On ratios it has none."""
    genes = np.arange(len(result.measured))
    silenced = (
        np.isin(result.measured, as_names(request.knocked_out))
        & (result.scaling.logged | (result.scaling.low >= 0))[genes]
    )
    return np.where(silenced, 0, result.external(levels, genes))


def simulate(
    result: Result, request: Request, times: ArrayLike, level: float, seed: int, as_measured: bool
) -> pd.DataFrame:
    require_level(level)
    clock = as_numbers(times, "`times`")
    if clock.ndim != 1 or len(clock) < 2 or not np.isfinite(clock).all() or not (np.diff(clock) > 0).all():
        raise InputError("`times` must be two or more increasing numbers. The first is the time of `start`.")
    paths = sample_paths(result, request, clock / result.scaling.time_unit, seed, True, as_measured)
    index = pd.MultiIndex.from_product([clock, result.measured], names=["time", "gene"])
    return bands(_in_user_s_units(result, request, paths), level, index).reset_index()


def steady_state(result: Result, request: Request, level: float) -> pd.DataFrame:
    require_level(level)
    late = sample_paths(result, request, SETTLING_TIMES, 0, False, False)[:, 1:]
    if (restless := np.median(np.ptp(late, axis=1), axis=0) > MARGIN).any():
        warn(
            f"The model does not settle: {listing(np.array(result.measured)[restless])} still drift or oscillate. "
            "The levels given are late averages over time; `simulate` shows the course."
        )
    return bands(
        _in_user_s_units(result, request, late.mean(1)),
        level,
        pd.Index(result.measured, name="gene"),
    )

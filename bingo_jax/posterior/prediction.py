"""Experiments in silico: a user's request, checked and turned into runs of the stored systems."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import jax
import numpy as np
import pandas as pd
from jaxtyping import Float
from numpy.typing import ArrayLike

from bingo_jax.data.experiments import as_inputs, as_names, as_numbers
from bingo_jax.data.observations import Observations, observe
from bingo_jax.engine.devices import canonical, precision
from bingo_jax.engine.method import Levels
from bingo_jax.engine.result import Result
from bingo_jax.errors import InputError, listing, require_count, warn
from bingo_jax.methods import method_of
from bingo_jax.posterior.draws import bands, require_level, systems
from bingo_jax.posterior.rollout import CEILING, Scenario, roll_out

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


def _resting_state(seen: Observations) -> Float[np.ndarray, " gene"]:
    """The median of the unperturbed steady states or, without any, of the series' starts."""
    wild = seen.steady.values[~seen.steady.perturbed.any(1) & ~seen.steady.multifactorial]
    intact = seen.first & ~seen.knocked_out.any(1)
    return np.median(wild if len(wild) else seen.values[intact if intact.any() else seen.first], axis=0)


def _start(result: Result, seen: Observations, start: Start) -> Float[np.ndarray, " gene"]:
    genes, levels = np.arange(len(result.data.genes)), _resting_state(seen)
    if start is None:
        return levels
    if isinstance(start, pd.DataFrame) and len(start) == 1:
        start = start.iloc[0]
    if isinstance(start, Mapping | pd.Series):
        named = dict(start.items())
        genes, start = result.find(named, genes, "genes"), list(named.values())
    values = as_numbers(start, "The values of `start`")
    if values.shape != genes.shape:
        count = " × ".join(map(str, values.shape or [1]))
        raise InputError(f"`start` has {count} values for {len(genes)} genes. Give one for each, or a dict by name.")
    if not np.isfinite(values).all():
        raise InputError(
            f"`start` is not finite for {listing(result.nodes[genes][~np.isfinite(values)])}. Give a level."
        )
    levels[genes] = result.internal(values, genes)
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
    share[result.find(shares, range(len(share)), "genes")] = as_numbers(list(shares.values()), "Knockdowns")
    if not ((share >= 0) & (share <= 1)).all():
        raise InputError("A knockdown is the share of production that remains. Give a number from 0 to 1.")
    return share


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
    """Paths in internal units, at increasing internal times."""
    require_count("seed", seed, 0)
    seen, scaling, targets = observe(result.data, result.scaling), result.scaling, result.targets
    genes = np.arange(len(result.data.genes))
    silenced = np.isin(genes, result.find(request.knocked_out, genes, "genes"))
    start, share = _start(result, seen, request.start), _shares(result, request.knocked_down)
    inputs, zero = _inputs(result, request.inputs, len(times)), -scaling.baseline[genes]
    modelled = np.isin(genes, targets) & scaling.varies[genes]
    # A gene with no equation has no production to reduce, so its level is reduced.
    start = np.where(silenced, zero, np.where(modelled, start, zero + share * (start - zero)))

    counts = np.ceil(np.diff(times) * method_of(result.settings).steps(result.settings) - 1e-6).clip(1)
    if counts.sum() > MOST_STEPS:
        raise InputError(
            f"`times` spans {times[-1] - times[0]:,.0f} sampling intervals. "
            "Use the data's unit of time, or a shorter span."
        )
    interval = np.repeat(np.arange(len(counts)), counts.astype(int))
    fields: dict[str, Any] = {
        "start": start,
        "step": (np.diff(times) / counts)[interval],
        "inputs": inputs[interval],
        "slot": interval + 1,
        "targets": targets,
        "moves": (modelled & ~silenced)[targets],
        "share": share[targets],
        "levels": Levels(-zero[targets], seen.typical[targets]),
        "floor": np.where(scaling.low[genes] >= 0, zero, -CEILING)[targets],
        "process_noise": float(noisy),
        "measurement_noise": float(as_measured),
    }
    wanted = int(np.clip(PATH_BUDGET // len(targets), 16, PATHS))
    draws = systems(result, wanted)
    repeats = math.ceil(wanted / len(draws.decay)) if noisy else 1
    batch = math.gcd(repeats * len(draws.decay), 2 ** (1024 // len(targets)).bit_length())
    with precision("float32"):
        case, key = canonical(Scenario(**fields)), jax.random.key(seed)
        paths = np.asarray(roll_out(draws, key, case, reported=len(times), repeats=repeats, batch=batch))

    asked = _outside(result.nodes[genes], start) + _outside(result.nodes[len(genes) :], inputs)
    if names := dict.fromkeys(asked + _outside(result.nodes[genes], paths.mean(0))):
        warn(
            f"This request takes {listing(names)} outside the range of the data, where the model can only extrapolate."
        )
    return paths


def simulate(
    result: Result, request: Request, times: ArrayLike, level: float, seed: int, as_measured: bool
) -> pd.DataFrame:
    require_level(level)
    clock = as_numbers(times, "`times`")
    if clock.ndim != 1 or len(clock) < 2 or not np.isfinite(clock).all() or not (np.diff(clock) > 0).all():
        raise InputError("`times` must be two or more increasing numbers. The first is the time of `start`.")
    paths = sample_paths(result, request, clock / result.scaling.time_unit, seed, True, as_measured)
    index = pd.MultiIndex.from_product([clock, result.data.genes], names=["time", "gene"])
    return bands(result.external(paths, np.arange(paths.shape[2])), level, index).reset_index()


def steady_state(result: Result, request: Request, level: float) -> pd.DataFrame:
    require_level(level)
    late = sample_paths(result, request, SETTLING_TIMES, 0, False, False)[:, 1:]
    if (restless := np.median(np.ptp(late, axis=1), axis=0) > MARGIN).any():
        warn(
            f"The model does not settle: {listing(np.array(result.data.genes)[restless])} still drift or oscillate. "
            "The levels given are late averages over time; `simulate` shows the course."
        )
    return bands(
        result.external(late.mean(1), np.arange(late.shape[2])),
        level,
        pd.Index(result.data.genes, name="gene"),
    )

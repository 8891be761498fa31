"""A user's request for an experiment in silico, checked and put in internal units."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int
from numpy.typing import ArrayLike

from bingo_jax.data.experiments import as_inputs, as_names, as_numbers
from bingo_jax.data.observations import Observations
from bingo_jax.engine.method import Levels
from bingo_jax.engine.result import Result
from bingo_jax.errors import InputError, listing
from bingo_jax.posterior.requests import find, refuse_far_start, refuse_repeats
from bingo_jax.posterior.rollout import CEILING, Action, Scenario

Start: TypeAlias = Mapping[str, float] | pd.Series | ArrayLike | None
Knockdowns = Mapping[str, float] | str | Iterable[str]

SETTLING_TIMES = np.r_[0, np.linspace(60, 80, 21)]


@dataclass(frozen=True)
class Request:
    """By default, the wild type with no inputs."""

    start: Start = None
    inputs: Mapping[str, ArrayLike] | None = None
    knocked_out: tuple[str, ...] = ()  # ids, from `requests.knockouts`
    knocked_down: Knockdowns = ()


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


def silent_levels(result: Result) -> Float[np.ndarray, " gene"]:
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


def scenario_of(result: Result, request: Request, count: int) -> tuple[Scenario, Float[np.ndarray, "time input"]]:
    """With no noise; and the inputs at so many times."""
    seen, scaling, targets = result.observe(), result.scaling, result.targets
    genes = np.arange(len(result.data.genes))
    silenced = np.isin(genes, result.find(request.knocked_out, genes, "genes"))
    start, share = _start(result, seen, request.start), _shares(result, request.knocked_down)
    inputs, zero = _inputs(result, request.inputs, count), -scaling.baseline[genes]
    modelled = np.isin(genes, targets) & scaling.varies[genes]
    logged = scaling.logged[genes] & (share > 0)
    # A knockdown does not reduce the pseudocount.
    inert = np.nan_to_num(
        scaling.pseudocount[genes] / np.exp2(logged * (scaling.low[genes] + seen.typical * scaling.span[genes]))
    ).clip(0, 1)
    kept = np.where(logged, 1, share)
    shift = np.log2(np.where(logged, share + (1 - share) * inert, 1)) / scaling.span[genes]
    silent = silent_levels(result)
    # A gene with no equation has no production to reduce, so its level is reduced.
    start = np.where(silenced, silent, np.where(modelled, start, zero + kept * (start + shift - zero)))

    fields: dict[str, Any] = {
        "start": start,
        "targets": targets,
        "moves": (modelled & ~silenced)[targets],
        "share": kept[targets],
        "shift": shift[targets],
        "action": _action(result, share * ~silenced, np.where(silenced, silent, zero)),
        "levels": Levels(-zero[targets], seen.typical[targets]),
        "floor": np.where(scaling.low[genes] >= 0, zero, -CEILING)[targets],
        "process_noise": 0.0,
        "measurement_noise": 0.0,
    }
    return Scenario(**fields), inputs


def in_user_units(
    result: Result,
    levels: Float[np.ndarray, "... gene"],
    genes: Int[np.ndarray, " gene"],
    silenced: Bool[np.ndarray, " gene"],
) -> Float[np.ndarray, "... gene"]:
    """The level that stands for a knockout in the model is not always its 0. On ratios it has none."""
    has_zero = (result.scaling.logged | (result.scaling.low >= 0))[genes]
    return np.where(silenced & has_zero, 0, result.external(levels, genes))

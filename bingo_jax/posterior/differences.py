"""The regulators whose activity differs between conditions."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float
from scipy.special import stdtr, stdtrit

from bingo_jax.data.experiments import Dataset, as_names
from bingo_jax.data.moderation import moderated
from bingo_jax.data.screening.conditions import conditions
from bingo_jax.engine.result import Result
from bingo_jax.errors import InputError, listing, warn
from bingo_jax.posterior.activities import activity_and_spread, standardised
from bingo_jax.posterior.draws import require_level
from bingo_jax.posterior.links import with_symbols

Courses = Float[np.ndarray, "series time regulator"]


class Side(NamedTuple):
    """The series of one condition, at the times of a comparison."""

    activity: Courses
    variance: Courses


def _named(data: Dataset, names: str | Iterable[str], argument: str) -> list[int]:
    places = {one.name: place for place, one in enumerate(data.series)}
    names = as_names(names)
    unknown = [name for name in names if name not in places]
    if unknown or not names:
        lack = f"names {listing(unknown)}, which is no series" if unknown else "is empty"
        raise InputError(f"`{argument}` {lack}. Choose from {listing(places)}.")
    return [places[name] for name in dict.fromkeys(names)]


def _comparisons(
    data: Dataset, series: str | Iterable[str] | None, reference: str | Iterable[str] | None
) -> tuple[list[list[int]], list[int]]:
    """Series with the same inputs and knockouts are one condition, unless nothing at all tells the series apart."""
    numbers = conditions(data)
    numbers = numbers if numbers.any() else np.arange(len(numbers))
    groups = [np.flatnonzero(numbers == number).tolist() for number in np.unique(numbers)]
    chosen = None if series is None else _named(data, series, "series")

    def is_treated(group: list[int]) -> bool:
        one = data.series[group[0]]
        return bool(one.knocked_out) or any(signal.any() for signal in one.inputs.values())

    def without(taken: list[int]) -> list[list[int]]:
        return [rest for group in groups if (rest := [one for one in group if one not in taken])]

    if reference is None:
        control = min(without(chosen or []), key=is_treated, default=[])
    else:
        control = _named(data, reference, "reference")
    compared = without(control) if chosen is None else [chosen]
    if not control or not compared or set(control) & set(chosen or ()):
        raise InputError("A difference needs two sides. Name different series as `series` and as `reference`.")
    return compared, control


def _contrast(one: Side, other: Side, level: float) -> dict[str, np.ndarray]:
    """The mean difference over time. Repeated series show its error; without them, its roughness in time must."""
    course, sides = one.activity.mean(0) - other.activity.mean(0), (one, other)
    times, spare = len(course), sum(len(side.activity) - 1 for side in sides)
    least = sum(side.variance.mean((0, 1)) / len(side.activity) for side in sides) / times
    variance = np.mean(np.diff(course, axis=0) ** 2, axis=0) / (2 * times)
    freedom = np.full(course.shape[1], times - 1.0)
    squares = np.sum([len(side.activity) * side.activity.mean(1).var(0) for side in sides], axis=0)
    if spare and (told := squares > 1e-12).any():
        between, freedom[told] = moderated(squares[told], np.full(told.sum(), float(spare)), squares[told] * 0)
        variance[told] = between * sum(1 / len(side.activity) for side in sides)
    variance = np.maximum(variance, least)
    mean, error = course.mean(0), np.sqrt(variance).clip(1e-12)
    reach = stdtrit(freedom, (1 + level) / 2) * error
    chance = 2 * stdtr(freedom, -np.abs(mean) / error)
    return {"mean": mean, "lower": mean - reach, "upper": mean + reach, "peak": np.abs(course).argmax(0), "p": chance}


def differences(
    result: Result, series: str | Iterable[str] | None, reference: str | Iterable[str] | None, level: float
) -> pd.DataFrame:
    require_level(level)
    data, seen = result.data, result.observe()
    compared, control = _comparisons(data, series, reference)
    nodes = result.regulator_genes
    rows, spread, _ = (part[..., nodes] for part in activity_and_spread(result, seen))
    activity, variance = standardised(rows, rows), (spread / rows.std(0).clip(1e-9)) ** 2
    clocks = [np.unique(one.times) for one in data.series]

    def side(group: list[int], times: Float[np.ndarray, " time"]) -> Side:
        weights = [
            np.array([np.interp(times, clocks[one], unit) for unit in np.eye(len(clocks[one]))]).T for one in group
        ]
        knots = [np.flatnonzero(seen.series == one) for one in group]
        return Side(
            *(np.array([w @ part[k] for w, k in zip(weights, knots, strict=True)]) for part in (activity, variance))
        )

    def label(group: list[int]) -> str:
        return " + ".join(str(data.series[one].name) for one in group)

    tables = []
    for group in compared:
        own = [clocks[one] for one in group + control]
        first, last = max(clock[0] for clock in own), min(clock[-1] for clock in own)
        times = min((clock[(clock >= first) & (clock <= last)] for clock in own), key=len)
        if len(times) < 2:
            warn(f"Series {label(group)} is not compared with {label(control)}: they share no span of time.")
            continue
        found = _contrast(side(group, times), side(control, times), level)
        about = {"condition": label(group), "reference": label(control), "regulator": result.nodes[nodes]}
        tables.append(pd.DataFrame(about | found).assign(peak=times[found["peak"]]))
    if not tables:
        raise InputError("No series shares a span of time with the reference. Name another `reference`.")
    table = pd.concat(tables).rename(columns={"peak": "peak_time"}).sort_values("p", kind="stable", ignore_index=True)
    # Benjamini and Hochberg's rate, if the list ends at that row.
    rate = table.pop("p") * len(table) / np.arange(1, len(table) + 1)
    return with_symbols(result, table.assign(fdr=rate[::-1].cummin()))

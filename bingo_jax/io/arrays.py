"""Lists of arrays, as dynGENIE3 takes them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from bingo_jax.data.experiments import Dataset, TimeSeries
from bingo_jax.errors import InputError
from bingo_jax.io.times import SECONDS, in_unit, parse_time


def read_arrays(arrays: Sequence[Any], times: Any, genes: Sequence[str] | None) -> Dataset:
    """One series for each time × gene array."""
    if times is None:
        raise InputError("Arrays carry no times. Pass `times`: a list with the times of each array.")
    if any(not np.iterable(array) for array in arrays):
        raise InputError("An array is a lone number. Give a time × gene array for each series.")
    clocks = sampling_times(times, [len(array) for array in arrays])
    series = [
        TimeSeries(array, clock, name=str(i + 1)) for i, (array, clock) in enumerate(zip(arrays, clocks, strict=True))
    ]
    return Dataset(series, None if series[0].genes else genes)


def sampling_times(times: Any, lengths: Sequence[int]) -> list[Any]:
    """The times of each series, from a step or a vector: one for all series, or a list with one for each."""
    if isinstance(times, str):
        times = times.split(",")
    times = _without_units(times)
    try:
        nested = np.iterable(times) and any(np.iterable(one) and not isinstance(one, str) for one in times)
        clocks = [np.asarray(one, dtype=float).ravel() for one in (times if nested else [times])]
    except (TypeError, ValueError):
        raise InputError("`times` must be numbers: a step, a vector, or a list of one for each series.") from None
    if len(clocks) not in (1, len(lengths)):
        raise InputError(f"There are times for {len(clocks)} of {len(lengths)} series. Give times for each.")
    if any(clock.size == 1 and not clock[0] > 0 for clock in clocks):
        raise InputError("A lone number in `times` is the step between samples. Make it positive.")
    return [
        clock * np.arange(length) if clock.size == 1 else clock
        for clock, length in zip(clocks * len(lengths), lengths, strict=False)
    ]


def _without_units(times: Any) -> Any:
    """Times such as "30min" and "2h" as numbers in the largest of their units."""

    def units(one: Any) -> list[str]:
        if isinstance(one, str):
            return [parsed[1]] if (parsed := parse_time(one.strip())) and parsed[1] else []
        return [unit for part in one for unit in units(part)] if np.iterable(one) else []

    def converted(one: Any) -> Any:
        if not isinstance(one, str) and np.iterable(one):
            return [converted(part) for part in one]
        if np.isnan(time := in_unit(one, unit)) or (time and not units(one)):
            raise InputError(f"The time {one!r} in `times` has no unit, but others do. Give every time its unit.")
        return time

    times = list(times) if np.iterable(times) else times
    unit = max(units(times), key=SECONDS.__getitem__, default=None)
    return times if unit is None else converted(times)

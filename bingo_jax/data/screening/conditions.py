"""Which series are of one condition."""

import numpy as np
from jaxtyping import Float, Int

from bingo_jax.data.experiments import Dataset, TimeSeries


def _held(data: Dataset, series: TimeSeries, times: Float[np.ndarray, " time"]) -> Float[np.ndarray, "input time"]:
    rows = np.searchsorted((series.times - series.times[0]).round(9), times, "right") - 1
    return np.array([series.inputs.get(name, 0 * series.times)[rows] for name in data.inputs])


def _alike(data: Dataset, one: TimeSeries, other: TimeSeries) -> bool:
    if (set(one.knocked_out), set(one.silenced)) != (set(other.knocked_out), set(other.silenced)):
        return False
    if not data.inputs:
        return True
    clocks = [(series.times - series.times[0]).round(9) for series in (one, other)]
    times = np.union1d(*clocks)
    times = times[times <= min(clock[-1] for clock in clocks)]
    return np.array_equal(_held(data, one, times), _held(data, other, times))


def conditions(data: Dataset) -> Int[np.ndarray, " series"]:
    """Series of one condition have the same knockouts, and the same inputs for as long as both last."""
    examples: list[TimeSeries] = []
    numbers = []
    for one in data.series:
        numbers.append(
            next((number for number, other in enumerate(examples) if _alike(data, one, other)), len(examples))
        )
        if numbers[-1] == len(examples):
            examples.append(one)
    return np.array(numbers)

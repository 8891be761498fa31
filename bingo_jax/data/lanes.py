"""Series packed side by side in lanes of equal length, so that a scan over time serves all of them."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float, Int


@dataclass(frozen=True)
class Lanes:
    point: Int[np.ndarray, "time lane"]  # −1 in the padding
    first: Bool[np.ndarray, "time lane"]  # a series starts here; padding counts as a start
    step: Float[np.ndarray, "time lane"]  # the time since the previous point; 1 at a start

    def take(self, values: Float[np.ndarray, "point column"]) -> Float[np.ndarray, "column time lane"]:
        return np.where(self.point >= 0, values.T[:, self.point], 0)

    def give(self, values: Float[np.ndarray, "... column time lane"]) -> Float[np.ndarray, "... point column"]:
        """The inverse of `take`."""
        used = self.point >= 0
        return values[..., used][..., np.argsort(self.point[used])].swapaxes(-1, -2)

    def take_rows(self, values: Float[np.ndarray, "point+steady column"]) -> Float[np.ndarray, "column row"]:
        """The (time, lane) pairs on one axis, and then the steady states."""
        points = self.point.max() + 1
        return np.hstack([self.take(values[:points]).reshape(-1, self.point.size), values[points:].T])

    def lagged(
        self, values: Float[np.ndarray, "column time lane"], lag: Float[np.ndarray, " column"] | float
    ) -> Float[np.ndarray, "2 column time lane"]:
        """z in the middle and at the end of each step, where dz = (x − z) dt / lag.

        x is linear within steps, z(0) = x(0), and the lag may be 0.
        """
        lag = np.reshape(lag, (-1, 1))
        middles, ends = values.copy(), values.copy()
        for time in range(1, len(self.step)):
            continues = ~self.first[time]
            change = (values[:, time] - values[:, time - 1]) * continues
            trailing = lag * change / self.step[time]
            half = np.exp(-self.step[time] / (2 * lag.clip(1e-12)))
            excess = (ends[:, time - 1] - values[:, time - 1] + trailing) * continues
            middles[:, time] += excess * half - trailing - change / 2
            ends[:, time] += excess * half**2 - trailing
        return np.array([middles, ends])


def pack_lanes(series: Int[np.ndarray, " point"], times: Float[np.ndarray, " point"]) -> Lanes:
    lengths = np.bincount(series)
    lanes: list[list[int]] = []
    for number in np.argsort(-lengths, kind="stable"):
        lane = next((lane for lane in lanes if len(lane) + lengths[number] <= lengths.max()), None)
        if lane is None:
            lanes.append(lane := [])
        lane.extend(np.flatnonzero(series == number))
    point = np.array([lane + [-1] * (lengths.max() - len(lane)) for lane in lanes]).T
    first = (np.diff(series, prepend=-1) != 0)[point] | (point < 0)
    return Lanes(point, first, np.where(first, 1.0, times[point] - times[point - 1]))

"""R-hat and effective sample sizes of the traces."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from bingo_jax.data.observations import Observations
from bingo_jax.data.scaling import Scaling
from bingo_jax.engine.records import Record

R_HAT_TOLERANCES = 2
"""By so many, the R-hat of a trace that must mix may exceed 1. The usual tolerance gives the usual 1.1."""


def _halves(draws: Float[np.ndarray, "chain draw target"]) -> Float[np.ndarray, "half draw target"]:
    length = draws.shape[1] // 2
    return np.concatenate([draws[:, :length], draws[:, -length:]]).astype(float)


def r_hat_and_ess(draws: Float[np.ndarray, "chain draw target"]) -> tuple[Float[np.ndarray, " target"], ...]:
    """Split R-hat and the ESS by Geyer's initial monotone sequence; NaN for what never changes."""
    if draws.shape[1] < 4:
        return (np.full(draws.shape[2], np.nan),) * 2
    halves = _halves(draws)
    count, length = halves.shape[:2]
    spectrum = np.fft.rfft(halves - halves.mean(1, keepdims=True), 2 * length, axis=1)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2, axis=1)[:, :length].mean(0) / length
    within = covariance[0] * length / (length - 1)
    pooled = covariance[0] + halves.mean(1).var(0, ddof=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        correlation = 1 - (within - covariance) / pooled
        correlation[0] = 1
        pairs = np.minimum.accumulate(correlation[: length - 1 : 2] + correlation[1::2]).clip(0)
        time = np.maximum(2 * pairs.sum(0) - 1, 1 / np.log10(count * length))
        return np.sqrt(pooled / within), np.where(pooled > 0, count * length / time, np.nan)


def mixing_of(traces: Record, name: str) -> tuple[Float[np.ndarray, " target"], ...]:
    """R-hat and the ESS of that trace. Variances are skewed, and their logs are not."""
    return r_hat_and_ess(np.log(traces[name]) if name.endswith("noise") else traces[name])


def highest_r_hat(tolerance: float) -> float:
    return 1 + R_HAT_TOLERANCES * tolerance


class Unmixed(NamedTuple):
    r_hat: float
    name: str
    target: int


def followed(seen: Observations, scaling: Scaling, targets: Int[np.ndarray, " target"]) -> Int[np.ndarray, " place"]:
    """The targets that some series measures under their own equation. The others' noises rest on no data."""
    return np.flatnonzero(((seen.count > 0) & ~seen.knocked_out).any(0)[targets] & scaling.varies[targets])


def unmixed(traces: Record, names: Iterable[str], places: Int[np.ndarray, " place"], tolerance: float) -> list[Unmixed]:
    """Among those traces of those targets, the worst first. With too few draws to tell, all are, with NaN."""
    r_hats = {name: mixing_of(traces, name)[0] for name in names}
    found = (Unmixed(r_hats[name][place], name, int(place)) for name in r_hats for place in places)
    return sorted((one for one in found if not one.r_hat < highest_r_hat(tolerance)), reverse=True)

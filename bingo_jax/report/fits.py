"""Every listed gene's measurements and fit, packed so that a genome's fit in one page."""

import base64
from typing import Any

import numpy as np
from jaxtyping import Float, Int
from scipy.special import ndtri

from bingo_jax.engine.result import Result
from bingo_jax.posterior.trajectories import drawn_paths

OVERVIEW_GENES, MOST_SERIES, MOST_POINTS = 12, 6, 300
MOST_BYTES = 5_000_000
"""Before base64, which adds a third."""
DETAILED_TARGETS = 16
"""More than this are fitted at the measured times only."""
GENOME_TARGETS = 1000
DETAILED_DRAWS, QUICK_DRAWS, GENOME_DRAWS = 32, 20, 8
"""The page needs only their mean and spread."""
MISSING = 255
"""The other values of a byte divide a gene's range."""


def _evenly_spaced(count: int, most: int) -> Int[np.ndarray, " chosen"]:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _overview(result: Result) -> Int[np.ndarray, " gene"]:
    """The targets that have the most probable regulators."""
    others = result.targets[:, None] != result.regulators
    order = np.argsort(-result.run.links.probability.max(1, where=others, initial=0), kind="stable")
    return np.sort(result.targets[order[result.scaling.varies[result.targets[order]]][:OVERVIEW_GENES]])


def _packed(values: Float[np.ndarray, "value gene"]) -> dict[str, Any]:
    low, high = (np.nan_to_num(extreme.reduce(values)) for extreme in (np.fmin, np.fmax))
    steps = np.nan_to_num((MISSING - 1) * (values - low) / (high - low).clip(1e-300), nan=MISSING)
    ranges = [[float(f"{end:.5g}") for end in pair] for pair in zip(low, high, strict=True)]
    return {"ranges": ranges, "bytes": base64.b64encode(steps.T.round().astype(np.uint8).tobytes()).decode()}


def fits(result: Result, listed: Int[np.ndarray, " node"]) -> dict[str, Any]:
    """A gene's bytes hold, for each series shown: the measurements, the mean, and the band's two edges."""
    data, overview = result.data, _overview(result)
    genes = np.union1d(overview, listed[listed < len(result.measured)])
    places = np.flatnonzero(np.isin(result.targets, genes))
    quickly = len(places) > DETAILED_TARGETS
    draws = DETAILED_DRAWS if not quickly else QUICK_DRAWS if len(places) <= GENOME_TARGETS else GENOME_DRAWS
    grid, times, paths = drawn_paths(result, places, quickly, draws)
    reach, fitted = ndtri(0.95) * paths.std(0), result.targets[places]
    curves = np.full((3, len(times), len(genes)), np.nan, np.float32)
    curves[..., np.searchsorted(genes, fitted)] = result.external(
        paths.mean(0) + np.array([0 * reach, -reach, reach]), fitted
    )

    allowance, series, blocks = MOST_BYTES // len(genes), [], []
    shown = _evenly_spaced(len(data.series), int(np.clip(allowance // 32, 1, MOST_SERIES)))
    most = int(np.clip(allowance // (4 * len(shown)), 2, MOST_POINTS))
    for place in shown:
        one, points = data.series[place], np.flatnonzero(grid.series == place)
        rows, points = _evenly_spaced(len(one.times), most), points[_evenly_spaced(len(points), most)]
        series.append({"name": one.name, "measuredTime": one.times[rows].tolist(), "time": times[points].tolist()})
        blocks += [result.adjusted(place)[rows][:, genes], *curves[:, points]]
    return _packed(np.vstack(blocks)) | {
        "genes": genes.tolist(),
        "overview": overview.tolist(),
        "series": series,
        "allSeries": len(data.series),
        "allTargets": len(result.targets),
    }

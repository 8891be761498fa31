"""The genes' true paths, between and through the measurements."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from bingo_jax.data.grid import FineGrid
from bingo_jax.engine.result import Result
from bingo_jax.errors import InputError
from bingo_jax.methods import method_of
from bingo_jax.posterior.draws import bands, require_level
from bingo_jax.posterior.requests import find

DRAWS = 128


def drawn_paths(
    result: Result, places: Int[np.ndarray, " target"], quickly: bool = False, most: int = DRAWS
) -> tuple[FineGrid, Float[np.ndarray, " point"], Float[np.ndarray, "draw point target"]]:
    """The grid, its times in the data's unit, and the paths. `quickly` keeps to the measured times."""
    seen, chosen, method = result.observe(), result.targets[places], method_of(result.settings)
    grid = FineGrid(seen, 1 if quickly else method.steps(result.settings))
    paths = method.paths(result, grid, places, quickly, most)
    # A gene follows no equation in its own knockout.
    paths = np.where(seen.knocked_out[grid.left][:, chosen], grid.interpolate(seen.values[:, chosen]), paths)
    times = grid.interpolate(result.knot_times[:, None])
    return grid, times[:, 0], paths * result.scaling.varies[chosen]


def trajectories(result: Result, genes: str | Iterable[str] | None, level: float) -> pd.DataFrame:
    require_level(level)
    places = np.arange(len(result.targets)) if genes is None else find(result, genes, result.targets, "targets")
    if not len(places):
        raise InputError("`genes` is empty. Name some, or leave it out for all.")
    (grid, times, paths), chosen = drawn_paths(result, places), result.targets[places]
    names = np.array([one.name for one in result.data.series], object)[grid.series]
    columns = [
        np.repeat(names, len(chosen)),
        np.repeat(times, len(chosen)),
        np.tile(result.nodes[chosen], len(names)),
    ]
    index = pd.MultiIndex.from_arrays(columns, names=["series", "time", "gene"])
    # Averaged on the model's scale: after a logarithm, one far draw would lift the mean out of the band.
    mean = result.external(paths.mean(0, dtype=float), chosen).ravel()
    return bands(result.external(paths, chosen), level, index).assign(mean=mean).reset_index()

"""The genes' true paths, between and through the measurements."""

import functools
from collections.abc import Iterable

import jax
import numpy as np
import pandas as pd
from jaxtyping import Array, Float, Int

from bingo_jax.data.grid import refine
from bingo_jax.data.lanes import Lanes, pack_lanes
from bingo_jax.data.observations import Observations, observe
from bingo_jax.errors import InputError
from bingo_jax.model import kalman
from bingo_jax.model.dynamics import Dynamics, log_noise_level
from bingo_jax.moves.settings import Paper
from bingo_jax.posterior.draws import bands, require_level, systems
from bingo_jax.posterior.free_curves import Readings, draw_free_curves, shared_noise_prior
from bingo_jax.posterior.result import Result
from bingo_jax.posterior.smoother import draw_paths

STEPS = 4
DRAWS = 128
CHUNK_VALUES = 2e7
LEVEL_OFFSET = 0.05
NOISE_GENES = 30
"""So many targets, evenly spread, tell how noisy the measurements are."""
Draws = Float[np.ndarray, "draw target time lane"]


class FineGrid:
    """Each sampling interval cut into equal steps."""

    def __init__(self, seen: Observations, steps: int) -> None:
        self.left, self.right, self.fraction = refine(seen.first, steps)
        self.series = seen.series[self.left]

    def interpolate(self, knots: Float[np.ndarray, "knot column"]) -> Float[np.ndarray, "point column"]:
        return knots[self.left] + self.fraction[:, None] * (knots[self.right] - knots[self.left])


# It runs a few times on small arrays, so optimising it would take longer than running it.
@functools.partial(jax.jit, compiler_options={"xla_backend_optimization_level": 0})
def _forcing(
    draws: Dynamics, read: Float[Array, "draw target slot time lane"], step: Array, first: Array, level: Array
) -> tuple[kalman.Transition, Float[Array, "draw target time lane"]]:
    def one_draw(system: Dynamics, read: Array, level: Array) -> tuple[kalman.Transition, Array]:
        noise = system.process_noise[:, None, None] * level
        steps = jax.vmap(kalman.transition, (None, None, 0, 0, 0, 0, 0))(
            step,
            first,
            system.decay,
            noise,
            system.hidden_variance,
            system.hidden_damping,
            system.hidden_frequency,
        )
        return steps, system.production(read.reshape(*read.shape[:2], -1)).reshape(level.shape)

    return jax.vmap(one_draw)(draws, read, level)


def _read_by_slots(draws: Dynamics, lanes: Lanes, nodes: Float[np.ndarray, "point node"]) -> np.ndarray:
    """What each slot holds in each step: its source through its lag, or an input as it was held."""
    pairs, inverse = np.unique(np.stack([np.ravel(draws.source), np.ravel(draws.lag)]), axis=1, return_inverse=True)
    levels, lag = lanes.take(nodes[:, pairs[0].astype(int)]), pairs[1]
    read = np.where(lag[:, None, None] > 0, lanes.lagged(levels, lag.clip(1e-6)), np.roll(levels, 1, axis=1))
    return read.astype(np.float32)[inverse.reshape(draws.source.shape)]


def _recentre(paths: Draws, others: Draws) -> Draws:
    """Move the paths halfway to the others' mean, or less where those are vaguer. The spread stays."""
    share = np.minimum(paths.var(0) / (paths.var(0) + others.var(0) + 1e-12), 0.5)
    return paths + share * (others.mean(0) - paths.mean(0))


def _smoothed_paths(
    result: Result, seen: Observations, grid: FineGrid, places: Int[np.ndarray, " target"]
) -> Float[np.ndarray, "draw point target"]:
    """The robust method integrates paths out, so they are drawn here, given each stored system.

    With few samples a cycle, those systems take sharp turns for noise, so curves with no network correct the mean.
    """
    lanes = pack_lanes(grid.series, grid.interpolate(seen.times[:, None])[:, 0])
    nodes = np.hstack([grid.interpolate(seen.values), seen.inputs[grid.left]])
    log_level = log_noise_level(
        grid.interpolate(seen.smoothed), result.scaling.baseline[: len(seen.typical)], seen.typical
    )
    count = seen.count[grid.left] * (grid.fraction == 0)[:, None]
    offset = result.scaling.baseline + LEVEL_OFFSET

    def readings(genes: Int[np.ndarray, " gene"]) -> Readings:
        own = (grid.fraction == 0)[:, None] & ~seen.knocked_out[:, genes][grid.left]
        count, scatter = (lanes.take(part[:, genes][grid.left] * own) for part in (seen.count, seen.scatter))
        return Readings(lanes.take(nodes[:, genes]).clip(0) + offset[genes, None, None], count, scatter)

    noise_prior = shared_noise_prior(lanes, readings(result.targets[:: -(-len(result.targets) // NOISE_GENES)]))
    generator, parts = np.random.default_rng(result.provenance.seeds), []
    per_target = DRAWS * lanes.step.size * (result.samples.draws["source"].shape[-1] + 80)
    for chunk in np.array_split(places, min(len(places), int(len(places) * per_target / CHUNK_VALUES) + 1)):
        draws, genes = systems(result, DRAWS, chunk), result.targets[chunk]
        level = np.exp(np.asarray(draws.noise_exponent)[..., None, None] * lanes.take(log_level[:, genes]))
        steps, production = jax.tree.map(
            np.asarray, _forcing(draws, _read_by_slots(draws, lanes, nodes), lanes.step, lanes.first, level)
        )
        precision = lanes.take(count[:, genes]) / (np.asarray(draws.measurement_noise)[..., None, None] * level)
        values, push = lanes.take(nodes[:, genes]), steps.gain * production + 0.5 * lanes.first
        paths = draw_paths(generator, steps.matrix, steps.noise, push, values, precision)
        curves = draw_free_curves(generator, len(paths), lanes, readings(genes), noise_prior)
        paths = _recentre(paths, curves - offset[genes, None, None])
        used = lanes.point >= 0
        parts.append(paths[..., used][..., np.argsort(lanes.point[used])].astype(np.float32))
    return np.concatenate(parts, axis=1).transpose(0, 2, 1)


def trajectories(result: Result, genes: str | Iterable[str] | None, level: float) -> pd.DataFrame:
    require_level(level)
    places = np.arange(len(result.targets)) if genes is None else result.find(genes, result.targets, "targets")
    if not len(places):
        raise InputError("`genes` is empty. Name some, or leave it out for all.")
    seen, chosen = observe(result.data, result.scaling), result.targets[places]
    if isinstance(result.settings, Paper):
        grid = FineGrid(seen, result.settings.steps)
        paths = np.concatenate(result.samples.draws["path"][:, :, places]).transpose(0, 2, 1)
    else:
        grid = FineGrid(seen, STEPS)
        paths = _smoothed_paths(result, seen, grid, places)
    # A gene follows no equation in its own knockout.
    paths = np.where(seen.knocked_out[grid.left][:, chosen], grid.interpolate(seen.values[:, chosen]), paths)

    times = grid.interpolate(np.concatenate([np.unique(one.times) for one in result.data.series])[:, None])
    names = np.array([one.name for one in result.data.series], object)[grid.series]
    columns = [
        np.repeat(names, len(chosen)),
        np.repeat(times, len(chosen)),
        np.tile(result.nodes[chosen], len(names)),
    ]
    index = pd.MultiIndex.from_arrays(columns, names=["series", "time", "gene"])
    return bands(result.external(paths * result.scaling.varies[chosen], chosen), level, index).reset_index()

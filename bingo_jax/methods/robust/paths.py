"""The default method integrates paths out, so they are drawn afterwards, given each stored system."""

import functools

import jax
import numpy as np
from jaxtyping import Array, Float, Int

from bingo_jax.data.grid import FineGrid
from bingo_jax.data.lanes import Lanes, pack_lanes
from bingo_jax.data.logarithms import are_small
from bingo_jax.data.screening.rows import measurements
from bingo_jax.engine.compiled import Program
from bingo_jax.engine.records import spaced_draws
from bingo_jax.engine.result import Result
from bingo_jax.methods.robust.curve_scale import curve_scale
from bingo_jax.methods.robust.free_curves import Readings, draw_free_curves, shared_noise_prior
from bingo_jax.methods.robust.noise.level import log_noise_level
from bingo_jax.methods.robust.rows.series import MIDDLE
from bingo_jax.methods.robust.rows.slow_sampling import lateness
from bingo_jax.methods.robust.settings import Robust
from bingo_jax.methods.robust.system import RobustEquations, RobustSystem
from bingo_jax.numerics import kalman
from bingo_jax.numerics.compilation import compiler_options
from bingo_jax.numerics.smoother import draw_paths
from bingo_jax.storage.fields import rebuild

CHUNK_VALUES = 2e7
SMOOTHER_VALUES = 80
"""That the smoother holds for each draw, target and point."""
NOISE_GENES = 30
"""So many targets, evenly spread, tell how noisy the measurements are."""
Draws = Float[np.ndarray, "draw target time lane"]


def _state_space(
    draws: RobustSystem,
    read: Float[Array, "draw target slot time lane"],
    step: Array,
    first: Array,
    log_level: Array,
    exact: bool,
) -> tuple[kalman.Transition, Float[Array, "draw target time lane"], Float[Array, "draw target time lane"]]:
    """Each system's steps, its production in them, and the precision of one measurement."""

    def one_target(own: RobustEquations, log_level: Array) -> tuple[kalman.Transition, Array]:
        steps = kalman.transition(
            step, first, own.decay, own.noise.process_variance(log_level), own.forcing, kalman.FREE_START, exact
        )
        return steps, own.noise.measurement_precision(log_level)

    def one_draw(system: RobustSystem, read: Array) -> tuple[kalman.Transition, Array, Array]:
        steps, precision = jax.vmap(one_target)(system.targets, log_level)
        return steps, system.production(read.reshape(*read.shape[:2], -1)).reshape(log_level.shape), precision

    return jax.vmap(one_draw)(draws, read)


@functools.cache
def _state_space_program(exact: bool) -> Program:
    """It runs a few times on small arrays, so optimising it would take longer than running it."""
    options = compiler_options(jax.default_backend(), quickly=True) | {"xla_backend_optimization_level": 0}
    return Program(functools.partial(_state_space, exact=exact), ("state space", exact), compiler_options=options)


def _read_by_slots(
    result: Result[Robust], draws: RobustEquations, lanes: Lanes, nodes: Float[np.ndarray, "point node"]
) -> Float[np.ndarray, "draw target slot time lane"]:
    """What each slot holds in each step: its source through its lag, or an input as it was held."""
    pairs, inverse = np.unique(np.stack([np.ravel(draws.source), np.ravel(draws.lag)]), axis=1, return_inverse=True)
    (source, lag), found = (pairs[0].astype(int), pairs[1]), result.findings.activities
    if found is not None:
        lag = (lag - found.lag * np.isin(source, found.nodes)).clip(0)
    levels, is_input = lanes.take(nodes[:, source]), (source >= len(result.data.genes))[:, None, None]
    read = np.where(is_input, np.roll(levels, 1, axis=1), lanes.lagged(levels, lag)).astype(np.float32)
    middle, end = read[:, inverse.reshape(draws.source.shape)]
    late = lateness(np.asarray(draws.decay)[..., None, None, None], lanes.step.astype(np.float32))
    return middle + result.settings.model.slow_sampling.on * late * (end - middle)


def _driven(steps: kalman.Transition, push: Draws) -> Draws:
    driven = push.astype(float)
    for time in range(1, push.shape[2]):
        driven[:, :, time] += np.asarray(steps.matrix)[:, :, time, 0, 0] * driven[:, :, time - 1]
    return driven


def _offsets(grid: FineGrid, lanes: Lanes, unexplained: Draws, precision: Draws) -> Draws:
    """What production leaves of each series' later measurements, which have forgotten where it started."""
    members = lanes.take(np.eye(grid.series.max() + 1)[grid.series])
    times = members * lanes.take(grid.interpolate(grid.seen.times[:, None]))
    late = members * (times >= times.max((1, 2), keepdims=True) / 2)
    total, count = (
        np.tensordot(part, late, ((2, 3), (1, 2))) for part in (unexplained * (precision > 0), precision > 0)
    )
    return np.tensordot(total / count.clip(1), members, 1)


def _shared_part(
    generator: np.random.Generator,
    draws: RobustEquations,
    factors: Float[np.ndarray, "factor time lane"],
    unexplained: Draws,
    precision: Draws,
) -> Draws:
    """The factors, with loadings drawn given what production leaves of the measurements, as if that were white."""
    flat, measured = factors.reshape(len(factors), -1), (precision > 0).reshape(*unexplained.shape[:2], -1)
    left = unexplained.reshape(measured.shape) * measured
    normal = np.einsum("tr,fr,gr->tfg", measured[0], flat, flat) + np.eye(len(flat))
    root, spread = np.linalg.cholesky(normal), np.sqrt(np.asarray(draws.noise.measurement))[..., None]
    noise = spread * (root @ generator.standard_normal((*left.shape[:2], len(flat), 1)))[..., 0]
    return (np.linalg.solve(normal, (left @ flat.T + noise)[..., None])[..., 0] @ flat).reshape(unexplained.shape)


def smoothed_paths(
    result: Result[Robust], grid: FineGrid, places: Int[np.ndarray, " target"], quickly: bool, most: int
) -> Float[np.ndarray, "draw point target"]:
    """With few samples a cycle, the systems take sharp turns for noise, so curves with no network correct the mean."""
    seen = grid.seen
    lanes = pack_lanes(grid.series, grid.interpolate(seen.times[:, None])[:, 0])
    nodes = np.hstack([grid.interpolate(seen.values), seen.inputs[grid.left]])
    found, knots, exact = result.findings, len(seen.times), result.settings.model.slow_sampling.on
    factors = None if found.shared is None else lanes.take(grid.interpolate(found.shared.T[:knots]))
    acting, sources = nodes.copy(), result.regulators[result.regulators < len(result.data.genes)]
    smoothing = result.settings.model.in_force(factors is not None).smoothing
    acting[:, sources] = grid.interpolate(smoothing.levels(seen, sources))
    if found.activities is not None:
        acting[:, found.activities.nodes] = grid.interpolate(found.activities.mean[:knots])
    log_level = log_noise_level(
        grid.interpolate(seen.smoothed), result.scaling.baseline[: len(seen.typical)], seen.typical
    )
    count = seen.count[grid.left] * (grid.fraction == 0)[:, None]
    screening = result.screening
    apart = screening is not None and (
        screening.shifted is not None or (screening.series_apart and result.settings.model.series_offsets.on)
    )
    small = not quickly and are_small(result.data, measurements(result.data))

    def readings(genes: Int[np.ndarray, " gene"]) -> Readings:
        own = (grid.fraction == 0)[:, None] & ~seen.knocked_out[:, genes][grid.left]
        count, scatter = (lanes.take(part[:, genes][grid.left] * own) for part in (seen.count, seen.scatter))
        scale, values = curve_scale(result.scaling, genes, small), lanes.take(nodes[:, genes]).clip(0)
        return Readings(scale.level(values), count, scatter * scale.slope(values) ** 2)

    some = result.targets[:: -(-len(result.targets) // NOISE_GENES)]
    noise_prior = None if quickly else shared_noise_prior(lanes, readings(some))
    generator, parts = np.random.default_rng(result.provenance.seeds), []
    per_target = most * lanes.step.size * (result.run.draws["targets/source"].shape[-1] + SMOOTHER_VALUES)
    for chunk in np.array_split(places, min(len(places), int(len(places) * per_target / CHUNK_VALUES) + 1)):
        draws, genes = rebuild(RobustSystem, spaced_draws(result.run.draws, most, chunk)), result.targets[chunk]
        read = _read_by_slots(result, draws.targets, lanes, acting)
        given = draws, read, lanes.step, lanes.first, lanes.take(log_level[:, genes])
        steps, production, precision = jax.tree.map(np.asarray, _state_space_program(exact)(*given))
        values, push = lanes.take(nodes[:, genes]), steps.gain * production + MIDDLE * lanes.first
        precision = lanes.take(count[:, genes]) * precision
        unexplained, shared = values - _driven(steps, push), np.zeros(())
        if factors is not None:
            shared = _shared_part(generator, draws.targets, factors, unexplained, precision)
        if apart:
            shared = shared + _offsets(grid, lanes, unexplained - shared, precision)
        paths = shared + draw_paths(generator, steps.matrix, steps.noise, push, values - shared, precision)
        if noise_prior is not None:
            curves = draw_free_curves(generator, len(paths), lanes, readings(genes), noise_prior)
            paths = curve_scale(result.scaling, genes, small).recentre(paths, curves)
        parts.append(lanes.give(paths).astype(np.float32))
    return np.concatenate(parts, axis=2)

"""A Hamiltonian move of all paths with their q and r, given a draw of the drift.

Given the drift, a gradient needs no factorisation. The draw is thrown away afterwards, so the posterior with the drift
integrated out stays as it is.
"""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, PRNGKeyArray

from bingo_jax.engine.state import Info
from bingo_jax.methods.paper.moves.bridges import bridge_log_weight, interpolate, new_bridges, path_rows, unit_bridges
from bingo_jax.methods.paper.moves.measurement_noise import measurement_log_density
from bingo_jax.methods.paper.moves.trajectory import densities, log_prior
from bingo_jax.methods.paper.state import DriftState, PaperProblem, PaperState, PaperTargets, Trajectory, condition_on
from bingo_jax.methods.paper.system import draw_system
from bingo_jax.model.covariance import pseudo_input_sum
from bingo_jax.numerics.random import metropolis, open_uniform

LEAPS = 8
FIRST_STEP = 0.1
"""Before adaptation."""
BLUR = 0.5
"""The standard deviation of the guessed logs of q and r about the current ones."""


class Shift(NamedTuple):
    """From the current trajectory, in units of about a standard deviation."""

    noises: Float[Array, "gene 2"]
    knots: Float[Array, "gene knot"]
    bridges: Float[Array, "gene row"]


def _shifted_noises(
    problem: PaperProblem, current: Trajectory, shift: Float[Array, "gene 2"]
) -> tuple[Trajectory, Float[Array, " gene"]]:
    """With the log Jacobian of log r. The data say little of a small r, so its log takes the longer strides."""
    data = problem.shared
    intervals = data.free[:, data.grid.start[: path_rows(problem)]].sum(1) / problem.settings.steps
    counts = jnp.c_[intervals, data.count.sum(1)]
    information = 2 + counts / 2
    change, small = shift * (counts > 0) * lax.rsqrt(information), data.measurement_prior.scale * information[:, 1]
    noise = small * jnp.sinh(jnp.arcsinh(jnp.sqrt(current.measurement_noise / small)) + change[:, 1] / 2) ** 2
    moved = replace(current, process_noise=current.process_noise * jnp.exp(change[:, 0]), measurement_noise=noise)
    return moved, jnp.log1p(small / noise) / 2


class Metric(NamedTuple):
    """Coordinates for the knots. They suit a blurred guess of q and r, which stays fixed while those move."""

    guess: Float[Array, "gene 2"]  # of log q and log r
    spread: Float[Array, "gene knot"]  # of each knot, given its measurements and its neighbours
    stretch: Float[Array, "gene knot"]  # the power of √r by which its misfit grows: the measurements' share in it


def _log_noises(trajectory: Trajectory) -> Float[Array, "gene 2"]:
    return jnp.log(jnp.c_[trajectory.process_noise, trajectory.measurement_noise])


def _guess_log_density(metric: Metric, trajectory: Trajectory) -> Float[Array, " gene"]:
    """The guess is an auxiliary variable, so its density belongs to the move's target."""
    return -jnp.sum((_log_noises(trajectory) - metric.guess) ** 2, axis=1) / (2 * BLUR**2)


def draw_metric(problem: PaperProblem, current: Trajectory, noise: Float[Array, "gene 2"]) -> Metric:
    """A path that has left its data is held by its equation. To stretch its misfit would break that."""
    data, rows, guess = problem.shared, path_rows(problem), _log_noises(current) + BLUR * noise
    left, pull = data.left[data.grid.start[:rows]], 1 / (problem.settings.steps**2 * data.grid.step[:rows])
    neighbours = jnp.zeros_like(pull, shape=len(data.knot_point)).at[left].add(pull).at[left + 1].add(pull)
    measured = data.count * jnp.exp(-guess[:, 1:])
    precision = 1 + measured + neighbours * jnp.exp(-guess[:, :1])
    return Metric(guess, lax.rsqrt(precision), measured / precision)


def shifted(
    problem: PaperProblem, metric: Metric, current: Trajectory, shift: Shift
) -> tuple[Trajectory, Float[Array, " gene"]]:
    """With the log Jacobian. The misfit and the bridges stretch with r and q, which could otherwise only creep."""
    data = problem.shared
    moved, log_jacobian = _shifted_noises(problem, current, shift.noises)
    before, after = (metric.stretch * (_log_noises(one) - metric.guess)[:, 1:] / 2 for one in (current, moved))
    offset = jnp.exp(after - before) * (current.path[:, data.knot_point] - data.measured)
    offset += jnp.exp(after) * metric.spread * shift.knots
    bridges = unit_bridges(data, current) + new_bridges(problem, shift.bridges)
    path = interpolate(data, data.measured + offset) + bridges * jnp.sqrt(moved.process_noise)[:, None]

    log_jacobian += jnp.sum(data.free[:, data.knot_point] * after, axis=1)
    log_jacobian += (
        jnp.sum(data.free & (data.fraction > 0), 1) * jnp.log(moved.process_noise / current.process_noise) / 2
    )
    return replace(moved, path=jnp.where(data.free, path, current.path)), log_jacobian


def _given_drift(
    problem: PaperProblem, drift: DriftState, weights: Float[Array, "target pseudo"], trajectory: Trajectory
) -> tuple[Float[Array, " target"], Float[Array, ""]]:
    """The targets' log-densities, and a linear function of the trajectory that has the gradient of their sum.

    Each batch of targets works out its own gradients, so that no covariances are kept for a backward pass.
    """
    given = condition_on(problem, trajectory)
    fixed, gene, sources = lax.stop_gradient(given), problem.targets.gene, problem.shared.regulators[drift.regulator]

    def one_target(target: PaperTargets, drift: DriftState, weights: Array, source: Array) -> tuple[Array, tuple]:
        def log_density(own: Array, read: Array, process_noise: Array) -> Float[Array, ""]:
            rows = fixed.rows(target, drift, own, process_noise)
            wave = pseudo_input_sum(weights, fixed.trajectory.pseudo_inputs[source], read, drift.relevance)
            return target.active * (rows.log_normaliser - jnp.sum((rows.residual - rows.gain * wave) ** 2) / 2)

        at = fixed.points[target.gene], fixed.nodes[source], fixed.trajectory.process_noise[target.gene]
        return jax.value_and_grad(log_density, (0, 1, 2))(*at)

    terms, slopes = problem.layout.map(one_target, problem.targets, drift, weights, sources)
    places = given.points[gene], given.nodes[sources], trajectory.process_noise[gene]
    return terms, jnp.stack([jnp.sum(slope * place) for slope, place in zip(slopes, places, strict=True)]).sum()


def update_paths(problem: PaperProblem, key: PRNGKeyArray, state: PaperState) -> tuple[PaperState, Info]:
    data, current, total = problem.shared, state.shared, problem.layout.total
    drift_key, momentum_key, other_key = jax.random.split(key, 3)
    drift, weights = state.targets, draw_system(problem, drift_key, state).targets.pseudo_weights

    def log_target(shift: Shift) -> tuple[Array, Array]:
        """This device's share: something with its gradient, and its terms, whose changes round less than their sum."""
        moved, rest = shifted(problem, metric, current, shift)
        rest += log_prior(data, moved) + bridge_log_weight(problem, moved) + _guess_log_density(metric, moved)
        rest = (rest + measurement_log_density(data, moved.path, moved.measurement_noise)) / total(1)
        terms, tangent = _given_drift(problem, drift, weights, moved)
        return tangent + jnp.sum(rest), jnp.append(terms, rest)

    (genes, knots), dtype = data.measured.shape, current.path.dtype
    noise = jax.random.normal(momentum_key, (genes, 4 + knots + path_rows(problem)), dtype)
    blur, *momenta = jnp.split(noise, [2, 4, 4 + knots], axis=1)
    metric, first, uniform = draw_metric(problem, current, blur), Shift(*momenta), open_uniform(other_key, (2,), dtype)
    # A fixed length would bring some directions back to where they began.
    step = FIRST_STEP * jnp.exp(state.log_steps["hamiltonian"][0]) * (0.5 + uniform[0])

    def leap(carry: tuple[Shift, Shift], number: Array) -> tuple[tuple[Shift, Shift], Array]:
        (shift, momentum), kick = carry, jnp.where(number % LEAPS, step, step / 2)
        gradient, terms = jax.grad(log_target, has_aux=True)(shift)
        momentum = jax.tree.map(lambda speed, force: speed + kick * force, momentum, total(gradient))
        shift = jax.tree.map(lambda place, speed: place + step * (number < LEAPS) * speed, shift, momentum)
        return (shift, momentum), terms

    (shift, last), terms = lax.scan(leap, (jax.tree.map(jnp.zeros_like, first), first), jnp.arange(LEAPS + 1))
    kinetic = sum(jnp.sum(new**2 - old**2) for new, old in zip(last, first, strict=True)) / 2
    log_ratio = total(jnp.sum(terms[-1] - terms[0])) - kinetic
    trajectory, accepted = metropolis(log_ratio, uniform[1], shifted(problem, metric, current, shift)[0], current)
    drift = replace(drift, log_density=densities(problem, trajectory, state))
    info = Info({"hamiltonian": jnp.full_like(drift.decay, accepted)}, jnp.isnan(weights).any(1).astype(int))
    return replace(state, targets=drift, shared=trajectory), info

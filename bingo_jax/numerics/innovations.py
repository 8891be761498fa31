"""The Kalman filter, as a linear map that turns a target's own noise into independent unit noise.

One scan over time works out the gains and applies them, for a whole batch of targets. The gains are a few numbers
for each target, so there the targets are the innermost axis. Where they are applied, the many columns are.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from bingo_jax.numerics.kalman import Steps
from bingo_jax.numerics.vectorisation import computed_once, on_whole_batch

HIDDEN_PAIRS = np.outer(np.arange(3) > 0, np.arange(3) > 0)[..., None, None]
Errors = tuple[Float[Array, "target lane column"], ...]
"""Of the predicted x, u and v."""


class Design(NamedTuple):
    """What the targets share. Rows are the (time, lane) pairs, and any further ones are ignored."""

    kind: Int[Array, "time lane"]
    courses: Float[Array, "course row"] | None  # that add to the measurements themselves


class Target(NamedTuple):
    table: Float[Array, "*target 20 kind"]
    process_noise: Float[Array, "*target time*lane"]
    precision: Float[Array, "*target time*lane"]  # of the measurements; 0 in a gap
    path: Float[Array, "*target time*lane"]
    terms: Float[Array, "*target column row"]  # of production; the last must be 0
    scale: Float[Array, "*target"]  # of all innovations


class Innovations(NamedTuple):
    """Standardised, and scaled. The last column of `terms` is that of the path, as joining the two would be slow."""

    terms: Float[Array, "*target time*lane column"]  # of the noise-free path that each drives
    courses: Float[Array, "*target time*lane course"] | None
    information: Float[Array, "*target time*lane"]  # 1 / the innovation's variance; 0 in a gap


def _dot(left: Array | tuple[Array, ...], right: Array | tuple[Array, ...]) -> Array:
    """Over the leading axis. Products this small are faster written out than as matrix multiplications."""
    return left[0] * right[0] + left[1] * right[1] + left[2] * right[2]


def _measured(
    covariance: Float[Array, "3 3 lane target"], steps: Steps, process_noise: Array, precision: Array
) -> tuple[Float[Array, "3 3 lane target"], Float[Array, "3 lane target"], Float[Array, "lane target"]]:
    """After a step and a measurement: the covariance, the Kalman gain and the information."""
    by_column = steps.matrix.swapaxes(0, 1)
    half = computed_once(_dot(by_column[:, :, None], covariance))
    covariance = computed_once(steps.noise_with(process_noise) + _dot(half.swapaxes(0, 1)[:, :, None], by_column))
    with_own = covariance[0]
    kept = computed_once(1 / (1 + precision * with_own[0]))
    # Written so, the first row and column lose no digits when x is measured far better than it was known.
    covariance += jnp.where(HIDDEN_PAIRS, (covariance * with_own[0] - with_own[:, None] * with_own) * precision, 0)
    return covariance * kept, with_own * (precision * kept), precision * kept


def _by_column(values: Float[Array, "lane target"]) -> Float[Array, "target lane 1"]:
    return values.T[..., None]


@on_whole_batch
def innovations(design: Design, targets: Target) -> Innovations:
    """Called with one `Target`."""
    batch, (times, lanes), dtype = len(targets.terms), design.kind.shape, targets.terms.dtype
    table, *by_point = computed_once([jnp.moveaxis(part, 0, -1) for part in computed_once(targets[:4])])
    process_noise, precision, path = (part.reshape(times, lanes, batch) for part in by_point)
    # The terms make way for their innovations.
    columns = [computed_once(targets.terms)[..., : times * lanes].swapaxes(1, 2)]
    last, courses = (np.arange(columns[0].shape[-1]) == columns[0].shape[-1] - 1).astype(dtype), None
    if design.courses is not None:
        courses = design.courses[:, : times * lanes].T.reshape(times, lanes, -1)
        columns.append(jnp.zeros((batch, times * lanes, len(design.courses)), dtype))

    def advance(carry: tuple, row: tuple) -> tuple[tuple, Array]:
        covariance, update, errors, columns = carry
        offset, kind, process_noise, precision, level, previous, course, previous_course = row
        steps = Steps.of(computed_once(table.at[:, kind].get(mode="promise_in_bounds", wrap_negative_indices=False)))
        matrix, carried = steps.matrix, steps.matrix[0, 0]
        # Predicted errors go from step to step in one product, with the previous step's update folded in.
        onward = computed_once(matrix[:, 0] - _dot(matrix.swapaxes(0, 1), update))
        covariance, update, information = _measured(covariance, steps, process_noise, precision)
        weight, push = computed_once((targets.scale * jnp.sqrt(information), level - carried * previous))
        terms = lax.dynamic_slice_in_dim(columns[0], offset, lanes, axis=1)
        pushes = [_by_column(steps.gain) * terms + _by_column(push) * last]
        if course is not None:
            pushes.append(course - _by_column(carried) * previous_course)

        def moved(errors: Errors, push: Array) -> Errors:
            own, *hidden = (_dot(errors, tuple(map(_by_column, (onward[i], *matrix[i, 1:])))) for i in range(3))
            return computed_once(own + push), *hidden

        errors = list(map(moved, errors, pushes))
        columns = [
            lax.dynamic_update_slice_in_dim(whole, own * _by_column(weight), offset, axis=1)
            for whole, (own, *_) in zip(columns, errors, strict=True)
        ]
        return (covariance, update, errors, columns), information

    errors = [(jnp.zeros((batch, lanes, whole.shape[-1]), dtype),) * 3 for whole in columns]
    start = jnp.zeros((3, 3, lanes, batch), dtype), jnp.zeros((3, lanes, batch), dtype), errors, columns
    offsets, before = jnp.arange(0, times * lanes, lanes, jnp.uint32), np.arange(times) - 1
    rows = offsets, design.kind, process_noise, precision, path, path[before]
    (*_, columns), information = lax.scan(
        advance, start, (*rows, courses, None if courses is None else courses[before])
    )
    return Innovations(
        columns[0], None if courses is None else columns[1], computed_once(information.reshape(-1, batch).T)
    )

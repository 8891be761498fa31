"""The probability density of a discretised trajectory with the drift integrated out (equation pX)."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Bool, Float

from bingo_jax.data.grid import Grid
from bingo_jax.errors import InputError
from bingo_jax.model.covariance import pseudo_input_whitener, squared_exponential
from bingo_jax.numerics.gaussian import factor_log_density, gram_factor, matmul

LOG_2PI = 1.8378770664093453


class Parameters(eqx.Module):
    """The parameters of dx_i = f_i(x) dt + dw_i. Regulators are the genes, then the inputs.

    f_i is a Gaussian process with mean b_i − a_i x_i and covariance γ_i exp(−Σ_j β_ji (x_j − z_j)²).

    Attributes:
        relevance: β = S·H, with regulators in rows; 0 where there is no link.
        signal_variance: γ.
        decay: a.
        basal: b.
        process_noise: q, the variance that w gains in a unit of time.
        steady_noise: M_ss and M_ko; needed only on a grid with steady states.
    """

    relevance: Float[Array, "regulator gene"]
    signal_variance: Float[Array, " gene"]
    decay: Float[Array, " gene"]
    basal: Float[Array, " gene"]
    process_noise: Float[Array, " gene"]
    steady_noise: Float[Array, "gene 2"] | None = None


class PointEstimate(Protocol):
    """Values of the parameters and the pseudo-inputs, from which chains can set out."""

    @property
    def params(self) -> Parameters: ...

    @property
    def pseudo_inputs(self) -> Float[np.ndarray, "pseudo regulator"]: ...


class Rows(eqx.Module):
    """One target's increments as a regression with unit noise: `residual` ~ N(0, I + `gain` K `gain`)."""

    residual: Float[Array, "... row"]
    gain: Float[Array, " row"]
    log_normaliser: Float[Array, ""]


def standardise(
    own: Float[Array, " point"],
    grid: Grid,
    mask: Bool[Array, " row"],
    decay: Float[Array, ""],
    basal: Float[Array, ""],
    noises: Float[Array, " 3"],
) -> Rows:
    """Subtract the mean from a target's increments, and divide each row by its noise; masked rows are 0."""
    before = own[grid.start]
    variance = noises[grid.noise] * grid.step
    weight = jnp.where(mask, lax.rsqrt(variance), 0)
    residual = own[grid.end] - before - grid.step * (basal - decay * before)
    log_normaliser = -0.5 * jnp.sum(jnp.where(mask, jnp.log(variance) + LOG_2PI, 0))
    return Rows(residual * weight, grid.step * weight, log_normaliser)


class Regression(NamedTuple):
    """One target's whitened pseudo-input features, which are `whitener` `gained`, stacked on its residuals."""

    whitener: Float[Array, "pseudo pseudo"]
    gained: Float[Array, "pseudo row"]  # the covariances, times each row's gain
    stacked: Float[Array, "feature_and_residual row"]


def pseudo_input_regression(
    rows: Rows,
    points: Float[Array, "regulator row"],
    relevance: Float[Array, " regulator"],
    signal_variance: Float[Array, ""],
    pseudo_inputs: Float[Array, "regulator pseudo"],
) -> Regression:
    whitener = jnp.sqrt(signal_variance) * pseudo_input_whitener(pseudo_inputs, relevance)
    # The residuals are written over spare rows of the product: joining two arrays would copy both.
    residuals = jnp.atleast_2d(rows.residual)
    spare = jnp.pad(whitener, ((0, len(residuals)), (0, 0)))
    gained = squared_exponential(pseudo_inputs, points, relevance) * rows.gain
    return Regression(whitener, gained, matmul(spare, gained).at[len(whitener) :].set(residuals))


def _exactly_whitened(
    rows: Rows, points: Float[Array, "regulator row"], relevance: Float[Array, " regulator"], signal_variance: Array
) -> tuple[Float[Array, "... row"], Float[Array, ""]]:
    """The residuals, and the log-normaliser."""
    signal = signal_variance * squared_exponential(points, points, relevance)
    factor = jnp.linalg.cholesky(rows.gain[:, None] * signal * rows.gain + jnp.eye(len(signal), dtype=signal.dtype))
    whitened = solve_triangular(factor, rows.residual.T, lower=True).T
    return whitened, rows.log_normaliser - jnp.sum(jnp.log(jnp.diagonal(factor)))


def target_log_density(
    rows: Rows,
    points: Float[Array, "regulator row"],
    relevance: Float[Array, " regulator"],
    signal_variance: Float[Array, ""],
    pseudo_inputs: Float[Array, "regulator pseudo"] | None,
    factorise: Callable[[Array], Array] = gram_factor,
) -> Float[Array, ""]:
    """One target's factor of pX: exact, or in the pseudo-input form, whose Gram matrix goes to `factorise`."""
    if pseudo_inputs is not None:
        stacked = pseudo_input_regression(rows, points, relevance, signal_variance, pseudo_inputs).stacked
        return rows.log_normaliser + factor_log_density(factorise(stacked))
    whitened, log_normaliser = _exactly_whitened(rows, points, relevance, signal_variance)
    return log_normaliser - 0.5 * jnp.sum(whitened**2)


def exact_factor(
    rows: Rows, points: Float[Array, "regulator row"], relevance: Float[Array, " regulator"], signal_variance: Array
) -> tuple[Float[Array, "residual residual"], Float[Array, ""]]:
    """L and c for several residuals, whose sum with any weights w has the log-density c − (|Lᵀw|² − |w|²) / 2."""
    whitened, log_normaliser = _exactly_whitened(rows, points, relevance, signal_variance)
    return gram_factor(whitened), log_normaliser


def _require_shapes(params: Parameters, path: Array, grid: Grid, pseudo_inputs: Array | None) -> None:
    """JAX would clamp an index that is out of range, and return a plausible number."""
    if path.ndim != 2 or len(path) < len(grid.step):
        raise InputError(f"`path` has shape {path.shape}. Give a row for each of the grid's points.")
    genes = path.shape[1]
    nodes = genes + grid.inputs.shape[1]
    shapes = dict.fromkeys(("signal_variance", "decay", "basal", "process_noise"), (genes,))
    for name, shape in (shapes | {"relevance": (nodes, genes)}).items():
        if (found := jnp.shape(getattr(params, name))) != shape:
            raise InputError(f"`{name}` has shape {found}. For this path and grid, give it the shape {shape}.")
    if pseudo_inputs is not None and len(pseudo_inputs) != nodes:
        raise InputError(f"`pseudo_inputs` has {len(pseudo_inputs)} columns. Give {nodes}: genes, then inputs.")


def _all_targets(
    params: Parameters, path: Float[Array, "point gene"], grid: Grid, pseudo_inputs: Array | None
) -> Float[Array, " gene"]:
    _require_shapes(params, path, grid, pseudo_inputs)
    genes, path = path.shape[1], path.astype(jnp.result_type(path, float))
    points = jnp.concatenate([path[grid.start], grid.inputs.astype(path.dtype)], axis=1).T
    mask = jnp.ones((len(grid.step), genes), bool) if grid.mask is None else grid.mask
    steady = jnp.full((genes, 2), jnp.nan, path.dtype) if params.steady_noise is None else params.steady_noise
    noises = jnp.concatenate([params.process_noise[:, None], steady], axis=1)

    def one_target(gene: Array) -> Float[Array, ""]:
        rows = standardise(path[:, gene], grid, mask[:, gene], params.decay[gene], params.basal[gene], noises[gene])
        relevance, variance = params.relevance[:, gene], params.signal_variance[gene]
        return target_log_density(rows, points, relevance, variance, pseudo_inputs)

    return jnp.where(jnp.all(grid.end < len(path)), lax.map(one_target, jnp.arange(genes)), jnp.nan)


@jax.jit
def log_density(params: Parameters, path: Float[Array, "point gene"], grid: Grid) -> Float[Array, " gene"]:
    """Equation pX: the normalised log-density of a path given its first point, one value per target.

    For target i it is log N(ΔX_i − Δτ (b_i − a_i X_i); 0, Δτ K_i Δτ + q_i Δτ), over the rows of `grid` that
    its mask keeps. K_i is the covariance of f_i at the rows' starting points. The cost is cubic in the rows.
    A grid that names a point beyond the path gives NaN.
    """
    return _all_targets(params, path, grid, None)


@jax.jit
def pseudo_input_log_density(
    params: Parameters,
    path: Float[Array, "point gene"],
    grid: Grid,
    pseudo_inputs: Float[Array, "pseudo regulator"],
) -> Float[Array, " gene"]:
    """`log_density` with K_i replaced by K_np K_pp⁻¹ K_pn, at a cost linear in the rows.

    K_pp, the covariance at the pseudo-inputs, gets a relative jitter of 2e-4 in float32 and 1e-8 in float64.
    """
    return _all_targets(params, path, grid, pseudo_inputs.T)

"""A cheap guess at the evidence for every link of a target, given the path and its other links.

Each regulator stands in as a line and a parabola. The guess only shapes proposals, so its errors cost time and no more.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jax.scipy.linalg import cho_solve
from jaxtyping import Array, Float

from bingo_jax.methods.paper.moves.conjugate import without_rates
from bingo_jax.methods.paper.state import Conditioned, DriftState, PaperTargets
from bingo_jax.numerics.gaussian import gram_factor, matmul

HELD = 5
"""The other links, by their H, whose effects are taken out first."""

Curves = Float[Array, "regulator 2 row"]


def _beyond(rows: Float[Array, "... row"], other: Float[Array, "... row"]) -> Float[Array, "... row"]:
    return rows - other * jnp.sum(rows * other, -1, keepdims=True) / (jnp.sum(other**2, -1, keepdims=True) + 1e-9)


def regulator_curves(given: Conditioned) -> Curves:
    levels = given.nodes[given.problem_data.regulators]
    line = levels - levels.mean(1, keepdims=True)
    return jnp.stack([line, _beyond(line**2 - jnp.mean(line**2, 1, keepdims=True), line)], axis=1)


class Candidates(NamedTuple):
    """What no change of a target's links, b or a alters. The weights of the curves have variance 1."""

    gain: Float[Array, " row"]
    own: Float[Array, "2 row"]  # the directions of b and a, orthonormal
    residual: Float[Array, " row"]  # that they leave
    precision: Float[Array, "regulator 2"]

    def log_evidence(self, curves: Curves, others: DriftState) -> Float[Array, " regulator"]:
        held = others.regulator[lax.top_k(others.relevance, min(HELD, len(others.relevance)))[1]]
        features = (curves[held] * (held >= 0)[:, None, None]).reshape(-1, len(self.gain)) * self.gain
        features -= matmul(matmul(features, self.own.T), self.own)
        factor = gram_factor(features)
        left = self.residual - matmul(cho_solve((factor, True), matmul(features, self.residual)), features)
        return jnp.sum(matmul(curves, left * self.gain) ** 2 / self.precision - jnp.log(self.precision), 1) / 2


def candidates_of(given: Conditioned, curves: Curves, target: PaperTargets, drift: DriftState) -> Candidates:
    rows = given.regression(target, without_rates(drift))[0]
    level = given.points[target.gene, given.problem_data.grid.start]
    own = jnp.stack([rows.gain, _beyond(rows.gain * level, rows.gain)])
    own *= lax.rsqrt(jnp.sum(own**2, 1, keepdims=True) + 1e-9)
    # With H = 1, the first two terms of the drift's Taylor series both have the variance 2γ.
    gain = rows.gain * jnp.sqrt(2 * drift.signal_variance)
    size = matmul(curves**2, gain**2) - jnp.sum(matmul(curves, (own * gain).T) ** 2, -1)
    residual = rows.residual - matmul(matmul(own, rows.residual), own)
    return Candidates(gain, own, residual, 1 + jnp.maximum(size, 0))

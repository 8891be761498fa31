"""A regulator acts through its activity: the response to its mRNA, plus a hidden part that its targets share.

In whitened units, a_j = ρ_j m_j + √(1 − ρ_j²) ξ_j, and a known target is y_i = Σ_j w_ji a_j + noise. The weights are
fitted by EM, and an activity is its posterior mean. A target is regressed on the mean given the other genes alone,
which differs from that by the target's share times its leave-one-out residual.
"""

from dataclasses import dataclass

import equinox as eqx
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from bingo_jax.methods.robust.link_prior.known_links import KnownLinks
from bingo_jax.methods.robust.part import OptionalPart
from bingo_jax.methods.robust.survey.samples import Columns, unit
from bingo_jax.methods.robust.survey.single_effects import WIDTH

POWER_ITERATIONS = 10
FIRST_COUPLING, COUPLING_RANGE = 0.5, (0.1, 0.95)
MAJORITY_VOTE = 0.1
"""What decides which way is up, where neither the mRNA nor known signs do: that most targets rise with it."""


@dataclass(frozen=True)
class FittedActivities:
    """activities = genes @ from_genes + mRNA × from_mrna; any filter of the rows can come before or after."""

    from_genes: Float[np.ndarray, "gene regulator"]
    from_mrna: Float[np.ndarray, " regulator"]
    coupling: Float[np.ndarray, " regulator"]  # ρ
    variance: Float[np.ndarray, " regulator"]  # that is left
    weights: Float[np.ndarray, "gene regulator"]

    def of(self, genes: Columns, mrna: Columns) -> Columns:
        return genes @ self.from_genes + mrna * self.from_mrna

    def residuals(self, genes: Columns, mrna: Columns) -> Columns:
        """What the activities leave of each gene, had they been found without it.

        Taking out the gene's own values would not do: a falsely listed regulator would still hold the true one's
        activity, with the opposite sign, and so seem needed.
        """
        leverage = np.sum(self.weights * self.from_genes, axis=1)
        return (genes - self.of(genes, mrna) @ self.weights.T) / (1 - leverage)


class OwnShare(eqx.Module):
    """What a target adds to each regulator's reading: share × course."""

    share: Float[Array, "*target regulator"]
    course: Float[Array, "*target lag row"]

    def at(self, lag: Int[Array, " slot"], regulator: Int[Array, " slot"]) -> Float[Array, "slot row"]:
        return self.share[regulator, None] * self.course[lag]


def _leading_components(genes: Columns, mrna: Columns, trust: np.ndarray, signs: np.ndarray) -> Columns:
    """Of each regulator's targets and its own mRNA, the right way up."""
    shared = trust / trust.sum(1, keepdims=True).clip(1)
    activity = unit(mrna + genes @ (shared * np.where(signs, signs, 1)).astype(genes.dtype))
    for _ in range(POWER_ITERATIONS):
        along = (mrna * activity).sum(0)
        activity = unit(genes @ (shared * (genes.T @ activity)) + FIRST_COUPLING * mrna * along)
    correlation = trust * (genes.T @ activity) / len(genes)
    vote = (mrna * activity).mean(0) + (signs * correlation).sum(0)
    vote += MAJORITY_VOTE * correlation.sum(0) / trust.sum(0).clip(1)
    return activity * np.where(vote < 0, -1, 1)


def _weights(
    moments: np.ndarray, cross: np.ndarray, ridge: np.ndarray, listed: Bool[np.ndarray, "gene regulator"]
) -> Float[np.ndarray, "gene regulator"]:
    """Each gene's ridge regression on its own regulators; those with equally many are solved together."""
    weights, degree = np.zeros_like(cross), listed.sum(1)
    for count in np.unique(degree):
        genes = np.flatnonzero(degree == count)[:, None]
        own = np.nonzero(listed[genes[:, 0]])[1].reshape(-1, count)
        normal = moments[own[:, :, None], own[:, None]] + ridge[genes, own][..., None] * np.eye(count)
        weights[genes, own] = np.linalg.solve(normal, cross[genes, own][..., None])[..., 0]
    return weights


@dataclass(frozen=True, kw_only=True)
class HiddenActivities(OptionalPart):
    iterations: int = 8
    samples: float = 60.0  # the most that the data count for, in shrinking a target's weights
    least_noise: float = 0.4  # of a target's variance: one operon must not make a whole regulon's activity
    own_coupling: float = 0.3  # the weight of a regulator's own ρ beside the mean of all
    most_carried: float = 0.6  # limits how far undoing a slow decay amplifies the hidden part's noise

    def fit(self, genes: Columns, mrna: Columns, known: KnownLinks) -> FittedActivities:
        """`genes` and `mrna` are whitened, with a mean square of 1, or all 0."""
        members = np.unique(known.gene)
        trust, signs = (known.table(values, members, mrna.shape[1]) for values in (known.trust, known.sign))
        own, rows, measured = genes[:, members].astype(np.float32), len(genes), mrna.any(0)
        ridge = 1 / (min(self.samples, rows) * WIDTH * trust.clip(1e-6))
        activity, variance = _leading_components(own, mrna, trust, signs), np.zeros((mrna.shape[1],) * 2)
        informed = measured & trust.any(0)
        for _ in range(self.iterations):
            moments, cross = activity.T @ activity / rows + variance, own.T @ activity / rows
            weights = _weights(moments, cross, ridge, trust > 0)
            noise = (1 + np.sum(weights * (weights @ moments - 2 * cross), axis=1)).clip(self.least_noise)
            coupling = (activity * mrna).mean(0)
            typical = coupling[informed].mean() if informed.any() else FIRST_COUPLING
            coupling = (typical + self.own_coupling * (coupling - typical)).clip(*COUPLING_RANGE) * measured
            pull = weights / noise[:, None]
            variance = np.linalg.inv(np.diag(1 / (1 - coupling**2)) + pull.T @ weights)
            from_members, from_mrna = pull @ variance, coupling / (1 - coupling**2) * np.diag(variance)
            activity = own @ from_members + mrna * from_mrna
            size = np.sqrt(np.mean(activity**2, axis=0) + np.diag(variance))
            activity, variance = activity / size, variance / np.outer(size, size)
        from_genes, on_genes = np.zeros((2, genes.shape[1], mrna.shape[1]), np.float32)
        from_genes[members], on_genes[members] = from_members / size, weights * size
        return FittedActivities(from_genes, from_mrna / size, coupling, np.diag(variance), on_genes)

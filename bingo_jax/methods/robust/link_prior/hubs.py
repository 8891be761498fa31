"""Hubs: each regulator has its own probability of acting on a gene."""

from dataclasses import dataclass

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float
from scipy.special import betainc, expit, logit

from bingo_jax.methods.robust.link_prior.hierarchy import Hierarchy
from bingo_jax.methods.robust.part import OptionalPart

LOG_ODDS = np.linspace(-14, 2.5, 34)
"""The values that a regulator's log-odds of acting on a gene can take."""
DEVIATIONS = np.linspace(-3, 3, 9)
"""Where log α and log η can lie, in standard deviations of their priors."""
EVEN_CONCENTRATION = 100.0


class HubPrior(eqx.Module):
    """Genes and inputs are two families."""

    genes: Hierarchy
    inputs: Hierarchy
    open_targets: Float[Array | np.ndarray, " regulator"]  # how many links from each regulator have this prior

    def typical(self, is_input: Bool[Array, " regulator"]) -> Float[np.ndarray, " regulator"]:
        families = (self.inputs, self.genes)
        return np.where(is_input, *(logit(one.level[np.argmax(one.log_kind)] @ expit(LOG_ODDS)) for one in families))

    def draw(
        self,
        links: Float[Array, " regulator"],
        is_input: Bool[Array, " regulator"],
        uniform: Float[Array, "2 regulator+1"],
    ) -> Float[Array, " regulator"]:
        """Each regulator's log-odds, given how many of its open targets it acts on."""
        log_odds = jnp.asarray(LOG_ODDS, links.dtype)
        log_absent = np.log1p(np.exp(LOG_ODDS)).astype(links.dtype)
        by_degree = links[:, None] * log_odds - self.open_targets[:, None] * log_absent
        of_inputs = self.inputs.draw(by_degree, is_input, uniform[1])
        return log_odds[jnp.where(is_input, of_inputs, self.genes.draw(by_degree, ~is_input, uniform[0]))]


@dataclass(frozen=True, kw_only=True)
class Hubs(OptionalPart):
    """Each regulator's link probability is Beta(α, α/η), rounded to `LOG_ODDS`; α and η are log-normal.

    A small α gathers the links on a few hubs. When the part is off, α is large and only η is learnt.
    """

    links_per_target: float = 1.5
    concentration: float = 0.7  # α
    concentration_doubt: float = 1.1
    density_doubt: float = 0.5
    input_probability: float = 0.2
    input_concentration: float = 2.0

    def _family(self, odds: float, concentration: float, doubt: float) -> Hierarchy:
        first, second = (axis.reshape(-1, 1) for axis in np.meshgrid(DEVIATIONS, DEVIATIONS))
        alpha, eta = concentration * np.exp(doubt * first), odds * np.exp(self.density_doubt * second)
        below = betainc(alpha, alpha / eta, expit((LOG_ODDS[1:] + LOG_ODDS[:-1]) / 2))
        return Hierarchy(-0.5 * (first**2 + second**2).ravel(), np.diff(below, prepend=0, append=1).clip(1e-20))

    def prior(self, eta: float | None, candidates: int, open_targets: Float[np.ndarray, " regulator"]) -> HubPrior:
        alpha = (self.concentration, self.concentration_doubt) if self.on else (EVEN_CONCENTRATION, 0)
        input_odds = self.input_probability / (1 - self.input_probability)
        return HubPrior(
            self._family(eta or self.links_per_target / candidates, *alpha),
            self._family(input_odds, self.input_concentration, self.concentration_doubt),
            open_targets,
        )

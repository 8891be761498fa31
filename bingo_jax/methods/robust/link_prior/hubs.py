"""Hubs: each regulator has its own probability of acting on a gene, learnt from its known and its sampled links."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float
from scipy.special import betainc, expit, logit

from bingo_jax.methods.robust.link_prior.hierarchy import Hierarchy
from bingo_jax.methods.robust.link_prior.sources import Reach
from bingo_jax.methods.robust.part import OptionalPart

LOG_ODDS = np.linspace(-14, 2.5, 34)
"""The values that a regulator's log-odds of acting on a gene can take, apart from a small shift of its own."""
DEVIATIONS = np.linspace(-3, 3, 9)
"""Where log α and log η can lie, in standard deviations of their priors."""
EVEN_CONCENTRATION = 100.0


class HubPrior(eqx.Module):
    """Genes and inputs are two families."""

    genes: Hierarchy
    inputs: Hierarchy
    log_odds: Float[Array, "regulator level"]
    log_rest: Float[Array, "regulator level"]  # the log-likelihood of the known links, and of having no others
    weight: Float[Array, " regulator"] | None  # of a sampled link, where targets are too alike to count in full

    def draw(
        self,
        links: Float[Array, " regulator"],
        is_input: Bool[Array, " regulator"],
        uniform: Float[Array, "2 regulator+1"],
    ) -> Float[Array, " regulator"]:
        """Each regulator's log-odds, given how many of its open targets it acts on."""
        if self.weight is not None:
            # Draws from so vague a posterior would only add noise to every link, so its mean stands in.
            by_level = (self.weight * links)[:, None] * self.log_odds + self.log_rest
            families = (self.inputs.posterior(by_level, is_input), self.genes.posterior(by_level, ~is_input))
            chance = jnp.sum(jnp.where(is_input[:, None], *families) * jax.nn.sigmoid(self.log_odds), axis=1)
            return jax.scipy.special.logit(chance)
        by_level = links[:, None] * self.log_odds + self.log_rest
        of_inputs = self.inputs.draw(by_level, is_input, uniform[1])
        level = jnp.where(is_input, of_inputs, self.genes.draw(by_level, ~is_input, uniform[0]))
        return jnp.take_along_axis(self.log_odds, level[:, None], axis=1)[:, 0]


@dataclass(frozen=True)
class KnownHubs:
    """The hubs as the known links alone show them."""

    genes: Hierarchy
    inputs: Hierarchy
    reaches: Sequence[Reach]
    is_input: Bool[np.ndarray, " regulator"]

    def _log_likelihood(self, log_odds: Float[np.ndarray, "#regulator level"]) -> Float[np.ndarray, "regulator level"]:
        """A source's true links are Poisson in number. It may or may not have examined a regulator that it omits."""
        chance, total = expit(log_odds), np.zeros((len(self.is_input), len(LOG_ODDS)))
        usual = self.genes.level[np.argmax(self.genes.log_kind)]
        for reach in self.reaches:
            expected = reach.sensitivity * reach.targets * chance
            none = np.exp(-expected)
            omitted = np.log(
                1 - reach.other_regulators + reach.other_regulators * none / (none @ usual)[:, None] + 1e-30
            )
            listed = reach.links[:, None] * np.log(chance) - expected
            total += np.where(reach.links[:, None] > 0, listed, omitted * ~self.is_input[:, None])
        return total

    def _levels(self) -> Float[np.ndarray, "regulator level"]:
        """Many known links fix a regulator more finely than the levels, so its levels shift to meet their rate."""
        links = sum(reach.links for reach in self.reaches) + np.zeros(len(self.is_input))
        exposure = sum((reach.links > 0) * reach.sensitivity * reach.targets for reach in self.reaches)
        rate, step = logit(np.clip(links / np.maximum(exposure, 1), 1e-6, 0.9)), LOG_ODDS[1] - LOG_ODDS[0]
        return LOG_ODDS + (((rate - LOG_ODDS[0] + step / 2) % step - step / 2) * (links > 0))[:, None]

    def probability(self) -> Float[np.ndarray, " regulator"]:
        """That each regulator acts on a gene of which nothing is known."""
        levels = self._levels()
        by_level = self._log_likelihood(levels)
        families = self.inputs.posterior(by_level, self.is_input), self.genes.posterior(by_level, ~self.is_input)
        return np.sum(np.where(self.is_input[:, None], *families) * expit(levels), axis=1)

    def for_sampler(
        self,
        open_targets: Float[np.ndarray, "group regulator"],
        offsets: Float[np.ndarray, "group regulator"],
        weight: float,
    ) -> HubPrior:
        """Each group of targets adds its own offsets to the regulators' log-odds."""
        levels, weights = self._levels(), np.where(self.is_input, 1, weight)
        absent = np.sum(open_targets[..., None] * np.logaddexp(0, levels + offsets[..., None]), axis=0)
        fields: list[Any] = [levels, self._log_likelihood(levels) - weights[:, None] * absent]
        return HubPrior(self.genes, self.inputs, *fields, weight=weights if weight < 1 else None)  # type: ignore[misc, arg-type]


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

    def given(self, odds: float, reaches: Sequence[Reach], is_input: Bool[np.ndarray, " regulator"]) -> KnownHubs:
        alpha = (self.concentration, self.concentration_doubt) if self.on else (EVEN_CONCENTRATION, 0)
        input_odds = self.input_probability / (1 - self.input_probability)
        inputs = self._family(input_odds, self.input_concentration, self.concentration_doubt)
        return KnownHubs(self._family(odds, *alpha), inputs, reaches if self.on else (), is_input)

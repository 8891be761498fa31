"""Lags: a link reads its regulator through a first-order filter, as a protein follows its mRNA."""

from dataclasses import dataclass

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from bingo_jax.methods.robust.link_prior.hierarchy import Hierarchy
from bingo_jax.methods.robust.part import OptionalPart
from bingo_jax.numerics.gaussian import matmul
from bingo_jax.numerics.random import choose

RULED_OUT = 1e-20
"""A prior weight that is nothing in effect, but has a logarithm."""


def _scatter(allowed: Float[np.ndarray, " lag"], spread: float) -> Float[np.ndarray, "centre lag"]:
    """The probability of each lag, given the one that it scatters about."""
    places = np.arange(len(allowed))
    weights = allowed * np.exp(-0.5 * ((places[:, None] - places) / spread) ** 2)
    return weights / weights.sum(1, keepdims=True)


class LagPrior(eqx.Module):
    regulators: Hierarchy
    links: Float[Array | np.ndarray, "lag lag"]  # the probabilities of a link's lag, given its regulator's
    usual: Int[Array | np.ndarray, ""]

    def draw_for_links(self, of_regulator: Int[Array, " link"], uniform: Float[Array, " link"]) -> Int[Array, " link"]:
        return choose(jnp.asarray(self.links)[of_regulator], uniform)

    def draw(
        self,
        links: Float[Array, "regulator lag"],
        is_input: Bool[Array, " regulator"],
        uniform: Float[Array, " regulator+1"],
    ) -> Int[Array, " regulator"]:
        """Each regulator's lag, given how many of its links have each."""
        return self.regulators.draw(matmul(links, jnp.log(self.links).T), ~is_input, uniform)


@dataclass(frozen=True, kw_only=True)
class Lags(OptionalPart):
    """The network has a typical lag, any being as likely. The spreads count places on the list of times."""

    times: tuple[float, ...] = (0.0, 0.4, 0.8, 1.6, 3.2)
    usual: float = 0.8  # with which chains start, and by which links are first screened
    free_share: float = 0.6  # of links that ignore their regulator's lag, where the genes share variation in full
    link_spread: float = 0.5  # of a regulator's links about its own lag
    regulator_spread: float = 1.0  # of the regulators' lags about the network's
    few_regulators: int | None = 128  # above so many, a lag of 0 grows rare, unless the genes share variation

    @property
    def in_force(self) -> tuple[float, ...]:
        return self.times if self.on else (0.0,)

    def prior(self, strength: float, usual: float | None, pseudotime: bool, candidates: int) -> LagPrior:
        """With shared variation, the many links of genes that merely move together would vote every true lag down.

        Pseudotime has no slow sampling to excuse a lag of 0, and only a lag tells a link's direction there.
        Among many candidates, a target has many siblings under its hub, which at a lag of 0 would take the hub's place.
        """
        crowded = min(1, self.few_regulators / candidates) ** 2 if self.few_regulators and not strength else 1
        free = self.free_share * strength
        allowed = np.where(np.array(self.in_force) == 0, RULED_OUT if pseudotime else crowded, 1)
        regulators = Hierarchy(np.log(allowed), _scatter(allowed, self.regulator_spread))
        place = np.argmin(np.abs(np.subtract(self.in_force, self.usual if usual is None else usual)))
        links = (1 - free) * _scatter(allowed, self.link_spread) + free * allowed / allowed.sum()
        return LagPrior(regulators, links, np.array(place))

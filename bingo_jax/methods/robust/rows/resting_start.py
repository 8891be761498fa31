"""Series that begin at rest, so that their first samples too tell of the links."""

from dataclasses import dataclass

import jax

from bingo_jax.methods.robust.part import Hyperparameters, OptionalPart, Parameter
from bingo_jax.numerics.kalman import FREE_START, Start


@dataclass(frozen=True, kw_only=True)
class RestingStart(OptionalPart):
    """A first level lies a share ρ of the way from a free one to the steady state that its regulators set."""

    logit_rest: Parameter = Parameter(1.0, 2.0, 1.0, 0.8)  # ρ
    free_spread: float = 0.35  # of a free start about the middle of the gene's range

    def start(self, hyper: Hyperparameters) -> Start:
        if not self.on:
            return FREE_START
        rest = jax.nn.sigmoid(hyper["logit_rest"])
        return Start(rest, (self.free_spread * (1 - rest)) ** 2)

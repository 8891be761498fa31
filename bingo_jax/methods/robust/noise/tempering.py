"""The likelihood's weight, which makes up for all that the model leaves out."""

from dataclasses import dataclass

from bingo_jax.methods.robust.part import OptionalPart


@dataclass(frozen=True, kw_only=True)
class Tempering(OptionalPart):
    temperature: float = 1.3

    @property
    def in_force(self) -> float:
        return self.temperature if self.on else 1.0

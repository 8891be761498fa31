"""The parts that act before sampling, in `data.screening`, and so are switches only."""

from dataclasses import dataclass

from bingo_jax.methods.robust.part import OptionalPart


@dataclass(frozen=True, kw_only=True)
class Remedy(OptionalPart):
    """When it is off, what the screening finds is reported and left as it is."""

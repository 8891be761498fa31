"""The choices that every method has."""

import dataclasses
from dataclasses import dataclass
from typing import TypeVar

from bingo_jax.errors import require_count, require_positive

MODEL = "model"
"""The field in which a method's settings may keep the constants of its model. It is no flag, and is not shown."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    eta: float | None = None
    thinning: int = 1
    warmup: int = 0

    def __post_init__(self) -> None:
        if self.eta is not None:
            require_positive("eta", self.eta)
        require_count("thinning", self.thinning)
        require_count("warmup", self.warmup, 0)


SettingsT = TypeVar("SettingsT", bound=Settings)


def choices(settings: Settings | type[Settings]) -> list[str]:
    """The names of the settings that users choose."""
    return [field.name for field in dataclasses.fields(settings) if field.name != MODEL]

"""What the parts of the model have in common: constants, named hyperparameters and a switch."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from bingo_jax.numerics.random import normal


@dataclass(frozen=True)
class Parameter:
    """Targets scatter by `spread` about a common mean, whose own prior is N(`centre`, `doubt`²)."""

    centre: float
    doubt: float
    spread: float
    step: float  # of its random walk, before adaptation


@dataclass(frozen=True, kw_only=True)
class Part:
    """Its fields are its constants. Each `Parameter` among them is a hyperparameter of every target."""

    def parameters(self) -> dict[str, Parameter]:
        return {name: value for name, value in vars(self).items() if isinstance(value, Parameter)}


@dataclass(frozen=True, kw_only=True)
class OptionalPart(Part):
    on: bool = True

    def parameters(self) -> dict[str, Parameter]:
        return super().parameters() if self.on else {}


class Hyperparameters(eqx.Module):
    """Values by name. They lie in one array, so that one walk moves them all."""

    values: Float[Array, "*target parameter"]
    names: tuple[str, ...] = eqx.field(static=True)

    def __getitem__(self, name: str) -> Float[Array, "*target"]:
        return self.values[..., self.names.index(name)]

    def with_values(self, **changes: Any) -> "Hyperparameters":
        xp = np if isinstance(self.values, np.ndarray) else jnp
        columns = {name: self[name] for name in self.names} | changes
        return Hyperparameters(xp.stack(xp.broadcast_arrays(*columns.values()), -1), self.names)


class HyperPrior(eqx.Module):
    """The fields of every `Parameter`."""

    centre: Hyperparameters
    doubt: Hyperparameters
    spread: Hyperparameters
    step: Hyperparameters

    @staticmethod
    def of(parameters: Mapping[str, Parameter], idle: Collection[str]) -> "HyperPrior":
        """`idle` names those that these data do not involve. They stay still, and so never hold up a walk."""
        rows = [vars(replace(one, step=0) if name in idle else one) for name, one in parameters.items()]
        columns: dict[str, Any] = {field: np.array([row[field] for row in rows], float) for field in rows[0]}
        return HyperPrior(**{field: Hyperparameters(values, tuple(parameters)) for field, values in columns.items()})

    def log_ratio(self, mean: Hyperparameters, new: Hyperparameters, old: Hyperparameters) -> Float[Array, ""]:
        squares = (old.values - mean.values) ** 2 - (new.values - mean.values) ** 2
        return 0.5 * jnp.sum(squares / self.spread.values**2)

    def draw_mean(
        self, total: Float[Array, " parameter"], targets: Array, uniform: Float[Array, " parameter"]
    ) -> Hyperparameters:
        """The common mean, given the sum of so many targets' values."""
        centre, doubt, spread = self.centre.values, self.doubt.values, self.spread.values
        precision = 1 / doubt**2 + targets / spread**2
        mean = (centre / doubt**2 + total / spread**2) / precision
        return replace(self.centre, values=mean + normal(uniform) / jnp.sqrt(precision))

"""The default method's own choices."""

from dataclasses import dataclass, field
from typing import Literal

from bingo_jax.engine.settings import Settings
from bingo_jax.errors import InputError, require_count
from bingo_jax.methods.robust.model import Model
from bingo_jax.storage.fields import flattened, rebuild


@dataclass(frozen=True, kw_only=True)
class Robust(Settings):
    """The default method; see docs/method.md.

    Attributes:
        eta: the prior's first guess at the odds of a link, which the data then refine.
            Default: 1.5 / the number of candidate genes.
        pseudo_inputs: how many carry the interactions between regulators; 0 leaves interactions out.
        thinning: sweeps for each sample that counts.
        warmup: sweeps of burn-in, in which the step sizes and the proposals adapt.
        scale: "log" models the values' logarithms, and "auto" does so if they look as if they were never logged.
        outliers: "doubt" weighs down failed samples and wild values, and evens out loading; "keep" only names them.
        model: the model's parts and constants, for ablations. It is internal, and changes between releases.
    """

    eta: float | None = None
    pseudo_inputs: int = 0
    thinning: int = 1
    warmup: int = 100
    scale: Literal["auto", "log", "linear"] = "auto"
    outliers: Literal["doubt", "keep"] = "doubt"
    model: Model = field(default=Model(), repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("pseudo_inputs", self.pseudo_inputs, 0)
        if self.scale not in ("auto", "log", "linear"):
            raise InputError(f"`scale` is {self.scale!r}. Use 'auto', 'log' or 'linear'.")
        if self.outliers not in ("doubt", "keep"):
            raise InputError(f"`outliers` is {self.outliers!r}. Use 'doubt' or 'keep'.")
        if isinstance(self.model, dict):  # as `dataclasses.asdict` gives it
            object.__setattr__(self, "model", rebuild(Model, flattened(self.model)))
        if not isinstance(self.model, Model):
            raise InputError(
                f"`model` is a {type(self.model).__name__}. Leave it out: it is for the package's own use."
            )

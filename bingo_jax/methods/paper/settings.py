"""The paper's method's own choices."""

from dataclasses import dataclass
from typing import Literal

from bingo_jax.engine.settings import Settings
from bingo_jax.errors import InputError, require_count


@dataclass(frozen=True, kw_only=True)
class Paper(Settings):
    """The model, priors and joint sampler of Aalto et al. (2020).

    Attributes:
        eta: η, the prior odds of a link. Default: 1 / the number of candidate genes.
        pseudo_inputs: how many; None selects the exact density, which suits small problems only.
        steps: Euler steps in each sampling interval.
        trajectory_move: "crank-nicolson" or "fourier".
        bridges: the path between measurements: "sine", as in the authors' code, or "exact" for equation pX itself.
        thinning: sweeps for each sample that counts.
        warmup: sweeps of burn-in, in which the step sizes adapt.
    """

    eta: float | None = None
    pseudo_inputs: int | None = 50
    steps: int = 4
    trajectory_move: Literal["crank-nicolson", "fourier"] = "crank-nicolson"
    bridges: Literal["sine", "exact"] = "sine"
    thinning: int = 10
    warmup: int = 3000

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("steps", self.steps)
        if self.pseudo_inputs is not None:
            require_count("pseudo_inputs", self.pseudo_inputs)
        if self.trajectory_move not in ("crank-nicolson", "fourier"):
            raise InputError(f"`trajectory_move` is {self.trajectory_move!r}. Use 'crank-nicolson' or 'fourier'.")
        if self.bridges not in ("sine", "exact"):
            raise InputError(f"`bridges` is {self.bridges!r}. Use 'sine' or 'exact'.")

"""The two methods and their own choices."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import ClassVar, Literal

from bingo_jax.errors import InputError
from bingo_jax.moves.robust.constants import Constants


def require_count(name: str, value: object, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"`{name}` is {value!r}. Give a whole number, at least {least}.")


def require_positive(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"`{name}` is {value!r}. Give a number above 0.")


@dataclass(frozen=True, kw_only=True)
class Paper:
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
        _check_common(self)
        require_count("steps", self.steps)
        if self.pseudo_inputs is not None:
            require_count("pseudo_inputs", self.pseudo_inputs)
        if self.trajectory_move not in ("crank-nicolson", "fourier"):
            raise InputError(f"`trajectory_move` is {self.trajectory_move!r}. Use 'crank-nicolson' or 'fourier'.")
        if self.bridges not in ("sine", "exact"):
            raise InputError(f"`bridges` is {self.bridges!r}. Use 'sine' or 'exact'.")


@dataclass(frozen=True, kw_only=True)
class Robust:
    """The default method; see docs/method.md.

    Attributes:
        eta: the prior's first guess at the odds of a link, which the data then refine.
            Default: 1.5 / the number of candidate genes.
        pseudo_inputs: how many carry the interactions between regulators; 0 leaves interactions out.
        thinning: sweeps for each sample that counts.
        warmup: sweeps of burn-in, in which the step sizes and the proposals adapt.
    """

    eta: float | None = None
    pseudo_inputs: int = 0
    thinning: int = 1
    warmup: int = 100
    _constants: ClassVar[Constants] = Constants()

    def __post_init__(self) -> None:
        _check_common(self)
        require_count("pseudo_inputs", self.pseudo_inputs, 0)


Settings = Paper | Robust
NAMES: dict[str, type[Settings]] = {"robust": Robust, "paper": Paper}


def as_settings(method: str | Settings) -> Settings:
    if isinstance(method, Paper | Robust):
        return method
    if not isinstance(method, str) or method not in NAMES:
        raise InputError(f"`method` is {method!r}. Use 'robust', 'paper', Robust(...) or Paper(...).")
    return NAMES[method]()


def method_name(settings: Settings) -> str:
    return "paper" if isinstance(settings, Paper) else "robust"


def _check_common(settings: Settings) -> None:
    if settings.eta is not None:
        require_positive("eta", settings.eta)
    require_count("thinning", settings.thinning)
    require_count("warmup", settings.warmup, 0)

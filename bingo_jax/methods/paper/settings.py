"""The paper's method's own choices."""

from dataclasses import dataclass, field, replace
from typing import Literal

from bingo_jax.engine.settings import Settings
from bingo_jax.errors import InputError, require_count, require_positive
from bingo_jax.storage.fields import rebuild

FEW_REGULATORS = FEW_TARGETS = 30
"""With more regulators, long chains would keep to their first links. With more targets, they would be too dear."""


class Usual(int):
    """A default that a sampler may replace, unlike the same number given by the user."""


USUAL_THINNING, USUAL_WARMUP = Usual(10), Usual(3000)


@dataclass(frozen=True, kw_only=True)
class Model:
    """A stored run keeps these fields, so that it goes on as it began."""

    full_covariance: bool = True  # in the prior of x_ss
    later_moves: bool = True  # than those of Algorithm 4.1 may be chosen by "auto"
    joint_chance: float = 0.25  # that the informed sampler moves all paths together, and not gene by gene
    knockout_noise: float = 4.0  # unless the user sets it
    whole_genes: bool = True  # are moved by the Hamiltonian sampler, which then has its own lengths and may be "auto"


@dataclass(frozen=True, kw_only=True)
class Paper(Settings):
    """The model and priors of Aalto et al. (2020).

    Attributes:
        eta: η, the prior odds of a link. Default: 1 / the number of candidate genes.
        pseudo_inputs: how many; None selects the exact density, which suits small problems only.
        steps: Euler steps in each sampling interval.
        trajectory_move: "crank-nicolson" or "fourier".
        bridges: the path between measurements: "sine", as in the authors' code, or "exact" for equation pX itself.
        thinning: sweeps for each sample that counts. Left out, it is 1 for all but Algorithm 4.1.
        warmup: sweeps of burn-in, in which the step sizes adapt. Left out, it is 40 for the informed sampler, and
            500 for the Hamiltonian one.
        sampler: "printed" is the paper's Algorithm 4.1. Two others have the same posterior. "informed" finds the
            links of a large network sooner, in many short chains; "auto" takes it above 30 regulators. "hamiltonian"
            also mixes the noises q and r, and runs until they agree; "auto" takes it up to 30 regulators and 30
            targets, unless the density is exact.
        knockout_noise: a factor on the scale of M_ko's prior; the higher, the less knockouts and knockdowns count.
            1 is the prior as printed. Default: 4, which gives the paper's figures at 10 genes.
        model: constants. It is internal, and changes between releases.
    """

    eta: float | None = None
    pseudo_inputs: int | None = 50
    steps: int = 4
    trajectory_move: Literal["crank-nicolson", "fourier"] = "crank-nicolson"
    bridges: Literal["sine", "exact"] = "sine"
    thinning: int = USUAL_THINNING
    warmup: int = USUAL_WARMUP
    sampler: Literal["auto", "informed", "printed", "hamiltonian"] = "auto"
    knockout_noise: float | None = None
    model: Model = field(default=Model(), repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("steps", self.steps)
        if self.pseudo_inputs is not None:
            require_count("pseudo_inputs", self.pseudo_inputs)
        if self.trajectory_move not in ("crank-nicolson", "fourier"):
            raise InputError(f"`trajectory_move` is {self.trajectory_move!r}. Use 'crank-nicolson' or 'fourier'.")
        if self.bridges not in ("sine", "exact"):
            raise InputError(f"`bridges` is {self.bridges!r}. Use 'sine' or 'exact'.")
        if self.sampler not in ("auto", "informed", "printed", "hamiltonian"):
            raise InputError(f"`sampler` is {self.sampler!r}. Use 'auto', 'informed', 'printed' or 'hamiltonian'.")
        if self.sampler == "hamiltonian" and self.pseudo_inputs is None:
            raise InputError("`sampler` is 'hamiltonian', which needs `pseudo_inputs`. Give a number, such as 50.")
        if self.knockout_noise is not None:
            require_positive("knockout_noise", self.knockout_noise)
        if isinstance(self.model, dict):  # as `dataclasses.asdict` gives it
            object.__setattr__(self, "model", rebuild(Model, self.model))

    def for_network(self, regulators: int, targets: int) -> "Paper":
        """With the sampler chosen."""
        if self.sampler != "auto":
            return self
        if regulators > FEW_REGULATORS:
            return replace(self, sampler="informed" if self.model.later_moves else "printed")
        is_suited = self.model.whole_genes and self.pseudo_inputs is not None and targets <= FEW_TARGETS
        return replace(self, sampler="hamiltonian" if is_suited else "printed")

    @property
    def moves_whole_genes(self) -> bool:
        """Once the sampler is chosen."""
        return self.sampler == "hamiltonian" and self.model.whole_genes

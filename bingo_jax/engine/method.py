"""All that the rest of the package may ask of a method, and of a dynamical system that it has drawn."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from jaxtyping import Array, Float, Int, PRNGKeyArray

from bingo_jax.data.findings import Findings
from bingo_jax.data.grid import FineGrid
from bingo_jax.data.screening.screening import Remedies
from bingo_jax.data.study import Study
from bingo_jax.engine.result import Result
from bingo_jax.engine.settings import SettingsT
from bingo_jax.engine.state import Info, Layout, LinkEvidence, Problem, State
from bingo_jax.model.density import PointEstimate

FindingsT = TypeVar("FindingsT", bound=Findings)
ProblemT = TypeVar("ProblemT", bound=Problem)
StateT = TypeVar("StateT", bound=State)
Memory = tuple[Array, ...]
CHAINS = 4
"""Unless a method has a reason for more."""
MEMORY_NOISES = 2
"""The standard normal numbers that a target's memory may use at the start, and in each step."""


class Levels(NamedTuple):
    """How far above zero expression a target's lowest value lies, and its typical value."""

    baseline: Float[Array, " target"]
    typical: Float[Array, " target"]


class Step(NamedTuple):
    """One step of a simulation."""

    length: Float[Array, ""]
    own: Float[Array, " target"]
    read: Float[Array, "target slot"]  # the level of each slot's source
    share: Float[Array, " target"]  # of production, which a knockdown leaves
    shift: Float[Array, " target"]  # of the level that production holds: what a knockdown is on a log scale
    noise: Float[Array, "1+memory target"]  # standard normal, or 0


class System(Protocol):
    """One draw of the whole model: dx = (production − decay·x) dt + noise, in internal units.

    It is a pytree. Its stored fields are those of `targets`, by target, and of `shared`.
    """

    @property
    def targets(self) -> Any: ...

    @property
    def shared(self) -> Any: ...

    @property
    def source(self) -> Int[Array, "target slot"]:
        """The node that each slot reads, or −1."""

    @property
    def decay(self) -> Float[Array, " target"]: ...

    def production(self, read: Float[Array, "target slot row"]) -> Float[Array, "target row"]:
        """Each target's rate of production when its slots have held `read` for long."""

    def measurement_variance(self, own: Float[Array, "... target"], levels: Levels) -> Float[Array, "... target"]: ...

    def begin(self, read: Float[Array, "target slot"], noise: Float[Array, "memory target"]) -> Memory:
        """Whatever a simulation carries from step to step beside the genes' levels."""

    def advance(self, memory: Memory, step: Step, levels: Levels) -> tuple[Memory, Float[Array, " target"]]:
        """The memory and the targets' levels after the step."""


def knocked_down(
    production: Float[Array, " target"], decay: Float[Array, " target"], step: Step, levels: Levels
) -> Float[Array, " target"]:
    """The share applies to all production, including what holds a gene at its lowest measured value."""
    resting = decay * levels.baseline
    return step.share * (production + resting) - resting + decay * step.shift


@dataclass(frozen=True)
class Cost:
    """Counts for one chain, in floating-point numbers and operations."""

    sweeps: int  # what a run can afford: large networks get fewer, so that they too finish in minutes
    largest_array: int  # of one target
    built: int  # of all the arrays that a sweep makes for one target
    operations: float  # of a sweep, for one target
    dependent_steps: int  # of a sweep over one batch; an accelerator's time is mostly these
    shared: int  # held for all targets
    draw: int  # of one stored draw


@dataclass(frozen=True)
class Defaults:
    spare_slots: int
    least_warmup: int  # to which the default falls in the shortest runs
    small_network_samples: int  # the fewest after warm-up, where the targets are few
    tolerance: float
    compile_quickly: bool  # see `numerics.compilation`
    rounds_shapes: bool  # so that problems of about one size share programs; it pays where sweeps are cheap
    visits_some: bool  # its sweep heeds `Problem.visited`


class Method(Hashable, Protocol[SettingsT, FindingsT, ProblemT, StateT]):
    """A model and its sampler. It holds no state: settings come as an argument, or with the problem."""

    name: str
    settings_type: type[SettingsT]
    system_type: type[System]
    defaults: Defaults
    target_acceptance: Mapping[str, float]  # of the moves whose step sizes adapt
    empty_slot: Mapping[str, float]  # what pads those stored fields that 0 does not

    # On the host: compiling these would take longer than running them.

    def remedies(self, settings: SettingsT) -> Remedies:
        """What it lets the screening change."""

    def survey(self, study: Study, settings: SettingsT) -> FindingsT:
        """What it learns from all the genes before it samples."""

    def cost(self, study: Study, findings: FindingsT, settings: SettingsT, slots: int) -> Cost: ...

    def build(self, study: Study, findings: FindingsT, settings: SettingsT, layout: Layout) -> ProblemT: ...

    def add_regulators(self, problem: ProblemT, count: int) -> ProblemT:
        """With so many idle ones more, which change no posterior. Only a method that rounds shapes gets any."""

    def starts(self, problem: ProblemT, generators: Sequence[np.random.Generator], slots: int) -> list[StateT]:
        """One for each generator."""

    def start_from(self, estimate: PointEstimate, problem: ProblemT, state: StateT) -> StateT:
        """A start, moved to a point estimate."""

    def moves(self, problem: ProblemT) -> tuple[str, ...]:
        """Whose acceptance is counted. A state's step sizes may name more."""

    def usual_run(
        self, settings: SettingsT, findings: Findings, regulators: int, targets: int
    ) -> tuple[SettingsT, int]:
        """The settings, with the lengths that the user has left to the method; and the default number of chains."""

    def must_mix(self, settings: SettingsT, regulators: int, targets: int) -> tuple[str, ...]:
        """The traces on which the chains must agree, besides the links, for a run to have converged."""

    def add_slots(self, state: StateT, slots: int) -> StateT: ...

    # On the device, for one chain.

    def settle(self, problem: ProblemT, state: StateT) -> StateT:
        """Complete a start."""

    def retune(self, problem: ProblemT, state: StateT, probability: Float[Array, "target regulator"]) -> StateT:
        """Warm-up's use of the link probabilities seen so far."""

    def sweep(self, problem: ProblemT, key: PRNGKeyArray, state: StateT) -> tuple[StateT, Info]: ...

    def evidence(self, problem: ProblemT, key: PRNGKeyArray, state: StateT, info: Info) -> LinkEvidence: ...

    def traces(self, problem: ProblemT, state: StateT) -> dict[str, Float[Array, " target"]]: ...

    def draw(self, problem: ProblemT, key: PRNGKeyArray, state: StateT) -> System: ...

    # Of a finished run.

    def steps(self, settings: SettingsT) -> int:
        """Into how many steps paths and simulations cut a typical sampling interval."""

    def paths(
        self, result: Result[SettingsT], grid: FineGrid, places: Int[np.ndarray, " target"], quickly: bool, most: int
    ) -> Float[np.ndarray, "draw point target"]:
        """Draws of the true paths of the targets at those places: at most `most`, if they have yet to be made.

        `quickly` comes with a grid of the knots alone.
        """

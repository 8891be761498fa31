"""What the driver needs from a method, and the pieces that both methods build on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Array, Float, Int, PRNGKeyArray

from bingo_jax.data.study import Study
from bingo_jax.model.dynamics import Dynamics
from bingo_jax.moves.state import CERTAIN, Info, Layout, LinkEvidence, Problem, State


@dataclass(frozen=True)
class Method:
    build: Callable[[Study, Any, Layout], Problem]
    # `start`, `retune` and `add_slots` work on host arrays: compiling them would take longer than running them.
    start: Callable[[Problem, np.random.Generator, int], State]  # with that many slots
    settle: Callable[[Problem, State], State] | None  # completes a start on the device
    sweep: Callable[[Problem, PRNGKeyArray, State], tuple[State, Info]]
    evidence: Callable[[Problem, PRNGKeyArray, State, Info], LinkEvidence]
    # Warm-up's use of the link probabilities seen so far.
    retune: Callable[[Problem, State, Float[np.ndarray, "target regulator"]], State] | None
    add_slots: Callable[[State, int], State]
    traces: Callable[[Problem, State], dict[str, Float[Array, " target"]]]
    # A system, and the path if the method samples one.
    draw: Callable[[Problem, PRNGKeyArray, State], tuple[Dynamics, Float[Array, "target point"]]]
    compile_quickly: bool  # see `model.compilation`
    spare_slots: int
    max_sweeps: int
    # Large networks get fewer sweeps by default, so that they too finish in minutes.
    max_target_sweeps: int
    tolerance: float
    moves: tuple[str, ...]
    target_acceptance: tuple[tuple[str, float], ...]


def common_targets(study: Study) -> dict[str, Any]:
    """The fields of `Targets`."""
    genes = study.prior.targets
    return {
        "number": np.arange(len(genes)),
        "gene": genes,
        "active": study.scaling.varies[genes],
        "log_odds": np.clip(study.log_odds, -CERTAIN, CERTAIN),
    }


def known_links(log_odds: Float[Array, "target regulator"], slots: int) -> Int[np.ndarray, "target slot"]:
    """Slots that hold the links known to be present, and −1 elsewhere."""
    rows, columns = np.nonzero(log_odds == np.asarray(CERTAIN, log_odds.dtype))
    regulator = np.full((len(log_odds), slots), -1)
    regulator[rows, np.arange(len(rows)) - np.searchsorted(rows, rows)] = columns
    return regulator


def pad_slots(values: np.ndarray, slots: int, fill: float = 0) -> np.ndarray:
    widths = [(0, 0)] * (values.ndim - 1) + [(0, slots - values.shape[-1])]
    return np.pad(values, widths, constant_values=fill)

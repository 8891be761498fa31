"""The paper's method as the engine sees it, and its sweeps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, PRNGKeyArray

from bingo_jax.data.findings import Findings
from bingo_jax.data.grid import FineGrid, refine
from bingo_jax.data.screening.screening import Remedies
from bingo_jax.engine.method import CHAINS, Defaults, System
from bingo_jax.engine.records import pad_slots
from bingo_jax.engine.result import Result
from bingo_jax.engine.state import Info, LinkEvidence
from bingo_jax.methods.paper.cost import cost
from bingo_jax.methods.paper.moves.drift import update_drift
from bingo_jax.methods.paper.moves.gene_paths import update_gene_paths
from bingo_jax.methods.paper.moves.hamiltonian import update_paths
from bingo_jax.methods.paper.moves.informed import update_links
from bingo_jax.methods.paper.moves.measurement_noise import draw_measurement_noise, update_measurement_noise
from bingo_jax.methods.paper.moves.trajectory import update_trajectory
from bingo_jax.methods.paper.moves.whole_gene import update_genes
from bingo_jax.methods.paper.problem import build, survey
from bingo_jax.methods.paper.settings import Paper, Usual
from bingo_jax.methods.paper.signs import signed_links
from bingo_jax.methods.paper.start import start, start_from
from bingo_jax.methods.paper.state import PaperProblem, PaperState, condition_on
from bingo_jax.methods.paper.system import PaperSystem, draw_system

KERNELS = {
    "printed": (update_drift, update_measurement_noise, update_trajectory),
    "informed": (update_links, draw_measurement_noise, update_gene_paths),
    "hamiltonian": (update_links, draw_measurement_noise, update_paths, update_genes, update_trajectory),
}
SHORT_CHAINS, SHORT_CHAIN = 64, {"warmup": 40, "thinning": 1}
HAMILTONIAN_CHAIN = {"warmup": 500, "thinning": 1}
MANY_REGULATORS = 256
"""Among more, half as many chains run, as each has a tally of all links."""


def settle(problem: PaperProblem, state: PaperState) -> PaperState:
    """Work out the cached densities."""
    log_density = problem.layout.map(condition_on(problem, state.shared).log_density, problem.targets, state.targets)
    return replace(state, targets=replace(state.targets, log_density=log_density))


def sweep(problem: PaperProblem, key: PRNGKeyArray, state: PaperState) -> tuple[PaperState, Info]:
    info, settings = Info({}), problem.settings
    kernels = [one for one in KERNELS[settings.sampler] if one is not update_genes or settings.moves_whole_genes]
    for kernel, own_key in zip(kernels, jax.random.split(key, len(kernels)), strict=True):
        state, added = kernel(problem, own_key, state)
        info += added
    return state, info


def _unless_given(settings: Paper, lengths: Mapping[str, Any]) -> Paper:
    return replace(
        settings, **{name: one for name, one in lengths.items() if isinstance(getattr(settings, name), Usual)}
    )


class PaperMethod:
    name = "paper"
    settings_type = Paper
    system_type: type[System] = PaperSystem
    defaults = Defaults(
        spare_slots=18,
        least_warmup=3000,
        small_network_samples=800,
        tolerance=0.05,
        compile_quickly=False,
        rounds_shapes=False,
        visits_some=False,
    )
    target_acceptance: Mapping[str, float] = {"drift": 0.45, "trajectory": 0.25, "gene path": 0.3, "hamiltonian": 0.7}
    empty_slot: Mapping[str, float] = {"targets/source": -1}

    survey = staticmethod(survey)
    cost = staticmethod(cost)
    build = staticmethod(build)
    start_from = staticmethod(start_from)
    settle = staticmethod(settle)
    sweep = staticmethod(sweep)
    draw = staticmethod(draw_system)

    def remedies(self, settings: Paper) -> Remedies:
        return Remedies()

    def moves(self, problem: PaperProblem) -> tuple[str, ...]:
        usual = "links", "drift", "measurement noise", "trajectory"
        return (*usual, "whole gene") if problem.settings.moves_whole_genes else usual

    def usual_run(self, settings: Paper, findings: Findings, regulators: int, targets: int) -> tuple[Paper, int]:
        """A chain of the informed sampler keeps to the bridges that it began with, so it runs many short ones."""
        chosen = settings.for_network(regulators, targets)
        if chosen.sampler == "informed":
            chains = SHORT_CHAINS if regulators <= MANY_REGULATORS else SHORT_CHAINS // 2
            return _unless_given(settings, SHORT_CHAIN), chains
        return _unless_given(settings, HAMILTONIAN_CHAIN if chosen.moves_whole_genes else {}), CHAINS

    def must_mix(self, settings: Paper, regulators: int, targets: int) -> tuple[str, ...]:
        """The other samplers would never get there."""
        is_able = settings.for_network(regulators, targets).moves_whole_genes
        return ("process_noise", "measurement_noise") if is_able else ()

    def starts(self, problem: PaperProblem, generators: Sequence[np.random.Generator], slots: int) -> list[PaperState]:
        return [start(problem, generator, slots) for generator in generators]

    def retune(self, problem: PaperProblem, state: PaperState, probability: Array) -> PaperState:
        """No proposal depends on the past."""
        return state

    def add_regulators(self, problem: PaperProblem, count: int) -> PaperProblem:
        """An idle regulator would waste its share of the blind proposals."""
        assert not count
        return problem

    def add_slots(self, state: PaperState, slots: int) -> PaperState:
        drift: Any = state.targets
        wider = replace(
            drift, regulator=pad_slots(drift.regulator, slots, -1), relevance=pad_slots(drift.relevance, slots)
        )
        return replace(state, targets=wider)

    def evidence(self, problem: PaperProblem, key: PRNGKeyArray, state: PaperState, info: Info) -> LinkEvidence:
        return signed_links(problem, key, state) if info.evidence is None else info.evidence

    def traces(self, problem: PaperProblem, state: PaperState) -> dict[str, Float[Array, " target"]]:
        drift, gene = state.targets, problem.targets.gene
        return {
            "log_density": drift.log_density,
            "links": jnp.sum(drift.regulator >= 0, axis=1, dtype=drift.decay.dtype),
            "decay": drift.decay,
            "process_noise": state.shared.process_noise[gene],
            "measurement_noise": state.shared.measurement_noise[gene],
        }

    def steps(self, settings: Paper) -> int:
        return settings.steps

    def paths(
        self, result: Result[Paper], grid: FineGrid, places: Int[np.ndarray, " target"], quickly: bool, most: int
    ) -> Float[np.ndarray, "draw point target"]:
        """The chains sample the paths, and each draw holds one."""
        paths = np.concatenate(result.run.draws["targets/path"][:, :, places]).transpose(0, 2, 1)
        return paths[:, refine(grid.seen.first, result.settings.steps)[2] == 0] if quickly else paths

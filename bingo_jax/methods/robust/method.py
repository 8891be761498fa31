"""The default method as the engine sees it, and its sweep."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from bingo_jax.data.findings import Findings
from bingo_jax.data.screening.screening import Remedies
from bingo_jax.engine.method import CHAINS, Defaults, System
from bingo_jax.engine.records import pad_slots
from bingo_jax.engine.state import Info, LinkEvidence
from bingo_jax.engine.visits import visit
from bingo_jax.methods.robust.cost import cost
from bingo_jax.methods.robust.moves.cooling import heated, pushed, with_next_push
from bingo_jax.methods.robust.moves.equation import update_equation
from bingo_jax.methods.robust.moves.links import update_links
from bingo_jax.methods.robust.moves.population import update_population
from bingo_jax.methods.robust.moves.proposals import retune
from bingo_jax.methods.robust.padding import add_regulators
from bingo_jax.methods.robust.paths import smoothed_paths
from bingo_jax.methods.robust.problem import build
from bingo_jax.methods.robust.settings import Robust
from bingo_jax.methods.robust.start import start_from, starts
from bingo_jax.methods.robust.state import EMPTY_SLOT, Equation, RobustProblem, RobustState
from bingo_jax.methods.robust.survey.survey import survey
from bingo_jax.methods.robust.system import RobustSystem, draw_system

STEPS = 4
MANY_CHAINS, FEW_TARGETS, MOST_LINKS = 8, 256, 8_000_000
"""With more links, memory is scarce, as each chain has tables of them all."""


def _without_proposals(state: RobustState) -> Equation:
    """No move changes them, and they are too large to copy."""
    return replace(state.targets, proposal=state.targets.proposal[:, :1])


def _move_targets(problem: RobustProblem, keys: PRNGKeyArray, state: RobustState) -> tuple[Equation, Info]:
    # The first moves compare with the density that the last link move left, and so must keep its temperature.
    state, equations = update_equation(heated(problem, -1), keys[0], state)
    state, links = update_links(heated(problem), keys[1], pushed(problem, state))
    return _without_proposals(state), equations + links


def sweep(problem: RobustProblem, key: PRNGKeyArray, state: RobustState) -> tuple[RobustState, Info]:
    keys = jax.random.split(key, 3)
    moved, targets = visit(_move_targets, problem, keys, state, _without_proposals(state))
    state = with_next_push(problem, state, moved)
    state = replace(state, targets=replace(moved, proposal=state.targets.proposal))
    state, population = update_population(problem, keys[2], state)
    return state, targets + population


class RobustMethod:
    name = "robust"
    settings_type = Robust
    system_type: type[System] = RobustSystem
    defaults = Defaults(
        spare_slots=10,
        least_warmup=40,
        small_network_samples=200,
        tolerance=0.05,
        compile_quickly=True,
        rounds_shapes=True,
        visits_some=True,
    )
    target_acceptance: Mapping[str, float] = {"hyperparameters": 0.3}
    empty_slot: Mapping[str, float] = {"targets/source": -1, "targets/responses/steepness": 1}

    survey = staticmethod(survey)
    cost = staticmethod(cost)
    build = staticmethod(build)
    add_regulators = staticmethod(add_regulators)
    starts = staticmethod(starts)
    start_from = staticmethod(start_from)
    retune = staticmethod(retune)
    sweep = staticmethod(sweep)
    draw = staticmethod(draw_system)
    paths = staticmethod(smoothed_paths)

    def remedies(self, settings: Robust) -> Remedies:
        model, doubts = settings.model, settings.outliers == "doubt"
        return Remedies(
            scale="linear" if settings.scale == "auto" and not model.log_scale.on else settings.scale,
            doubts=model.heavy_tails.on and doubts,
            loading=model.loading.on and doubts,
            covariates=model.covariates.on,
            batches=model.covariates.on and doubts,
            counts=model.counting_noise.on,
            knockouts=model.silencing.on,
            rough_network=model.rough_network.on,
        )

    def moves(self, problem: RobustProblem) -> tuple[str, ...]:
        return "links", "hyperparameters", "response"

    def usual_run(self, settings: Robust, findings: Findings, regulators: int, targets: int) -> tuple[Robust, int]:
        """In a large network a chain keeps to its own hubs for long, so more chains agree sooner than longer ones."""
        is_annealed = settings.model.in_force(findings.shared is not None).annealing.is_needed(regulators)
        pays = is_annealed and targets > FEW_TARGETS and regulators * targets <= MOST_LINKS
        return settings, MANY_CHAINS if pays else CHAINS

    def must_mix(self, settings: Robust, regulators: int, targets: int) -> tuple[str, ...]:
        return ()

    def add_slots(self, state: RobustState, slots: int) -> RobustState:
        own: Any = state.targets
        links = jax.tree.map(lambda field, fill: pad_slots(field, slots, fill), own.links, EMPTY_SLOT)
        before = own.links.regulator.shape[-1]
        weights = np.insert(own.weights, [before] * (slots - before), 0, axis=-1)
        return replace(state, targets=replace(own, links=links, weights=weights))

    def settle(self, problem: RobustProblem, state: RobustState) -> RobustState:
        """The first link move works out the densities."""
        return state

    def evidence(self, problem: RobustProblem, key: PRNGKeyArray, state: RobustState, info: Info) -> LinkEvidence:
        assert info.evidence is not None
        if problem.targets.credit is None:
            return info.evidence
        found = info.evidence
        credit = jnp.take_along_axis(problem.targets.credit, found.regulator, axis=1)
        return replace(found, weight=credit * found.weight, signed=credit * found.signed)

    def traces(self, problem: RobustProblem, state: RobustState) -> dict[str, Float[Array, " target"]]:
        rates = jax.vmap(problem.settings.model.rates)(state.targets.hyperparameters)
        return {
            "log_density": state.targets.log_density,
            "links": jnp.sum(state.targets.links.regulator >= 0, axis=1, dtype=rates.decay.dtype),
            "decay": rates.decay,
            "process_noise": rates.noise.process,
            "measurement_noise": rates.noise.measurement,
        }

    def steps(self, settings: Robust) -> int:
        return STEPS

"""One draw of the paper's model: a drift, given by its values at the pseudo-inputs, and the path behind it."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray

from bingo_jax.engine.method import Levels, Memory, Step, knocked_down
from bingo_jax.methods.paper.moves.conjugate import fit_drift, weight_uniforms
from bingo_jax.methods.paper.state import DriftState, PaperProblem, PaperState, PaperTargets, condition_on
from bingo_jax.model.covariance import pseudo_input_sum


class PaperEquations(eqx.Module):
    basal: Float[Array, " target"]
    decay: Float[Array, " target"]
    process_noise: Float[Array, " target"]
    measurement_noise: Float[Array, " target"]
    source: Int[Array, "target slot"]  # −1 in an empty slot, whose relevance is 0
    relevance: Float[Array, "target slot"]
    pseudo_weights: Float[Array, "target pseudo"]
    path: Float[Array, "target point"]


class PaperSystem(eqx.Module):
    """production = basal + Σ_p pseudo_weights_p exp(−Σ_slots relevance (x − pseudo_p)²), stepped by Euler."""

    targets: PaperEquations
    shared: Float[Array, "node pseudo"]  # the pseudo-inputs

    @property
    def source(self) -> Int[Array, "target slot"]:
        return self.targets.source

    @property
    def decay(self) -> Float[Array, " target"]:
        return self.targets.decay

    def production(self, read: Float[Array, "target slot row"]) -> Float[Array, "target row"]:
        own = self.targets
        wave = jax.vmap(pseudo_input_sum)(own.pseudo_weights, self.shared[own.source], read, own.relevance)
        return own.basal[:, None] + wave

    def measurement_variance(self, own: Float[Array, "... target"], levels: Levels) -> Float[Array, "... target"]:
        return self.targets.measurement_noise

    def begin(self, read: Float[Array, "target slot"], noise: Float[Array, "memory target"]) -> Memory:
        return ()

    def advance(self, memory: Memory, step: Step, levels: Levels) -> tuple[Memory, Float[Array, " target"]]:
        production = knocked_down(self.production(step.read[..., None])[:, 0], self.decay, step, levels)
        moved = step.own + step.length * (production - self.decay * step.own)
        return memory, moved + jnp.sqrt(self.targets.process_noise * step.length) * step.noise[0]


def draw_system(problem: PaperProblem, key: PRNGKeyArray, state: PaperState) -> PaperSystem:
    """The drift at the pseudo-inputs, drawn given the path."""
    data, drift, trajectory = problem.shared, state.targets, state.shared
    given, gene = condition_on(problem, trajectory), problem.targets.gene

    def pseudo_weights(target: PaperTargets, drift: DriftState, uniform: Array) -> Float[Array, " pseudo"]:
        return fit_drift(given, target, drift).draw_weights(drift, uniform)

    uniform = weight_uniforms(problem, key, state)
    equations = PaperEquations(
        basal=drift.basal - drift.decay * data.baseline[gene],
        decay=drift.decay,
        process_noise=trajectory.process_noise[gene],
        measurement_noise=trajectory.measurement_noise[gene],
        source=jnp.where(drift.regulator >= 0, data.regulators[drift.regulator], -1),
        relevance=drift.relevance,
        pseudo_weights=problem.layout.map(pseudo_weights, problem.targets, drift, uniform),
        path=trajectory.path[gene],
    )
    return PaperSystem(equations, trajectory.pseudo_inputs)

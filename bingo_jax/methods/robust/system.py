"""One draw of the default model, in its own terms."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray

from bingo_jax.engine.method import Levels, Memory, Step, knocked_down
from bingo_jax.methods.robust.noise.level import Noise, log_noise_level
from bingo_jax.methods.robust.part import Hyperparameters
from bingo_jax.methods.robust.rows.series import MIDDLE
from bingo_jax.methods.robust.state import Links, RobustProblem, RobustState, RobustTargets
from bingo_jax.methods.robust.terms.interactions import DrawnInteractions
from bingo_jax.methods.robust.terms.production import interaction_scale, weight_prior
from bingo_jax.methods.robust.terms.responses import DrawnResponses
from bingo_jax.model.covariance import pseudo_input_whitener
from bingo_jax.numerics.gaussian import matmul
from bingo_jax.numerics.kalman import Oscillator


class RobustEquations(eqx.Module):
    basal: Float[Array, "*target"]
    decay: Float[Array, "*target"]
    noise: Noise
    forcing: Oscillator
    source: Int[Array, "*target slot"]
    lag: Float[Array, "*target slot"]
    responses: DrawnResponses
    interactions: DrawnInteractions | None
    shared_variance: Float[Array, "*target"] | None  # that the factors add to a new sample


class RobustSystem(eqx.Module):
    """dx = (basal + responses(z) + interactions(z) + forcing − decay·x) dt + noise; dz = (source − z) dt / lag."""

    targets: RobustEquations
    shared: Float[Array, "node pseudo"] | None  # the interactions' pseudo-inputs

    @property
    def source(self) -> Int[Array, "target slot"]:
        return self.targets.source

    @property
    def decay(self) -> Float[Array, " target"]:
        return self.targets.decay

    def production(self, read: Float[Array, "target slot row"]) -> Float[Array, "target row"]:
        own = self.targets
        total = own.basal[:, None] + own.responses.production(read)
        if own.interactions is None or self.shared is None:
            return total
        return total + own.interactions.production(self.shared[own.source], read)

    def measurement_variance(self, own: Float[Array, "... target"], levels: Levels) -> Float[Array, "... target"]:
        variance, shared = (
            1 / self.targets.noise.measurement_precision(log_noise_level(own, *levels)),
            self.targets.shared_variance,
        )
        return variance if shared is None else variance + shared

    def begin(self, read: Float[Array, "target slot"], noise: Float[Array, "memory target"]) -> Memory:
        """The lag states, and the hidden forcing."""
        return read, jnp.sqrt(self.targets.forcing.variance) * noise

    def advance(self, memory: Memory, step: Step, levels: Levels) -> tuple[Memory, Float[Array, " target"]]:
        """Decay is taken exactly, as it was fitted."""
        own, behind = self.targets, memory[0] - step.read
        half = jnp.where(own.lag > 0, jnp.exp(-step.length / (2 * own.lag)), 0)
        production = self.production((step.read + half * behind)[..., None])[:, 0]
        hidden = own.forcing.advance(memory[1], step.length, step.noise[1:])
        gain, exposure = (-jnp.expm1(-rate * step.length) / rate for rate in (own.decay, 2 * own.decay))
        drift = knocked_down(production, own.decay, step, levels) + hidden[0] - own.decay * step.own
        variance = own.noise.process_variance(log_noise_level(step.own, *levels)) * exposure
        return (step.read + half**2 * behind, hidden), step.own + gain * drift + jnp.sqrt(variance) * step.noise[0]


def draw_system(problem: RobustProblem, key: PRNGKeyArray, state: RobustState) -> RobustSystem:
    """The link move has drawn the weights. Paths are drawn later, when someone asks for them."""
    data, model = problem.shared, problem.settings.model
    slots, pseudo = state.targets.links.regulator.shape[1], data.pseudo_inputs.shape[1]
    lags = jnp.array(model.lags.in_force, data.lagged.dtype)

    def one_target(target: RobustTargets, links: Links, hyper: Hyperparameters, weights: Array) -> RobustEquations:
        rates, interactions = model.rates(hyper), None
        source = jnp.where(links.regulator >= 0, data.regulators[links.regulator], -1)
        if pseudo:
            whitener = pseudo_input_whitener(data.pseudo_inputs[source], links.relevance)
            pseudo_weights = matmul(weights[slots:-1] * interaction_scale(problem, hyper, rates), whitener)
            interactions = DrawnInteractions(links.relevance, pseudo_weights)
        link_weights = weights[:slots] * weight_prior(problem, target, links, hyper, rates)[0]
        return RobustEquations(
            basal=weights[-1] * rates.production + rates.decay * MIDDLE,
            decay=rates.decay,
            noise=rates.noise,
            forcing=rates.forcing,
            source=source,
            lag=jnp.where(data.is_input[links.regulator], 0, lags[links.lag]),
            responses=DrawnResponses(link_weights, links.threshold, jnp.exp(links.log_steepness)),
            interactions=interactions,
            shared_variance=None
            if data.factors is None
            else rates.interval_variance * jnp.mean(jnp.sum(data.factors**2, 0)),
        )

    own = state.targets
    equations = jax.vmap(one_target)(problem.targets, own.links, own.hyperparameters, own.weights)
    return RobustSystem(equations, data.pseudo_inputs if pseudo else None)

"""The robust method: its start, its sweep, its adaptive proposals and its draws."""

from dataclasses import replace

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from bingo_jax.model.covariance import matmul, pseudo_input_whitener
from bingo_jax.model.density import draw_weights
from bingo_jax.model.dynamics import Dynamics
from bingo_jax.moves.robust.constants import NOISE
from bingo_jax.moves.robust.equation import update_equation
from bingo_jax.moves.robust.links import update_links
from bingo_jax.moves.robust.population import update_population
from bingo_jax.moves.robust.regression import features, link_scale, rates_of, whiten
from bingo_jax.moves.robust.state import Equation, Links, Population, RobustData, RobustTargets
from bingo_jax.moves.state import CERTAIN, Info, LinkEvidence, Problem, State, normal, uniforms
from bingo_jax.sampling.method import Method, known_links, pad_slots
from bingo_jax.sampling.robust_problem import build

UNIFORM_SHARE = 0.3
"""Of a target's proposals, so that every link stays within reach."""


def proposal_table(
    targets: RobustTargets, promise: Float[Array, "target regulator"]
) -> Float[Array, "target regulator"]:
    """Cumulative probabilities that follow `promise` and the stated prior, mixed with the uniform."""
    possible = (targets.log_odds != -CERTAIN) + 1e-9
    weights = jnp.stack([possible, promise * possible + 1e-20])
    weights /= weights.sum(2, keepdims=True)
    stated = jnp.nan_to_num(jax.nn.sigmoid(targets.log_odds))
    stated *= 0.3 / jnp.maximum(stated.sum(1, keepdims=True), 1)
    table = jnp.cumsum(UNIFORM_SHARE * weights[0] + (1 - UNIFORM_SHARE) * weights[1] + stated, axis=1)
    return table / table[:, -1:]


def screen(data: RobustData, targets: RobustTargets) -> Float[Array, "target regulator"]:
    """The squared correlation of each lagged regulator with what a target's previous value leaves unexplained."""
    used = ((targets.count > 0) & ~data.first).reshape(len(targets.count), -1)

    def centred(values: Float[Array, "target time lane"]) -> Float[Array, "target row"]:
        values = values.reshape(used.shape) * used
        return (values - values.sum(1, keepdims=True) / jnp.maximum(used.sum(1, keepdims=True), 1)) * used

    def unit(rows: Float[Array, "series row"]) -> Float[Array, "series row"]:
        return rows / (jnp.linalg.norm(rows, axis=1, keepdims=True) + 1e-9)

    now, before = centred(targets.values), unit(centred(jnp.roll(targets.values, 1, axis=1)))
    surprise = unit(now - before * jnp.sum(now * before, axis=1, keepdims=True))
    levels = data.lagged[len(data.lagged) // 3, :, : used.shape[1]]
    levels = unit(levels - levels.mean(1, keepdims=True))
    return matmul(surprise, levels.T) ** 2 / jnp.maximum(1 - matmul(before, levels.T) ** 2, 0.05)


def start(problem: Problem, key: PRNGKeyArray, slots: int) -> State:
    """No links but the known ones, and hyperparameters scattered as in their prior."""
    data: RobustData = problem.shared
    targets: RobustTargets = problem.targets
    regulator = known_links(targets.log_odds, slots)
    zeros = jnp.zeros(regulator.shape, data.step.dtype)
    links = Links(regulator, jnp.zeros_like(regulator), zeros + 0.5, zeros + 1, zeros)
    centre, _, spread, _ = jnp.array(data.constants.hyperparameters, zeros.dtype).T
    hyper = centre + 0.5 * spread * normal(uniforms(key, targets, len(centre)))
    change = jnp.where(data.first, 0, targets.values - jnp.roll(targets.values, 1, axis=1))
    variance = jnp.sum(change**2, axis=(1, 2)) / jnp.sum(~data.first) + data.constants.noise_floor**2
    hyper = hyper.at[:, NOISE].set(0.5 * jnp.log(variance / 2))
    # The first move, of the links, works out the density afresh.
    equations = Equation(links, hyper, zeros[:, 0], proposal_table(targets, screen(data, targets) ** 2))
    population = Population(
        log_odds=jnp.where(
            data.is_input, jax.scipy.special.logit(data.constants.input_probability), data.log_eta
        ),
        hubs=jnp.stack([jnp.zeros_like(data.log_eta), data.log_eta]),
        lag=jnp.full(len(data.regulators), len(data.lagged) // 3),
        mean=centre,
    )
    return State(equations, population, {"hyperparameters": zeros[:, 0]})


def sweep(problem: Problem, key: PRNGKeyArray, state: State) -> tuple[State, Info]:
    link_key, equation_key, population_key = jax.random.split(key, 3)
    state, links = update_links(problem, link_key, state)
    state, equations = update_equation(problem, equation_key, state)
    state, population = update_population(problem, population_key, state)
    return state, links + equations + population


def evidence(problem: Problem, key: PRNGKeyArray, state: State, info: Info) -> LinkEvidence:
    assert info.evidence is not None
    return info.evidence


def retune(problem: Problem, state: State, probability: Float[Array, "target regulator"]) -> State:
    """Propose what has proved probable. The root spreads the effort over the links still in doubt."""
    # An input has no forms to try, and few rivals.
    promise = jnp.sqrt(probability) * jnp.where(problem.shared.is_input, 0.3, 1)
    table = 0.4 * state.targets.proposal + 0.6 * proposal_table(problem.targets, promise)
    return replace(state, targets=replace(state.targets, proposal=table))


def draw(problem: Problem, key: PRNGKeyArray, state: State) -> tuple[Dynamics, Float[Array, "target point"]]:
    """The weights, drawn given the links. Paths are drawn later, when someone asks for them."""
    data: RobustData = problem.shared
    slots, pseudo = state.targets.links.regulator.shape[1], data.pseudo_inputs.shape[1]
    lags = jnp.array(data.constants.lags, data.step.dtype)

    def one_target(target: RobustTargets, links: Links, hyper: Array, uniform: Array) -> Dynamics:
        rates = rates_of(hyper, data.constants)
        weights = draw_weights(
            whiten(data, target, rates, features(data, links, rates, links))[0], normal(uniform)
        )
        source = jnp.where(links.regulator >= 0, data.regulators[links.regulator], -1)
        pseudo_weights = weights[slots:-1] * rates.interaction
        if pseudo:
            pseudo_weights = matmul(
                pseudo_weights, pseudo_input_whitener(data.pseudo_inputs[source], links.relevance)
            )
        return Dynamics(
            # The filter sees the target less 1/2.
            basal=weights[-1] * rates.production + rates.decay / 2,
            decay=rates.decay,
            process_noise=rates.process_noise,
            measurement_noise=rates.measurement_noise,
            noise_exponent=rates.exponent,
            hidden_variance=rates.hidden_variance,
            hidden_rate=rates.hidden_rate,
            source=source,
            lag=jnp.where(data.is_input[links.regulator], 0, lags[links.lag]),
            weight=weights[:slots] * link_scale(data, links, rates),
            threshold=links.threshold,
            steepness=links.steepness,
            relevance=links.relevance,
            pseudo_weights=pseudo_weights,
            pseudo_inputs=rates.decay,
        )

    uniform = uniforms(key, problem.targets, slots + pseudo + 1)
    equations: Equation = state.targets
    dynamics = problem.layout.map(
        one_target, problem.targets, equations.links, equations.hyperparameters, uniform
    )
    return replace(dynamics, pseudo_inputs=data.pseudo_inputs), uniform[:, :0]


def add_slots(state: State, slots: int) -> State:
    empty = Links(*(-1, 0, 0.5, 1, 0))  # type: ignore[arg-type]
    links = jax.tree.map(lambda field, fill: pad_slots(field, slots, fill), state.targets.links, empty)
    return replace(state, targets=replace(state.targets, links=links))


def traces(problem: Problem, state: State) -> dict[str, Float[Array, " target"]]:
    equations: Equation = state.targets
    rates = jax.vmap(lambda hyper: rates_of(hyper, problem.shared.constants))(equations.hyperparameters)
    return {
        "log_density": equations.log_density,
        "links": jnp.sum(equations.links.regulator >= 0, axis=1, dtype=rates.decay.dtype),
        "decay": rates.decay,
        "process_noise": rates.process_noise,
        "measurement_noise": rates.measurement_noise,
    }


ROBUST = Method(
    build=build,
    start=start,
    sweep=sweep,
    evidence=evidence,
    retune=retune,
    add_slots=add_slots,
    traces=traces,
    draw=draw,
    spare_slots=10,
    max_sweeps=3000,
    tolerance=0.03,
    moves=("links", "hyperparameters", "response", "hubs"),
    target_acceptance=(("hyperparameters", 0.3),),
)

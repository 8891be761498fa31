"""What the tests of the paper's kernels share.

These are Geweke tests in many short chains. Each chain starts from an exact joint draw of parameters, path
and data, so a right kernel leaves the mean of every statistic as it was. The chains are independent, so each
z-score is standard normal however slowly they mix.
"""

import functools
from dataclasses import replace

import jax
import numpy as np
import paper_joint as model
from jax import lax

from bingo_jax.engine.state import Info, Layout
from bingo_jax.methods.paper.method import settle
from bingo_jax.numerics.compilation import compiler_options, known_options

CHAINS, ROUNDS = 4000, 25
LIMIT = 5.5
"""A right kernel passes this with all of its hundred statistics, but for a few seeds in a million."""

joint = functools.cache(model.draw_joint)


@functools.cache
def program(kernel):
    def one_chain(problem, key, state, measured, scatter, rounds):
        problem = replace(problem, shared=replace(problem.shared, measured=measured, scatter=scatter))

        def advance(number, carry):
            state, info = kernel(problem, jax.random.fold_in(key, number), carry[0])
            return state, carry[1] + info.acceptance.get("trajectory", np.zeros(1))[0] / rounds

        return lax.fori_loop(0, rounds, advance, (settle(problem, state), np.float32(0)))

    return jax.jit(
        jax.vmap(one_chain, (None, 0, 0, 0, 0, None)),
        compiler_options=known_options(compiler_options("cpu", quickly=True)),
    )


def run(kernel, start, rounds=ROUNDS):
    keys = jax.random.split(jax.random.key(0), len(start.measured))
    found = program(kernel)(start.problem, keys, start.state, start.measured, start.scatter, rounds)
    return jax.tree.map(np.asarray, found)


def links_of(drift):
    return (drift.regulator[..., None] == np.arange(model.NODES)).any(-2)


def statistics(start, state):
    """Functions with light tails: of each variable, and of how it fits the others and the data."""
    drift, shared, data = state.targets, state.shared, start.problem.shared
    knots = shared.path[..., data.knot_point]
    residual = (knots - start.measured) * np.sqrt(model.COUNT / shared.measurement_noise[..., None])
    bend = np.diff(shared.path[..., :4], 2) ** 2
    wild = shared.steady_state[..., 0]
    imbalance = drift.basal - drift.decay * (wild + model.BASELINE)
    return {
        "S": links_of(drift),
        "|S|": links_of(drift).sum((1, 2)),
        "H": np.tanh(drift.relevance).sum(-1),
        "all H": np.tanh(drift.relevance / 3).sum((1, 2)),
        "γ": np.log(drift.signal_variance),
        "a": np.sqrt(drift.decay),
        "b": np.sqrt(drift.basal),
        "M": np.log(drift.steady_noise),
        "q": np.log(shared.process_noise),
        "r": np.log(shared.measurement_noise),
        "knots": np.tanh(knots - 0.5),
        "starts": np.tanh((knots[..., [0, 4]] - 0.5) ** 2),
        "gap": np.tanh(5 * (knots[:, 0, 2] - (knots[:, 0, 1] + knots[:, 0, 3]) / 2) ** 2),
        "misfit": np.log1p(np.sum(residual**2, -1)),
        "bridges": np.log1p(bend.sum(-1) / shared.process_noise),
        "x_ss": np.c_[wild, np.abs(wild - model.STEADY_MEAN), np.tanh(np.prod(wild - model.STEADY_MEAN, -1))],
        "f(x_ss)": np.tanh(imbalance**2 / drift.steady_noise[..., 0]),
        "pseudo-inputs": np.c_[shared.pseudo_inputs.mean((1, 2)), shared.pseudo_inputs.var((1, 2))],
    }


def z_scores(kernel, start, sampled_as=None, rounds=ROUNDS):
    """The largest |z| of each statistic that moved."""
    before = statistics(start, start.state)
    after = statistics(start, run(kernel, replace(start, problem=sampled_as or start.problem), rounds)[0])
    scores = {}
    for name, values in before.items():
        change = (after[name].astype(float) - values).reshape(CHAINS, -1)
        assert np.isfinite(change).all()
        if (moved := change[:, change.any(0)]).size:
            scores[name] = np.abs(moved.mean(0) / moved.std(0)).max() * np.sqrt(CHAINS)
    return scores


def without_jacobian(prior):
    return replace(prior, power=prior.power + np.float32(1))


def stale_share(start, state):
    """Of the cached densities, which every later move compares with."""
    fresh = jax.jit(jax.vmap(settle, (None, 0)))(start.problem, state).targets.log_density
    return np.mean(np.abs(fresh - state.targets.log_density) > 0.01)


def hamiltonian_start():
    return joint(CHAINS, sampler="hamiltonian", bridges="sine")


def on_two_devices(kernel):
    """With one target on each."""

    def split(problem, key, state):
        def on_device(targets, drift, log_steps):
            own = replace(problem, targets=targets, layout=Layout(1, "device"))
            return kernel(own, key, replace(state, targets=drift, log_steps=log_steps))[0]

        apart = jax.tree.map(lambda field: field[:, None], (problem.targets, state.targets, state.log_steps))
        moved = jax.vmap(on_device, axis_name="device")(*apart)
        drift = jax.tree.map(lambda field: field[:, 0], moved.targets)
        return replace(state, targets=drift, shared=jax.tree.map(lambda field: field[1], moved.shared)), Info({})

    return split

"""One chain, one sweep at a time, with no adaptation and no bookkeeping, for those who write their own scan."""

from collections.abc import Iterable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import PRNGKeyArray

from bingo_jax.data.experiments import Dataset, require_dataset
from bingo_jax.data.link_prior import Prior
from bingo_jax.data.networks import Networks
from bingo_jax.engine.devices import canonical, make_mesh
from bingo_jax.engine.plan import make_plan
from bingo_jax.engine.sizing import size_of
from bingo_jax.engine.state import Info, Layout, Problem, State
from bingo_jax.errors import require_count
from bingo_jax.methods import MethodChoice, as_settings, method_of

__all__ = ["init", "sweep"]


def init(
    data: Dataset,
    *,
    method: MethodChoice = "robust",
    seed: int = 0,
    prior: Prior | None = None,
    prior_network: Networks | None = None,
    regulators: Iterable[str] | None = None,
    targets: Iterable[str] | None = None,
    slots: int | None = None,
) -> tuple[Problem, State]:
    """The problem and a first state, both pytrees, in JAX's current precision.

    `slots` is the most regulators that a target can hold. Raise it if a sweep reports `overflow`.
    """
    require_dataset(data)
    require_count("seed", seed, 0)
    settings = as_settings(method)
    sampler = method_of(settings)
    plan = make_plan(data, sampler, settings, prior, regulators, targets, prior_network)
    size = size_of(plan, 1, make_mesh(jax.local_devices()[:1], 1), 4)
    if slots is not None:
        require_count("slots", slots, max(1, int((plan.study.prior.stated == 1).sum(1).max())))
    problem = canonical(plan.build(Layout(size.batch)))
    state = canonical(sampler.starts(problem, [np.random.default_rng(seed)], slots or size.slots)[0])
    problem, state = jax.tree.map(jnp.asarray, (problem, state))
    return problem, jax.jit(sampler.settle)(problem, state)


@jax.jit
def sweep(problem: Problem, key: PRNGKeyArray, state: State) -> tuple[State, Info]:
    """Every kernel of the problem's method once. With the problem fixed, it suits `lax.scan` and `vmap`."""
    return method_of(problem.settings).sweep(problem, key, state)

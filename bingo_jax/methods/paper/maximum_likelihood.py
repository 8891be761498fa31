"""Pseudo-inputs and hyperparameters by maximum likelihood: the paper's alternative to sampling them."""

import functools
from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import lax
from jaxtyping import Array, Float

from bingo_jax.data.experiments import Dataset
from bingo_jax.data.grid import Grid
from bingo_jax.data.study import make_study
from bingo_jax.engine.devices import canonical, single_threaded_lapack
from bingo_jax.engine.state import Layout
from bingo_jax.errors import InputError, require_count, require_positive
from bingo_jax.methods.paper.problem import build, survey
from bingo_jax.methods.paper.settings import Paper
from bingo_jax.methods.paper.start import MIDDLE
from bingo_jax.model.density import Parameters, pseudo_input_log_density

FIRST_RELEVANCE = 0.5
"""Shared out among a target's regulators at the start."""
MARGIN = 0.02
"""Pseudo-inputs start this far inside the data's box, where their logits are moderate."""


@dataclass(frozen=True)
class Fit:
    """A point estimate, in the internal units of docs/method.md.

    Attributes:
        nodes: the regulators: the genes, then the inputs.
        history: the log-density, summed over the targets, at each step of the optimiser.
    """

    nodes: tuple[str, ...]
    params: Parameters
    pseudo_inputs: Float[np.ndarray, "pseudo regulator"]
    history: Float[np.ndarray, " step"]

    @property
    def relevance(self) -> pd.DataFrame:
        """β, with regulators in rows. It ranks links, but is no probability."""
        return pd.DataFrame(self.params.relevance, list(self.nodes), list(self.nodes[: len(self.params.decay)]))


@functools.partial(jax.jit, static_argnames="steps")
def _ascend(
    start: tuple[Parameters, Array], path: Array, grid: Grid, offset: Array, learning_rate: float, steps: int
) -> tuple[Parameters, Array, Float[Array, " step"]]:
    import optax  # Only a fit needs it, and every command would pay for the import.

    def constrained(free: tuple[Parameters, Array]) -> tuple[Parameters, Array]:
        """Parameters stay positive, and pseudo-inputs in the data's box."""
        return jax.tree.map(jnp.exp, free[0]), jax.nn.sigmoid(free[1])

    def loss(free: tuple[Parameters, Array]) -> Float[Array, ""]:
        params, pseudo_inputs = constrained(free)
        return -jnp.sum(pseudo_input_log_density(params, path, grid, pseudo_inputs + offset))

    optimiser = optax.chain(optax.zero_nans(), optax.adam(optax.cosine_decay_schedule(learning_rate, steps)))

    def step(carry: tuple, _: None) -> tuple[tuple, Array]:
        free, memory = carry
        value, gradient = jax.value_and_grad(loss)(free)
        updates, memory = optimiser.update(gradient, memory)
        return (optax.apply_updates(free, updates), memory), -value

    free = (jax.tree.map(jnp.log, start[0]), jax.scipy.special.logit(start[1]))
    (free, _), history = lax.scan(step, (free, optimiser.init(free)), length=steps)
    return *constrained(free), history


def fit(data: Dataset, *, pseudo_inputs: int = 50, steps: int = 200, learning_rate: float = 0.1, seed: int = 0) -> Fit:
    """Maximise `model.pseudo_input_log_density` of the time series with Adam, the path held at the data.

    Every gene may act on every other, so the cost grows with the square of their number. Pass the result to
    `infer` as `start`.
    """
    if not isinstance(data, Dataset):
        raise InputError(f"`data` is a {type(data).__name__}. Make a Dataset of it with bingo_jax.read(...).")
    require_count("pseudo_inputs", pseudo_inputs)
    require_count("steps", steps)
    require_count("seed", seed, 0)
    require_positive("learning_rate", learning_rate)
    study = make_study(data)
    # Steps between the samples would be straight lines, and so drive the process noise to 0.
    settings = Paper(steps=1)
    problem = build(study, survey(study, settings), settings, Layout())
    targets, shared, nodes = problem.targets, problem.shared, data.genes + data.inputs
    in_series = shared.grid.noise == 0
    grid = jax.tree.map(lambda field: field[in_series], replace(shared.grid, mask=targets.mask.T))
    first = Parameters(
        np.full((len(nodes), len(data.genes)), FIRST_RELEVANCE / len(nodes)),  # type: ignore[arg-type]
        targets.slope_variance,
        targets.variation,
        targets.variation * (MIDDLE + shared.baseline),
        shared.step_variance / 2,
    )
    # The mean b − a·x needs levels above zero expression, and the covariance only differences.
    offset = np.append(shared.baseline, np.zeros(len(data.inputs)))
    places = np.random.default_rng(seed).uniform(MARGIN, 1 - MARGIN, (pseudo_inputs, len(nodes)))
    arguments = canonical(((first, places), shared.measured.T + shared.baseline, grid, offset))
    with single_threaded_lapack():
        params, places, history = jax.tree.map(np.asarray, _ascend(*arguments, learning_rate, steps))
    return Fit(nodes, params, places, history)

"""Every regulator knocked out in silico, in one compiled call."""

from collections.abc import Iterable, Mapping

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import lax
from jaxtyping import Array, Float, Int

from bingo_jax.engine.compiled import program
from bingo_jax.engine.devices import canonical, precision
from bingo_jax.engine.method import System
from bingo_jax.engine.result import Result
from bingo_jax.errors import InputError
from bingo_jax.numerics.gaussian import matmul
from bingo_jax.posterior.draws import bands, require_level, systems
from bingo_jax.posterior.links import with_symbols
from bingo_jax.posterior.requests import find
from bingo_jax.posterior.rollout import CEILING, Scenario
from bingo_jax.posterior.scenario import SETTLING_TIMES, Request, in_user_units, scenario_of, silent_levels

BLOCK = 32
"""Knockouts that are computed side by side."""
MOST_RELAXATION = 0.5
"""Of a gene's way to its resting level, in one step. With more, feedback would overshoot."""
OPERATIONS = 2e9
FEWEST_DRAWS, MOST_DRAWS = 20, 256
EARLY_STEPS, LATE_STEPS = int(SETTLING_TIMES[1]), int(SETTLING_TIMES[-1] - SETTLING_TIMES[1])


@program
def _settled(
    draws: System,
    case: Scenario,
    inputs: Float[Array, " input"],
    knocked: Int[Array, "block knockout"],
    silent: Float[Array, "2 gene"],
    shown: Int[Array, " shown"],
) -> Float[Array, "draw block shown knockout"]:
    """Only the late levels are wanted, so a step is a whole interval and lags are left out."""
    level_if_silent, activity_if_silent = silent[..., None]
    hidden = (case.action.resting + matmul(inputs, case.action.by_input))[:, None]
    held_inputs = jnp.broadcast_to(inputs[:, None], (len(inputs), knocked.shape[1]))

    def one_block(system: System, genes: Int[Array, " knockout"]) -> Array:
        is_out, decay = jnp.arange(len(case.start))[:, None] == genes, jnp.maximum(system.decay, 1e-6)[:, None]
        gain = jnp.minimum(-jnp.expm1(-decay), MOST_RELAXATION) / decay

        def step(number: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            levels, total = carry
            acting = jnp.where(is_out, activity_if_silent, case.action.coupling[:, None] * levels + hidden)
            own = levels[case.targets]
            moved = own + gain * (system.production(jnp.vstack([acting, held_inputs])[system.source]) - decay * own)
            moved = jnp.where(case.moves[:, None], moved.clip(case.floor[:, None], 1 + CEILING), own)
            levels = levels.at[case.targets].set(moved)
            return levels, total + (number >= EARLY_STEPS) * levels[shown]

        start = jnp.broadcast_to(case.start[:, None], is_out.shape)
        late = lax.fori_loop(0, EARLY_STEPS + LATE_STEPS, step, (start, 0 * start[shown]))[1] / LATE_STEPS
        return jnp.where(is_out[shown], level_if_silent[shown], late)

    return lax.map(lambda system: lax.map(lambda genes: one_block(system, genes), knocked), draws)


def knockout_levels(
    result: Result,
    knocked: Int[np.ndarray, " knockout"],
    shown: Int[np.ndarray, " shown"],
    inputs: Mapping[str, float] | None = None,
) -> tuple[Float[np.ndarray, "draw shown"], Float[np.ndarray, "draw knockout shown"]]:
    """Where each drawn system settles as the wild type, and without each of those genes; in internal units."""
    case, signals = scenario_of(result, Request(inputs=inputs), 1)
    level, found = silent_levels(result), result.findings.activities
    activity = np.where(np.isin(range(len(level)), [] if found is None else found.nodes), 0, level)
    # The spare places, of which there is at least one, knock nothing out.
    blocks = np.pad(knocked, (0, BLOCK - len(knocked) % BLOCK), constant_values=-1).reshape(-1, BLOCK)
    work = blocks.size * result.run.draws["targets/source"][0, 0].size * (EARLY_STEPS + LATE_STEPS)
    draws = systems(result, int(np.clip(OPERATIONS // work, FEWEST_DRAWS, MOST_DRAWS)))
    with precision("float32"):
        levels = np.asarray(_settled(draws, *canonical((case, signals[0], blocks, np.array([level, activity]), shown))))
    levels = levels.swapaxes(2, 3).reshape(len(levels), -1, len(shown))
    return levels[:, -1], levels[:, : len(knocked)]


def screen(
    result: Result,
    genes: str | Iterable[str] | None,
    regulators: str | Iterable[str] | None,
    inputs: Mapping[str, float] | None,
    level: float,
) -> pd.DataFrame:
    require_level(level)
    shown, knocked = result.targets, result.regulator_genes
    shown = shown if genes is None else shown[pd.unique(find(result, genes, shown, "targets"))]
    knocked = knocked if regulators is None else knocked[pd.unique(find(result, regulators, knocked, "regulators"))]
    if not len(shown) or not len(knocked):
        raise InputError(f"`{'regulators' if len(shown) else 'genes'}` is empty. Name some, or leave it out for all.")
    wild, levels = knockout_levels(result, knocked, shown, inputs)
    wild, index = result.external(wild, shown), pd.Index(result.nodes[shown], name="gene")
    parts = {
        result.nodes[gene]: bands(in_user_units(result, levels[:, place], shown, shown == gene) - wild, level, index)
        for place, gene in enumerate(knocked)
    }
    table = pd.concat(parts, names=["regulator"]).reset_index()
    return with_symbols(result, table.assign(wild_type=np.tile(wild.mean(0), len(knocked))))

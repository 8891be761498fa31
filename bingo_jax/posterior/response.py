"""How a target's production depends on one regulator or on a pair."""

from collections.abc import Iterable

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float

from bingo_jax.engine.compiled import program
from bingo_jax.engine.method import System
from bingo_jax.engine.result import Result
from bingo_jax.errors import InputError, require_count
from bingo_jax.posterior.activities import activity_rows, standardised
from bingo_jax.posterior.draws import bands, require_level, systems
from bingo_jax.posterior.requests import find

BACKGROUNDS = 32
"""Measured states over which the other regulators are averaged."""


@program
def _mean_production(
    draws: System,
    backgrounds: Float[Array, "node background"],
    varied: Array,
    levels: Float[Array, "varied point"],
) -> Float[Array, "draw point"]:
    def one_draw(system: System) -> Float[Array, " point"]:
        source = system.source[0]
        matches = source[:, None] == varied
        set_to = levels[jnp.argmax(matches, axis=1)]
        read = jnp.where(matches.any(1)[:, None, None], set_to[:, :, None], backgrounds[source][:, None])
        return system.production(read.reshape(1, len(source), -1)).reshape(read.shape[1:]).mean(1)

    return jax.lax.map(one_draw, draws)


def response_curve(
    result: Result, target: str, regulators: str | Iterable[str], points: int, level: float
) -> pd.DataFrame:
    require_level(level)
    require_count("points", points, 2)
    place = find(result, [target], result.targets, "targets")
    varied = result.regulators[find(result, regulators, result.regulators, "regulators")]
    if not 1 <= len(set(varied)) == len(varied) <= 2:
        raise InputError("`regulators` must name one regulator, or two different ones.")
    seen, gene = result.observe(), result.targets[place[0]]
    rows, knots = activity_rows(result, seen), len(seen.times)
    backgrounds = np.hstack([rows[:knots], seen.inputs])[np.linspace(0, knots - 1, BACKGROUNDS).astype(int)]
    levels = np.reshape(np.meshgrid(*[np.linspace(0, 1, points)] * len(varied), indexing="ij"), (len(varied), -1))
    draws, scaling = systems(result, 256, place), result.scaling
    production = np.asarray(
        _mean_production(draws, backgrounds.T.astype(np.float32), varied, levels.astype(np.float32))
    )
    # Internal levels start at the gene's lowest value, whose decay the production must also make good.
    production = (
        (production + np.asarray(draws.decay) * scaling.baseline[gene]) * scaling.span[gene] / scaling.time_unit
    )
    axes, found = result.external(levels.T * scaling.varies[varied], varied).T, result.findings.activities
    for axis, node in enumerate(varied):
        if found is not None and node in found.nodes:
            axes[axis] = standardised(levels[axis], rows[:, node])
    index = pd.MultiIndex.from_arrays(axes, names=result.nodes[varied])
    return bands(production * scaling.varies[gene], level, index if len(varied) == 2 else index.get_level_values(0))

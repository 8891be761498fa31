"""A small simulated experiment with a known answer, for the demo, the notebooks and the tests."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float

from bingo_jax.data.experiments import Dataset, SteadyState, TimeSeries
from bingo_jax.errors import require_count
from bingo_jax.model.simulation import simulate

HOURS = np.arange(0.0, 13.0)
STEPS_PER_HOUR = 10
SETTLING_HOURS = 40.0


def example(genes: int = 8, *, series: int = 5, knockouts: int = 0, seed: int = 0) -> tuple[Dataset, pd.DataFrame]:
    """Noisy hourly measurements of a random network, and its true links: regulator, target, sign.

    Each gene is produced at a Hill-type rate set by one or two others, and decays. The series start from random
    levels. The first `knockouts` genes also get a knockout steady state, beside a wild type.
    """
    require_count("genes", genes, 3)
    require_count("series", series)
    require_count("knockouts", knockouts, 0)
    rng = np.random.default_rng(seed)
    offsets = np.array([rng.choice(genes - 1, 2, replace=False) + 1 for _ in range(genes)])
    sources = (np.arange(genes)[:, None] + offsets) % genes
    used = np.c_[np.ones(genes, bool), rng.random(genes) < 0.5]
    activates, decay = rng.random((genes, 2)) < 0.5, rng.uniform(0.3, 0.6, genes)

    def run(key: Array, start: Array, intact: Array, times: Array) -> Float[Array, "time gene"]:
        def drift(levels: Array, inputs: Array) -> Float[Array, " gene"]:
            bound = (levels[sources].clip(0) / 0.5) ** 3
            occupied = jnp.where(activates, bound, 1) / (1 + bound)
            return decay * (intact * (0.1 + jnp.sum(occupied * used, 1) / used.sum(1)) - levels)

        return simulate(key, drift, start * intact, times, 0.03**2 * intact)

    names, knockouts = [f"G{gene + 1}" for gene in range(genes)], min(knockouts, genes)
    intact = np.vstack([np.ones((series + 1, genes)), 1 - np.eye(knockouts, genes)])
    starts = np.vstack([rng.uniform(0.05, 1.2, (series, genes)), np.full((knockouts + 1, genes), 0.5)])
    times = np.arange(SETTLING_HOURS * STEPS_PER_HOUR) / STEPS_PER_HOUR
    paths = jax.jit(jax.vmap(run, (0, 0, 0, None)))(
        jax.random.split(jax.random.key(seed), len(starts)), starts, intact, times
    )
    hourly = np.asarray(paths)[:, ::STEPS_PER_HOUR].clip(0)
    hourly = hourly * rng.lognormal(0, 0.05, hourly.shape)

    steady = [
        SteadyState(hourly[series + number, -1], knocked_out=names[number - 1 : number])
        for number in range(knockouts + 1)
    ]
    data = Dataset(
        [TimeSeries(one[: len(HOURS)], HOURS) for one in hourly[:series]], names, steady if knockouts else ()
    )
    truth = {
        "regulator": np.array(names)[sources[used]],
        "target": np.array(names)[np.nonzero(used)[0]],
        "sign": np.where(activates[used], "activating", "repressing"),
    }
    return data, pd.DataFrame(truth)

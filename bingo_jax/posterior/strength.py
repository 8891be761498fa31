"""How large each link's effect is, if the link exists."""

from functools import cached_property

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float, Int

from bingo_jax.engine.compiled import program
from bingo_jax.engine.devices import precision
from bingo_jax.engine.method import System
from bingo_jax.engine.result import Result
from bingo_jax.posterior.draws import each_system, link_places


@program
def _effects(system: System, duration: Float[Array, ""]) -> Float[Array, "target slot"]:
    """Each slot's source goes from 0 to 1 for so long, while the others stay at a half."""
    targets, slots = system.source.shape
    read = 0.5 + 0.5 * jnp.hstack([jnp.eye(slots), -jnp.eye(slots)])
    high, low = jnp.split(system.production(jnp.broadcast_to(read, (targets, *read.shape))), 2, axis=1)
    decay = jnp.maximum(system.decay, 1e-6)[:, None]
    return (high - low) * -jnp.expm1(-decay * duration) / decay


def _mean_effects(result: Result) -> pd.Series:
    """By place in the flattened target × regulator matrix, for the few links that some draw holds."""
    duration = max(np.ptp(one.times) for one in result.data.series) / result.scaling.time_unit
    total, count = (np.zeros(result.run.links.probability.shape, kind) for kind in (float, np.int32))
    with precision("float32"):
        for system in each_system(result):
            places = link_places(result, np.asarray(system.source))
            target, slot = np.nonzero(places >= 0)
            total[target, places[target, slot]] += np.asarray(_effects(system, np.float32(duration)))[target, slot]
            count[target, places[target, slot]] += 1
    total *= result.scaling.span[result.targets, None]
    held = np.flatnonzero(count)
    return pd.Series(total.ravel()[held] / count.ravel()[held], held)


class Strengths:
    """They take a pass over all the draws, so that is made once, when a table first needs them."""

    def __init__(self, result: Result) -> None:
        self._result = result

    @cached_property
    def _by_link(self) -> pd.Series:
        return _mean_effects(self._result)

    def at(self, flat_places: Int[np.ndarray, " link"]) -> Float[np.ndarray, " link"]:
        """In the target's modelled unit; NaN for a link that no stored draw holds."""
        return self._by_link.reindex(flat_places).to_numpy() if len(flat_places) else np.zeros(0)

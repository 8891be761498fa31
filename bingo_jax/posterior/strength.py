"""How large each link's effect is, if the link exists."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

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


def strengths(result: Result) -> Float[np.ndarray, "target regulator"]:
    """In the target's modelled unit; NaN for a link that no stored draw holds."""
    duration = max(np.ptp(one.times) for one in result.data.series) / result.scaling.time_unit
    total, count = (np.zeros(result.run.links.probability.shape, kind) for kind in (float, np.int32))
    with precision("float32"):
        for system in each_system(result):
            places = link_places(result, np.asarray(system.source))
            target, slot = np.nonzero(places >= 0)
            total[target, places[target, slot]] += np.asarray(_effects(system, np.float32(duration)))[target, slot]
            count[target, places[target, slot]] += 1
    total *= result.scaling.span[result.targets, None]
    total[count == 0] = np.nan
    total /= count.clip(1)
    return total

"""What makes two runs samples of one posterior, so that one may continue the other or be pooled with it."""

import hashlib
from itertools import chain
from typing import Any

import numpy as np

from bingo_jax.data.study import Study
from bingo_jax.engine.settings import Settings, stored_settings

Identity = dict[str, Any]
DIGESTED = ("genes", "time series", "steady states", "regulators", "targets", "prior")


def _digest(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        # NaN has many bit patterns.
        numbers = isinstance(part, np.ndarray) and np.nan_to_num(part.astype(float), nan=-np.pi).tobytes()
        digest.update(numbers or repr(part).encode())
    return digest.hexdigest()


def identify_problem(study: Study, method: str, settings: Settings) -> Identity:
    data, prior = study.data, study.prior
    series = [
        part for one in data.series for part in (one.times, one.values, one.knocked_out, *chain(*one.inputs.items()))
    ]
    steady = [part for one in data.steady_states for part in (one.values, one.perturbed, one.kind)]
    digests: tuple[list[Any], ...] = ([data.genes], series, steady, [prior.regulators], [prior.targets], [prior.stated])
    identity: Identity = {name: _digest(*parts) for name, parts in zip(DIGESTED, digests, strict=True)}
    return identity | {"method": method} | stored_settings(settings)


def first_difference(one: Identity, other: Identity) -> str | None:
    for name, value in one.items():
        if other.get(name) != value:
            return f"the {name}" if name in DIGESTED else f"`{name}` ({value!r}, not {other.get(name)!r})"
    return None

"""What makes two runs samples of one posterior, so that one may continue the other or be pooled with it."""

import hashlib
from itertools import chain
from typing import Any

import numpy as np

from bingo_jax.data.networks import Source
from bingo_jax.data.study import Study
from bingo_jax.engine.settings import Settings
from bingo_jax.storage.fields import stored_fields

Identity = dict[str, Any]
DIGESTED = (
    "genes",
    "time series",
    "steady states",
    "regulators",
    "targets",
    "prior",
    "prior network",
    "prior beyond the targets",
    "covariates",
    "knockdowns",
    "sequencing depths",
)


def _digest(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        # NaN has many bit patterns.
        numbers = isinstance(part, np.ndarray) and np.nan_to_num(part.astype(float), nan=-np.pi).tobytes()
        digest.update(numbers or repr(part).encode())
    return digest.hexdigest()


def _links(source: Source) -> list[np.ndarray]:
    order = np.lexsort((source.gene, source.regulator))
    return [field[order] for field in (source.regulator, source.gene, source.weight, source.sign)]


def identify_problem(study: Study, method: str, settings: Settings) -> Identity:
    data, prior = study.data, study.prior
    series = [
        part for one in data.series for part in (one.times, one.values, one.knocked_out, *chain(*one.inputs.items()))
    ]
    steady = [part for one in data.steady_states for part in (one.values, one.perturbed, one.kind)]
    digests: tuple[list[Any], ...] = (
        [data.genes],
        series,
        steady,
        [prior.regulators],
        [prior.targets],
        [prior.stated],
        [part for one in prior.networks for part in _links(one)],
        [] if prior.vouched is None else _links(prior.vouched),
        [sorted((name, column.tolist()) for name, column in one.covariates.items()) for one in data.series],
        [sorted(one.knocked_down) for one in data.series],
        [one.depth for one in data.series],
    )
    identity: Identity = {name: _digest(*parts) for name, parts in zip(DIGESTED, digests, strict=True)}
    return identity | {"method": method} | stored_fields(settings)


def first_difference(one: Identity, other: Identity) -> str | None:
    for name, value in one.items():
        # A run from an earlier format lacks what did not matter then.
        if other.get(name, value) != value:
            return f"the {name}" if name in DIGESTED else f"`{name}` ({value!r}, not {other[name]!r})"
    return None

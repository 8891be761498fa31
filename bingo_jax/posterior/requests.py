"""The genes and the levels that a user asks a result about, matched and checked."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from bingo_jax.data.experiments import as_names, names_of
from bingo_jax.engine.result import Result
from bingo_jax.errors import InputError, listing
from bingo_jax.posterior.rollout import CEILING

NOISE_BELOW_ZERO = 0.1
"""The share of a gene's range by which a measurement may fall below 0, where the data never do."""


def find(result: Result, names: str | Iterable[str], among: Iterable[int], what: str) -> Int[np.ndarray, " name"]:
    """The places among those nodes of the genes that the names mean, as ids or as symbols."""
    return result.find(names_of(result.data).resolve(as_names(names), "the request"), among, what)


def knockouts(result: Result, knocked_out: str | Iterable[str]) -> tuple[str, ...]:
    """The genes' ids. Numbers beside the names would be ignored, so only 0 may stand there."""
    if isinstance(knocked_out, pd.Series) and knocked_out.dtype.kind in "fiub":
        knocked_out = knocked_out.to_dict()
    for gene, share in knocked_out.items() if isinstance(knocked_out, Mapping) else ():
        if isinstance(share, bool) or not np.array_equal(share, 0):
            raise InputError(
                f"`knocked_out` gives {gene!r} the value {share!r}, but a knockout is always complete. List the names "
                f"alone, or give the share of production that remains as knocked_down={{{gene!r}: 0.5}}."
            )
    return names_of(result.data).resolve(as_names(knocked_out), "`knocked_out`")


def refuse_repeats(result: Result, genes: Int[np.ndarray, " gene"], argument: str) -> None:
    if len(twice := result.nodes[genes[pd.Index(genes).duplicated()]]):
        raise InputError(f"`{argument}` gives the gene {listing(twice)} under two names. Keep one.")


def start_limits(result: Result) -> tuple[Float[np.ndarray, " gene"], Float[np.ndarray, " gene"]]:
    """The levels of the measured genes, in the user's units, beyond which a path would be cut off at once."""
    scaling, genes = result.scaling, np.arange(len(result.measured))
    lowest, highest = (result.external(np.full(len(genes), level), genes) for level in (-CEILING, 1 + CEILING))
    lowest = np.where(scaling.low[genes] >= 0, -NOISE_BELOW_ZERO * scaling.span[genes], lowest)
    lowest = np.where(scaling.logged[genes], 0, lowest)
    # A constant gene has no range and no links, so that any level will do which single precision can hold.
    varies, largest = scaling.varies[genes], 1e15
    return np.where(varies, lowest, -largest), np.where(varies, highest, largest)


def refuse_far_start(result: Result, genes: Int[np.ndarray, " gene"], levels: Float[np.ndarray, " gene"]) -> None:
    lowest, highest = (limit[genes] for limit in start_limits(result))
    if len(far := np.flatnonzero((levels < lowest) | (levels > highest))):
        first, names = far[0], result.nodes[genes[far]]
        others = f" So are the levels of {listing(names[1:])}." * (len(far) > 1)
        raise InputError(
            f"`start` puts {names[0]!r} at {levels[first]:g}, which is far outside the data.{others} Give a level "
            f"from {lowest[first]:.3g} to {highest[first]:.3g}, in the units of the result's `data`."
        )

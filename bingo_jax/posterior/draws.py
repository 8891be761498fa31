"""The stored draws as systems, and the bands that summarise anything computed from them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from bingo_jax.engine.method import System
from bingo_jax.engine.records import spaced_draws
from bingo_jax.engine.result import Result
from bingo_jax.errors import InputError
from bingo_jax.methods import method_of
from bingo_jax.storage.fields import rebuild


def systems(result: Result, most: int, targets: Int[np.ndarray, " chosen"] | slice = slice(None)) -> System:
    """Up to `most` evenly spaced draws of those targets' equations, on a leading axis."""
    return rebuild(method_of(result.settings).system_type, spaced_draws(result.run.draws, most, targets))


def each_system(result: Result) -> Iterator[System]:
    """All the draws, one at a time, for a program that should not depend on their number."""
    draws, kind = result.run.draws, method_of(result.settings).system_type
    for place in np.ndindex(draws["targets/source"].shape[:2]):
        yield rebuild(kind, {name: field[place] for name, field in draws.items()})


def link_places(result: Result, source: Int[np.ndarray, "... target slot"]) -> Int[np.ndarray, "... target slot"]:
    """Each slot's place among the regulators, or −1 if it is empty."""
    places = np.full(len(result.nodes) + 1, -1, np.int32)
    places[result.regulators] = range(len(result.regulators))
    return places[source]


def drawn_links(result: Result) -> Int[np.ndarray, "draw target slot"]:
    """`link_places` of all the stored draws, without self-links."""
    source = np.concatenate(result.run.draws["targets/source"])
    return link_places(result, np.where(source == result.targets[:, None], -1, source))


def require_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"`level` is {level!r}. Give the band's probability, such as 0.9.")


def interval(values: Float[np.ndarray, "draw entry"], level: float) -> Float[np.ndarray, "2 entry"]:
    """The central credible interval. This rule gives a new draw that chance of falling inside, however few they are."""
    return np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")


def bands(values: Float[np.ndarray, "draw ..."], level: float, index: pd.Index) -> pd.DataFrame:
    """The mean and the `interval` of each entry."""
    flat = values.reshape(len(values), -1).astype(float)
    lower, upper = interval(flat, level)
    return pd.DataFrame({"mean": flat.mean(0), "lower": lower, "upper": upper}, index)

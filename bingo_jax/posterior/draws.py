"""The stored draws as systems, and the bands that summarise anything computed from them."""

from dataclasses import fields

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from bingo_jax.errors import InputError
from bingo_jax.model.dynamics import Dynamics
from bingo_jax.posterior.result import Result


def systems(result: Result, most: int, targets: Int[np.ndarray, " chosen"] | slice = slice(None)) -> Dynamics:
    """Up to `most` evenly spaced draws of those targets' equations, on a leading axis."""
    draws = result.samples.draws
    chains, length = draws["decay"].shape[:2]
    chain, draw = np.divmod(np.linspace(0, chains * length - 1, min(most, chains * length)).astype(int), length)
    names = [field.name for field in fields(Dynamics) if field.name != "pseudo_inputs"]
    chosen = {name: draws[name][:, :, targets][chain, draw] for name in names}
    return Dynamics(**chosen, pseudo_inputs=draws["pseudo_inputs"][chain, draw])  # type: ignore[arg-type]


def require_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"`level` is {level!r}. Give the band's probability, such as 0.9.")


def bands(values: Float[np.ndarray, "draw ..."], level: float, index: pd.Index) -> pd.DataFrame:
    """The mean and the central credible interval of each entry."""
    flat = values.reshape(len(values), -1).astype(float)
    # This rule gives a new draw the stated chance of falling inside, however few the draws.
    lower, upper = np.quantile(flat, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
    return pd.DataFrame({"mean": flat.mean(0), "lower": lower, "upper": upper}, index)

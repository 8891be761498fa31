"""Bayesian inference of gene regulatory networks from time series."""

from bingo_jax import io, model, sampling
from bingo_jax.data.experiments import Dataset, SteadyState, TimeSeries
from bingo_jax.errors import BingoWarning, InputError
from bingo_jax.example import example
from bingo_jax.inference import infer
from bingo_jax.io import read
from bingo_jax.moves.settings import Paper, Robust
from bingo_jax.posterior.posterior import Posterior, load, pool
from bingo_jax.posterior.scoring import score
from bingo_jax.version import __version__

__all__ = [
    "BingoWarning",
    "Dataset",
    "InputError",
    "Paper",
    "Posterior",
    "Robust",
    "SteadyState",
    "TimeSeries",
    "__version__",
    "example",
    "infer",
    "io",
    "load",
    "model",
    "pool",
    "read",
    "sampling",
    "score",
]

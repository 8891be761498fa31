"""Bayesian inference of gene regulatory networks from time series."""

from bingo_jax.data.experiments import Dataset, SteadyState, TimeSeries
from bingo_jax.errors import BingoWarning, InputError
from bingo_jax.version import __version__

__all__ = ["BingoWarning", "Dataset", "InputError", "SteadyState", "TimeSeries", "__version__"]

"""Bayesian inference of gene regulatory networks from time series.

Names are imported on first use, so that the command line can set up the process before JAX loads.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bingo_jax.errors import BingoWarning, InputError
from bingo_jax.version import __version__

if TYPE_CHECKING:
    from bingo_jax import io, model, report, sampling
    from bingo_jax.data.experiments import Dataset, SteadyState, TimeSeries
    from bingo_jax.example_data import example
    from bingo_jax.inference import infer
    from bingo_jax.io import read
    from bingo_jax.methods.paper.maximum_likelihood import fit
    from bingo_jax.methods.paper.settings import Paper
    from bingo_jax.methods.robust.settings import Robust
    from bingo_jax.posterior.posterior import Posterior, load, pool
    from bingo_jax.posterior.scoring import score
    from bingo_jax.validation import held_out_check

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
    "fit",
    "held_out_check",
    "infer",
    "io",
    "load",
    "model",
    "pool",
    "read",
    "report",
    "sampling",
    "score",
]

_SUBPACKAGES = ("io", "model", "report", "sampling")
_HOMES = {
    "Dataset": "data.experiments",
    "Paper": "methods.paper.settings",
    "Posterior": "posterior.posterior",
    "Robust": "methods.robust.settings",
    "SteadyState": "data.experiments",
    "TimeSeries": "data.experiments",
    "example": "example_data",
    "fit": "methods.paper.maximum_likelihood",
    "held_out_check": "validation",
    "infer": "inference",
    "load": "posterior.posterior",
    "pool": "posterior.posterior",
    "read": "io",
    "score": "posterior.scoring",
}


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

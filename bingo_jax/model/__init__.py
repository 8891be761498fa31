"""The model as pure functions: covariance, densities, priors and forward simulation."""

from bingo_jax.data.grid import Grid
from bingo_jax.model.density import Parameters, log_density, pseudo_input_log_density
from bingo_jax.model.simulation import sample_drift, simulate

__all__ = ["Grid", "Parameters", "log_density", "pseudo_input_log_density", "sample_drift", "simulate"]

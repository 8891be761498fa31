"""The robust method's fixed numbers, chosen on simulated data. benchmarks/ablation.py measures each part."""

from typing import NamedTuple

import equinox as eqx


class Hyperparameter(NamedTuple):
    """Targets scatter by `spread` about a common mean, whose own prior is N(`centre`, `doubt`²)."""

    centre: float
    doubt: float
    spread: float
    step: float


(
    DECAY,
    NOISE,
    PROCESS,
    HIDDEN,
    DAMPING,
    FREQUENCY,
    EXPONENT,
    STEADY,
    MULTIFACTORIAL,
    AMPLITUDE,
    INTERACTION,
) = range(11)


class Constants(eqx.Module):
    hyperparameters: tuple[Hyperparameter, ...] = (
        Hyperparameter(-0.3, 1.0, 0.6, 0.25),  # log decay rate
        Hyperparameter(-2.3, 1.0, 1.0, 0.06),  # log standard deviation of measurement and process noise together
        Hyperparameter(-1.0, 1.0, 1.0, 0.7),  # log process noise, relative to measurement noise
        Hyperparameter(-3.0, 1.0, 0.7, 0.3),  # log size of the hidden forcing's effect
        Hyperparameter(-1.0, 0.7, 0.5, 0.3),  # log rate at which the hidden forcing forgets
        Hyperparameter(-1.0, 0.7, 0.5, 0.3),  # log of its angular frequency
        Hyperparameter(1.0, 0.7, 0.5, 0.3),  # the power of the level that noise variances follow
        Hyperparameter(0.0, 0.7, 0.6, 0.2),  # log noise of steady states, relative to that of the series
        Hyperparameter(1.0, 0.7, 0.7, 0.5),  # the same for multifactorial ones
        Hyperparameter(-0.7, 0.5, 0.3, 0.3),  # log size of one regulator's effect
        Hyperparameter(-1.0, 0.3, 0.5, 0.5),  # log size of the interactions, relative to that
    )
    temperature: float = 1.3
    noise_floor: float = 0.01  # of a gene's range
    slowest_rate: float = 0.1  # keeps the prior of production wide for a gene that does not decay
    lags: tuple[float, ...] = (0.4, 0.8, 1.6, 3.2)
    lag_spread: float = 0.5  # of a regulator's links about its own lag, in places on that list
    regulator_lag_spread: float = 1.0  # of the regulators' lags about the network's
    threshold_margin: float = 0.1
    flattest: float = 1.0
    steepest: float = 16.0
    input_effect: float = 0.9
    input_probability: float = 0.2
    input_concentration: float = 2.0
    interaction_probability: float = 0.15
    steady_shift_odds: float = 0.03  # that a gene moves in another's knockout, over the width of its moves
    links_per_target: float = 1.5
    hub_concentration: float = 0.7  # the smaller, the more the links gather on a few regulators
    hub_doubt: float = 1.1
    density_doubt: float = 0.5
    candidates: int = eqx.field(static=True, default=32)  # fresh links that a target weighs in a sweep
    link_updates: int = eqx.field(static=True, default=8)

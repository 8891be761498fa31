"""The problem and the state of the robust sampler."""

import equinox as eqx
from jaxtyping import Array, Bool, Float, Int

from bingo_jax.moves.robust.constants import Constants
from bingo_jax.moves.robust.priors import Hierarchy
from bingo_jax.moves.state import Targets


class RobustTargets(Targets):
    """A target's own measurements. `count` is 0 in gaps, in padding and where the target was tampered with."""

    values: Float[Array, "target time lane"]
    count: Float[Array, "target time lane"]
    scatter: Float[Array, "target time lane"]
    log_level: Float[Array, "target time lane"]
    steady_values: Float[Array, "target steady"]
    steady_count: Float[Array, "target steady"]
    steady_log_level: Float[Array, "target steady"]


class RobustData(eqx.Module):
    """Rows are the (time, lane) pairs, then the steady states."""

    lagged: Float[Array, "lag regulator row"]  # each regulator as its targets read it
    step: Float[Array, "time lane"]
    first: Bool[Array, "time lane"]
    multifactorial: Bool[Array, " steady"]
    regulators: Int[Array, " regulator"]
    is_input: Bool[Array, " regulator"]
    open_targets: Float[Array, " regulator"]  # how many links from each regulator have the default prior
    pseudo_inputs: Float[Array, "node pseudo"]
    hub_prior: Hierarchy
    input_prior: Hierarchy
    lag_prior: Hierarchy
    link_lag: Float[Array, "lag lag"]  # the probabilities of a link's lag, given its regulator's
    strides: Float[Array, " hyperparameter"]  # of the random walk; 0 for what these data do not involve
    constants: Constants


class Links(eqx.Module):
    """A slot holds a regulator's number, or −1, and the form of the response to it."""

    regulator: Int[Array, "*target slot"]
    lag: Int[Array, "*target slot"]
    threshold: Float[Array, "*target slot"]
    log_steepness: Float[Array, "*target slot"]
    relevance: Float[Array, "*target slot"]  # above 0 if the link also takes part in the interactions


class Equation(eqx.Module):
    """One gene's equation, with its weights and its path integrated out.

    `weights` is a draw given the rest, which the link move leaves for prediction; no kernel reads it.
    """

    links: Links
    hyperparameters: Float[Array, "target hyperparameter"]
    log_density: Float[Array, " target"]
    weights: Float[Array, "target feature"]
    proposal: Float[Array, "target regulator"]  # cumulative probabilities of proposing each regulator


class Population(eqx.Module):
    """The priors that the targets share."""

    log_odds: Float[Array, " regulator"]
    lag: Int[Array, " regulator"]
    mean: Float[Array, " hyperparameter"]

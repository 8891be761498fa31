"""The problem and the state of the robust sampler."""

import equinox as eqx
from jaxtyping import Array, Bool, Float, Int

from bingo_jax.engine.state import Problem, State, Targets
from bingo_jax.methods.robust.link_prior.hubs import HubPrior
from bingo_jax.methods.robust.link_prior.trust import TrustPrior
from bingo_jax.methods.robust.part import Hyperparameters, HyperPrior
from bingo_jax.methods.robust.regulators.activities import OwnShare
from bingo_jax.methods.robust.regulators.lags import LagPrior
from bingo_jax.methods.robust.rows.series import Clock, SeriesReadings
from bingo_jax.methods.robust.rows.steady_states import SteadyReadings
from bingo_jax.methods.robust.settings import Robust


class RobustTargets(Targets):
    series: SeriesReadings
    steady: SteadyReadings
    group: Int[Array, " target"]  # its row of `RobustData.offsets`
    lean: Float[Array, "target regulator"] | None  # of each weight's prior towards a sign
    own: OwnShare | None
    credit: Float[Array, "target regulator"] | None  # that a sampled link is the regulator's, and not its twin's
    log_factors: Float[Array, "target regulator"] | None  # on the links, from knockouts, modules and companions
    source: Int[Array, "target regulator"] | None  # whose trust shifts the link's log-odds, or −1


class RobustData(eqx.Module):
    """Rows are the (time, lane) pairs, then the steady states."""

    clock: Clock
    multifactorial: Bool[Array, " steady"]
    regulators: Int[Array, " regulator"]
    is_input: Bool[Array, " regulator"]
    lagged: Float[Array, "lag regulator row"]  # each regulator in the middle of each step
    ahead: Float[Array, "lag regulator row"] | None  # from there to the step's end
    acting: Float[Array, "regulator row"] | None  # 0 where a regulator with a hidden activity is knocked out
    factors: Float[Array, "factor row"] | None
    series_members: Float[Array, "series row"] | None
    shifted: Float[Array, "pattern row"] | None  # what may be left of the covariates' shifts
    worth: Float[Array, ""] | None
    pseudo_inputs: Float[Array, "node pseudo"]
    hyper_prior: HyperPrior
    hub_prior: HubPrior
    first_hubs: Float[Array, " regulator"]  # probabilities, from the known links alone
    offsets: Float[Array, "group regulator"]  # to the hubs' log-odds
    trust_prior: TrustPrior | None
    lag_prior: LagPrior
    heat: Float[Array, ""] | None  # a factor on the temperature, which a sweep raises early in warm-up


class Links(eqx.Module):
    """A slot holds a regulator's number, or −1, and the form of the response to it."""

    regulator: Int[Array, "*target slot"]
    lag: Int[Array, "*target slot"]
    threshold: Float[Array, "*target slot"]
    log_steepness: Float[Array, "*target slot"]
    relevance: Float[Array, "*target slot"]  # above 0 if the link also takes part in the interactions


EMPTY_SLOT = Links(regulator=-1, lag=0, threshold=0.5, log_steepness=1.0, relevance=0.0)  # type: ignore[arg-type]


class Equation(eqx.Module):
    """One gene's equation, with its weights and its path integrated out.

    The link move alone works out `log_density` afresh; the other moves keep it up to date. Whatever changes the
    density by other means must clear `density_known`, and until the next link move no move then compares with it.
    """

    links: Links
    hyperparameters: Hyperparameters
    log_density: Float[Array, " target"]
    density_known: Bool[Array, " target"]
    weights: Float[Array, "target feature"]  # a draw given the rest, for prediction; no kernel reads it
    proposal: Float[Array, "target regulator"]  # cumulative probabilities of proposing each regulator


class Population(eqx.Module):
    """The priors that the targets share."""

    log_odds: Float[Array, " regulator"]
    lag: Int[Array, " regulator"]
    mean: Hyperparameters
    trust: Float[Array, " source"] | None
    push: Float[Array, " parameter"] | None = None  # what annealing adds to every target's hyperparameters next


RobustProblem = Problem[Robust, RobustTargets, RobustData]
RobustState = State[Equation, Population]

"""The parts of the default model, with their constants. benchmarks/ablation.py measures each."""

from dataclasses import dataclass, replace
from typing import Any

import jax.numpy as jnp

from bingo_jax.methods.robust.link_prior.companions import Companions
from bingo_jax.methods.robust.link_prior.hubs import Hubs
from bingo_jax.methods.robust.link_prior.knockout_effects import KnockoutEffects
from bingo_jax.methods.robust.link_prior.modules import Modules
from bingo_jax.methods.robust.link_prior.signs import Signs
from bingo_jax.methods.robust.link_prior.sources import Sources
from bingo_jax.methods.robust.link_prior.twins import Twins
from bingo_jax.methods.robust.moves.annealing import Annealing
from bingo_jax.methods.robust.noise.hidden_forcing import HiddenForcing
from bingo_jax.methods.robust.noise.level import LevelNoise, Noise
from bingo_jax.methods.robust.noise.measurement import MeasurementNoise
from bingo_jax.methods.robust.noise.series_offsets import SeriesOffsets
from bingo_jax.methods.robust.noise.shared_variation import SharedVariation
from bingo_jax.methods.robust.noise.tempering import Tempering
from bingo_jax.methods.robust.noise.worth import Worth
from bingo_jax.methods.robust.part import Hyperparameters, Parameter, Part
from bingo_jax.methods.robust.rates import Rates
from bingo_jax.methods.robust.regulators.activities import HiddenActivities
from bingo_jax.methods.robust.regulators.denoising import Denoising
from bingo_jax.methods.robust.regulators.lags import Lags
from bingo_jax.methods.robust.regulators.smoothing import Smoothing
from bingo_jax.methods.robust.remedies import Remedy
from bingo_jax.methods.robust.rows.resting_start import RestingStart
from bingo_jax.methods.robust.rows.series import Series
from bingo_jax.methods.robust.rows.slow_sampling import SlowSampling
from bingo_jax.methods.robust.rows.steady_states import SteadyStates
from bingo_jax.methods.robust.terms.interactions import Interactions
from bingo_jax.methods.robust.terms.responses import Responses
from bingo_jax.methods.robust.terms.sigmoids import Sigmoids

USUAL_SLOTS, FEWEST_CANDIDATES = 14, 16


@dataclass(frozen=True, kw_only=True)
class Search(Part):
    """The moves' effort, for each target and sweep."""

    candidates: int = 32
    updates: int = 8
    form_moves: int = 2  # of the hyperparameters and the links' forms

    def pool_size(self, slots: int) -> int:
        """Empty slots take candidates too, so a few full targets need not widen the pools of all."""
        return max(min(slots, USUAL_SLOTS) + self.candidates, slots + min(self.candidates, FEWEST_CANDIDATES))


@dataclass(frozen=True, kw_only=True)
class Model:
    """A stored run keeps these fields. A new part comes last, and a migration switches it off in older runs."""

    series: Series = Series()
    measurement_noise: MeasurementNoise = MeasurementNoise()
    hidden_forcing: HiddenForcing = HiddenForcing()
    level_noise: LevelNoise = LevelNoise()
    steady_states: SteadyStates = SteadyStates()
    responses: Responses = Responses()
    sigmoids: Sigmoids = Sigmoids()
    interactions: Interactions = Interactions()
    lags: Lags = Lags()
    denoising: Denoising = Denoising()
    hubs: Hubs = Hubs()
    tempering: Tempering = Tempering()
    search: Search = Search()
    slow_sampling: SlowSampling = SlowSampling()
    resting_start: RestingStart = RestingStart()
    log_scale: Remedy = Remedy()
    shared_variation: SharedVariation = SharedVariation()
    worth: Worth = Worth()
    sources: Sources = Sources()
    activities: HiddenActivities = HiddenActivities()
    signs: Signs = Signs()
    heavy_tails: Remedy = Remedy()
    loading: Remedy = Remedy()
    covariates: Remedy = Remedy()
    counting_noise: Remedy = Remedy()
    silencing: Remedy = Remedy()
    series_offsets: SeriesOffsets = SeriesOffsets()
    twins: Twins = Twins()
    rough_network: Remedy = Remedy()
    knockout_effects: KnockoutEffects = KnockoutEffects()
    companions: Companions = Companions()
    modules: Modules = Modules()
    smoothing: Smoothing = Smoothing()
    annealing: Annealing = Annealing()

    def changed(self, **parts: dict[str, Any]) -> "Model":
        """With other constants, as in `changed(tempering={"temperature": 2})`."""
        return replace(self, **{name: replace(getattr(self, name), **values) for name, values in parts.items()})

    def without(self, *parts: str) -> "Model":
        return self.changed(**{name: {"on": False} for name in parts})

    def in_force(self, with_factors: bool) -> "Model":
        """What the kernels run, which depends on whether the genes share variation.

        Factors make every move dearer, and the tempered posterior that comes with them is easier to search, even
        without annealing. They also take the shared courses, towards which regulators would be smoothed. Without
        factors, first samples seldom differ by more than their noise, which would count against every true link.
        """
        if not with_factors:
            return self.without("resting_start")
        search = Search(candidates=self.search.candidates * 3 // 4, updates=self.search.updates * 3 // 4, form_moves=1)
        return replace(self.without("smoothing", "annealing"), search=search)

    def parameters(self) -> dict[str, Parameter]:
        return {name: one for part in vars(self).values() for name, one in part.parameters().items()}

    def rates(self, hyper: Hyperparameters) -> Rates:
        decay, variance = jnp.exp(hyper["log_decay"]), jnp.exp(hyper["log_noise"]) ** 2
        production = decay + self.series.slowest_rate
        noise = Noise(*self.measurement_noise.variances(hyper, variance, decay), self.level_noise.exponent(hyper))
        forcing = self.hidden_forcing.oscillator(hyper, production)
        return Rates(decay, production, variance, noise, forcing, self.resting_start.start(hyper))

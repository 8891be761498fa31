"""A run in progress: its chains on the devices, its warm-up, and its records on the host."""

from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh
from jaxtyping import Float, Int

from bingo_jax.engine.agreement import Agreement, LinkEstimate, agreement, estimate_links
from bingo_jax.engine.devices import (
    BY_BOTH,
    BY_CHAIN,
    BY_TARGET,
    TARGET,
    canonical,
    fetch,
    pad_targets,
    place,
    problem_specs,
)
from bingo_jax.engine.focus import EVEN_SAMPLES, FEWEST_TARGETS, TURNS, hardest_targets
from bingo_jax.engine.plan import Plan
from bingo_jax.engine.programs import BLOCK, STATE_SPECS, Tally, programs_for
from bingo_jax.engine.records import Record, Reservoir, is_by_target, stacked
from bingo_jax.engine.result import RunRecord
from bingo_jax.engine.sizing import VECTOR, Size
from bingo_jax.engine.state import Layout, State
from bingo_jax.model.density import PointEstimate
from bingo_jax.storage.fields import named_arrays

BRIEF = 20e6
"""With fewer operations in a sweep, a run of a method that compiles quickly is still mostly compilation."""
WINDOW = 4 * BLOCK
"""Samples between warm-up's revisions of the proposals."""
MANY_REGULATORS = 256


class Run:
    """Counts in samples, of `thinning` sweeps each."""

    def __init__(
        self,
        plan: Plan,
        size: Size,
        mesh: Mesh,
        seed: int,
        chains: int,
        warmup: int,
        estimate: PointEstimate | None = None,
    ) -> None:
        study, method, settings = plan.study, plan.method, plan.settings
        self.study, self.settings, self.mesh, self.chains, self.warmup = study, settings, mesh, chains, warmup
        self.method, self.prior = method, plan.findings.prior
        self.programs = programs_for(mesh, method, method.defaults.compile_quickly and size.sweep_operations < BRIEF)
        self.targets, self.regulators = study.prior.stated.shape
        layout = Layout(size.batch, TARGET, size.chains_in_turn)
        problem = method.add_regulators(plan.build(layout), size.regulators - self.regulators)
        self.host_problem = canonical(pad_targets(problem, size.targets))
        self.problem = place(self.host_problem, problem_specs(problem), mesh)
        seeds = np.random.SeedSequence(seed).spawn(chains)
        self.host_keys = np.array([one.generate_state(2) for one in seeds])
        self.keys = place(self.host_keys, BY_CHAIN, mesh)
        self.slots = size.slots
        starts = method.starts(self.host_problem, [np.random.default_rng(one) for one in seeds], self.slots)
        if estimate is not None:
            starts = [method.start_from(estimate, self.host_problem, one) for one in starts]
        state = place(jax.tree.map(lambda *leaves: np.stack(leaves), *starts), STATE_SPECS, mesh)
        self.state: State = self.programs.settle(self.problem, state)
        self.tally, self.tallied, self.position = self._empty_tally(), 0, 0
        self.traces, self.draws = Reservoir(size.traces), Reservoir(size.draws)
        self.latest_trace: Record = {}

    @property
    def sweeps(self) -> int:
        return self.position * self.settings.thinning

    def _empty_tally(self) -> Tally:
        shape = (self.chains, *self.problem.targets.log_odds.shape)
        sums = np.zeros(shape, self.problem.targets.log_odds.dtype)
        acceptance = {name: np.zeros((*shape[:2], 2)) for name in (*self.method.moves, *self.state.log_steps)}
        tally = Tally(sums, sums, acceptance, *np.zeros((2, *shape[:2]), int))  # type: ignore[arg-type]
        return place(tally, BY_BOTH, self.mesh)

    def _focus(self) -> Int[np.ndarray, " chosen"] | None:
        """The targets on which the chains disagree most, once that can be told."""
        # An accelerator moves all targets at once, so it would save nothing on the others.
        pays = self.method.defaults.visits_some and self.mesh.devices.flat[0].platform == "cpu"
        if not pays or self.chains == 1 or self.position - self.warmup < EVEN_SAMPLES or self.targets < FEWEST_TARGETS:
            return None
        links = self._shortlist()[0] if self.regulators > MANY_REGULATORS else self.links()
        return hardest_targets(links, self._samples())

    def _sample(self, first: int, last: int, targets: Int[np.ndarray, " chosen"], turn: int = 0) -> dict[str, Any]:
        """Those samples of those targets, and the last trace. Each turn has random numbers of its own."""
        visited = place(np.isin(self.host_problem.targets.number, targets), BY_TARGET, self.mesh)
        keys = place(self.host_keys + np.uint32(turn), BY_CHAIN, self.mesh) if turn else self.keys
        while True:
            state, block, overflow, trace = self.programs.advance(
                self.problem, keys, self.state, visited, *map(np.int32, (first, last, self.warmup))
            )
            if not fetch(overflow).any():
                self.state, self.tally = state, self.programs.count(self.problem, self.tally, block)
                return trace
            # They are run again, so that no link was ever refused for lack of room.
            self.slots = min(self.slots + VECTOR * max(1, self.slots // (2 * VECTOR)), self.regulators)
            self.state = place(self.method.add_slots(fetch(self.state), self.slots), STATE_SPECS, self.mesh)

    def advance(self, limit: int) -> None:
        """Run to the end of the block, or to the limit. With a focus, only its last sample is of all targets."""
        since_warmup = self.position - self.warmup
        if self.tallied and since_warmup <= 0 and since_warmup % WINDOW == 0:
            self.state, self.tally = self.programs.retune(self.problem, self.state, self.tally)
            self.tallied = 0
        end = min(limit, self.position + BLOCK - since_warmup % BLOCK)
        first = self.position
        if end - first == BLOCK and (focus := self._focus()) is not None:
            first = end - 1
            for turn in range(1, 1 + TURNS):
                self._sample(self.position, first, focus, turn)
        trace = self._sample(first, end, np.arange(self.targets))
        self.tallied, self.position = self.tallied + end - self.position, end
        self.latest_trace = {name: values[:, : self.targets] for name, values in fetch(trace).items()}
        block, within = divmod(self.position - self.warmup, BLOCK)
        if block > 0 and not within:
            if self.traces.wants(block):
                self.traces.add(block, self.latest_trace)
            if self.draws.wants(block):
                self.draws.add(block, self._draw())

    def _draw(self) -> Record:
        system = fetch(self.programs.draw(self.problem, self.keys, self.state, np.int32(self.position)))
        return {
            name: np.array(
                values[:, : self.targets] if is_by_target(name) else values,
                np.int32 if values.dtype.kind == "i" else np.float32,
            )
            for name, values in named_arrays(system).items()
        }

    def _samples(self) -> Float[np.ndarray, " target"]:
        return np.asarray(fetch(self.tally.samples), self.tally.links.dtype)[0, : self.targets]

    def links(self) -> LinkEstimate:
        real = np.s_[:, : self.targets, : self.regulators]
        links, signed = (np.asarray(sums)[real] for sums in fetch((self.tally.links, self.tally.signed)))
        return estimate_links(links, signed, self.tallied, self.study.prior.stated, self._samples()[:, None])

    def _shortlist(self) -> tuple[LinkEstimate, Float[np.ndarray, "target listed"]]:
        """Each target's most probable links, which the devices pick, and their prior."""
        sums, regulators = fetch(self.programs.shortlist(self.tally.links))
        sums, regulators = sums[:, : self.targets], regulators[: self.targets]
        real, rows = regulators < self.regulators, np.arange(self.targets)[:, None]
        stated, prior = (
            np.where(real, np.broadcast_to(table, (self.targets, self.regulators))[rows, regulators * real], 0)
            for table in (self.study.prior.stated, self.prior)
        )
        return estimate_links(sums, sums, self.tallied, stated, self._samples()[:, None]), prior

    def agreement(self, tolerance: float) -> Agreement:
        """Among many regulators, all links come to the host only to confirm that the tolerance is met."""
        if self.regulators > MANY_REGULATORS and not (agreed := agreement(*self._shortlist())).meets(tolerance):
            return agreed
        return agreement(self.links(), self.prior)

    def record(self) -> RunRecord:
        active = np.flatnonzero(self.study.scaling.varies[self.study.prior.targets])
        acceptance, numerical = jax.tree.map(
            lambda sums: sums[:, active].sum((0, 1)), fetch((self.tally.acceptance, self.tally.numerical))
        )
        return RunRecord(
            links=self.links(),
            traces=stacked(list(self.traces.records.values()) or [self.latest_trace], {}),
            draws=stacked(list(self.draws.records.values()) or [self._draw()], self.method.empty_slot),
            acceptance={name: float(total / max(tries, 1)) for name, (total, tries) in acceptance.items()},
            numerical_rejections=int(numerical),
            sweeps=self.sweeps,
            warmup=self.warmup * self.settings.thinning,
        )

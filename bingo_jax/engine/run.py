"""A run in progress: its chains on the devices, its warm-up, and its records on the host."""

from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh
from jaxtyping import Array, Bool, Float, Int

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
from bingo_jax.engine.mixing import followed, unmixed
from bingo_jax.engine.plan import Plan
from bingo_jax.engine.programs import BLOCK, STATE_SPECS, Sample, Tally, programs_for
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


class Block(NamedTuple):
    """Samples on which the devices may still be working."""

    last: int
    state: State
    samples: Sample
    overflow: Bool[Array, "chain target"]
    trace: dict[str, Any]
    draw: dict[str, Any] | None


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
        self.works_ahead = size.works_ahead
        self._ahead: Block | None = None

    @property
    def sweeps(self) -> int:
        return self.position * self.settings.thinning

    def _empty_tally(self) -> Tally:
        shape = (self.chains, *self.problem.targets.log_odds.shape)
        sums = np.zeros(shape, self.problem.targets.log_odds.dtype)
        moves = *self.method.moves(self.problem), *self.state.log_steps
        acceptance = {name: np.zeros((*shape[:2], 2)) for name in moves}
        tally = Tally(sums, sums, acceptance, *np.zeros((2, *shape[:2]), int))  # type: ignore[arg-type]
        return place(tally, BY_BOTH, self.mesh)

    def _focus(self) -> Int[np.ndarray, " chosen"] | None:
        """The targets on which the chains disagree most, once that can be told."""
        # An accelerator moves all targets at once, so it would save nothing on the others.
        # Its next block is also begun before this one's links are known.
        pays = self.method.defaults.visits_some and not self.works_ahead
        if not pays or self.chains == 1 or self.position - self.warmup < EVEN_SAMPLES or self.targets < FEWEST_TARGETS:
            return None
        links = self._shortlist()[0] if self.regulators > MANY_REGULATORS else self.links()
        return hardest_targets(links, self._samples())

    def _block_end(self, first: int, limit: int) -> int:
        return min(limit, first + BLOCK - (first - self.warmup) % BLOCK)

    def _is_revision_due(self, position: int) -> bool:
        return position <= self.warmup and (self.warmup - position) % WINDOW == 0

    def _record_number(self, position: int, reservoir: Reservoir) -> int:
        """Under which the reservoir keeps that sample, or 0 if it does not."""
        number, within = divmod(position - self.warmup, BLOCK)
        return number if number > 0 and not within and reservoir.wants(number) else 0

    def _begin(self, state: State, first: int, last: int, targets: Int[np.ndarray, " chosen"], turn: int = 0) -> Block:
        """Those samples of those targets. Each turn of a focus has random numbers of its own."""
        visited = place(np.isin(self.host_problem.targets.number, targets), BY_TARGET, self.mesh)
        keys = place(self.host_keys + np.uint32(turn), BY_CHAIN, self.mesh) if turn else self.keys
        state, samples, overflow, trace = self.programs.advance(
            self.problem, keys, state, visited, *map(np.int32, (first, last, self.warmup))
        )
        is_kept = not turn and self._record_number(last, self.draws)
        return Block(last, state, samples, overflow, trace, self._draw(state, last) if is_kept else None)

    def _sample(
        self, first: int, last: int, targets: Int[np.ndarray, " chosen"], turn: int = 0, then: int = 0
    ) -> Block:
        """Adds those samples to the run. The devices get the next ones, up to `then`, before the host waits."""
        ahead, self._ahead = self._ahead, None
        block = (
            ahead if ahead is not None and ahead.last == last else self._begin(self.state, first, last, targets, turn)
        )
        if then > last:
            self._ahead = self._begin(block.state, last, then, targets)
        while fetch(block.overflow).any():
            # They are run again, so that no link was ever refused for lack of room.
            self.slots = min(self.slots + VECTOR * max(1, self.slots // (2 * VECTOR)), self.regulators)
            self.state = place(self.method.add_slots(fetch(self.state), self.slots), STATE_SPECS, self.mesh)
            block, self._ahead = self._begin(self.state, first, last, targets, turn), None
        self.state, self.tally = block.state, self.programs.count(self.problem, self.tally, block.samples)
        return block

    def advance(self, limit: int) -> None:
        """Run to the end of the block, or to the limit. With a focus, only its last sample is of all targets."""
        if self.tallied and self._is_revision_due(self.position):
            self.state, self.tally = self.programs.retune(self.problem, self.state, self.tally)
            self.tallied = 0
        first, end = self.position, self._block_end(self.position, limit)
        if end - first == BLOCK and (focus := self._focus()) is not None:
            first = end - 1
            for turn in range(1, 1 + TURNS):
                self._sample(self.position, first, focus, turn)
        then = self._block_end(end, limit) if self.works_ahead and not self._is_revision_due(end) else end
        block = self._sample(first, end, np.arange(self.targets), then=then)
        self.tallied, self.position = self.tallied + end - self.position, end
        self.latest_trace = {name: values[:, : self.targets] for name, values in fetch(block.trace).items()}
        if number := self._record_number(end, self.traces):
            self.traces.add(number, self.latest_trace)
        if block.draw is not None:
            self.draws.add(self._record_number(end, self.draws), self._on_host(block.draw))

    def _draw(self, state: State, position: int) -> dict[str, Any]:
        return self.programs.draw(self.problem, self.keys, state, np.int32(position))

    def _on_host(self, draw: dict[str, Any]) -> Record:
        return {
            name: np.array(
                values[:, : self.targets] if is_by_target(name) else values,
                np.int32 if values.dtype.kind == "i" else np.float32,
            )
            for name, values in named_arrays(fetch(draw)).items()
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

    def _traces(self) -> Record:
        return stacked(list(self.traces.records.values()) or [self.latest_trace], {})

    def has_mixed(self, tolerance: float) -> bool:
        if not (names := self.method.must_mix(self.settings, self.regulators, self.targets)):
            return True
        places = followed(self.study.observations, self.study.scaling, self.study.prior.targets)
        return not unmixed(self._traces(), names, places, tolerance)

    def record(self) -> RunRecord:
        active = np.flatnonzero(self.study.scaling.varies[self.study.prior.targets])
        acceptance, numerical = jax.tree.map(
            lambda sums: sums[:, active].sum((0, 1)), fetch((self.tally.acceptance, self.tally.numerical))
        )
        draws = list(self.draws.records.values()) or [self._on_host(self._draw(self.state, self.position))]
        return RunRecord(
            links=self.links(),
            traces=self._traces(),
            draws=stacked(draws, self.method.empty_slot),
            acceptance={name: float(total / max(tries, 1)) for name, (total, tries) in acceptance.items()},
            numerical_rejections=int(numerical),
            sweeps=self.sweeps,
            warmup=self.warmup * self.settings.thinning,
        )

"""The compiled programs: blocks of sweeps for all chains, on the mesh.

Every random key derives from the seed, the chain, the sweep and the target. So a result does not depend on
how sweeps are grouped in blocks, and a resumed run repeats an unbroken one.
"""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import sequential_vmap
from jax.sharding import Mesh, NamedSharding
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from bingo_jax.engine.compiled import Program
from bingo_jax.engine.devices import BY_BOTH, BY_CHAIN, BY_TARGET, EVERYWHERE, problem_specs
from bingo_jax.engine.method import Method
from bingo_jax.engine.state import Info, LinkEvidence, Problem, Progress, State
from bingo_jax.numerics.compilation import Options, compiler_options
from bingo_jax.numerics.random import Tree

SWEEP, EVIDENCE, DRAW = PURPOSES = range(3)
BLOCK = 5
"""Samples between visits to the host."""
SHORTLIST = 48
"""Links of each target. Few targets have so many of the notable ones, by which the chains' agreement is judged."""
LOG_STEP_RANGE = -12, 3
FIRST_RATE, RATE_SWEEPS = 0.5, 10
"""Step sizes adapt at the rate FIRST_RATE / √(1 + sweep / RATE_SWEEPS)."""


class Sample(eqx.Module):
    """What one sample adds to the tally."""

    links: LinkEvidence
    acceptance: dict[str, Float[Array, "target 2"]]
    numerical: Int[Array, " target"]
    visited: Bool[Array, " target"]


class Tally(eqx.Module):
    """Running sums, whose size does not depend on the length of the run."""

    links: Float[Array, "target regulator"]
    signed: Float[Array, "target regulator"]
    acceptance: dict[str, Float[Array, "target 2"]]  # the summed probabilities, and the tries
    numerical: Int[Array, " target"]
    samples: Int[Array, " target"]


STATE_SPECS: State = State(BY_BOTH, BY_CHAIN, BY_BOTH)  # type: ignore[arg-type]


def _key(chain_key: Array, purpose: int, sweep: Array | int) -> PRNGKeyArray:
    return jax.random.fold_in(jax.random.wrap_key_data(chain_key, impl="threefry2x32"), len(PURPOSES) * sweep + purpose)


def adapt_steps(method: Method, state: State, info: Info, rate: Float[Array, ""]) -> State:
    """Robbins–Monro: nudge each step size towards its move's target rate of acceptance."""
    log_steps = {
        name: jnp.clip(state.log_steps[name] + rate * jnp.nan_to_num(info.acceptance[name] - target), *LOG_STEP_RANGE)
        for name, target in method.target_acceptance.items()
        if name in state.log_steps
    }
    return replace(state, log_steps=log_steps)


def _advance(
    method: Method,
    problem: Problem,
    chain_key: Array,
    state: State,
    visited: Bool[Array, " target"],
    first: Array,
    last: Array,
    warmup: Array,
) -> tuple[State, Sample, Bool[Array, " target"], dict[str, Float[Array, " target"]]]:
    """Samples `first` to `last`, each of `thinning` sweeps. Step sizes adapt in the first `warmup` samples.

    They are stacked along a second axis, and zeros fill the block.
    """
    thinning, problem = problem.settings.thinning, replace(problem, visited=visited)
    dtype = problem.targets.log_odds.dtype

    def one_sweep(state: State, sweep: Array) -> tuple[State, Info]:
        progress = Progress(sweep.astype(dtype), (warmup * thinning).astype(dtype))
        state, info = method.sweep(replace(problem, progress=progress), _key(chain_key, SWEEP, sweep), state)
        rate = jnp.where(sweep < warmup * thinning, FIRST_RATE * lax.rsqrt(1 + sweep.astype(dtype) / RATE_SWEEPS), 0)
        return adapt_steps(method, state, info, rate), info

    @functools.partial(jax.jit, inline=True)  # So that it is traced once, for its shapes and for the loop.
    def one_sample(number: Array, state: State) -> tuple[State, Sample, Array]:
        state, infos = lax.scan(one_sweep, state, number * thinning + jnp.arange(thinning))
        latest = jax.tree.map(lambda stacked: stacked[-1], infos)
        found = method.evidence(problem, _key(chain_key, EVIDENCE, number), state, latest)
        acceptance = {
            name: jnp.stack([jnp.nansum(rates, 0), jnp.sum(rates >= 0, 0, dtype)], 1)
            for name, rates in infos.acceptance.items()
        }
        return state, Sample(found, acceptance, jnp.sum(infos.numerical, 0), visited), jnp.any(infos.overflow, 0)

    def fill(number: Array, carry: tuple[State, Sample, Array]) -> tuple[State, Sample, Array]:
        state, block, overflow = carry
        state, sample, full = one_sample(number, state)
        return (
            state,
            jax.tree.map(lambda many, one: many.at[:, number - first].set(one), block, sample),
            overflow | full,
        )

    shapes = one_sample.eval_shape(first, state)[1]
    block = jax.tree.map(lambda one: jnp.zeros((one.shape[0], BLOCK, *one.shape[1:]), one.dtype), shapes)
    state, block, overflow = lax.fori_loop(first, last, fill, (state, block, jnp.zeros_like(visited)))
    return state, block, overflow, method.traces(problem, state)


def _advance_chains(method: Method, problem: Problem, *arguments: Any) -> Any:
    """Under `vmap`, side by side or one after another."""
    advance = functools.partial(_advance, method, problem)
    return (sequential_vmap(advance) if problem.layout.chains_in_turn else advance)(*arguments)


def _count(problem: Problem, tally: Tally, block: Sample) -> Tally:
    """Sample by sample, so that rounding does not depend on the blocks."""
    rows = jnp.arange(len(problem.targets.gene))[:, None]

    def add(tally: Tally, sample: Sample) -> tuple[Tally, None]:
        return Tally(
            tally.links.at[rows, sample.links.regulator].add(sample.links.weight),
            tally.signed.at[rows, sample.links.regulator].add(sample.links.signed),
            {name: sums + sample.acceptance[name] for name, sums in tally.acceptance.items()},
            tally.numerical + sample.numerical,
            tally.samples + sample.visited,
        ), None

    return lax.scan(add, tally, jax.tree.map(lambda stacked: stacked.swapaxes(0, 1), block))[0]


def _retune(method: Method, problem: Problem, state: State, tally: Tally) -> tuple[State, Tally]:
    """A window of warm-up ends: the proposals learn from its tally, and that begins anew."""
    probability = tally.links / jnp.maximum(tally.samples, 1)[:, None].astype(tally.links.dtype)
    return method.retune(problem, state, probability), jax.tree.map(jnp.zeros_like, tally)


def _draw(method: Method, problem: Problem, chain_key: Array, state: State, sample: Array) -> dict[str, Any]:
    system = method.draw(problem, _key(chain_key, DRAW, sample), state)
    return {"targets": system.targets, "shared": system.shared}


def _shortlist(links: Float[Array, "chain target regulator"]) -> tuple[Array, Array]:
    """The chains' sums for each target's most probable links, and those links' regulators."""
    regulators = lax.top_k(links.sum(0), SHORTLIST)[1]
    return jnp.take_along_axis(links, regulators[None], axis=2), regulators


def _empty_leaves_made_anew(tree: Tree) -> Tree:
    """jaxlib 0.11.2 crashes while compiling a `shard_map` that uses an empty argument, on two devices or more."""
    return jax.tree.map(lambda leaf: leaf if leaf.size else jnp.zeros(leaf.shape, leaf.dtype), tree)


def _on_mesh(
    name: str,
    function: Callable[..., Any],
    mesh: Mesh,
    in_specs: tuple,
    out_specs: Any,
    options: Options,
    donate: tuple[int, ...] = (),
) -> Program:
    """`function` of one chain and a device's targets, vmapped over chains and sharded over the mesh."""
    chain_axes = (None, *(None if spec is EVERYWHERE or spec is BY_TARGET else 0 for spec in in_specs))

    def on_device(*arguments: Any) -> Any:
        return jax.vmap(function, chain_axes)(*_empty_leaves_made_anew(arguments))

    def program(problem: Problem, *arguments: Any) -> Any:
        specs = (problem_specs(problem), *in_specs)
        sharded = jax.shard_map(on_device, mesh=mesh, in_specs=specs, out_specs=out_specs, check_vma=False)
        return sharded(problem, *arguments)

    # Stated shardings keep a program's outputs fit to be its inputs, without compiling it again.
    shardings = jax.tree.map(lambda spec: NamedSharding(mesh, spec), out_specs)
    # The problem's settings name the method.
    return Program(
        program,
        (name, mesh.devices.shape),
        list(mesh.devices.flat),
        options,
        out_shardings=shardings,
        donate_argnums=donate,
    )


class Programs:
    """The jitted programs of one mesh. Their arguments after the problem have a leading axis of chains."""

    def __init__(self, mesh: Mesh, method: Method, brief: bool) -> None:
        options = compiler_options(mesh.devices.flat[0].platform, method.defaults.compile_quickly, brief)
        on_mesh = functools.partial(_on_mesh, mesh=mesh, options=options)
        self.settle = on_mesh("settle", method.settle, in_specs=(STATE_SPECS,), out_specs=STATE_SPECS)
        self.advance = on_mesh(
            "advance",
            functools.partial(_advance_chains, method),
            in_specs=(BY_CHAIN, STATE_SPECS, BY_TARGET, *[EVERYWHERE] * 3),
            out_specs=(STATE_SPECS, *[BY_BOTH] * 3),
        )
        # A block may have to be run again, so it leaves the tally, which is the largest array, to the count.
        self.count = on_mesh("count", _count, in_specs=(BY_BOTH, BY_BOTH), out_specs=BY_BOTH, donate=(1,))
        both = STATE_SPECS, BY_BOTH
        self.retune = on_mesh(
            "retune", functools.partial(_retune, method), in_specs=both, out_specs=both, donate=(1, 2)
        )
        self.draw = on_mesh(
            "draw",
            functools.partial(_draw, method),
            in_specs=(BY_CHAIN, STATE_SPECS, EVERYWHERE),
            out_specs={"targets": BY_BOTH, "shared": BY_CHAIN},
        )
        self.shortlist = Program(_shortlist, ("shortlist", mesh.devices.shape), list(mesh.devices.flat))


programs_for = functools.cache(Programs)

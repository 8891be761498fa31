"""The compiled programs: blocks of sweeps for all chains, on the mesh.

Every random key derives from the seed, the chain, the sweep and the target. So a result does not depend on
how sweeps are grouped in blocks, and a resumed run repeats an unbroken one.
"""

import functools
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jax.sharding import Mesh, NamedSharding
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from bingo_jax.model.compilation import compiler_options
from bingo_jax.model.dynamics import Dynamics
from bingo_jax.moves.settings import Paper, Settings
from bingo_jax.moves.state import Info, Problem, State
from bingo_jax.sampling.devices import BY_BOTH, BY_CHAIN, EVERYWHERE, problem_specs
from bingo_jax.sampling.method import Method
from bingo_jax.sampling.paper import PAPER
from bingo_jax.sampling.robust import ROBUST

SWEEP, EVIDENCE, DRAW = range(3)


class Tally(eqx.Module):
    """Running sums, whose size does not depend on the length of the run."""

    links: Float[Array, "target regulator"]
    signed: Float[Array, "target regulator"]
    acceptance: dict[str, Float[Array, "target 2"]]  # the summed probabilities, and the tries
    numerical: Int[Array, " target"]


STATE_SPECS = State(BY_BOTH, BY_CHAIN, BY_BOTH)  # type: ignore[arg-type]
DYNAMICS_SPECS = Dynamics(*[BY_BOTH] * (len(fields(Dynamics)) - 1), pseudo_inputs=BY_CHAIN)  # type: ignore[arg-type, misc]


def method_of(settings: Settings) -> Method:
    return PAPER if isinstance(settings, Paper) else ROBUST


def _key(chain_key: Array, purpose: int, sweep: Array | int) -> PRNGKeyArray:
    return jax.random.fold_in(jax.random.wrap_key_data(chain_key, impl="threefry2x32"), 3 * sweep + purpose)


def adapt_steps(method: Method, state: State, info: Info, rate: Float[Array, ""]) -> State:
    """Robbins–Monro: nudge each step size towards its move's target rate of acceptance."""
    log_steps = {
        name: jnp.clip(state.log_steps[name] + rate * jnp.nan_to_num(info.acceptance[name] - target), -12, 3)
        for name, target in method.target_acceptance
    }
    return replace(state, log_steps=log_steps)


def _settle(problem: Problem, state: State) -> State:
    settle = method_of(problem.settings).settle
    return state if settle is None else settle(problem, state)


def _advance(
    problem: Problem, chain_key: Array, state: State, tally: Tally, first: Array, last: Array, warmup: Array
) -> tuple[State, Tally, Bool[Array, " target"], dict[str, Float[Array, " target"]]]:
    """Samples `first` to `last`, each of `thinning` sweeps. Step sizes adapt in the first `warmup` samples."""
    method, thinning = method_of(problem.settings), problem.settings.thinning
    rows, dtype = jnp.arange(len(tally.links))[:, None], tally.links.dtype

    def one_sweep(state: State, sweep: Array) -> tuple[State, Info]:
        state, info = method.sweep(problem, _key(chain_key, SWEEP, sweep), state)
        rate = jnp.where(sweep < warmup * thinning, 0.5 * lax.rsqrt(1 + sweep.astype(dtype) / 10), 0)
        return adapt_steps(method, state, info, rate), info

    def one_sample(sample: Array, carry: tuple[State, Tally, Array]) -> tuple[State, Tally, Array]:
        state, tally, overflow = carry
        state, infos = lax.scan(one_sweep, state, sample * thinning + jnp.arange(thinning))
        latest = jax.tree.map(lambda stacked: stacked[-1], infos)
        found = method.evidence(problem, _key(chain_key, EVIDENCE, sample), state, latest)
        acceptance = {
            name: tally.acceptance[name] + jnp.stack([jnp.nansum(rates, 0), jnp.sum(rates >= 0, 0, dtype)], 1)
            for name, rates in infos.acceptance.items()
        }
        tally = Tally(
            tally.links.at[rows, found.regulator].add(found.weight),
            tally.signed.at[rows, found.regulator].add(found.signed),
            acceptance,
            tally.numerical + jnp.sum(infos.numerical, 0),
        )
        return state, tally, overflow | jnp.any(infos.overflow, 0)

    state, tally, overflow = lax.fori_loop(first, last, one_sample, (state, tally, jnp.zeros(len(rows), bool)))
    return state, tally, overflow, method.traces(problem, state)


def _draw(problem: Problem, chain_key: Array, state: State, sample: Array) -> tuple[Dynamics, Array]:
    return method_of(problem.settings).draw(problem, _key(chain_key, DRAW, sample), state)


def _on_mesh(
    function: Callable[..., Any], mesh: Mesh, in_specs: tuple, out_specs: Any, options: dict[str, int]
) -> Callable[..., Any]:
    """`function` of one chain and a device's targets, vmapped over chains and sharded over the mesh."""
    chain_axes = (None, *(None if spec is EVERYWHERE else 0 for spec in in_specs))

    def program(problem: Problem, *arguments: Any) -> Any:
        specs = (problem_specs(problem), *in_specs)
        mapped = jax.vmap(function, chain_axes)
        return jax.shard_map(mapped, mesh=mesh, in_specs=specs, out_specs=out_specs, check_vma=False)(
            problem, *arguments
        )

    # Stated shardings keep a program's outputs fit to be its inputs, without compiling it again.
    shardings = jax.tree.map(lambda spec: NamedSharding(mesh, spec), out_specs)
    return jax.jit(
        program,
        out_shardings=shardings,
        compiler_options=options,
    )


class Programs:
    """The jitted programs of one mesh. Their arguments after the problem have a leading axis of chains."""

    def __init__(self, mesh: Mesh, method: Method, brief: bool) -> None:
        options = compiler_options(mesh.devices.flat[0].platform, method.compile_quickly, brief)
        on_mesh = functools.partial(_on_mesh, mesh=mesh, options=options)
        self.settle = on_mesh(_settle, in_specs=(STATE_SPECS,), out_specs=STATE_SPECS)
        self.advance = on_mesh(
            _advance,
            in_specs=(BY_CHAIN, STATE_SPECS, BY_BOTH, *[EVERYWHERE] * 3),
            out_specs=(STATE_SPECS, *[BY_BOTH] * 3),
        )
        self.draw = on_mesh(_draw, in_specs=(BY_CHAIN, STATE_SPECS, EVERYWHERE), out_specs=(DYNAMICS_SPECS, BY_BOTH))


programs_for = functools.cache(Programs)

"""Ways to shape a kernel so that a CPU runs it on whole vectors."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import custom_vmap
from jaxtyping import Array, Int, Shaped

Tree = TypeVar("Tree")


def computed_once(values: Tree) -> Tree:
    """Keeps the code that makes `values` out of the loops that read them.

    XLA would repeat it for every reader, and a slice, a join or a sum among it would leave the whole loop scalar.
    An accelerator gains nothing from that, and would pay with a kernel more.
    """
    return lax.optimization_barrier(values) if jax.default_backend() == "cpu" else values


def entry(values: Shaped[Array, "option ..."], place: Int[Array, "..."]) -> Shaped[Array, "..."]:
    """`values[place]`, with places out of range clipped, which takes less code than wrapping them."""
    return jnp.asarray(values).at[place].get(mode="clip", wrap_negative_indices=False)


def on_whole_batch(function: Callable[[Any, Any], Tree]) -> Callable[[Any, Any], Tree]:
    """`function(shared, batch)` as a function of one member, which any nest of `vmap`s turns back into one call.

    All arrays of `batch` and of the result lead with the members' axis. `vmap` would keep that axis outermost in
    every loop, which is slow where a member's own arrays are short; `function` can put it innermost.
    """
    whole = custom_vmap(jax.jit(function, inline=True))

    @whole.def_vmap
    def joined(size: int, mapped: list[Any], shared: Any, batch: Any) -> tuple[Any, Any]:
        if any(jax.tree.leaves(mapped[0])):
            made = jax.vmap(function, jax.tree.map(lambda one: 0 if one else None, tuple(mapped)))(shared, batch)
            return made, jax.tree.map(lambda _: True, made)

        def join(values: Array, is_mapped: bool) -> Array:
            values = values if is_mapped else jnp.broadcast_to(values, (size, *values.shape))
            return lax.collapse(values, 0, 2)

        made = whole(shared, jax.tree.map(join, batch, mapped[1]))
        parted = jax.tree.map(lambda values: values.reshape(size, len(values) // size, *values.shape[1:]), made)
        return parted, jax.tree.map(lambda _: True, made)

    def of_one(shared: Any, member: Any) -> Tree:
        made = whole(shared, jax.tree.map(lambda values: jnp.asarray(values)[None], member))
        return jax.tree.map(lambda values: values[0], made)

    return of_one

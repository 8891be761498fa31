"""Trees of dataclasses as named arrays or as JSON, and back."""

import dataclasses
import functools
import typing
from collections.abc import Mapping
from typing import Any, TypeVar

import jax

Tree = TypeVar("Tree")


def _name(path: tuple[Any, ...]) -> str:
    return jax.tree_util.keystr(path, simple=True, separator="/")


def named_arrays(tree: Any) -> dict[str, Any]:
    """A pytree's leaves by their paths, such as "targets/links/lag"."""
    return {_name(path): leaf for path, leaf in jax.tree.leaves_with_path(tree)}


def filled(tree: Tree, arrays: Mapping[str, Any]) -> Tree:
    """The tree, with each leaf taken from the arrays by its name."""
    return jax.tree.map_with_path(lambda path, _: arrays[_name(path)], tree)


def flattened(nested: Mapping[str, Any]) -> dict[str, Any]:
    """Nested dictionaries as one, with paths for keys. Tuples become lists, as they do in JSON."""
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        if isinstance(value, Mapping):
            flat |= prefixed(key, flattened(value))
        else:
            flat[key] = list(value) if isinstance(value, tuple) else value
    return flat


def stored_fields(tree: Any) -> dict[str, Any]:
    """A tree of dataclasses as the values that `rebuild` takes."""
    values = {field.name: getattr(tree, field.name) for field in dataclasses.fields(tree)}
    return flattened(
        {name: stored_fields(one) if dataclasses.is_dataclass(one) else one for name, one in values.items()}
    )


_types_of = functools.cache(typing.get_type_hints)


def rebuild(kind: type[Tree], values: Mapping[str, Any]) -> Tree:
    """A tree of dataclasses from its values by path. An optional field that has none is None."""
    arguments: dict[str, Any] = {}
    for field in dataclasses.fields(kind):  # type: ignore[arg-type]
        hint = _types_of(kind)[field.name]  # type: ignore[arg-type]
        choices = (hint, *typing.get_args(hint))
        if field.name in values:
            value = values[field.name]
            arguments[field.name] = tuple(value) if isinstance(value, list) else value
        elif inner := section(values, field.name):
            arguments[field.name] = rebuild(next(filter(dataclasses.is_dataclass, choices)), inner)  # type: ignore[arg-type]
        elif values.get("on") is False:
            continue  # A part that is off needs no constants, and an older format may not have them.
        elif type(None) in choices:
            arguments[field.name] = None
        else:
            raise KeyError(field.name)
    return kind(**arguments)


def section(values: Mapping[str, Any], name: str) -> dict[str, Any]:
    """What `prefixed` put under that name."""
    return {key.removeprefix(f"{name}/"): value for key, value in values.items() if key.startswith(f"{name}/")}


def prefixed(name: str, values: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{name}/{key}": value for key, value in values.items()}

"""The methods' own settings as flags, made from the fields of their dataclasses."""

import typing
from argparse import SUPPRESS, ArgumentParser, Namespace

from bingo_jax.engine.settings import Settings, choices
from bingo_jax.errors import InputError
from bingo_jax.methods import METHODS

HELP = {
    "eta": ("X", "the prior odds of a link"),
    "pseudo_inputs": ("N|exact", "how many pseudo-inputs; 'exact' selects the paper's exact density"),
    "steps": ("N", "Euler steps in each sampling interval"),
    "trajectory_move": ("NAME", "crank-nicolson or fourier"),
    "bridges": ("NAME", "the path between measurements: sine or exact"),
    "scale": ("auto|log|linear", "whether to model the values' logarithms"),
    "outliers": ("doubt|keep", "whether to mend failed samples, wild values and uneven loading, or only name them"),
    "thinning": ("N", "sweeps for each sample that counts"),
    "warmup": ("N", "sweeps of burn-in"),
}


def add_method_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("method")
    group.add_argument("--method", choices=list(METHODS), default="robust", help="(default: robust)")
    group.add_argument("--chains", type=int, metavar="N", help="independent chains (default: 4)")
    for name, owners in _owners().items():
        metavar, purpose = HELP.get(name, ("X", ""))
        group.add_argument(
            "--" + name.replace("_", "-"),
            type=_pseudo_inputs if name == "pseudo_inputs" else _number_or_word,
            default=SUPPRESS,
            metavar=metavar,
            help=purpose + (f" (--method {owners[0]} only)" if len(owners) == 1 else ""),
        )


def settings_of(options: Namespace) -> Settings:
    """The chosen method, with those of its own settings that were given."""
    method, owners = METHODS[options.method].settings_type, _owners()
    given = {name: getattr(options, name) for name in owners if hasattr(options, name)}
    types = typing.get_type_hints(method)
    for name, value in given.items():
        lack = f"The {options.method} method has no --{name.replace('_', '-')}"
        if name not in types:
            raise InputError(f"{lack}. Leave it out, or use --method {' or '.join(owners[name])}.")
        if value is None and type(None) not in typing.get_args(types[name]):
            raise InputError(f"{lack} exact. Give a number.")
    return method(**given)


def _owners() -> dict[str, list[str]]:
    """Each setting, and the methods that have it."""
    owners: dict[str, list[str]] = {}
    for name, method in METHODS.items():
        for choice in choices(method.settings_type):
            owners.setdefault(choice, []).append(name)
    return owners


def _number_or_word(text: str) -> int | float | str:
    """The settings check their own values."""
    try:
        return int(text) if text.lstrip("-").isdecimal() else float(text)
    except ValueError:
        return text


def _pseudo_inputs(text: str) -> int | float | str | None:
    return None if text == "exact" else _number_or_word(text)

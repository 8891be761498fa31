"""The methods' own settings as flags. The table repeats their names, so that --help need not load JAX."""

import typing
from argparse import SUPPRESS, ArgumentParser, Namespace
from typing import TYPE_CHECKING

from bingo_jax.errors import InputError

if TYPE_CHECKING:
    from bingo_jax.engine.settings import Settings

BOTH, ROBUST, PAPER = ("robust", "paper"), ("robust",), ("paper",)
FLAGS = {
    "eta": (BOTH, "X", "the prior odds of a link"),
    "thinning": (BOTH, "N", "sweeps for each sample that counts"),
    "warmup": (BOTH, "N", "sweeps of burn-in"),
    "pseudo_inputs": (BOTH, "N|exact", "how many pseudo-inputs; 'exact' selects the paper's exact density"),
    "scale": (ROBUST, "auto|log|linear", "whether to model the values' logarithms"),
    "outliers": (
        ROBUST,
        "doubt|keep",
        "whether to mend failed samples, wild values and uneven loading, or only name them",
    ),
    "steps": (PAPER, "N", "Euler steps in each sampling interval"),
    "trajectory_move": (PAPER, "NAME", "crank-nicolson or fourier"),
    "sampler": (PAPER, "NAME", "auto, informed, hamiltonian, or printed for the paper's Algorithm 4.1"),
    "bridges": (PAPER, "NAME", "the path between measurements: sine or exact"),
    "knockout_noise": (PAPER, "X", "a factor on the knockouts' prior noise: 4, or 1 as printed"),
}


def flag_of(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def add_method_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("method")
    group.add_argument("--method", choices=BOTH, default="robust", help="(default: robust)")
    group.add_argument("--chains", type=int, metavar="N", help="independent chains (default: 4 to 64)")
    for name, (owners, metavar, purpose) in FLAGS.items():
        group.add_argument(
            flag_of(name),
            type=_pseudo_inputs if name == "pseudo_inputs" else _number_or_word,
            default=SUPPRESS,
            metavar=metavar,
            help=purpose + (f" (--method {owners[0]} only)" if len(owners) == 1 else ""),
        )


def settings_of(options: Namespace) -> "Settings":
    """The chosen method, with those of its own settings that were given."""
    from bingo_jax.methods import METHODS

    method = METHODS[options.method].settings_type
    given = {name: getattr(options, name) for name in FLAGS if hasattr(options, name)}
    types = typing.get_type_hints(method)
    for name, value in given.items():
        lack = f"The {options.method} method has no {flag_of(name)}"
        if name not in types:
            raise InputError(f"{lack}. Leave it out, or use --method {' or '.join(FLAGS[name][0])}.")
        if value is None and type(None) not in typing.get_args(types[name]):
            raise InputError(f"{lack} exact. Give a number.")
    return method(**given)


def _number_or_word(text: str) -> int | float | str:
    """The settings check their own values."""
    try:
        return int(text) if text.lstrip("-").isdecimal() else float(text)
    except ValueError:
        return text


def _pseudo_inputs(text: str) -> int | float | str | None:
    return None if text == "exact" else _number_or_word(text)

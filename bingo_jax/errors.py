"""The error and the warning that the package addresses to its users, and the commonest checks."""

import math
import warnings
from collections.abc import Iterable
from numbers import Integral, Real
from os import PathLike
from pathlib import Path


class InputError(ValueError):
    """Data, a file or an argument cannot be used. The message says which, and what to do."""


class BingoWarning(UserWarning):
    """The run goes on, but something was set aside or the result needs care."""


def warn(message: str) -> None:
    warnings.warn(message, BingoWarning, stacklevel=3)


def listing(names: Iterable[object], limit: int = 6) -> str:
    """The first few names, quoted, for a message."""
    quoted = [repr(str(name)) for name in names]
    rest = f" and {len(quoted) - limit} more" if len(quoted) > limit else ""
    return ", ".join(quoted[:limit]) + rest


def as_path(name: str, value: object) -> Path:
    if not isinstance(value, str | PathLike):
        raise InputError(f"`{name}` is {value!r:.60}. Give a path, such as 'run'.")
    return Path(value)


def require_count(name: str, value: object, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"`{name}` is {value!r}. Give a whole number, at least {least}.")


def require_positive(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"`{name}` is {value!r}. Give a number above 0.")

"""The methods, one a folder, each behind `engine.method.Method`."""

from typing import TypeAlias

from bingo_jax.engine.method import Method
from bingo_jax.engine.settings import Settings
from bingo_jax.errors import InputError
from bingo_jax.methods.paper.method import PaperMethod
from bingo_jax.methods.robust.method import RobustMethod

MethodChoice: TypeAlias = str | Settings
_ALL: tuple[Method, ...] = (RobustMethod(), PaperMethod())
METHODS = {method.name: method for method in _ALL}


def method_of(settings: Settings) -> Method:
    return next(method for method in _ALL if isinstance(settings, method.settings_type))


def as_settings(choice: MethodChoice) -> Settings:
    if any(isinstance(choice, method.settings_type) for method in _ALL) and not isinstance(choice, str):
        return choice
    if not isinstance(choice, str) or choice not in METHODS:
        raise InputError(f"`method` is {choice!r}. Use 'robust', 'paper', Robust(...) or Paper(...).")
    return METHODS[choice].settings_type()

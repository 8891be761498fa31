"""The columns that `inputs` names: numbers, switches such as on and off, or text with an input for each level."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from bingo_jax.errors import listing
from bingo_jax.io.conditions import reference_level
from bingo_jax.io.design import Design
from bingo_jax.io.spelling import alphabetical
from bingo_jax.io.tables import Table
from bingo_jax.io.vocabulary import INPUT

_SWITCH = {"true": 1.0, "yes": 1.0, "on": 1.0, "false": 0.0, "no": 0.0, "off": 0.0}


class Signal(NamedTuple):
    """What one column gives.

    Attributes:
        levels: each row's, if the column holds words, which can tell series apart.
        reference: the level at which all its inputs are 0.
        indicators: whether there is an input for each level, which a series has only if it meets that level.
    """

    name: str
    inputs: dict[str, Float[np.ndarray, " row"]]
    levels: list[str] | None = None
    reference: str | None = None
    indicators: bool = False


def holds_levels(about: Table, column: int, design: Design) -> bool:
    """Whether an input is text. Among numbers other than 0, a word is more likely a mistake."""
    places = design.in_all_files(about, column)
    words = {cell.casefold() for table, j in places for cell in table.words_in(j)}
    return bool(words - _SWITCH.keys()) and not any(np.nan_to_num(table.values[1:, j]).any() for table, j in places)


def read_signal(about: Table, name: str, column: int, design: Design, control: str | None) -> Signal:
    """`control` is the level of this column that the caller named, if any."""
    if holds_levels(about, column, design):
        return _indicators(about, name, column, design, control)
    states = [_SWITCH.get(cell.casefold()) for cell in about.column(column)]
    if None not in states:
        levels = [f"{name} {'on' if state else 'off'}" for state in states]
        return Signal(name, {name: np.array(states)}, levels, f"{name} off")
    signal = about.numbers([column])[:, 0]
    if not about.cells[0, column].startswith(INPUT):  # a marked input is empty in a series that lacks it
        _refuse_gaps(about, column, np.isnan(signal).tolist())
    return Signal(name, {name: signal})


def _indicators(about: Table, name: str, column: int, design: Design, control: str | None) -> Signal:
    _refuse_gaps(about, column, [not label for label in about.labels(column)])
    spelling = design.spellings(about, column)
    levels = [spelling[label.casefold()] for label in about.labels(column)]
    known = sorted(spelling.values(), key=alphabetical)
    reference, reason = control or reference_level(known), ""
    if reference is None:
        reference, reason = known[0], ", the first in alphabetical order; `control` chooses another"
    inputs = {f"{name}_{level}": (np.array(levels) == level).astype(float) for level in known if level != reference}
    found = f"gives the inputs {listing(inputs)}" if inputs else "has one level, and gives no input"
    about.note(f"the text in {name!r} {found}; the reference is {reference!r}{reason}")
    return Signal(name, inputs, levels, reference, indicators=True)


def _refuse_gaps(about: Table, column: int, missing: list[bool]) -> None:
    if any(missing):
        problem = f"the input {about.cells[0, column]!r} is missing. Fill in every row."
        raise about.error(missing.index(True) + 1, column, problem)

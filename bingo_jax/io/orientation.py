"""Which side of a network holds the regulators: by its header, the list of regulators and its shape."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from bingo_jax.data.names import without_version
from bingo_jax.data.networks import FEWEST_LOPSIDED, LOPSIDED
from bingo_jax.errors import InputError, warn
from bingo_jax.io.link_headers import role, words
from bingo_jax.io.spelling import key
from bingo_jax.io.tables import Table

CLEARLY = 1.5
"""The ratio at which one side is clearly the shorter, or clearly has the larger share of listed regulators."""
MOSTLY = 0.9
"""A list of a few regulators favours either side by chance, so by itself it decides only with this share."""
_AXES = {"row": True, "rows": True, "col": False, "cols": False, "column": False, "columns": False}
_CORNER_REMEDY = "Write 'regulator' or 'target' in its first cell, to say what the rows are"


def _listed_share(names: Iterable[str], regulators: Collection[str]) -> float:
    stems = set(map(without_version, regulators))
    found = [without_version(name) in stems for name in names]
    return sum(found) / max(len(found), 1)


def _by_corner(corner: str) -> bool | None:
    """As in "regulator", "targets/regulators" and "cols regulators/rows targets". Rows come first, unless it says."""
    for place, part in enumerate(re.split(r"[/\\|,;]| (?:x|×|vs\.?|by) ", corner)):
        found = words(part)
        ends = [one.end for word in found if (one := role(word)) and one.end != "gene"]
        if ends:
            about_rows = next((_AXES[word] for word in found if word in _AXES), place == 0)
            return (ends[0] == "regulator") == about_rows
    return None


def _by_list(rows: Iterable[str], columns: Iterable[str], regulators: Collection[str]) -> tuple[bool | None, float]:
    """Whether the rows hold more of the regulators, and the share that they make up of the side that does."""
    shares = [_listed_share(side, regulators) for side in (rows, columns)]
    clear = max(shares) >= CLEARLY * min(shares) or max(shares) == 1
    return (shares[0] > shares[1] if clear and shares[0] != shares[1] else None), max(shares)


def _by_count(rows: int, columns: int, ratio: float, fewest: int = 0) -> bool | None:
    """Regulators are fewer than their targets."""
    return rows < columns if max(rows, columns) >= max(ratio * min(rows, columns), fewest) else None


def regulators_in_rows(table: Table, regulators: Collection[str], strict: bool) -> bool:
    """Of a matrix. Where nothing tells, that is an error if `strict`, and else the rows are taken with a warning."""
    corner, values = table.header[0], table.values[1:, 1:]
    linked = np.nan_to_num(values) != 0
    rows, columns = table.cells[1:, 0][linked.any(1)], table.cells[0, 1:][linked.any(0)]
    said, shape = _by_corner(corner), _by_count(len(values), values.shape[1], CLEARLY)
    listed, share = _by_list(rows, columns, regulators)
    doubt = f"{table.name} is a matrix that does not show whether its rows or its columns are the regulators"
    refusal = InputError(f"{doubt}. {_CORNER_REMEDY}, or give `regulators`.")
    if said is not None:
        # "TF" may as well head the row of names that it stands in.
        if key(corner) in ("tf", "tfs") and (shape if listed is None else listed) is False:
            raise InputError(f"{doubt}: {corner!r} could name either. {_CORNER_REMEDY}.")
        return said
    if listed is not None and (share >= MOSTLY or shape == listed):
        if not (listed or strict):
            warn(f"The columns of {table.name} were taken for the regulators, as they match their list.")
        return listed
    if strict and listed is not None and shape is not None:
        raise InputError(f"{doubt}: its shape and `regulators` disagree. {_CORNER_REMEDY}.")
    used = _by_count(len(rows), len(columns), 2, fewest=4)
    if strict:
        shape = used if shape is None else shape
        if shape is None:
            raise refusal
    elif shape is None and used is False and np.isin(values, (-1, 0, 1)).all():
        raise refusal
    if shape is None:
        warn(f"{doubt}, so the rows were taken for them. {_CORNER_REMEDY}.")
    elif not shape:
        warn(f"The columns of {table.name} were taken for the regulators, as they are the fewer. {_CORNER_REMEDY}.")
    return shape is not False


def regulators_first(name: str, links: pd.DataFrame, regulators: Collection[str], strict: bool, unsure: bool) -> bool:
    """Of pairs whose columns have no telling names. `unsure` says that the header hints at the other order."""
    first, second = (links[end].unique() for end in ("regulator", "target"))
    forwards, backwards = (_listed_share(side, regulators) for side in (first, second))
    remedy = "Name its columns 'regulator' and 'target' in a header"
    if backwards >= MOSTLY and backwards >= CLEARLY * forwards:
        warn(f"The second column of {name} was taken for the regulators, as it matches their list. {remedy}.")
        return False
    lopsided = _by_count(len(first), len(second), LOPSIDED, FEWEST_LOPSIDED) is False
    if backwards > max(0.5, 2 * forwards) or (
        (unsure or lopsided) and forwards <= max(0.5, backwards) and forwards < 1
    ):
        doubt = (
            f"{name} may have its targets first: its first column has {len(first)} names, and its second {len(second)}"
        )
        if strict:
            raise InputError(f"{doubt}. {remedy}{'' if regulators else ', or give `regulators`'}.")
        warn(f"{doubt}. The first were taken for the regulators. {remedy}.")
    return True

"""The columns that hold conditions, such as a treatment or a genotype, and the reference level of each."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from bingo_jax.errors import InputError, listing
from bingo_jax.io.design import Design
from bingo_jax.io.knockouts import knockout_columns
from bingo_jax.io.spelling import alphabetical, key
from bingo_jax.io.tables import Table
from bingo_jax.io.vocabulary import CONDITION, CONTROL, NOT_GENES, SERIES

_LINEAGE = ("genotype", "strain", "line", "cellline", "background", "accession", "ecotype", "cultivar", "mutant")
GENOTYPE = (*_LINEAGE, "genotypevariation", "variety", "species", "tissue", "organ", "organismpart", "celltype")
"""Columns of what a sample is from the start, unlike a treatment."""
_TREATMENT = ("drug", "compound", "agent", "stimulus", "stimulation", "stress", "infection", "diet", "growthcondition")
_WILD = ("wt", "wildtype", "col0")
_REFERENCE = (*CONTROL, *_WILD, "unstimulated", "none", "no", "off", "false", "0")
"""More words than `CONTROL`: they choose a level in a column, but are too common to choose the column."""


class Factor(NamedTuple):
    """A column of conditions.

    Attributes:
        levels: each row's; "" for a baseline that has none.
        reference: the level that gets no input.
        known: the levels in all files.
        genotype: whether it is in force throughout, and not from time 0.
    """

    column: int
    name: str
    levels: list[str]
    reference: str | None
    known: Collection[str]
    genotype: bool = False


class Choice(NamedTuple):
    """The columns of conditions.

    Attributes:
        controls: by column, the level that `control` names. Text inputs are among the columns.
        crossed: whether they are factors of a design, and not one column that says all.
    """

    columns: list[int]
    controls: dict[int, str]
    crossed: bool


def named_conditions(about: Table, design: Design) -> list[str]:
    column = design.find(about, CONDITION)
    return [] if column is None else list(filter(None, about.labels(column)))


def reference_level(levels: Collection[str]) -> str | None:
    return next((level for usual in _REFERENCE for level in sorted(levels) if key(level) == usual), None)


def choose_columns(about: Table, design: Design, time: int, taken: Collection[int | None], texts: list[int]) -> Choice:
    """Those that hold the controls, or else whose names or labels say that they hold conditions.

    Args:
        taken: the columns that have another role.
        texts: those of them that are text inputs.
    """
    free = [j for j in range(len(about.header)) if j not in taken and any(about.labels(j))]
    usual = [j for name in CONDITION for j in free if about.keys[j] == name]
    if design.control is not None:
        for j in [*usual, *free]:
            if not design.crossed and design.control.casefold() in map(str.casefold, about.column(j)):
                return Choice([j], {j: design.control}, crossed=False)
        if not design.crossed and design.control.casefold() in map(str.casefold, design.conditions):
            return Choice(usual[:1], dict.fromkeys(usual[:1], design.control), crossed=False)
    controls = _controls(about, design, usual, free, texts)
    named = [j for j in controls if j in free]
    named += [j for j in free if about.keys[j] in design.crossed and j not in named]
    varied = [j for j in free if len(set(about.labels(j))) > 1]
    has_control = [j for j in varied if holds_control(about, j)]
    candidates = [j for j in usual if j in varied] or [j for j in has_control if about.keys[j] not in SERIES]
    several = len(candidates) > 1 and design.series is None and not determines(about, candidates[:1], candidates[1])

    def lasts(column: int) -> bool:
        """Whether a level runs through time, which a sample's accession does not."""
        return not determines(about, [column], time) or holds_control(about, column)

    if design.control is None and design.series is None and about.find(["series"]) is None:
        # Nobody has said what a series is, so a strain or a tissue that the others leave mixed is a factor too.
        given = [j for j in (*candidates[:1], about.find(SERIES), *knockout_columns(about), *texts) if j is not None]
        further = [j for j in varied if is_like_a_condition(about, j) and lasts(j) and all(about.labels(j))]
        several |= any(j not in given and not determines(about, given, j) for j in further)
    if not named and not several:
        return Choice((candidates or usual)[:1], controls, crossed=False)

    columns = sorted({*named, *(j for j in varied if is_like_a_condition(about, j) and (j in usual or lasts(j)))})
    # A column such as "WT_mock" only joins the others, so those with the most levels are tried first.
    for j in sorted(set(columns) - set(named), key=lambda j: (-len(set(about.labels(j))), -j)):
        if determines(about, [other for other in columns if other != j], j):
            columns.remove(j)
    return Choice(columns, controls, crossed=True)


def read_factors(
    about: Table, design: Design, choice: Choice, times: Float[np.ndarray, " row"], crossed: bool
) -> list[Factor]:
    """Genotypes first. They are told from treatments only where they are `crossed` with something."""
    factors = []
    for column in choice.columns:
        name, labels, control = about.cells[0, column], about.labels(column), choice.controls.get(column)
        spelling = (design if crossed else Design()).spellings(about, column)
        if len({label.casefold() for label in labels}) < len(set(labels)):
            about.note("conditions that differ only in case were taken as one")
        levels = [spelling.get(label.casefold(), "") for label in labels]
        known = [*sorted(spelling.values()), *(() if crossed else design.conditions)]
        reference: str | None
        if control is not None:
            reference = next(level for level in known if level.casefold() == control.casefold())
        elif crossed:
            reference = reference_level(known)
        else:
            reference = next((level for usual in CONTROL for level in known if key(level) == usual), None)
        genotype = crossed and (key(name) in GENOTYPE or key(reference or "") in _WILD)
        if genotype and reference is None:
            # An input for every genotype would only repeat the basal rate.
            reference = min(known, key=alphabetical)
            about.note(f"the reference of {name!r} is the first in alphabetical order; `control` chooses another")
        for row, label in enumerate(labels):
            if not label and genotype:
                raise about.error(row + 1, column, "the genotype is missing. Name it, for a baseline too.")
            if not label and times[row] != 0:
                raise about.error(
                    row + 1, column, "the condition is missing. Name it: only a baseline at time 0 may have none."
                )
        factors.append(Factor(column, name, levels, reference, known if crossed else design.conditions, genotype))
    return sorted(factors, key=lambda factor: (not factor.genotype, key(factor.name)))


def input_names(
    about: Table, factors: Sequence[Factor], compared: Sequence[set[str]], genes: Collection[str]
) -> list[dict[str, str]]:
    """For each factor, the input of each level that has one. `compared` holds its levels that have a series."""
    names = []
    for factor, levels in zip(factors, compared, strict=True):
        elsewhere = {level for other in factors if other is not factor for level in other.known}
        several = len({level.casefold() for level in (*levels, *factor.known)}) > 1
        treated = sorted(levels - {factor.reference, ""}) if several else []
        own = {level: f"{level} (condition)" if level in genes else level for level in treated}
        names.append(own | {level: f"{level} ({factor.name})" for level in treated if level in elsewhere})
        if treated:
            against = "no control was named" if factor.reference is None else f"the control is {factor.reference!r}"
            which = f" in {factor.name!r}" if len(factors) > 1 or factor.genotype else ""
            when = ", in force throughout" if factor.genotype else ""
            about.note(f"conditions{which} with an input of their own{when}: {listing(treated)}; {against}")
    return names


def holds_control(table: Table, column: int, controls: Collection[str] = CONTROL) -> bool:
    return not set(map(key, set(table.column(column)))).isdisjoint(controls)


def is_like_a_condition(about: Table, column: int) -> bool:
    name = about.keys[column]
    return name in (*CONDITION, *GENOTYPE, *_TREATMENT) or (name not in NOT_GENES and holds_control(about, column))


def determines(about: Table, columns: list[int], other: int) -> bool:
    """Whether rows that agree in the columns agree in the other too."""
    labels = [about.labels(j) for j in columns]
    coarse, fine = set(zip(*labels, strict=True)), set(zip(*labels, about.labels(other), strict=True))
    return bool(columns) and len(fine) == len(coarse)


def _controls(about: Table, design: Design, usual: list[int], free: list[int], texts: list[int]) -> dict[int, str]:
    """A column for each level that `control` names, and the level as that column spells it."""
    if design.control is None:
        return {}
    spellings = {j: design.spellings(about, j) for j in [*usual, *texts, *free]}

    def holders(name: str) -> list[int]:
        return [j for j, spelling in spellings.items() if name.casefold() in spelling]

    names = [design.control] if holders(design.control) else design.controls or [design.control]
    others = [table for table in design.tables if table.cells is not about.cells]
    controls: dict[int, str] = {}
    for name in sorted(names, key=lambda name: len(holders(name))):
        if vacant := [j for j in holders(name) if j not in controls]:
            controls[vacant[0]] = spellings[vacant[0]][name.casefold()]
        elif holders(name):
            column = holders(name)[0]
            raise InputError(
                f"The controls {controls[column]!r} and {name!r} are both in the column {about.cells[0, column]!r} "
                f"of {about.name}. Name one for each column."
            )
        elif not any(name.casefold() in map(str.casefold, table.cells[1:].flat) for table in others):
            found = dict.fromkeys(label for j in [*(usual or free), *texts] for label in about.labels(j) if label)
            raise InputError(
                f"The control {name!r} is not a condition in {about.name}. "
                + (f"Name one of {listing(found, 10)}." if found else "Add a 'condition' column.")
            )
    return controls

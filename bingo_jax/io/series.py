"""Sorting samples into time series, by what a table says about them."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from bingo_jax.data.experiments import Dataset, TimeSeries
from bingo_jax.errors import InputError, listing
from bingo_jax.io.layouts import CONDITION, CONTROL, REPLICATE, SERIES, Design, Samples, holds_control, knockout_columns
from bingo_jax.io.spelling import MISSING, key, respelled, unprotected
from bingo_jax.io.tables import Table, blaming
from bingo_jax.io.times import find_time_column, parse_time, read_times

WILD_TYPE = frozenset({"", "wt", "wildtype", "control", "ctrl", "no", "false"})


class _Group(NamedTuple):
    """What the samples of one series have in common."""

    condition: str
    labels: tuple[str, ...]
    knocked_out: tuple[str, ...]


def perturbed_genes(table: Table, column: int, genes: Collection[str]) -> list[tuple[str, ...]]:
    """The genes that each cell of a column names: none, one, or several as in "G1;G2"."""
    known = set(genes)
    perturbed = []
    for row, cell in enumerate(map(unprotected, table.column(column)), start=1):
        names = [cell] if cell in known else re.split(r"\s*[,;+|&]\s*", cell)
        names = [part for name in names for part in ([name] if name in known else name.split())]
        if cell not in known and (key(cell) in WILD_TYPE or cell.casefold() in MISSING or cell == "0"):
            names = []
        if not known.issuperset(names):
            names = respelled(filter(None, names), genes)
        if unknown := [name for name in names if name not in known]:
            raise table.error(
                row,
                column,
                f"the perturbed gene {unknown[0]!r} is not among the genes ({listing(genes)}). Correct the "
                "name, or leave the cell empty for the wild type.",
            )
        perturbed.append(tuple(sorted(set(names))))
    return perturbed


def named_conditions(about: Table) -> list[str]:
    column = about.find(CONDITION)
    return [] if column is None else list(filter(None, about.labels(column)))


def assemble_series(samples: Samples, design: Design) -> tuple[Dataset, str | None]:
    """The samples as time series, and their unit of time if the table states it.

    Series are sorted by name and replicates by value, so that the order of the rows has no effect at all.
    """
    about, values, genes, in_blocks = samples
    if not values.size:
        raise InputError(f"{about.name} holds no measurements. Give each gene a value in each sample.")
    time = _time_column(about, design)
    times, unit = read_times(about, time)
    inputs = {name: about.require(name, "inputs") for name in design.inputs}
    signals = {name: _signal(about, column) for name, column in inputs.items()}
    named = [
        about.find(SERIES),
        None if design.series is None else about.require(design.series, "series"),
    ]
    replicate, knockouts = about.find(REPLICATE), knockout_columns(about)
    if replicate is not None and (about.values[1:, replicate] % 1 > 0).any():
        about.note(f"the column {about.cells[0, replicate]!r} was read as replicate labels; rename it if it is a gene")
    condition = _condition_column(about, design, [time, replicate, *knockouts, *inputs.values()])
    labelling = [j for j in dict.fromkeys(named) if j is not None and j != condition]
    used = [time, condition, replicate, *knockouts, *labelling, *inputs.values()]
    about.set_aside(j for j in range(len(about.header)) if j not in used and any(about.column(j)))

    blank = [""] * about.length
    conditions = blank if condition is None else _conditions(about, condition, times)
    labels = [_series_labels(about, j) for j in labelling]
    if in_blocks and not labelling and condition is None and replicate is None and not knockouts:
        labels = _blocks(about, times)
    by_column = [perturbed_genes(about, column, genes) for column in knockouts]
    knocked_out = [tuple(sorted({gene for one in by_column for gene in one[row]})) for row in range(about.length)]
    groups: dict[_Group, list[int]] = defaultdict(list)
    for row in range(about.length):
        groups[_Group(conditions[row], tuple(label[row] for label in labels), knocked_out[row])].append(row)
    if knockouts and named[0] is not None:
        _refuse_changing_knockouts(about, knockouts[0], groups)

    control = _control(design, [*sorted(set(conditions)), *design.conditions])
    baselines = _share_baselines(about, groups, times, control)
    compared = {group.condition for group in groups}
    treated = {name: f"{name} (condition)" if name in genes else name for name in compared - {control, ""}}
    if len({name.casefold() for name in (*compared, *design.conditions)}) == 1:
        treated = {}
    if treated:
        against = "no control was named" if control is None else f"the control is {control!r}"
        about.note(f"conditions with an input of their own: {listing(sorted(treated))}; {against}")

    series = []
    for group, own in groups.items():
        shared = baselines.get(group, [])
        rows = np.array(shared + own)
        # The treatment starts at the baseline, so the baseline takes the series' own first inputs.
        input_rows = np.array([min(own, key=times.__getitem__)] * len(shared) + own)
        order = np.lexsort(values[rows].T[::-1])
        rows, input_rows = rows[order], input_rows[order]
        levels = {name: signal[input_rows] for name, signal in signals.items()}
        if group.condition in treated:
            levels[treated[group.condition]] = (times[rows] >= 0).astype(float)
        with blaming(about.name):
            series.append(TimeSeries(values[rows], times[rows], levels, group.knocked_out, _name(group, groups)))
    series.sort(key=lambda one: _natural_order(str(one.name)))
    with blaming(about.name):
        return Dataset(series, genes), unit


def _natural_order(name: str) -> list[tuple[int, str]]:
    """A key that puts "2" before "10"."""
    return [(len(part) if part.isdigit() else 0, part) for part in re.split(r"(\d+)", name)]


def _name(group: _Group, groups: Collection[_Group]) -> str:
    parts = [group.condition, *group.labels]
    if sum(other[:2] == group[:2] for other in groups) > 1:
        parts.append("+".join(group.knocked_out) + " knockout" if group.knocked_out else "wild type")
    return " ".join(filter(None, parts)) or "1"


def _time_column(about: Table, design: Design) -> int:
    column = find_time_column(about, design.time)
    if column is not None:
        return column
    # A sample sheet may call it anything, but then only its units tell it from a dose or a batch.
    timed = [
        j
        for j in range(len(about.header))
        if all(parsed := [parse_time(cell) for cell in about.column(j)]) and any(p and p[1] for p in parsed)
    ] or [j for j, name in enumerate(about.header) if re.search("time|hour|minute|day", name, re.I)]
    if len(timed) != 1:
        raise InputError(
            f"{about.name} has no column called 'time'. Name one of {listing(about.header, 10)} with `time`."
        )
    about.note(f"the times are in the column {about.cells[0, timed[0]]!r}")
    return timed[0]


def _condition_column(about: Table, design: Design, taken: list[int | None]) -> int | None:
    """The column that holds the control, or else one whose name or labels say that it holds conditions."""
    free = [j for j in range(len(about.header)) if j not in taken and any(about.labels(j))]
    usual = [j for name in CONDITION for j in free if key(about.cells[0, j]) == name]
    if design.control is not None:
        for j in [*usual, *free]:
            if design.control.casefold() in map(str.casefold, about.column(j)):
                return j
        if design.control.casefold() in map(str.casefold, design.conditions):
            return next(iter(usual), None)
        found = dict.fromkeys(label for j in usual or free for label in about.labels(j) if label)
        raise InputError(
            f"The control {design.control!r} is not a condition in {about.name}. "
            + (f"Name one of {listing(found, 10)}." if found else "Add a 'condition' column.")
        )
    varied = [j for j in free if len(set(about.labels(j))) > 1]
    has_control = [j for j in varied if holds_control(about, j, design)]
    candidates = [j for j in usual if j in varied] or [j for j in has_control if key(about.cells[0, j]) not in SERIES]
    if len(candidates) > 1 and design.series is None:
        first, second = (about.labels(j) for j in candidates[:2])
        if len(set(zip(first, second, strict=True))) > len(set(first)):
            raise InputError(
                f"{about.name} has conditions in both {listing(about.cells[0, candidates[:2]])}. Name the "
                "control of one with `control` and the other column with `series`, or join the two columns."
            )
    return next(iter(candidates or usual), None)


def _conditions(about: Table, column: int, times: Float[np.ndarray, " row"]) -> list[str]:
    """Each row's condition, in the first spelling of those that differ only in case."""
    labels = about.labels(column)
    spelling = {label.casefold(): label for label in sorted(labels, reverse=True)}
    if len(spelling) < len(set(labels)):
        about.note("conditions that differ only in case were taken as one")
    for row, label in enumerate(labels):
        if not label and times[row] != 0:
            raise about.error(
                row + 1, column, "the condition is missing. Name it: only a baseline at time 0 may have none."
            )
    return [spelling[label.casefold()] for label in labels]


def _control(design: Design, conditions: list[str]) -> str | None:
    if design.control is not None:
        return next(name for name in conditions if name.casefold() == design.control.casefold())
    return next((name for usual in CONTROL for name in conditions if key(name) == usual), None)


def _series_labels(about: Table, column: int) -> list[str]:
    labels = about.column(column)
    if "" in labels and any(labels):
        raise about.error(labels.index("") + 1, column, "the series is not named. Fill in every row.")
    return labels


def _signal(about: Table, column: int) -> Float[np.ndarray, " row"]:
    switch = {"true": 1.0, "yes": 1.0, "on": 1.0, "false": 0.0, "no": 0.0, "off": 0.0}
    states = [switch.get(cell.casefold()) for cell in about.column(column)]
    signal = about.numbers([column])[:, 0] if None in states else np.array(states)
    if np.isnan(signal).any():
        row = int(np.argmax(np.isnan(signal))) + 1
        raise about.error(row, column, f"the input {about.cells[0, column]!r} is missing. Fill in every row.")
    return signal


def _blocks(about: Table, times: Float[np.ndarray, " row"]) -> list[list[str]]:
    """Series labels for the DREAM4 layout, in which time starts again after each blank line."""
    restarts = np.diff(times) < 0
    gaps = np.diff(about.rows[1:]) > 1
    block = np.concatenate([[0], np.cumsum(restarts)])
    spans = pd.Series(times).groupby(block).agg(["min", "max"])
    if len(spans) == 1 or spans["min"].max() >= spans["max"].min():
        return []
    if gaps[restarts].all() and not gaps.all():
        about.note(f"blank lines part {len(spans)} series, as in the DREAM4 layout")
        return [[str(number + 1) for number in block]]
    if spans["min"].nunique() == 1:
        about.note(
            f"time runs {len(spans)} times from {times[0]:g}, and the runs were read as replicates of one "
            "series; add a 'series' column if they are separate experiments"
        )
    return []


def _refuse_changing_knockouts(about: Table, column: int, groups: dict[_Group, list[int]]) -> None:
    first: dict[tuple[object, ...], _Group] = {}
    for group, rows in groups.items():
        if first.setdefault(group[:2], group) != group:
            raise about.error(
                rows[0] + 1,
                column,
                "the knocked-out genes change within a series. Write the same genes in all its rows, or "
                "give these rows a series of their own.",
            )


def _share_baselines(
    about: Table, groups: dict[_Group, list[int]], times: Float[np.ndarray, " row"], control: str | None
) -> dict[_Group, list[int]]:
    """The time-zero rows that each condition without any borrows. A mere baseline leaves `groups`."""
    at_zero = {group: [row for row in rows if times[row] == 0] for group, rows in groups.items()}
    mere = [group for group in groups if at_zero[group] == groups[group]]
    donors = mere or [group for group in groups if group.condition == control and at_zero[group]]
    if not donors and len(starting := {group.condition for group in groups if at_zero[group]}) == 1:
        donors = [group for group in groups if group.condition in starting and at_zero[group]]
    baselines, lenders = {}, set()
    for group, rows in groups.items():
        fitting = [donor for donor in donors if donor[1:] == group[1:]]
        if fitting and times[rows].min() > 0:
            baselines[group] = [row for donor in fitting for row in at_zero[donor]]
            lenders.update(fitting)
    for group in lenders.intersection(mere):
        del groups[group]
    if baselines:
        borrowers = sorted({group.condition for group in baselines})
        about.note(f"the baseline at time 0 is shared with {listing(borrowers)}")
    return baselines

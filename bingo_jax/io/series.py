"""Sorting samples into time series, by what a table says about them."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from bingo_jax.data.experiments import Dataset, TimeSeries
from bingo_jax.errors import InputError, listing
from bingo_jax.io.baselines import Group, Groups, share_baselines
from bingo_jax.io.conditions import (
    Choice,
    choose_columns,
    input_names,
    named_conditions,
    read_factors,
    warn_of_mixed_conditions,
)
from bingo_jax.io.covariates import covariate_columns, read_covariate
from bingo_jax.io.design import Design
from bingo_jax.io.layouts import REPLICATE, SERIES, Samples, knockout_columns
from bingo_jax.io.signals import Signal, holds_levels, read_signal
from bingo_jax.io.spelling import MISSING, key, natural_order, respelled, unprotected
from bingo_jax.io.tables import Table, blaming
from bingo_jax.io.times import parse_time, read_times

WILD_TYPE = frozenset({"", "wt", "wildtype", "control", "ctrl", "no", "false"})


class _Roles(NamedTuple):
    """What the columns about samples are for."""

    time: int
    inputs: dict[str, int]
    replicate: int | None
    knockouts: list[int]
    conditions: Choice
    labelling: list[int]
    covariates: dict[str, int]

    @property
    def used(self) -> list[int | None]:
        named = [*self.inputs.values(), *self.covariates.values()]
        return [self.time, self.replicate, *self.knockouts, *self.conditions.columns, *self.labelling, *named]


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


def across_files(design: Design, tables: Sequence[Table]) -> Design:
    """The design, with what each of several files must know of the others."""
    conditions = {name for about in tables for name in named_conditions(about, design)}
    design = replace(design, conditions=tuple(sorted(conditions)), tables=tuple(tables))
    # The notes come when each table is read in earnest.
    choices = [(about, _roles(replace(about, notes=[]), design).conditions) for about in tables]
    crossed = {key(about.cells[0, j]) for about, choice in choices if choice.crossed for j in choice.columns}
    return replace(design, crossed=tuple(sorted(crossed)))


def assemble_series(samples: Samples, design: Design) -> tuple[Dataset, str | None]:
    """The samples as time series, and their unit of time if the table states it.

    Series are sorted by name and replicates by value, so that the order of the rows has no effect at all.
    """
    about, values, genes, in_blocks, sample_names = samples
    if not values.size:
        raise InputError(f"{about.name} holds no measurements. Give each gene a value in each sample.")
    roles = _roles(about, design)
    times, unit = read_times(about, roles.time)
    controls = roles.conditions.controls
    signals = [read_signal(about, name, j, design, controls.get(j)) for name, j in roles.inputs.items()]
    covariates = {name: read_covariate(about, j, design) for name, j in roles.covariates.items()}
    unused = [j for j in range(len(about.header)) if j not in roles.used and any(about.column(j))]
    about.set_aside(j for j in unused if about.labels(j) != sample_names)

    crossed = roles.conditions.crossed or any(signal.indicators for signal in signals)
    factors = read_factors(about, design, roles.conditions, times, crossed)
    labels = [_series_labels(about, j) for j in roles.labelling]
    if in_blocks and not labels and not factors and roles.replicate is None and not roles.knockouts:
        labels = _blocks(about, times)
    treatments = [factor for factor in factors if not factor.genotype]
    by_row = [
        Group(
            tuple(factor.levels[row] for factor in treatments),
            tuple(factor.levels[row] for factor in factors if factor.genotype),
            tuple(label[row] for label in labels),
            *knocked,
        )
        for row, knocked in enumerate(_knocked(about, roles.knockouts, genes))
    ]
    references = tuple(factor.reference for factor in treatments)
    # A column called "series" has the last word on what a series is.
    for signal in signals if about.find(SERIES[:1]) is None else ():
        if parted := _parted_by(signal, by_row, times):
            about.note(f"{signal.name!r} differs between samples of one time, so it tells series apart")
            by_row, references = parted, (*references, signal.reference)
    groups: Groups = defaultdict(list)
    for row, group in enumerate(by_row):
        groups[group].append(row)
    if roles.knockouts and about.find(SERIES) is not None:
        _refuse_changing_knockouts(about, roles.knockouts[0], groups)
    warn_of_mixed_conditions(about, unused, groups.values())

    if baselines := share_baselines(groups, times, references):
        borrowers = {" ".join(filter(None, (*group.genotypes, *group.treatments))) for group in baselines}
        about.note(f"the baseline at time 0 is shared with {listing(sorted(borrowers))}")
    treated = input_names(about, factors, [{one.levels[rows[0]] for rows in groups.values()} for one in factors], genes)
    names = None if sample_names is None else np.array(sample_names, dtype=str)
    tie_breaks = [*([] if names is None else [names]), *covariates.values()]

    series = []
    for group, own in groups.items():
        shared = baselines.get(group, [])
        rows = np.array(shared + own)
        # The treatment starts at the baseline, so the baseline takes the series' own first inputs.
        input_rows = np.array([min(own, key=times.__getitem__)] * len(shared) + own)
        order = np.lexsort([*(column[rows] for column in tie_breaks), *values[rows].T[::-1]])
        rows, input_rows = rows[order], input_rows[order]
        inputs = {
            name: column[input_rows]
            for signal in signals
            for name, column in signal.inputs.items()
            if column[input_rows].any() or not signal.indicators
        }
        for factor, input_of in zip(factors, treated, strict=True):
            if name := input_of.get(factor.levels[own[0]]):
                inputs[name] = (factor.genotype | (times[rows] >= 0)).astype(float)
        with blaming(about.name):
            series.append(
                TimeSeries(
                    values[rows],
                    times[rows],
                    inputs,
                    group.knocked_out,
                    _name(group, groups),
                    knocked_down=group.knocked_down,
                    covariates={name: column[rows] for name, column in covariates.items()},
                    sample_names=None if names is None else names[rows],
                )
            )
    series.sort(key=lambda one: natural_order(str(one.name)))
    with blaming(about.name):
        return Dataset(series, genes), unit


def _roles(about: Table, design: Design) -> _Roles:
    time = _time_column(about, design)
    inputs = {name: about.require(name, "inputs") for name in design.inputs}
    named = [about.find(SERIES), None if design.series is None else about.require(design.series, "series")]
    replicate, knockouts = about.find(REPLICATE), knockout_columns(about)
    if replicate is not None and (about.values[1:, replicate] % 1 > 0).any():
        about.note(f"the column {about.cells[0, replicate]!r} was read as replicate labels; rename it if it is a gene")
    taken = [time, replicate, *knockouts, *inputs.values()]
    taken += [about.require(name, "covariates") for name in design.covariates]
    conditions = choose_columns(about, design, taken, [j for j in inputs.values() if holds_levels(about, j, design)])
    labelling = [j for j in dict.fromkeys(named) if j is not None and j not in conditions.columns]
    covariates = covariate_columns(about, design, [time, *inputs.values(), *conditions.columns])
    return _Roles(time, inputs, replicate, knockouts, conditions, labelling, covariates)


def _knocked(about: Table, columns: list[int], genes: Collection[str]) -> list[tuple[tuple[str, ...], tuple[str, ...]]]:
    """For each row, the genes that are knocked out or down, and those that are only knocked down."""
    out: list[set[str]] = [set() for _ in range(about.length)]
    down: list[set[str]] = [set() for _ in range(about.length)]
    for column in columns:
        side = down if "down" in key(about.cells[0, column]) else out
        for found, named in zip(side, perturbed_genes(about, column, genes), strict=True):
            found.update(named)
    return [(tuple(sorted(a | b)), tuple(sorted(b - a))) for a, b in zip(out, down, strict=True)]


def _parted_by(signal: Signal, by_row: list[Group], times: Float[np.ndarray, " row"]) -> list[Group] | None:
    """Each row's group, with the signal as a further treatment wherever it differs between samples of one time."""
    if signal.levels is None:
        return None
    first: dict[tuple[Group, float], str] = {}
    rows = list(zip(by_row, times.tolist(), signal.levels, strict=True))
    mixed = {group for group, time, level in rows if first.setdefault((group, time), level) != level}
    if not mixed:
        return None
    return [group._replace(treatments=(*group.treatments, level if group in mixed else "")) for group, _, level in rows]


def _name(group: Group, groups: Collection[Group]) -> str:
    parts = [*group.genotypes, *group.treatments, *group.labels]
    if sum(other[:3] == group[:3] for other in groups) > 1:
        parts.append("+".join(group.knocked_out) + " knockout" if group.knocked_out else "wild type")
    if group.knocked_down and sum(other[:4] == group[:4] for other in groups) > 1:
        silenced = [gene for gene in group.knocked_out if gene not in group.knocked_down]
        parts[-1:] = ["+".join(silenced) + " knockout"] * bool(silenced) + ["+".join(group.knocked_down) + " knockdown"]
    return " ".join(filter(None, parts)) or "1"


def _time_column(about: Table, design: Design) -> int:
    column = design.time_column(about)
    if column is not None:
        return column
    # A sample sheet may call it anything, but then only its units tell it from a dose or a batch.
    free = [j for j, name in enumerate(about.header) if not design.is_covariate(name)]
    timed = [
        j
        for j in free
        if all(parsed := [parse_time(cell) for cell in about.column(j)]) and any(p and p[1] for p in parsed)
    ] or [j for j in free if re.search("time|hour|minute|day", about.cells[0, j], re.I)]
    if len(timed) != 1:
        raise InputError(
            f"{about.name} has no column called 'time'. Name one of {listing(about.header, 10)} with `time`."
            + design.time_advice
        )
    about.note(f"the times are in the column {about.cells[0, timed[0]]!r}")
    return timed[0]


def _series_labels(about: Table, column: int) -> list[str]:
    labels = about.column(column)
    if "" in labels and any(labels):
        raise about.error(labels.index("") + 1, column, "the series is not named. Fill in every row.")
    return labels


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


def _refuse_changing_knockouts(about: Table, column: int, groups: Groups) -> None:
    first: dict[tuple[object, ...], Group] = {}
    for group, rows in groups.items():
        if first.setdefault(group[:3], group) != group:
            raise about.error(
                rows[0] + 1,
                column,
                "the knocked-out genes change within a series. Write the same genes in all its rows, or "
                "give these rows a series of their own.",
            )

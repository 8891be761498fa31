"""Sorting samples into time series, by what a table says about them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float, Int, Shaped

from bingo_jax.data.experiments import Dataset, TimeSeries
from bingo_jax.data.names import Names
from bingo_jax.errors import InputError, listing
from bingo_jax.io.baselines import Group, Groups, share_baselines
from bingo_jax.io.conditions import (
    Choice,
    Factor,
    choose_columns,
    input_names,
    named_conditions,
    read_factors,
)
from bingo_jax.io.covariates import covariate_columns, read_covariate
from bingo_jax.io.design import Design
from bingo_jax.io.designs.check import check_design
from bingo_jax.io.designs.columns import time_column
from bingo_jax.io.knockouts import knockout_columns, perturbed_genes
from bingo_jax.io.samples import Samples
from bingo_jax.io.signals import Signal, holds_levels, read_signal
from bingo_jax.io.spelling import natural_order
from bingo_jax.io.tables import Table, blaming
from bingo_jax.io.times import read_times
from bingo_jax.io.vocabulary import COVARIATE, INPUT, REPLICATE, SERIES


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


def across_files(design: Design, tables: Sequence[Table]) -> Design:
    """The design, with what each of several files must know of the others."""
    conditions = {name for about in tables for name in named_conditions(about, design)}
    design = replace(design, conditions=tuple(sorted(conditions)), tables=tuple(tables))
    # The notes come when each table is read in earnest.
    choices = [(about, _roles(replace(about, notes=[]), design).conditions) for about in tables]
    crossed = {about.keys[j] for about, choice in choices if choice.crossed for j in choice.columns}
    return replace(design, crossed=tuple(sorted(crossed)))


def assemble_series(samples: Samples, design: Design) -> tuple[Dataset, str | None]:
    """The samples as time series, and their unit of time if the table states it.

    Series are sorted by name and replicates by value, so that the order of the rows has no effect at all.
    """
    about, values, genes, sample_names = samples.about, samples.values, samples.genes, samples.names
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
    groups, references = _grouped(samples, roles, factors, signals, times)
    if baselines := share_baselines(groups, times, references):
        borrowers = {" ".join(filter(None, (*group.genotypes, *group.treatments))) for group in baselines}
        about.note(f"the baseline at time 0 is shared with {listing(sorted(borrowers))}")
    called = _series_names(groups)
    replicate_labels = [j for j in (roles.replicate, *roles.covariates.values()) if j is not None]
    own_rows = {called[group]: rows for group, rows in groups.items()}
    check_design(samples, design, times, own_rows, [called[group] for group in baselines], unused, replicate_labels)
    treated = input_names(about, factors, [{one.levels[rows[0]] for rows in groups.values()} for one in factors], genes)
    names = None if sample_names is None else np.array(sample_names, dtype=str)
    tie_breaks = [*([] if names is None else [names]), *covariates.values()]

    series = []
    for group, own in groups.items():
        shared = baselines.get(group, [])
        rows = np.array(shared + own)
        # The treatment starts at the baseline, so the baseline takes the series' own first inputs.
        input_rows = np.array([min(own, key=times.__getitem__)] * len(shared) + own)
        order = _by_values(values[rows], [column[rows] for column in tie_breaks])
        rows, input_rows = rows[order], input_rows[order]
        inputs = {
            name: column[input_rows]
            for signal in signals
            for name, column in signal.inputs.items()
            if (column[input_rows].any() if signal.indicators else not np.isnan(column[input_rows]).all())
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
                    called[group],
                    knocked_down=group.knocked_down,
                    covariates={name: column[rows] for name, column in covariates.items()},
                    sample_names=None if names is None else names[rows],
                )
            )
    series.sort(key=lambda one: natural_order(str(one.name)))
    with blaming(about.name):
        return Dataset(series, genes, symbols=samples.symbols), unit


def _roles(about: Table, design: Design) -> _Roles:
    time = time_column(about, design)
    assert time is not None, "`settled` has added one"
    if design.time_column(about) is None:
        about.note(f"the times are in the column {about.cells[0, time]!r}")
    inputs = {name: about.require(name, "inputs") for name in design.inputs}
    inputs |= {name.removeprefix(INPUT): j for j, name in enumerate(about.header) if name.startswith(INPUT)}
    named = [about.find(SERIES), None if design.series is None else about.require(design.series, "series")]
    replicate, knockouts = about.find(REPLICATE), knockout_columns(about)
    if replicate is not None and (about.values[1:, replicate] % 1 > 0).any():
        about.note(f"the column {about.cells[0, replicate]!r} was read as replicate labels; rename it if it is a gene")
    taken = [time, replicate, *knockouts, *inputs.values()]
    taken += [about.require(name, "covariates") for name in design.covariates]
    taken += [j for j, name in enumerate(about.header) if name.startswith(COVARIATE)]
    conditions = choose_columns(
        about, design, time, taken, [j for j in inputs.values() if holds_levels(about, j, design)]
    )
    labelling = [j for j in dict.fromkeys(named) if j is not None and j not in conditions.columns]
    covariates = covariate_columns(about, design, [time, *inputs.values(), *conditions.columns])
    return _Roles(time, inputs, replicate, knockouts, conditions, labelling, covariates)


def _grouped(
    samples: Samples, roles: _Roles, factors: list[Factor], signals: list[Signal], times: Float[np.ndarray, " row"]
) -> tuple[Groups, tuple[str | None, ...]]:
    """The rows of each series, and the reference level of each treatment that tells series apart."""
    about = samples.about
    labels = [_series_labels(about, j) for j in roles.labelling]
    if samples.in_blocks and not labels and not factors and roles.replicate is None and not roles.knockouts:
        labels = _blocks(about, times)
    treatments = [factor for factor in factors if not factor.genotype]
    by_row = [
        Group(
            tuple(factor.levels[row] for factor in treatments),
            tuple(factor.levels[row] for factor in factors if factor.genotype),
            tuple(label[row] for label in labels),
            *knocked,
        )
        for row, knocked in enumerate(_knocked(about, roles.knockouts, Names(samples.genes, samples.symbols)))
    ]
    references = tuple(factor.reference for factor in treatments)
    # A column called "series" has the last word on what a series is.
    for signal in signals if about.find(["series"]) is None else ():
        if parted := _parted_by(signal, by_row, times):
            about.note(f"{signal.name!r} differs between samples of one time, so it tells series apart")
            by_row, references = parted, (*references, signal.reference)
    groups: Groups = defaultdict(list)
    for row, group in enumerate(by_row):
        groups[group].append(row)
    if roles.knockouts and about.find(SERIES) is not None:
        _refuse_changing_knockouts(about, roles.knockouts[0], groups)
    return groups, references


def _knocked(about: Table, columns: list[int], genes: Names) -> list[tuple[tuple[str, ...], tuple[str, ...]]]:
    """For each row, the genes that are knocked out or down, and those that are only knocked down."""
    out: list[set[str]] = [set() for _ in range(about.length)]
    down: list[set[str]] = [set() for _ in range(about.length)]
    for column in columns:
        side = down if "down" in about.keys[column] else out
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


def _series_names(groups: Collection[Group]) -> dict[Group, str]:
    """Each series' name. Labels that run together, as "a b" with "c" and "a" with "b c" do, get a number."""
    names: dict[Group, str] = {}
    seen: Counter[str] = Counter()
    for group in groups:
        seen[name := _series_name(group, groups)] += 1
        names[group] = name if seen[name] == 1 else f"{name} ({seen[name]})"
    return names


def _series_name(group: Group, groups: Collection[Group]) -> str:
    parts = [*group.genotypes, *group.treatments, *group.labels]
    if sum(other[:3] == group[:3] for other in groups) > 1:
        parts.append("+".join(group.knocked_out) + " knockout" if group.knocked_out else "wild type")
    if group.knocked_down and sum(other[:4] == group[:4] for other in groups) > 1:
        silenced = [gene for gene in group.knocked_out if gene not in group.knocked_down]
        parts[-1:] = ["+".join(silenced) + " knockout"] * bool(silenced) + ["+".join(group.knocked_down) + " knockdown"]
    return " ".join(filter(None, parts)) or "1"


def _by_values(
    values: Float[np.ndarray, "row gene"], tie_breaks: list[Shaped[np.ndarray, " row"]]
) -> Int[np.ndarray, " row"]:
    """The order of the rows by the first gene, then by the next. One sort on all genes would take far more memory."""
    order = np.lexsort(tie_breaks) if tie_breaks else np.arange(len(values))
    for end in range(values.shape[1], 0, -1000):
        order = order[np.lexsort(values[order, max(0, end - 1000) : end].T[::-1])]
    return order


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

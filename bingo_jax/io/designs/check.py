"""The check of a design, whatever it was read from: one that no lab would run was misread, and is refused."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations

import numpy as np
from jaxtyping import Float

from bingo_jax.errors import InputError, listing, warn
from bingo_jax.io.conditions import determines, is_like_a_condition
from bingo_jax.io.design import Design
from bingo_jax.io.samples import Samples
from bingo_jax.io.tables import Table
from bingo_jax.io.vocabulary import CLOCK, DAY, SAMPLE, is_setting

SHOWN_ROWS = 12

_NUISANCE = re.compile(
    r"batch|plate|well|lane|date|note|comment|donor|sex|gender|^(bio|tech)?.{0,7}rep(?!orter|ress)|mouse|animal|subject"
    r"|patient|individual|participant|volunteer|operator|technician|person|^user|^run|flowcell|^lib|barcode|index|^rin"
    r"|cage|litter|^block|^pool|^chip|^array|slide|^kit|instrument|platform|layout|strand|file|fastq|^phase$|leiden"
    r"|louvain|cluster|^(plant|pot|tray|flask|dish|tank|culture|tube|prep|extraction|passage)(id|no|number)?$"
)
"""The keys of columns that tell replicates apart, and are no conditions."""

Rows = Mapping[str, Sequence[int]]
"""The rows of each series, by its name."""


def is_nuisance(about: Table, column: int) -> bool:
    return about.keys[column] in SAMPLE or _NUISANCE.search(about.keys[column]) is not None


def sheet_to_fill(names: Sequence[str], advice: str = "", times: Sequence[float] = ()) -> str:
    """The end of a message that asks for a sample sheet."""
    text = io.StringIO()
    rows = [[name, "", f"{times[i]:g}" if len(times) else ""] for i, name in enumerate(names[:SHOWN_ROWS])]
    csv.writer(text, lineterminator="\n").writerows([["sample", "condition", "time"], *rows])
    more = f"... and {len(names) - SHOWN_ROWS} more rows" if len(names) > SHOWN_ROWS else ""
    return f"a sample sheet with `samples`.{advice} Fill in this one:\n\n{text.getvalue()}{more}".rstrip()


def check_design(
    samples: Samples,
    design: Design,
    times: Float[np.ndarray, " row"],
    own: Rows,
    borrowing: Collection[str],
    unused: Collection[int],
    labels: Collection[int],
) -> None:
    """Refuse a design that is more likely a misreading than an experiment.

    Args:
        own: the rows of each series, without a baseline that it borrows.
        borrowing: the series that borrow one.
        unused: the columns of `samples.about` that have no role.
        labels: those of replicates and covariates.
    """
    about = samples.about
    spelled_out = about.find(["series"]) is not None
    splits = (_splitting(about, j, design, times, own, labels) for j in unused if not spelled_out)
    cause = (
        (samples.inferred and _odd_times(about, times, len(own)))
        or _lone_samples(own)
        or _lone_times(own, times, borrowing, samples.inferred)
        or next(filter(None, splits), None)
    )
    if cause and samples.names:
        known = [] if samples.inferred else times.tolist()
        raise InputError(f"{about.name}: {cause} Or pass " + sheet_to_fill(samples.names, times=known))
    if cause:
        raise InputError(f"{about.name}: {cause} A row should read like this:\n\ncondition,time,...\ncontrol,0,...")
    for column in (j for j in unused if is_setting(about.cells[0, j]) and len(set(about.labels(j)) - {""}) > 1):
        if any(len({about.cells[row + 1, column] for row in rows}) > 1 for rows in own.values()):
            warn(
                f"{about.name}: {about.cells[0, column]!r} changes within a series, and was not used. Name it in "
                "`inputs` if it drives the genes, rename it if it is a gene, or delete it."
            )
    for column in (j for j in unused if is_like_a_condition(about, j)):
        levels = [label.casefold() for label in about.labels(column)]
        if any(len({levels[row] for row in rows} - {""}) > 1 for rows in own.values()):
            warn(
                f"{about.name}: samples that differ in {about.cells[0, column]!r} were put in one series. If it "
                "holds conditions, name the control of each such column with `control`, as in 'WT,mock'. "
                "Otherwise name it in `series` or `covariates`, or delete it."
            )


def _odd_times(about: Table, times: Float[np.ndarray, " row"], series: int) -> str | None:
    """Numbers that stood where names do, with no unit."""
    column = about.find(["time"])
    if column is None or about.words[1:, column].any():
        return None
    shown = listing(dict.fromkeys(about.column(column)), 4)
    serial = series > 1 and sorted(times) == list(range(1, len(times) + 1))
    if serial or times.max() / 2 < times.min() >= 1000 or times.min() >= 10**5:
        return f"the times would be {shown}, which look like ids or dates. Write the time since the start, with a unit."
    unordered = len(set(times)) == len(times) > 3 and (np.diff(times) < 0).any() and (np.diff(times) > 0).any()
    if unordered and times.all() and np.mean(np.abs(times * 4 - np.round(times * 4)) > 1e-9) > 0.5:
        return f"the times would be {shown}, which look like measurements. If the header is missing, add one."
    return None


def _lone_samples(own: Rows) -> str | None:
    if len(own) > 2 and all(len(rows) == 1 for rows in own.values()):
        return (
            f"each sample would be a series of its own ({listing(own, 4)}), with too few time points. Give the samples "
            "of one time course the same condition."
        )
    return None


def _lone_times(own: Rows, times: Float[np.ndarray, " row"], borrowing: Collection[str], inferred: bool) -> str | None:
    """One time beside a baseline makes sense for a few conditions, at a time at which they can be compared."""
    sampled = {name: set(times[rows].tolist()) for name, rows in own.items()}
    lone = {name: min(found) for name, found in sampled.items() if len(found) == 1}
    if short := [name for name in lone if name not in borrowing]:
        return (
            f"there are too few time points in series {short[0]!r}: 1. A series needs at least 2. Give the samples "
            "of one time course the same condition, or give a lone measurement as a steady state."
        )
    courses = [name for name in sampled if name not in lone]
    compared = set().union(*(sampled[name] for name in courses))
    odd = [name for name, time in lone.items() if time not in compared]
    if not (len({lone[name] for name in odd}) > 1 and len(odd) > len(courses) or (inferred and courses)):
        odd = []
    if inferred:  # "WT_2h_1_redo"
        odd += [
            name for name in lone if any(re.match(re.escape(other) + r"[\W_]+\d(?![^\W_])", name) for other in courses)
        ]
    if odd:
        found = ", ".join(f"{name!r} at {lone[name]:g}" for name in list(dict.fromkeys(odd))[:4])
        return (
            f"some conditions would have one time of their own: {found}. Give the samples of one time course the "
            "same condition, with neither the time nor the replicate in it."
        )
    return None


def _splitting(
    about: Table, column: int, design: Design, times: Float[np.ndarray, " row"], own: Rows, labels: Collection[int]
) -> str | None:
    """An unused column whose levels run side by side through a series may well hold conditions."""
    name, levels = about.cells[0, column], [label.casefold() for label in about.labels(column)]
    chosen = design.control is not None or design.series is not None
    if is_nuisance(about, column) or (chosen and is_like_a_condition(about, column)):
        return None
    if design.time is not None and about.keys[column] in DAY:  # the caller took the days for replicates
        return None
    if any(determines(about, [j], column) and determines(about, [column], j) for j in labels):
        return None
    if all(re.fullmatch(r"((bio)?rep(licate)?|r|mouse|animal|donor|batch|lane)[\W_]*\d+|", level) for level in levels):
        return None
    measured = about.keys[column] in CLOCK or re.search("day|cycle", about.keys[column]) or is_setting(name)
    numbered = all(level.isdigit() for level in levels) and "0" not in levels and not measured
    for rows in own.values():
        by_time: dict[float, Counter[str]] = defaultdict(Counter)
        for row in (row for row in rows if levels[row]):
            by_time[times[row]][levels[row]] += 1
        if numbered and all(
            sorted(found.elements(), key=int) == [str(i + 1) for i in range(found.total())]
            for found in by_time.values()
        ):
            continue  # it counts the replicates
        lasting = Counter(level for found in by_time.values() for level in found)
        pairs = Counter(
            pair
            for found in by_time.values()
            for pair in combinations(sorted(level for level in found if lasting[level] > 1)[:20], 2)
        )
        if pairs and max(pairs.values()) >= max(2, len(by_time) / 2):
            shown = listing(sorted(set(about.labels(column)) - {""}), 4)
            return (
                f"the unused column {name!r} splits the time points into {shown}, "
                "which would be read as replicates. If they are conditions, call the column 'condition' or name its "
                "reference with `control`; if it is a second time, join the two in one. Otherwise name it in `series` "
                "or `covariates`, or delete it."
            )
    return None

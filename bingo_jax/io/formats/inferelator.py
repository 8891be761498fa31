"""The Inferelator's metadata, in which each sample names the one before it and the time since then."""

from __future__ import annotations

import os
from collections import Counter

import numpy as np

from bingo_jax.errors import InputError, listing
from bingo_jax.io.tables import Table


def read_sheet(table: Table) -> Table | None:
    """A sheet of sample, series and time. Where a course branches, each branch is a series from the start."""
    if not {"prevcol", "delt"} <= set(table.keys):
        return None
    previous, step = table.keys.index("prevcol"), table.keys.index("delt")
    name = table.keys.index("condname") if "condname" in table.keys else 0
    names, before = table.column(name), table.labels(previous)
    row_of = {sample: row for row, sample in enumerate(names)}
    if repeated := [row for row, sample in enumerate(names) if row_of[sample] != row]:
        raise table.error(repeated[0] + 1, name, f"the sample {names[repeated[0]]!r} is listed twice. Keep one row.")
    for row, sample in enumerate(before):
        if sample and sample not in row_of:
            raise table.error(row + 1, previous, f"no row is about the sample {sample!r}. Correct the name.")
        if sample and not 0 < table.values[row + 1, step] < np.inf:
            raise table.error(row + 1, step, f"this is the time since {sample!r}. Give a number above 0.")
    earlier = set(before)
    courses = []
    for last in (row for row, sample in enumerate(names) if before[row] and sample not in earlier):
        course = [last]
        while before[course[-1]] and len(course) <= len(names):
            course.append(row_of[before[course[-1]]])
        courses.append(course[::-1])
    placed = {row for course in courses if not before[course[0]] for row in course}
    if circling := [row for row, sample in enumerate(before) if sample and row not in placed]:
        raise table.error(
            circling[0] + 1, previous, "the samples before this one run in a circle. Correct one of them."
        )
    if not courses:
        raise InputError(f"{table.name} has no time course: no sample names another in 'prevCol'. Add one.")
    if single := [sample for row, sample in enumerate(names) if row not in placed]:
        table.note(
            f"{len(single)} samples in no time course were set aside (`multifactorial` takes such): {listing(single)}"
        )

    series = [_course_name([names[row] for row in course]) for course in courses]
    counts = Counter(series)
    series = [
        one if one and counts[one] == 1 else names[course[-1]] for one, course in zip(series, courses, strict=True)
    ]
    times = [
        round(time, 12) for course in courses for time in np.cumsum([0, *table.values[1:, step][course[1:]]]).tolist()
    ]
    sheet = table.take([0, *(row + 1 for course in courses for row in course)])
    sheet = sheet.with_column("sample", sheet.column(name), name, keep=False)
    own = [
        j for j, key in enumerate(sheet.keys) if key in ("ists", "is1stlast", "prevcol", "delt", "time", "series", "")
    ]
    sheet = sheet.with_column("time", list(map(repr, times)), step)
    labels = [one for one, course in zip(series, courses, strict=True) for _ in course]
    return sheet.with_column("series", labels, previous).without(own)


def _course_name(samples: list[str]) -> str:
    """What the names of a course's samples start with, short of a number that they only partly share."""
    start = os.path.commonprefix(samples)
    if any(sample[len(start) :][:1].isdigit() for sample in samples):
        start = start.rstrip("0123456789")
    return start.strip(" _.-")

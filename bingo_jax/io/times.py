"""Times as people write them: "30", "30min", "day 2", and inside sample names such as "Control 2h_2"."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from bingo_jax.errors import listing
from bingo_jax.io.spelling import key
from bingo_jax.io.tables import Table

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}

_UNIT = r"(?:seconds?|secs?|s|minutes?|mins?|m|hours?|hrs?|hp[ift]|h|days?|dp[ift]|d|weeks?|wks?|w)"
_NUMBER = r"(?:\d+(?:[.,]\d+)?|\.\d+)"
_SIGN = r"(?:(?<![^\s_])-)?"  # a hyphen after a word is a separator
_PREFIX = r"(?:time[ _]?point|time|tp|zt|ct|t)[ _=]?"
_DURATION = rf"{_NUMBER}[ _]?{_UNIT}(?![a-z])"
# The spellings of a time within a name, the surest first.
_SPELLINGS = [
    re.compile(pattern, re.I)
    for pattern in (
        rf"(?:(?<![a-z0-9])(?:{_PREFIX}|x))?(?P<time>{_SIGN}{_DURATION}(?: ?{_DURATION})?)",
        rf"(?<![a-z0-9])(?P<time>(?:day|d|hour|week|min)[ _]?{_NUMBER})(?![a-z0-9])",
        rf"(?<![a-z0-9]){_PREFIX}(?P<time>-?{_NUMBER})(?![a-qs-z0-9])",
        rf"^x?(?P<time>-?{_NUMBER})(?![a-z0-9])",
    )
]
_REPLICATE = re.compile(r"(?<![a-z])(?:replicate|rep|r)[ _.-]?(\d+)(?![a-z0-9])", re.I)
_TRAILING_LABEL = re.compile(r"[ _.#(-]+(\d+|[a-h])\)?$", re.I)
_TIME_HEADERS = [
    re.compile(rf"(?:(?:sampling|elapsed)\W*)?time(?:[\W_]*points?|s)?(?:[\W_]*(?:in\W+)?({_UNIT}))?\W*", re.I),
    re.compile(r"(seconds|minutes?|min|hours?|hrs|days?|weeks?|hp[if]|dp[if])", re.I),
    re.compile(rf"(?:t|ZT|Zeit)(?:[\W_]+({_UNIT})\W*)?"),  # a capital T is a gene
]


class SampleName(NamedTuple):
    condition: str
    time: str
    replicate: str


def _split(name: str, place: int, words: bool) -> SampleName | None:
    """At the `place`-th of its times. With `words`, the 2 of "0h_WT_2" is a replicate, like that of "WT_0h_2"."""
    for spelling in _SPELLINGS:
        if matches := list(spelling.finditer(name)):
            # Beside another time, "35S", "2D" and "1M" are a promoter, a culture and a dose.
            time = ([match for match in matches if not re.search(r"\d[SMDW]$", match["time"])] or matches)[place]
            after = name[time.end() :]
            rest = name[: time.start()].rstrip(" _.-") + after
            labelled = after and (words or _TRAILING_LABEL.fullmatch(after))
            label = _REPLICATE.search(rest) or (_TRAILING_LABEL.search(rest) if labelled else None)
            if label:
                rest = rest[: label.start()] + rest[label.end() :]
            return SampleName(rest.strip(" _.-"), time["time"], label[1] if label else "")
    return None


def split_sample_names(table: Table) -> dict[int, SampleName]:
    """The parts of each name in the header that holds a time, such as "Control 2h_2", by column."""

    def split(place: int, words: bool) -> dict[int, SampleName]:
        return {j: parts for j, name in enumerate(table.header) if (parts := _split(name, place, words))}

    first, last = (split(place, True) for place in (0, -1))
    early, late = (len({parts.time for parts in names.values()}) for names in (first, last))
    if early == late and (unclear := [j for j in first if first[j] != last[j]]):
        raise table.error(
            0,
            unclear[0],
            f"the sample name {table.cells[0, unclear[0]]!r} holds two times. Keep only the time of sampling, "
            "or describe the samples in a sample sheet with `samples`.",
        )
    labelled, whole = (first, split(0, False)) if early > late else (last, split(-1, False))
    endings = [labelled[j].replicate.casefold() for j in whole if whole[j] != labelled[j]]
    if not endings:
        return whole
    # Replicates count from 1 or from A, unless every sample has a number of its own; "IL-4" and "IL-6" do neither.
    counts = Counter(endings)
    counted = any(set(counts) == set(map(str, run[: len(counts)])) for run in (range(1, 999), range(999), "abcdefgh"))
    if not counted and min(counts.values()) > 1:
        return whole
    table.note(f"the endings {listing(counts)} of the sample names were read as replicates, not as conditions")
    return labelled


def find_time_column(table: Table, name: str | None, excluded: Collection[str] = ()) -> int | None:
    """The named column, or the one with a header such as "Time (h)" or "hours"."""
    if name is not None:
        return table.require(name, "time")
    skipped = set(map(key, excluded))
    headers = ["" if skipped and key(header) in skipped else header for header in table.header]
    # The first column of a matrix lists all genes, and "Hr", "min" and "t" are among them.
    for pattern in _TIME_HEADERS[:1] if table.transposed else _TIME_HEADERS:
        if found := [j for j, header in enumerate(headers) if pattern.fullmatch(header)]:
            if "point" in table.header[found[0]].casefold() and not table.transposed:  # it may only number them
                found += [j for j, header in enumerate(headers) if _TIME_HEADERS[1].fullmatch(header)]
            if len(found) > 1:
                raise table.error(0, found[1], "this is a second time column. Delete one, or pass `time`.")
            return found[0]
    return None


def read_times(table: Table, column: int) -> tuple[Float[np.ndarray, " row"], str | None]:
    """The times in a column, and their unit if the file states it. Several units become the largest."""
    times = table.values[1:, column].copy()
    units: list[str | None] = [None] * len(times)
    for row in np.flatnonzero(~np.isfinite(times)).tolist():
        text = table.cells[row + 1, column]
        parsed = parse_time(text)
        if parsed is None:
            problem = f"the time {text!r} is not a number" if text else "the time is missing"
            raise table.error(row + 1, column, f"{problem}. Write the time since the start, such as 90, 1.5h or 90min.")
        times[row], units[row] = parsed
    matches = (pattern.fullmatch(table.cells[0, column]) for pattern in _TIME_HEADERS)
    declared = next((_unit(match[1]) for match in matches if match and match[1]), None)
    stated = sorted({unit for unit in units if unit}, key=SECONDS.__getitem__)
    if not stated:
        return times, declared
    common = declared or stated[-1]
    for row, unit in enumerate(units):
        if unit:
            times[row] = round(times[row] * SECONDS[unit] / SECONDS[common], 12)  # so that 6min equals 0.1h
        elif times[row] and not declared:
            raise table.error(
                row + 1,
                column,
                f"the time {table.cells[row + 1, column]!r} has no unit, but others are in "
                f"{' and '.join(stated)}. Give every time its unit, or write plain numbers in one unit.",
            )
    if stated != [common]:
        table.note(f"times in {' and '.join(stated)} were converted to {common}")
    return times, common


def parse_time(text: str) -> tuple[float, str | None] | None:
    """The number and the unit of a cell that holds a time and nothing else."""
    if clock := re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d)", text):
        return int(clock[1]) + int(clock[2]) / 60 + int(clock[3]) / 3600, "hours"
    match = next(filter(None, (spelling.fullmatch(text) for spelling in _SPELLINGS)), None)
    if match is None:
        return None
    numbers = [float(number.replace(",", ".")) for number in re.findall(_NUMBER, match["time"])]
    units = [_unit(unit) for unit in re.findall("[A-Za-z]+", match["time"])]
    rest = numbers[1] * SECONDS[units[1]] / SECONDS[units[0]] if len(units) == 2 else 0
    return (numbers[0] + rest) * (-1 if "-" in match["time"] else 1), units[0] if units else None


def _unit(spelling: str) -> str:
    return next(unit for unit in SECONDS if unit[0] == spelling[0].casefold())

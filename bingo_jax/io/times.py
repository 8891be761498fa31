"""Times as people write them: "30", "30min", "day 2", "ZT6" and "E10.5"."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

import numpy as np
from jaxtyping import Float

from bingo_jax.io.spelling import key
from bingo_jax.io.tables import Table

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}

UNIT = (
    r"(?:seconds?|secs?|s|minutes?|mins?|mpi|m|hours?|hrs?|hp[ifta]|hapf|hael|ha[ipft]|h|days?|dp[iftacg]|da[pfgsiat]|div|d"
    r"|weeks?|wks?|wp[icf]|wa[pfgst]|w)"
)
NUMBER = r"(?:\d+(?:(?:[.,]|(?-i:p))\d+)?|(?<![^\W_])\.\d+)"
PREFIX = r"(?:time[ _]?point|time|tp|zt|ct|t)[ _=]?"
CLOCK_TIME = rf"(?:[zc]t[ _]?{NUMBER}|(?:0?[1-9]|1[0-2])(?::[0-5]\d)? ?(?-i:[ap]m|[AP]M)|\d\d?:[0-5]\d(?::00)?)"
_SIGN = r"(?:(?<![^\s_])-)?"  # a hyphen after a word is a separator
# The M of "6_M1" is a mouse, and the day of "1_day3" belongs to the 3.
_DURATION = rf"{NUMBER}(?![ _]{UNIT}\d+(?![\d.]*{UNIT})|(?-i:[SMDW])\d+(?![\d.]*{UNIT}))[ _]?{UNIT}(?![a-z])"
SPELLINGS = [
    re.compile(pattern, re.I)
    for pattern in (
        rf"(?:(?<![a-z0-9])(?:{PREFIX}|x))?(?P<time>{_SIGN}{_DURATION}(?: ?{_DURATION})?)",
        rf"(?<![a-z0-9])(?P<time>(?:day|div|da[pf]|dp[if]|d|hour|week|wk|min)[ _]?{NUMBER})(?![a-z0-9])",
        rf"(?<![a-z0-9]){PREFIX}(?P<time>-?{NUMBER})(?![a-z0-9](?<![rmf])|[mf](?!\d))",
        rf"^x?(?P<time>-?{NUMBER})(?![a-z0-9])",
    )
]
"""The spellings of a time within a name, the surest first."""
STAGE = re.compile(r"(?<![a-zA-Z0-9])(?:[Ee]|PN?D?)(?P<time>\d\d?(?:[.p]\d\d?)?)(?![a-zA-Z0-9])")
"""An embryonic or a postnatal day. E2 and P53 are other things too, so only a whole column can be of stages."""
BASELINE = re.compile(
    r"(?<![a-z])(?:baseline|basal|pre(?:[ _-]?(?:treatment|dose|stim))?|before|initial"
    r"|un(?:treated|stim(?:ulated)?|induced))(?![a-z])",
    re.I,
)
"""What stands for time 0."""
_TIME_HEADERS = [
    re.compile(rf"(?:(?:sampling|elapsed)\W*)?time(?:[\W_]*points?|s)?(?:[\W_]*(?:in\W+)?({UNIT}))?\W*", re.I),
    re.compile(r"(seconds|minutes?|min|hours?|hrs|days?|weeks?|hp[if]|dp[if])", re.I),
    re.compile(rf"(?:t|ZT|Zeit)(?:[\W_]+({UNIT})\W*)?"),  # a capital T is a gene
]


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


def read_times(table: Table, column: int, gaps: bool = False) -> tuple[Float[np.ndarray, " row"], str | None]:
    """The times in a column, and their unit if the file states it. Several units become the largest.

    Args:
        gaps: whether a time may be missing or infinite.
    """
    times = table.values[1:, column].copy()
    units: list[str | None] = [None] * len(times)
    stages = [STAGE.fullmatch(text) for text in table.labels(column) if text]
    staged = all(stages) and len({stage[0][0].upper() for stage in stages if stage}) == 1
    for row in np.flatnonzero(table.words[1:, column] if gaps else ~np.isfinite(times)).tolist():
        text = table.cells[row + 1, column]
        parsed = parse_time(text.lstrip("EePND") if staged else text)
        if parsed is None:
            problem = f"the time {text!r} is not a number" if text else "the time is missing"
            raise table.error(row + 1, column, f"{problem}. Write the time since the start, such as 90, 1.5h or 90min.")
        times[row], units[row] = parsed
    matches = (pattern.fullmatch(table.cells[0, column]) for pattern in _TIME_HEADERS)
    declared = next((_unit(match[1]) for match in matches if match and match[1]), None)
    stated = sorted({unit for unit in units if unit}, key=SECONDS.__getitem__)
    if not stated:
        return times, declared
    if stated[0] == "minutes" and "hours" not in stated and len(stated) > 1:
        for row in (row for row, unit in enumerate(units) if unit == "minutes" and 0 < times[row] <= 24):
            if (text := table.cells[row + 1, column])[-1] in "mM":
                problem = f"beside {stated[-1]}, {text!r} may be in months. Write it in {stated[-1]}, or with 'min'."
                raise table.error(row + 1, column, problem)
    common = declared or stated[-1]
    for row, unit in enumerate(units):
        if unit:
            times[row] = round(times[row] * SECONDS[unit] / SECONDS[common], 12)  # so that 6min equals 0.1h
        elif times[row] and np.isfinite(times[row]) and not declared:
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
    match = next(filter(None, (spelling.fullmatch(text) for spelling in SPELLINGS)), None)
    if match is None:
        return None
    numbers = [float(re.sub("[,p]", ".", number)) for number in re.findall(NUMBER, match["time"])]
    units = [_unit(unit) for unit in re.findall("[A-Za-z]+", re.sub(NUMBER, " ", match["time"]))]
    rest = numbers[1] * SECONDS[units[1]] / SECONDS[units[0]] if len(units) == 2 else 0
    return (numbers[0] + rest) * (-1 if "-" in match["time"] else 1), units[0] if units else None


def in_unit(time: object, unit: str | None) -> float:
    """A number, or a time such as "90min" in the unit of the data. NaN if it is neither, or the data have no unit."""
    number, own = (parse_time(time.strip()) if isinstance(time, str) else None) or (np.nan, None)
    if own is not None:
        return number * SECONDS[own] / SECONDS[unit] if unit else np.nan
    try:
        return float(time)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return number


def elapsed_hours(days: Sequence[float], clocks: Sequence[str]) -> list[float] | None:
    """The hours from the start of the first day, given times of day such as "ZT6" or "18:30". None if in doubt."""
    hours = []
    for clock in clocks:
        half = clock[-2:].casefold() if re.fullmatch(r"\d.*[ap]m", clock, re.I) else ""
        hour, _, minutes = clock[: len(clock) - len(half)].strip().partition(":")
        if (parsed := parse_time(hour)) is None or not re.fullmatch(r"(\d\d(:00)?)?", minutes):
            return None
        whole = parsed[0] % 12 + 12 * (half == "pm") if half else parsed[0]
        hours.append(whole + int(minutes[:2] or 0) / 60)
    first = min(days)
    if max(hours) > 24:  # the clock runs on, so the days can only repeat what it says
        return (
            hours if all(0 <= hour - 24 * (day - first) <= 24 for day, hour in zip(days, hours, strict=True)) else None
        )
    # Days far apart are ages at which a cycle was followed.
    if (np.diff(np.unique(days)) != 1).any():
        return None
    return [24 * (day - first) + hour for day, hour in zip(days, hours, strict=True)]


def _unit(spelling: str) -> str:
    return next(unit for unit in SECONDS if unit[0] == spelling[0].casefold())

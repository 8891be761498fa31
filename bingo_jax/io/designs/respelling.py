"""Spellings of a time that only all the names together can tell from another, each rewritten so that it is plain."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping

from bingo_jax.io.times import CLOCK_TIME, NUMBER, PREFIX, UNIT, elapsed_hours

Texts = dict[int, str]
"""Names by their position."""

_FRACTIONS = {"5", "25", "75", "50", "33", "67", "125"}


class UnclearName(Exception):
    """The position of a name that has two readings, and what is wrong with it."""


def respelled_times(names: Texts) -> tuple[Texts, list[str]]:
    """The names with plain times, and a note on each kind of change."""
    steps: list[tuple[Callable[[Texts], Texts], str]] = [
        (_letters, "the letters after the times were read as replicates"),
        (_dotted, "the numbers after a dot were read as replicates, not as fractions of the time"),
        (_dots_as_separators, ""),
        (_fractions, "numbers such as 0_5 were read as fractions of the time"),
        (_fractions_without_unit, "numbers such as 0_5 were read as fractions of the time"),
        (_minutes_after_hours, "times such as 1h30 were read as hours and minutes"),
        (_refuse_lost_points, ""),
        (_number_after_unit, ""),
        (_days_and_clocks, "days and clock times were joined into hours from the start of the first day"),
    ]
    notes = []
    for step, note in steps:
        if changed := step(names):
            names = names | changed
            notes += [note] * bool(note)
    return names, notes


def counts_up(labels: Collection[str], zero: bool = True) -> bool:
    """Whether labels run 1, 2, 3 or a, b, c without a gap, as those of replicates do."""
    found = {label.casefold().lstrip("0") or "0" for label in labels}
    runs = [range(1, len(found) + 1), "abcdefgh", ("i", "ii", "iii", "iv", "v", "vi"), *[range(len(found))] * zero]
    return any(found == set(map(str, run[: len(found)])) for run in runs)  # type: ignore[index]


def _search(pattern: str, names: Texts) -> dict[int, re.Match[str]]:
    compiled = re.compile(pattern, re.I)
    return {j: match for j, name in names.items() if (match := compiled.search(name))}


def _with(matches: Mapping[int, re.Match[str]], group: str, text: str) -> Texts:
    return {j: one.string[: one.start(group)] + text + one.string[one.end(group) :] for j, one in matches.items()}


def _letters(names: Texts) -> Texts:
    """ZT0A, ZT0B and 2hA. The D of ZT0D is no day if there is a ZT0C."""
    time = rf"(?<![a-z0-9])(?:{PREFIX}|day|d|e|p|x|^){NUMBER}|\d{UNIT}"
    found = _search(rf"(?:{time})(?P<gap>)(?P<letter>[a-h]|r(?:ep)?\d+)(?![a-z0-9])", names)
    letters = {match["letter"].casefold() for match in found.values() if len(match["letter"]) == 1}
    if not counts_up(letters):
        found = {j: match for j, match in found.items() if match["letter"].casefold() not in "dh"}
    return _with(found, "gap", "_") if letters & {"a", "b"} or not letters else {}


def _dotted(names: Texts) -> Texts:
    """CT2.1 and CT2.2, or CT2 and CT2.1 as R and pandas tell equal names apart."""
    number = r"(?P<whole>\d+(?:p\d+)?)(?:(?P<dot>\.)(?P<part>\d+))?(?P<more>\.\d+)?"
    found = _search(
        rf"(?:(?<![a-z0-9])(?:{PREFIX}|day[ _]?|week[ _]?|d)|^[xe]?){number}(?![a-z0-9.]|[ _]{UNIT}\b)", names
    )
    true = {(one["whole"], one["part"]) for one in found.values() if one["more"]}  # the 0.5 of 0.5.1
    parts = defaultdict(set)
    for one in found.values():
        if (one["whole"], one["part"]) not in true:
            parts[float(one["whole"].replace("p", "."))].add(one["part"])
    dotted = {j: one for j, one in found.items() if one["part"] and (one["whole"], one["part"]) not in true}
    endings = {one["part"] for one in dotted.values()}
    repeated = [own for own in parts.values() if len(own) > 1]
    tenths = endings == set("123456789") and max(parts) - min(parts) < len(parts)
    if tenths or not dotted:
        return {}
    early = sum(not own.isdisjoint({"1", "2"}) for own in repeated)
    # If a fraction has an ending too, the dot is not what marks fractions.
    sure = true or any("p" in one["whole"] for one in dotted.values())
    if (early > 1 and counts_up(endings, zero=False)) or (sure and "5" not in endings):
        return _with(dotted, "dot", "_")
    numbered = len(dotted) == len(found) and len(parts) > 1 and counts_up(endings, zero=False)
    if sure or numbered or sum(own >= {"1", "2"} and len(own) < 6 for own in repeated) > 1:
        raise UnclearName(next(iter(dotted)), "may end in a fraction of the time or in a replicate")
    return {}


def _dots_as_separators(names: Texts) -> Texts:
    """Col0.2h and Col0.12h, as R writes "Col0 2h": a fraction would not be there at every time."""
    found = _search(
        rf"^(?P<head>(?!x\d).*[a-z.])(?<!\d\.)(?P<whole>\d+)(?P<dot>\.)(?P<part>\d+)\.?{UNIT}(?![a-z])", names
    )
    parts = defaultdict(set)
    for one in found.values():
        parts[one["head"], one["whole"]].add(one["part"])
    undotted = [name for j, name in names.items() if j not in found]
    separated = {
        start
        for start, own in parts.items()
        if len(own) > 1 and not own <= _FRACTIONS | {"0", "00"}
        if not any(re.match(re.escape(start[0]) + rf"\d+{UNIT}", name, re.I) for name in undotted)
    }
    return _with({j: one for j, one in found.items() if (one["head"], one["whole"]) in separated}, "dot", "_")


def _fractions(names: Texts) -> Texts:
    """WT_0_5h beside WT_1h, where a replicate or a dose before the time would be in the other names too."""
    start = rf"(?P<head>.*?)(?<![a-z0-9])(?:{PREFIX}|x)?"
    found = _search(rf"^{start}(?P<whole>\d+)(?P<dot>_)(?P<part>\d+)[ _]?{UNIT}(?![a-z])", names)
    plain = {one["head"] for j, one in _search(rf"^{start}\d+[ _]?{UNIT}(?![a-z])", names).items() if j not in found}
    wholes, parts = ({one[group] for one in found.values()} for group in ("whole", "part"))
    if not found or not parts <= _FRACTIONS | {"0"}:
        return {}
    beside_plain = plain >= {one["head"] for one in found.values()}
    if beside_plain and "0" in wholes and "0" not in parts:
        return _with(found, "dot", ".")
    if parts != {"0"} and (beside_plain or ("0" in wholes and counts_up(wholes))):
        raise UnclearName(max(found, key=lambda j: found[j]["part"]), "may hold a fraction, or a label before its time")
    return {}


def _fractions_without_unit(names: Texts) -> Texts:
    """E10_5, or T0_5 beside T1: no replicate is the fifth, and without the 5 the name ends as the others do."""
    time = rf"(?<![a-z0-9])(?P<start>{PREFIX}|day|d|e)(?P<whole>\d+)"
    timed = _search(rf"{time}(?:(?P<dot>_)(?P<part>5|25|75)(?![a-z0-9]|[ _]{UNIT}\b))?(?P<tail>(?![a-z\d]).*)", names)
    found = {j: one for j, one in timed.items() if one["part"]}
    plain = [one for one in timed.values() if not one["part"]]
    own, others = ({re.sub(r"\d+", "0", one["tail"]) for one in side} for side in (found.values(), plain))
    if not found or (plain and not own <= others):
        return {}
    wholes = {int(one["whole"]) for one in found.values()}
    if all(one["start"] in "Ee" for one in found.values()) and not counts_up({*map(str, wholes)}, zero=False):
        return _with(found, "dot", ".")
    if {int(one["whole"]) for one in plain} <= wholes:  # at every time, as a dose would be
        return {}
    if 0 not in wholes:
        raise UnclearName(next(iter(found)), "may hold a fraction, or a label after its time")
    return _with(found, "dot", ".")


def _minutes_after_hours(names: Texts) -> Texts:
    """1h30 and 2h15, whose endings do not count replicates."""
    found = _search(r"\dh(?P<minutes>\d+)(?P<end>)(?![a-z0-9]|[.,]\d+[a-z]| min)", names)
    clock_like = all(re.fullmatch(r"[0-5][05]", one["minutes"]) for one in found.values())
    return _with(found, "end", "min") if clock_like else {}


def _refuse_lost_points(names: Texts) -> Texts:
    """Beside 1h, 05h is more likely half an hour than a 5 with a zero before it."""
    found = _search(rf"(?<![\d.,p])(?P<number>\d+)[ _]?(?P<unit>{UNIT})(?![a-z])", names)
    unpadded = {one["unit"] for one in found.values() if re.fullmatch("[1-9]", one["number"])}
    for j, one in found.items():
        if one["number"] in ("05", "025", "075") and one["unit"] in unpadded:
            raise UnclearName(j, "may hold a fraction without its point")
    return {}


def _number_after_unit(names: Texts) -> Texts:
    """WT_1_day_3, in which the time is the number that does not count the replicates."""
    found = _search(r"(?P<before>\d+)[ _](?:day|week|hour|min)(?P<gap>[ _])(?P<after>\d+)", names)
    before, after = (counts_up({one[side] for one in found.values()}, zero=False) for side in ("before", "after"))
    if found and before and after:
        raise UnclearName(next(iter(found)), "has a number on either side of its unit")
    glued = all(re.search(r"[a-z]$", one.string[: one.start()], re.I) for one in found.values())
    return _with(found, "gap", "") if not after and (before or glued) else {}


def _days_and_clocks(names: Texts) -> Texts:
    """D1_ZT6 and D2_ZT6 are 24 hours apart."""
    days = _search(r"(?P<all>(?<![a-z])(?:day|d)[ _]?(?P<day>\d+))(?![\d.])", names)
    if len({one["day"] for one in days.values()}) < 2:
        return {}
    rests = _with(days, "all", "")
    clocks = _search(rf"(?<![a-z0-9])(?P<clock>{CLOCK_TIME})(?![\d:])", rests)
    if len(clocks) < len(days):
        hours = _search(rf"(?<![a-z0-9.])(?P<hours>{NUMBER})[ _]?h(?:ours?|rs?)?(?![a-z])", rests)
        within_a_day = {
            one["hours"] for one in hours.values() if re.fullmatch(r"([01]?\d|2[0-3])(\D.*)?", one["hours"])
        }
        if len(hours) == len(days) and len(within_a_day) == len({one["hours"] for one in hours.values()}) > 1:
            raise UnclearName(next(iter(days)), "holds two times, a day and an hour")
        return {}
    times = elapsed_hours([float(days[j]["day"]) for j in days], [clocks[j]["clock"] for j in days])
    if times is None:
        raise UnclearName(next(iter(days)), "holds two times, a day and a clock time that do not add up")
    return {j: _with({j: clocks[j]}, "clock", f"{time:.12g}h")[j] for j, time in zip(days, times, strict=True)}

"""The columns about samples, looked at together and rewritten so that one holds the time and others the conditions."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bingo_jax.errors import InputError, listing
from bingo_jax.io.conditions import determines, is_like_a_condition
from bingo_jax.io.design import Design
from bingo_jax.io.designs.check import is_nuisance, sheet_to_fill
from bingo_jax.io.designs.names import SampleName, mentions_time, split_sample_names, unclear_name
from bingo_jax.io.samples import Samples
from bingo_jax.io.tables import Table
from bingo_jax.io.times import BASELINE, CLOCK_TIME, STAGE, UNIT, elapsed_hours, parse_time
from bingo_jax.io.vocabulary import CLOCK, CONDITION, DAY, NOT_GENES, SAMPLE, is_marked

_LIKE_A_TIME = re.compile(r"time|hour|minute|day|^[zc]t$|^da[pfgi]$")


def settled(samples: Samples, design: Design) -> Samples:
    """The samples, with their design in plain columns, wherever the table or the names had it."""
    about = _with_units(_plain_headers(samples.about, design), design)
    if design.time is None:
        about = _day_and_clock(about, design)
    about = _from_indicators(about, design)
    time, inferred = time_column(about, design), samples.inferred
    if time is not None and design.time_column(about) is None:
        _refuse_other_times(about, time, samples, design)
    if time is None:
        about, inferred = _from_names(about, samples, design), True
    elif timed := _within_labels(about, time, design):
        about, inferred = timed, True
    elif samples.titles and (parts := _split(about, 0, samples.titles, design, strict=False, titles=True)):
        about = _with_conditions(about, parts, 0, design)
    return samples._replace(about=_without_times_in_conditions(about, design), inferred=inferred)


def time_column(about: Table, design: Design) -> int | None:
    if (column := design.time_column(about)) is not None:
        return column
    # A sample sheet may call it anything, but then only its units tell it from a dose or a batch.
    free = [j for j, name in enumerate(about.header) if not design.is_covariate(name) and not is_marked(name)]
    free = [j for j in free if about.keys[j] not in SAMPLE]
    timed = [
        j
        for j in free
        if all(parsed := [parse_time(cell) for cell in about.column(j)]) and any(p and p[1] for p in parsed)
    ]
    named = [j for j in free if _LIKE_A_TIME.search(about.keys[j])]
    if set(timed).isdisjoint(named):  # an age in weeks does not go before "time post infection" in plain numbers
        timed += [j for j in named if timed and all(map(parse_time, about.column(j)))]
    timed = timed if len(timed) < 2 else [j for j in timed if len(set(about.column(j))) > 1]
    timed = timed or named
    timed = timed or [j for j in free if "age" in about.keys[j] and all(map(STAGE.fullmatch, about.column(j)))]
    if len(timed) > 1:
        raise InputError(
            f"{about.name} has no column called 'time'. Name one of {listing(about.cells[0, timed], 10)} with `time`."
        )
    return timed[0] if timed else None


def _free(about: Table, design: Design) -> list[int]:
    """The columns to which neither an option nor a mark gives a role."""
    named = design.named_columns(about)
    return [j for j, name in enumerate(about.header) if j not in named and not is_marked(name)]


def _plain_headers(about: Table, design: Design) -> Table:
    """GEO's "treatment:ch1" and ArrayExpress's "Factor Value[time]", without their wrapping."""
    for j in _free(about, design):
        wrapped = re.fullmatch(r"(.+)[:.]ch1|(?:factor ?value|characteristics) ?\[(.+)\]", about.cells[0, j], re.I)
        if wrapped and about.find_first([name := wrapped[1] or wrapped[2]]) is None:
            about = about.with_column(name, about.column(j), j, keep=False)
    return about


def _with_units(about: Table, design: Design) -> Table:
    """The times with their units, where those have a column of their own, as in ArrayExpress and GCT files."""
    for unit in (j for j in _free(about, design) if "unit" in about.keys[j]):
        units = about.labels(unit)
        if not any(units) or not all(re.fullmatch(UNIT, cell, re.I) for cell in units if cell):
            continue
        subject = re.sub("units?", "", about.keys[unit])
        numeric = np.flatnonzero(about.only_numbers).tolist()
        timed = [j for j in numeric if _LIKE_A_TIME.search(about.keys[j]) or about.cells[0, j] == design.time]
        owners = [j for j in numeric if subject and about.keys[j] == subject] or [
            j for j in timed if subject in about.keys[j] and (subject or j == unit - 1)
        ]
        if len(owners) == 1 and owners[0] in timed:
            (time,) = owners
            cells = [cell and cell + own for cell, own in zip(about.labels(time), units, strict=True)]
            return about.with_column(about.cells[0, time], cells, time, keep=False).without([unit])
    return about


def _refuse_other_times(about: Table, time: int, samples: Samples, design: Design) -> None:
    """A column that only its units make a time, such as an age, is in doubt if the names tell other times."""
    texts = samples.titles or samples.names
    if (
        _LIKE_A_TIME.search(about.keys[time])
        or not texts
        or not (parts := _split(replace(about, notes=[]), 0, texts, design, strict=False))
    ):
        return
    if not _at_one_time(about.column(time), [parse_time(part.time) for part in parts]):
        raise InputError(
            f"{about.name} has times in {about.cells[0, time]!r}, and others in names such as {texts[0]!r}. Choose "
            "that column with `time`, name it in `covariates` to use the others, or pass " + sheet_to_fill(texts)
        )


def _day_and_clock(about: Table, design: Design) -> Table:
    """One time from a column of days and one of times of day."""
    free = _free(about, design)
    day = next((j for j in free if about.keys[j] in DAY), None)
    clocks = [
        j
        for j in free
        if about.keys[j] in (*CLOCK, "ct") or all(re.fullmatch(CLOCK_TIME, cell, re.I) for cell in about.column(j))
    ]
    if day is None or len(clocks) != 1 or about.without([day, *clocks]).find_first(["time"]) is not None:
        return about
    (clock,) = clocks
    days = [parse_time(cell) for cell in about.column(day)]
    hours = elapsed_hours([one[0] for one in days if one], about.column(clock)) if all(days) else None
    both = listing(about.cells[0, [day, clock]])
    if hours is None:
        raise InputError(
            f"{about.name} has the times {both}, which do not add up to one. Add a column 'time' with the hours since "
            "the start, or choose with `time`."
        )
    about.note(f"{both} were joined into hours from the start of the first day")
    return about.with_column("time", [f"{hour:.12g}h" for hour in hours], clock, keep=False).without([day])


def _from_indicators(about: Table, design: Design) -> Table:
    """A column of conditions from a column of 0 and 1 for each. A baseline belongs to all of them."""
    time = time_column(about, design)
    truth = {"1": True, "true": True, "0": False, "false": False}
    flags = {
        j: [truth.get(cell.casefold().removesuffix(".0")) for cell in about.column(j)]
        for j in _free(about, design)
        if j != time and about.keys[j] and about.keys[j] not in NOT_GENES - {"ko", "knockout", "treatment", "knockdown"}
    }
    columns = [j for j, own in flags.items() if set(own) == {True, False}]
    if len(columns) < 2 or about.find(["condition"]) is not None:
        return about
    member = np.array([flags[j] for j in columns]).T
    alone = member.sum(axis=1) == 1
    if not (alone | member.all(axis=1)).all() or not member[alone].any(axis=0).all():
        return about
    names = about.cells[0, columns]
    about.note(f"the columns {listing(names)} mark the conditions")
    conditions = np.where(alone, names[member.argmax(axis=1)], "").tolist()
    return about.with_column("condition", conditions, columns[0]).without(columns)


def _split(
    about: Table, origin: int, texts: Sequence[str], design: Design, strict: bool, titles: bool = False
) -> list[SampleName] | None:
    """The parts of a text for each sample, if all hold a time. If `strict`, some without one are an error."""
    # Outside a header, a number alone is more likely a sample's or a group's than a time.
    if 3 * sum(map(mentions_time, texts)) < len(texts):
        return None
    header = about.with_column("", texts, origin).take(columns=[len(about.header)]).transpose()
    header = replace(header, notes=[])
    rows = range(1, about.length + 1)
    try:
        parts = split_sample_names(header, rows, design.control, least=len(rows) / 3, titles=titles)
    except InputError:
        if strict:
            raise
        return None
    if untimed := [row for row in rows if row not in parts]:
        if strict and parts:
            raise unclear_name(header, untimed[0], "holds no time", rows)
        return None
    about.notes.extend(header.notes)
    return list(parts.values())


def _from_names(about: Table, samples: Samples, design: Design) -> Table:
    """Times and conditions from the labels of a column of conditions, or else from the samples' titles or names."""
    for j in _free(about, design):
        if about.keys[j] in CONDITION and (parts := _split(about, j, about.labels(j), design, strict=False)):
            about.note(f"the times are in the labels of {about.cells[0, j]!r}")
            about = about.with_column(about.cells[0, j], [part.condition for part in parts], j, keep=False)
            return about.with_column("time", [part.time for part in parts], j)
    origin = about.find_first(SAMPLE) or 0
    texts = samples.titles or samples.names
    if (
        about.header
        and texts
        and (parts := _split(about, origin, texts, design, strict=True, titles=bool(samples.titles)))
    ):
        return with_parts(about, parts, origin, design)
    raise InputError(
        f"{about.name} has no column called 'time', and no times in its sample names. "
        + (f"Name one of {listing(about.header, 10)} with `time`, or pass " if len(about.header) > 1 else "Pass ")
        + sheet_to_fill(samples.names or [], design.time_advice)
    )


def with_parts(about: Table, parts: Sequence[SampleName], origin: int, design: Design) -> Table:
    """With the times, conditions and replicates that the names in the column `origin` hold."""
    about = about.with_column("time", [part.time for part in parts], origin)
    if about.find(["replicate"]) is None:
        about = about.with_column("replicate", [part.replicate for part in parts], origin)
    return _with_conditions(about, parts, origin, design)


def _with_conditions(about: Table, parts: Sequence[SampleName], origin: int, design: Design) -> Table:
    """With the conditions in the names, unless other columns say as much."""
    conditions = [part.condition for part in parts]
    name = next((name for name in CONDITION if about.find_first([name]) is None), None)
    if name is None or not any(conditions):
        return about
    more = about.with_column(name, conditions, origin)
    times = [part.time for part in parts]
    lasting = [j for j, key in enumerate(about.keys) if key not in SAMPLE and not _at_one_time(about.labels(j), times)]
    lasting = [j for j in lasting if about.keys[j] != "replicate"]
    return about if determines(more, lasting, len(about.header)) else more


def _within_labels(about: Table, time: int, design: Design) -> Table | None:
    """A column of times that holds more, as "WT 2h" or "2 h after heat" do, or a word for time 0."""
    cells = about.column(time)
    unread = {cell for cell, word in zip(cells, about.words[1:, time], strict=True) if word and not parse_time(cell)}
    if not unread or all(map(STAGE.fullmatch, cells)):
        return None
    name = about.cells[0, time]
    if all(map(BASELINE.fullmatch, unread)):
        about.note(f"{listing(sorted(unread))} in {name!r} was read as time 0")
        return about.with_column(name, ["0" if cell in unread else cell for cell in cells], time, keep=False)
    # Among plain times, one with more to it is a slip; and a date starts with a number too.
    named = about.keys[time] in SAMPLE
    if not named and not all(re.search(r"[^\W\d_]{2}.*[\W_]|[\W_].*[^\W\d_]{2}", cell) for cell in unread):
        return None
    if not (parts := _split(about, time, cells, design, strict=named)) or (
        not named and 2 * len(unread) < len({*cells})
    ):
        return None
    about = about.with_column(name, [part.time for part in parts], time, keep=False)
    rests = {part.condition for part in parts} - {""}
    return _with_conditions(about, parts, time, design) if len(rests) > 1 else about


def _at_one_time(labels: Sequence[str], times: Sequence[object]) -> bool:
    return len(set(zip(labels, times, strict=True))) == len(set(labels))


def _without_times_in_conditions(about: Table, design: Design) -> Table:
    """A group such as "WT_2h" names a condition at one time. A series needs the condition alone."""
    time = time_column(about, design)
    if time is None or about.find(["series"]) is not None:
        return about
    parsed = [parse_time(cell.lstrip("EP")) for cell in about.column(time)]
    times = [one[0] if one else np.nan for one in parsed]
    if len(set(times) - {0}) < 2 or np.isnan(times).any():
        return about
    nested = []
    for j in _free(about, design):
        labels = about.labels(j)
        if j == time or about.keys[j] in SAMPLE or not is_like_a_condition(about, j) or not _at_one_time(labels, times):
            continue
        parts = _split(about, j, labels, design, strict=False)
        short = [part.condition for part in parts] if parts else list(map(_without_number, labels, times))
        if _at_one_time(short, times):
            nested.append(j)
        else:
            about.note(f"the labels in {about.cells[0, j]!r} hold the time, which was left out of the conditions")
            about = about.with_column(about.cells[0, j], short, j, keep=False)
    # What is left of such a column says nothing new if the other columns tell its groups apart.
    others = [j for j in range(len(about.header)) if j not in nested and not is_nuisance(about, j)]
    others = [j for j in others if j == time or not _at_one_time(about.labels(j), times)]
    spare = [j for j in nested if len(others) > 1 and determines(about, others, j)]
    about.set_aside(spare)
    return about.without(spare)


def _without_number(label: str, time: float) -> str:
    """The label without the last number in it that is its time, as in "WT.2"."""
    places = defaultdict(list)
    for match in re.finditer(r"(?=(?<!\d)(\d+(?:\.\d+)?))|(?=(?<!\d)(\d+))", label):
        for number in {match[1], match[1].partition(".")[0]}:
            places[float(number)].append((match.start(), match.start() + len(number)))
    start, end = places[time][-1] if time in places else (0, 0)
    return (label[:start].rstrip(" _.-") + label[end:]).strip(" _.-")

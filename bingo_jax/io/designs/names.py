"""Condition, time and replicate from sample names such as "Control 2h_2", by how the names vary together."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from bingo_jax.errors import InputError, listing
from bingo_jax.io.designs.check import sheet_to_fill
from bingo_jax.io.designs.labels import TIME, split_labels, without_shared_words
from bingo_jax.io.designs.respelling import Texts, UnclearName, counts_up, respelled_times
from bingo_jax.io.file_names import is_file_name, stems
from bingo_jax.io.spelling import key
from bingo_jax.io.tables import Table
from bingo_jax.io.times import BASELINE, SPELLINGS, STAGE, parse_time
from bingo_jax.io.vocabulary import MEASURE, words_of

Matches = dict[int, re.Match[str]]

_WEAK_UNIT = re.compile(r"\d[ _]?[SMDW]$|\d_[smdw]$")
"""Beside another time, "35S", "2D" and "1M" are a promoter, a culture and a dose, and "ZT6_M" is a male."""


class SampleName(NamedTuple):
    condition: str
    time: str
    replicate: str


def split_sample_names(
    table: Table,
    columns: Sequence[int] | None = None,
    control: str | None = None,
    least: float = 1,
    titles: bool = False,
) -> dict[int, SampleName]:
    """The parts of each name in the header that holds a time, by column.

    Args:
        columns: those whose names are read. Default: all.
        control: the condition that the caller named.
        least: with fewer times than this, the names are not those of samples, and none is returned.
        titles: whether the names are descriptions, as in GEO.
    """
    written = {j: table.cells[0, j] for j in (range(len(table.header)) if columns is None else columns)}
    names = dict(zip(written, stems(list(written.values())), strict=True))
    try:
        names, notes = respelled_times(names)
        if len(matches := _times(names, least)) < least:
            return {}
        rests = {j: names[j][: match.start()] + TIME + names[j][match.end() :] for j, match in matches.items()}
        times = {j: match["time"] for j, match in matches.items()}
        if baselines := _baselines({j: name for j, name in names.items() if j not in matches}, times):
            notes.append(f"{listing(written[j] for j in baselines)} had no time, and became the baseline at time 0")
            rests, times = rests | baselines, times | dict.fromkeys(baselines, "0")
        _refuse_several_measures(rests)
        conditions, labels, doubtful = split_labels(rests, times, _is_clock(matches))
    except UnclearName as unclear:
        column, problem = unclear.args
        raise unclear_name(table, column, problem, [j for j in written if table.keys[j] and j]) from None
    conditions = without_shared_words(conditions, titles or all(is_file_name(written[j]) for j in rests), control)
    if doubtful:
        notes.append(f"the labels {listing(doubtful)} in the sample names were read as replicates, not as conditions")
    for note in notes:
        table.note(note)
    return {j: SampleName(conditions[j], times[j], labels.get(j, "")) for j in sorted(rests)}


def mentions_time(text: str) -> bool:
    """Whether a text has a number that a unit or a word marks as a time, perhaps with a replicate's letter."""
    texts = text, re.sub(r"[A-Ha-h](?![^\W_])", "", text)
    found = (match for one in texts for spelling in (*SPELLINGS[:3], STAGE) for match in spelling.finditer(one))
    return any(not _WEAK_UNIT.search(match["time"]) for match in found)


def unclear_name(table: Table, column: int, problem: str, samples: Collection[int]) -> InputError:
    return table.error(
        0,
        column,
        f"the sample name {table.cells[0, column]!r} {problem}. Name the samples like 'Control 2h_1', with one time "
        "each, and delete a column that is no sample. Or pass " + sheet_to_fill([table.cells[0, j] for j in samples]),
    )


def _times(names: Texts, least: float) -> Matches:
    """Where each name has its time of sampling: of two times, the one that varies more."""
    found = {j: [list(spelling.finditer(name)) for spelling in SPELLINGS] for j, name in names.items()}
    found = {j: own for j, own in found.items() if any(own)}
    if len(stages := _stages(names)) >= max(least, 2) and _variety(_choose(found, 0)) < 2:
        return stages
    if len(found) < least:
        return {}
    # A name that has no unit is unlikely beside one that has, unless that is no unit at all.
    unitless = any(not own[0] and float(re.sub(r"\D", "", _surest(own, 0)["time"])) for own in found.values())
    for own in found.values():
        strong = [match for match in own[0] if not _WEAK_UNIT.search(match["time"])]
        clocked = bool(own[2]) and _is_clock(dict(enumerate(own[2])))
        own[0] = strong if strong or ((unitless or clocked) and any(own[1:])) else own[0]
    first, last = _choose(found, 0), _choose(found, -1)
    unclear = [j for j in first if first[j].span() != last[j].span()]
    if unclear and _variety(first) == _variety(last):
        raise UnclearName(unclear[0], "holds two times")
    best = max(last, first, key=_variety)
    for kind in (1, 2):
        other = {j: own[kind][0] for j, own in found.items() if own[kind]}
        if len(other) < len(best) or any(
            other[j].start() < best[j].end() > best[j].start() < other[j].end() for j in best
        ):
            continue
        if _variety(best) == 1 < _variety(other):
            return other
        in_days = all(re.search(r"\d[ _]?[dw]", match["time"], re.I) for match in best.values())
        if _variety(other) > _variety(best) or (in_days and _variety(other) > 1 and _is_clock(other)):
            raise UnclearName(next(iter(best)), "holds two times")
    return best


def _is_clock(matches: Matches) -> bool:
    return all(match[0][:2].casefold() in ("zt", "ct") for match in matches.values())


def _surest(by_spelling: list[list[re.Match[str]]], place: int) -> re.Match[str]:
    return next(filter(None, by_spelling))[place]


def _choose(found: dict[int, list[list[re.Match[str]]]], place: int) -> Matches:
    return {j: _surest(own, place) for j, own in found.items()}


def _variety(matches: Matches) -> int:
    return len({match["time"] for match in matches.values()})


def _stages(names: Texts) -> Matches:
    """Embryonic or postnatal days, such as E10.5. E1, E2 and E3 are more likely experiments, and P1 a patient."""
    found = {j: match for j, name in names.items() if (match := STAGE.search(name))}
    days = {match["time"] for match in found.values()}
    if counts_up(days, zero=False) or len(days) < 2 or 2 * len(found) <= len(names) - 8:
        return {}
    kinds = {match[0][0].upper(): j for j, match in found.items()}
    if len(kinds) > 1 and len(found) > 2:
        raise UnclearName(kinds["P"], "counts days from birth, and others count them from conception")
    return found if len(kinds) == 1 else {}


def _baselines(untimed: Texts, times: Texts) -> Texts:
    """The names that say "baseline" in the place of a time. With samples at time 0, they may be something else."""
    if any(parsed[0] <= 0 for parsed in map(parse_time, times.values()) if parsed):
        return {}
    return {j: BASELINE.sub(TIME, name, count=1) for j, name in untimed.items() if BASELINE.search(name)}


def _refuse_several_measures(rests: Texts) -> None:
    measures = {key(" ".join(filter(MEASURE.fullmatch, words_of(rest)))): j for j, rest in rests.items()}
    if len(measures.keys() - {""}) > 1:
        problem = f"is in one of several measures, {listing(filter(None, measures))}. Keep the columns of one"
        raise UnclearName(max(measures.values()), problem)

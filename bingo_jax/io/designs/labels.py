"""What is left of the sample names without their times: a condition, and labels that only tell samples apart."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from bingo_jax.io.designs.respelling import Texts, UnclearName, counts_up
from bingo_jax.io.spelling import key
from bingo_jax.io.vocabulary import CONTROL, MEASURE

TIME = "\0"
"""Marks the place of the time in a name."""
SEPARATORS = " _.,;-"

_FIELD = re.compile(r"[^\s_.,;#()\[\]\0-]+")
_LANE = re.compile(r"[_.-]L00\d(?:[_.-]R[12])?(?:[_.-]001)?(?![a-z0-9])|_R[12]_001$", re.I)
_REPLICATE = re.compile(
    r"(?<![a-z])(?:(?:bio(?:l(?:ogical)?)?|tech(?:nical)?)[ _.-]*)?"
    r"(?:(?:replicate|repeat|repl?|biol?|mouse|animal|rat|fish|plant|fly|bird|chick|pig|cow|calf|sheep|dog|monkey|worm"
    r"|ind(?:iv(?:idual)?)?)[ _.#-]*(\d+|(?<=[ _.#-])[a-h]|(?-i:[A-H]))"
    r"|[bt]?r[ _.-]?(\d\d?))(?![a-z0-9])",
    re.I,
)
_ENDING = re.compile(r"[ _.,#(-]+(\d+[a-c]?(?<!\d\d[a-c])|[a-h]|(?-i:I{1,3}|IV|VI?))\)?$|(?<=\0)(\d)$", re.I)
_SERIAL = re.compile(r"|[a-z]|gsm|[sed]r[rxs]|sam[nple]*|lib(?:rary)?|id|no|run|seq|array|chip")
"""The letters before a number that every sample has of its own."""
_UNIT_OF_WORK = re.compile(r"donor|patient|subject|exp|experiment|set|pool|run|sample|culture", re.I)
"""If these are numbered beside a condition, they are its replicates."""
_REMARK = re.compile(
    rf"{MEASURE.pattern}|mean|avg|average|median|(plate|batch|run|lane|m)\d+|sample|[a-z]{{,3}}\d{{5,}}"
    r"|quant|salmon|kallisto|star|out(put)?",
    re.I,
)

Fields = dict[int, re.Match[str]]


def split_labels(rests: Texts, times: Mapping[int, str], circadian: bool) -> tuple[Texts, Texts, list[str]]:
    """Each name's condition and replicate, and the labels that might have been taken for conditions.

    Args:
        rests: the names, with `TIME` in the place of the time.
        circadian: whether the times are of a clock, for which animals are numbered and not treated.
    """
    rests = {j: _LANE.sub("", rest) for j, rest in rests.items()} if len(set(times.values())) > 1 else rests
    doubtful: list[str] = []
    while serial := next((fields for fields in _fields(rests) if _is_serial(fields, times)), None):
        doubtful += [field[0] for field in serial.values()]
        rests = {j: _without(field) for j, field in serial.items()}
    labels = {j: "".join(found[0]) for j, rest in rests.items() if (found := _REPLICATE.findall(rest))}
    rests = {j: _REPLICATE.sub("", rest) for j, rest in rests.items()}
    for j, ending in _endings({j: rest for j, rest in rests.items() if j not in labels}).items():
        labels[j], rests[j] = ending[1] or ending[2], rests[j][: ending.start()]
        doubtful += [labels[j]] * (not rests[j].endswith(TIME))
    outer = {j: match for j, rest in rests.items() if (match := re.search(r"(?<=\0)[_.-](\d\d?)$", rest))}
    if len(outer) == len(rests) and counts_up([match[1] for match in outer.values()], zero=False):
        # "0h_1_2" is a biological replicate, and a technical one of it.
        doubtful += [match[1] for match in outer.values()]
        rests = {j: rests[j][: match.start()] for j, match in outer.items()}
    if not labels:
        for fields in _fields(rests):
            if numbers := _numbered(fields, circadian):
                doubtful += [field[0] for field in fields.values()]
                rests, labels = ({j: pair[side] for j, pair in numbers.items()} for side in (0, 1))
                break
    joined = {j: re.sub(r"(?:,? (?:at|after|for) )?[ _.-]*\0", "", rest) for j, rest in rests.items()}
    conditions = {j: re.sub(r"\(\W*\)|\[\W*\]", "", rest).strip(SEPARATORS) for j, rest in joined.items()}
    return conditions, labels, list(dict.fromkeys(doubtful))


def without_shared_words(conditions: Texts, wordy: bool, control: str | None) -> Texts:
    """The conditions without the folder, project or measure that all of them name, if that hides the control.

    Args:
        wordy: whether they come from paths or titles, in which any shared word says nothing of the condition.
    """
    distinct = set(conditions.values())
    short = {condition: condition for condition in distinct}
    for pattern in (r"^(?P<word>[^\W_]+)[\W_]+", r"[\W_]+(?P<word>[^\W_]+)$"):
        while len(distinct) > 1 and all(found := [re.search(pattern, name) for name in short.values()]):
            words = {match["word"] for match in found if match}
            if len(words) > 1 or not (wordy or _REMARK.fullmatch(words.pop())):
                break
            short = {condition: re.sub(pattern, "", name) for condition, name in short.items()}
    controls = CONTROL if control is None else [key(control)]
    return (
        {j: short[name] for j, name in conditions.items()}
        if set(map(key, short.values())) & {*controls}
        else conditions
    )


def _fields(rests: Texts) -> Iterator[Fields]:
    """The words that stand at one place in all names, counted from the end and then from the start."""
    found = {j: list(_FIELD.finditer(rest)) for j, rest in rests.items()}
    fewest = min(map(len, found.values()), default=0)
    for place in (*range(-1, -fewest - 1, -1), *range(fewest)):
        yield {j: fields[place] for j, fields in found.items()}


def _without(field: re.Match[str]) -> str:
    before, after = field.string[: field.start()], field.string[field.end() :]
    return before.rstrip(SEPARATORS + "#") + after if before else after.lstrip(SEPARATORS)


def _is_serial(fields: Fields, times: Mapping[int, str]) -> bool:
    """Whether the field numbers or barcodes the samples, so that no value of it runs through time."""
    texts = [field[0].casefold() for field in fields.values()]
    if len(set(times.values())) < 2 or any(
        field.string.startswith("-" + TIME, field.end()) for field in fields.values()
    ):
        return False  # "0-2h" is a range
    if not all(re.fullmatch(r"[a-z]*\d+|[acgt]{6,}", text) for text in texts):
        return False
    stems = {text.rstrip("0123456789") if text[-1].isdigit() else "" for text in texts}
    seen = {(text, times[j]) for j, text in zip(fields, texts, strict=True)}
    if stems == {"s"} and 2 * len(set(texts)) > len(seen) - 1 and len(set(times.values())) > 2:
        return True  # Illumina's numbers start again in each run
    if len(seen) > len(set(texts)):
        return False
    if all(map(_SERIAL.fullmatch, stems)) and (stems != {""} or len(set(texts)) == len(texts)):
        return len(set(texts)) > len(set(times.values())) or len(set(texts)) == len(texts)
    return len(stems) == 1 and len(set(texts)) == len(texts) and len(set(times.values())) > 2


def _endings(rests: Texts) -> Fields:
    """The labels at the ends of the names: straight after the time, or after a word if they count."""
    found = {j: match for j, rest in rests.items() if TIME in rest and (match := _ENDING.search(rest))}
    letters = {match[0].casefold() for rest in rests.values() if (match := re.search(r"(?<![^\W_])[^\W\d_]$", rest))}
    if not (letters & {"a", "b", "i"} and letters <= set("abcdefghiv")):  # the F of F and M is a sex
        found = {j: match for j, match in found.items() if (match[1] or match[2])[0].isdigit()}
    direct = {j: match for j, match in found.items() if rests[j][: match.start()].endswith(TIME)}
    counts = Counter((match[1] or match[2]).casefold() for match in direct.values())
    if len(counts) > 1 and min(counts.values()) > 1 and all(re.fullmatch(r"\d*[05]", label) for label in counts):
        raise UnclearName(next(iter(direct)), "may end in a dose or in a replicate")
    # Replicates count from 1 or from A, unless every sample has a number of its own; "IL-4" and "IL-6" do neither.
    counts = Counter(match[1].casefold() for j, match in found.items() if j not in direct)
    return found if not counts or counts_up(counts) or min(counts.values()) == 1 else direct


def _numbered(fields: Fields, circadian: bool) -> dict[int, tuple[str, str]] | None:
    """Each name without the field's number, and that number, if it counts replicates: "WT1_0h", "A_0h", "ZT6_M1"."""
    parts = {j: re.fullmatch(r"([^\W\d_]*?)(\d+|(?<![^\W_])[a-hA-H])", field[0]) for j, field in fields.items()}
    split = {j: (match[1], match[2]) for j, match in parts.items() if match}
    numbers = defaultdict(set)
    for stem, number in split.values():
        numbers[stem].add(number)
    everywhere = set().union(*numbers.values())
    if len(split) < len(fields) or max(map(len, numbers.values())) < 2 or not counts_up(everywhere, zero=False):
        return None
    after_time = all(0 <= field.string.find(TIME) < field.start() for field in fields.values())
    rests = {j: _without(field) for j, field in fields.items()}
    if set(numbers) == {""}:
        # "dose_1" and "dose_2" are conditions, but "WT_1" and "KO_1" show that the number belongs to neither.
        others = {key(rest.replace(TIME, "")) for rest in rests.values()}
        lettered = not next(iter(everywhere)).isdigit()
        if others == {""} and lettered:
            return None
        counted = (
            len(others) > 1
            or others <= {"", *CONTROL}
            or all(f.string[: f.start()].rstrip(SEPARATORS).endswith(TIME) for f in fields.values())
        )
    elif all(len(stem) == 1 for stem in numbers):
        animals = set(map(key, numbers)) <= set("mfn") and (circadian or len(everywhere) > 2)
        # Alone, T1 and T2 or C1 and C2 may as well be treatments or clones.
        counted = animals or (after_time and (circadian or len(numbers) > 1 or set(map(key, numbers)) <= set("mfnbs")))
    elif len(numbers) == 1 and _UNIT_OF_WORK.fullmatch(next(iter(numbers))):
        counted = len({key(rest) for rest in rests.values()}) > 1
    else:
        counted = not set(map(key, numbers)).isdisjoint(CONTROL) and all(len(own) > 1 for own in numbers.values())
    if not counted:
        if len(numbers) > 1 and all(len(own) > 1 for own in numbers.values()):
            raise UnclearName(next(iter(fields)), "has a number that may be a replicate or a part of the condition")
        return None
    if len(numbers) > 1 or key(next(iter(numbers))) in CONTROL:  # the letters are the condition
        rests = {j: f.string[: f.end() - len(split[j][1])] + f.string[f.end() :] for j, f in fields.items()}
    return {j: (rests[j], split[j][1]) for j in fields}

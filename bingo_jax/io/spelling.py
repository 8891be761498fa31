"""How people and spreadsheets spell numbers, missing values and column names."""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

MISSING = frozenset({"", "na", "n/a", "n.a.", "nan", "#n/a", "#nv", "<na>", "null", "none"})
UNDETECTED = frozenset({"undetermined", "undet.", "undet", "no ct", "no cq", "noct", "nocq"})
"""What qPCR instruments write for a well with no signal. As a label, such a word is not missing."""
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
"""A spreadsheet takes a cell that starts with one of these for a formula."""

_NUMBER_LIKE = re.compile(r"'?[-+−–]?[\d.,][\d.,'’\s]*([eE][-+−]?\d+)?")
_SPACED = re.compile(r"(?<=\d)['’\s](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def composed(text: str) -> str:
    """The text with one code for each accented letter: macOS often writes "é" as "e" and an accent."""
    return unicodedata.normalize("NFC", text)


def as_text(value: Any) -> str:
    """A cell of a workbook or a DataFrame as a CSV file would hold it, with no digit lost."""
    if isinstance(value, str):
        return composed(value.strip())
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, datetime.time):
        value = datetime.timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds() / 3600:.12f}h"
    if isinstance(value, list | tuple | set):
        return ";".join(map(as_text, value))
    return str(value).removesuffix(" 00:00:00")


def key(name: str) -> str:
    """A column name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name).casefold()


def natural_order(name: str) -> list[tuple[int, str]]:
    """A key that puts "2" before "10"."""
    return [(len(part) if part.isdigit() else 0, part) for part in re.split(r"(\d+)", name)]


def alphabetical(name: str) -> tuple[list[tuple[int, str]], str]:
    """Like `natural_order`, with capitals among the small letters."""
    return natural_order(name.casefold()), name


def unprotected(name: str) -> str:
    """A name without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return name[1:] if name[:1] == "'" and name[1:2] in FORMULA_STARTS else name


def respelled(names: Iterable[str], genes: Collection[str]) -> list[str]:
    """The names, each in the case of the one gene that it matches."""
    matches = Counter(gene.casefold() for gene in genes)
    spelling = {gene.casefold(): gene for gene in genes if matches[gene.casefold()] == 1}
    return [spelling.get(name.casefold(), name) for name in map(unprotected, names)]


class Numbers(NamedTuple):
    """What the texts of a file mean.

    Attributes:
        values: the number, or NaN.
        words: whether the text is neither a number nor a missing value.
        ambiguous: the positions of texts such as "1,234" that the other texts leave open.
        presumed: the positions of such texts that were read as decimals for want of any sign against it.
    """

    values: Float[np.ndarray, " text"]
    words: Bool[np.ndarray, " text"]
    ambiguous: list[int]
    presumed: list[int]


def parse_numbers(texts: Sequence[str], delimiter: str) -> Numbers:
    """Numbers with either decimal mark. In "1,234" the mark means what it does in the other numbers."""
    values = np.array([_plain(text) for text in texts], dtype=float)
    words = np.zeros(len(texts), dtype=bool)
    pointed = [i for i in np.flatnonzero(np.isfinite(values)).tolist() if "." in texts[i]]
    marks = {"."} if any(not _EITHER.fullmatch(texts[i]) for i in pointed) else set()
    unsure: dict[int, str] = {}
    grouped = False
    for i in np.flatnonzero(np.isnan(values)).tolist():
        if _NUMBER_LIKE.fullmatch(texts[i]):
            text = _SPACED.sub("", re.sub("[−–]", "-", texts[i].lstrip("'")))
            if _EITHER.fullmatch(text):
                unsure[i] = text
                continue
            mark = "," if _GROUPED[","].fullmatch(text) or np.isnan(_number(text, ".")) else "."
            values[i] = _number(text, mark)
            if not np.isnan(values[i]) and ("," in text or "." in text):
                marks.add(mark)
                grouped |= bool(_GROUPED[mark].fullmatch(text))
        words[i] = np.isnan(values[i]) and texts[i].casefold() not in MISSING

    commas = [i for i, text in unsure.items() if "," in text]
    presumed = []
    if not marks:
        marks = {"," if commas and delimiter == ";" else "."}
        if commas and (pointed or delimiter != ";"):
            return Numbers(values, words, commas, [])
        presumed = commas or (pointed if delimiter in (";", "\t") else [])
    if len(marks) == 2:
        return Numbers(values, words, list(unsure), [])
    if marks == {","} and pointed:
        if not grouped:
            return Numbers(values, words, pointed, [])
        unsure |= {i: texts[i] for i in pointed}
    for i, text in unsure.items():
        values[i] = _number(text, *marks)
    return Numbers(values, words, [], presumed)


def sure_decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark, if the texts have numbers such as "0,5" that leave no doubt of it, and all agree."""
    found = (re.fullmatch(r"-?\d+([.,])\d+", text) for text in texts if not _EITHER.fullmatch(text))
    marks = {match[1] for match in found if match}
    return marks.pop() if len(marks) == 1 else None


def _number(text: str, decimal_mark: str) -> float:
    if _GROUPED[decimal_mark].fullmatch(text):
        text = text.replace("," if decimal_mark == "." else ".", "")
    return _plain(text.replace(decimal_mark, "."))


def _plain(text: str) -> float:
    try:
        return math.nan if "_" in text else float(text)  # Python reads the label "1_2" as 12
    except ValueError:
        return math.nan

"""How people and spreadsheets spell numbers, missing values and column names."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

MISSING = frozenset({"", "na", "n/a", "n.a.", "nan", "#n/a", "#nv", "<na>", "null", "none"})

_NUMBER_LIKE = re.compile(r"'?[-+−–]?[\d.,][\d.,'’\s]*([eE][-+−]?\d+)?")
_SPACED = re.compile(r"(?<=\d)['’\s](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def as_text(value: Any) -> str:
    """A cell of a workbook or a DataFrame as a CSV file would hold it, with no digit lost."""
    if isinstance(value, str):
        return value.strip()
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


def unprotected(name: str) -> str:
    """A name without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return name[1:] if name[:1] == "'" and name[1:2] in ("=", "+", "-", "@") else name


def parse_numbers(
    texts: Sequence[str], comma_is_likely: bool
) -> tuple[Float[np.ndarray, " text"], Bool[np.ndarray, " text"], list[int]]:
    """The value of each text of one file, whether it is a word, and the positions of ambiguous numbers.

    "1,234" may hold a decimal or a thousands separator. The file's other numbers decide which.
    """
    values = np.array([_plain(text) for text in texts], dtype=float)
    words = np.zeros(len(texts), dtype=bool)
    styled: dict[int, str] = {}
    for i in np.flatnonzero(np.isnan(values)).tolist():
        words[i] = texts[i].casefold() not in MISSING
        if _NUMBER_LIKE.fullmatch(texts[i]):
            styled[i] = _SPACED.sub("", re.sub("[−–]", "-", texts[i].lstrip("'")))
    if not styled:
        return values, words, []

    unsure = {i: text for i, text in styled.items() if _EITHER.fullmatch(text)}
    marks, grouped = set(), False
    for i, text in styled.items():
        if i not in unsure:
            mark = "," if _GROUPED[","].fullmatch(text) or np.isnan(_number(text, ".")) else "."
            values[i] = _number(text, mark)
            words[i] = np.isnan(values[i])
            if not words[i] and ("," in text or "." in text):
                marks.add(mark)
                grouped |= bool(_GROUPED[mark].fullmatch(text))
    pointed = [i for i in np.flatnonzero(~words).tolist() if "." in texts[i] and i not in styled]
    if any(not _EITHER.fullmatch(texts[i]) and not np.isnan(values[i]) for i in pointed):
        marks.add(".")
    if not marks and comma_is_likely and any("," in text for text in unsure.values()):
        marks.add(",")
    if marks == {","} and (dotted := {i: texts[i] for i in pointed if _EITHER.fullmatch(texts[i])}):
        if not grouped:
            return values, words, list(dotted)
        unsure |= dotted
    if len(marks) != 1:
        return values, words, list(unsure)
    for i, text in unsure.items():
        values[i], words[i] = _number(text, *marks), False
    return values, words, []


def _number(text: str, decimal_mark: str) -> float:
    if _GROUPED[decimal_mark].fullmatch(text):
        text = text.replace("," if decimal_mark == "." else ".", "")
    return _plain(text.replace(decimal_mark, "."))


def _plain(text: str) -> float:
    try:
        return math.nan if "_" in text else float(text)  # Python reads the label "1_2" as 12
    except ValueError:
        return math.nan

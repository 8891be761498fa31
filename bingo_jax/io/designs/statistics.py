"""Columns that are named like samples, but hold statistics of them."""

from __future__ import annotations

import re

from bingo_jax.io.designs.respelling import Texts
from bingo_jax.io.times import SPELLINGS
from bingo_jax.io.vocabulary import words_of

_MEAN = re.compile(r"mean|avg|ave|average|median")
_CHANGE = re.compile(r"log(2|10)?(fc|fold(change)?|ratio)|l2?fc|fold(change)?|ratio|vs|versus|diff|coef")
_TEST = re.compile(
    r"fdr|p?adj(usted)?|adjp(val(ue)?)?|[pq]val(ues?)?|value|lfcse|t?stat|basemean|aveexpr|logcpm|zscore|sig(nificant)?"
    r"|detection|call|flag|n?beads|st(an)?d(ard)?(dev|err(or)?)?|stdev|sem|variance|error|status"
)
_SHORT = re.compile(r"sd|se|fc|cv|ci|var|err|p|q|n")
"""These are conditions too: SD is also a short day and a medium."""
_BOUND = re.compile(r"lower|upper|min|max|ci\d\d|[lu]cl?|iqr|mad|de")
_LETTER = re.compile(r"[tbfz]|lr")
"""As limma and edgeR call their statistics. They and the bounds are statistics only beside numbered replicates."""


def statistics(names: Texts) -> set[int]:
    """The columns to set aside. Means count only beside samples, and fold changes only beside samples or means."""
    words = {}
    for j, written in names.items():
        name = re.sub(r"(?i)(log(?:2|10)?)[\W_]+(?=fc|fold|ratio)", r"\1", written)
        spelling = next((spelling for spelling in SPELLINGS if spelling.search(name)), None)
        words[j] = words_of(name if spelling is None else spelling.sub(" ", name, count=1)), spelling is not None
    timed = [j for j, (_, has_time) in words.items() if has_time]

    def having(pattern: re.Pattern[str]) -> set[int]:
        return {j for j, (own, _) in words.items() if any(map(pattern.fullmatch, own))}

    def is_labelled(j: int) -> bool:
        return any(re.fullmatch(r"(rep|r)?\d+|[a-c]", word) for word in words[j][0])

    def subject(j: int) -> list[str]:
        return [w for w in words[j][0] if not re.fullmatch(rf"{_MEAN.pattern}|{_SHORT.pattern}|(rep|r)?\d+|[a-c]", w)]

    short = having(_SHORT).intersection(timed)
    plain = [j for j in timed if j not in short]
    subjects, replicated = [subject(j) for j in plain], bool(plain) and all(map(is_labelled, plain))
    short = {j for j in short if not is_labelled(j) and (subject(j) in subjects or (replicated and not subject(j)))}
    # "value" is a statistic only in "p.value", and a replicate of "sig" or "diff" cells is a sample.
    tests = {
        j for j in having(_TEST) if not is_labelled(j) or re.search("detection|call|flag|beads|err", names[j], re.I)
    }
    tests -= {j for j in tests if "value" in words[j][0] and not {"p", "q"} & {*words[j][0]}}
    changes = {j for j in having(_CHANGE) if not is_labelled(j) or {"vs", "versus"} & {*words[j][0]}}
    changes -= {j for j in changes if "diff" in words[j][0] and not replicated}
    means = {j for j in having(_MEAN) if not re.search(r"avg.signal", names[j], re.I)}
    single = {j for j in timed if not any(re.fullmatch(r"(rep|r)?\d+", word) for word in words[j][0])}
    letters = having(_LETTER) if tests.intersection(timed) and not having(re.compile("a")) else set()
    weak = (having(_BOUND) | letters) & single
    if single <= weak | tests | short | changes | means and set(timed) - single:
        short |= weak
    aside: set[int] = set()
    for kind in (tests | short, changes, means):
        if set(timed) - aside - kind:
            aside |= kind
    return aside

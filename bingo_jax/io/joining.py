"""Joining a sample sheet to the samples that it names."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from bingo_jax.errors import InputError, listing
from bingo_jax.io.conditions import is_like_a_condition
from bingo_jax.io.design import Design
from bingo_jax.io.designs.check import is_nuisance
from bingo_jax.io.file_names import is_file_name, stems
from bingo_jax.io.samples import Samples
from bingo_jax.io.spelling import key
from bingo_jax.io.tables import Table
from bingo_jax.io.vocabulary import SAMPLE, words_of

_PER_RUN = re.compile(
    r"run|read|bases|bytes|spot|size|md5|url|uri|ftp|path|bam|^fq|^r[12]$|accession|experiment|^unit(name)?$|^$"
)
"""The keys of further columns in which the rows of one sample's lanes or runs differ."""


@dataclass
class Sheet:
    """A sample sheet, and those of its rows whose samples have been found.

    Attributes:
        shared: whether it describes several files, so that each has only some of its samples.
    """

    table: Table
    shared: bool = False
    column: int = 0
    found: set[int] = field(default_factory=set)

    def match(self, names: Sequence[str]) -> tuple[int, dict[int, str]]:
        """The column that names samples, and its label for each position in `names` that it has."""
        table = self.table
        # R turns "0h-a" into "X0h.a", and aligners name a sample by its file.
        keys = _sample_keys(names)

        def matches(column: int) -> dict[int, str]:
            labels = list(dict.fromkeys(filter(None, table.column(column))))
            loose = dict(zip(_sample_keys(labels), labels, strict=True))
            exact, loose = set(labels), loose if len(loose) == len(labels) else {}
            found = {j: name if name in exact else loose.get(keys[j]) for j, name in enumerate(names) if name}
            return {j: label for j, label in found.items() if label} or _within_file_names(names, labels)

        # On a tie, a column of row numbers comes last.
        columns = sorted(range(len(table.header)), key=lambda j: (table.keys[j] not in SAMPLE, not table.header[j]))
        return max(((j, matches(j)) for j in columns), key=lambda match: len(match[1]))

    def join(self, names: Sequence[str], source: str, design: Design, repeats: bool = False) -> tuple[Table, list[int]]:
        """A row for each sample that is listed, and the positions of their names. A shared baseline comes again.

        Args:
            repeats: whether samples of one name are its technical replicates.
        """
        table = self.table
        self.column, labels = self.match(names)
        if len(labels) < 2:
            raise InputError(
                f"No column of {table.name} ({listing(table.cells[1:2].ravel())}, ...) holds the sample names of "
                f"{source} ({listing(names[-6:])}{', ...' * (len(names) > 6)}). Use the same names in both."
            )
        series = table.find(["series"])
        listed: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for row, label in enumerate(table.column(self.column), start=1):
            listed[label]["" if series is None else table.cells[row, series]].append(row)
        positions = defaultdict(list)
        for position, label in labels.items():
            positions[label].append(position)
        pairs: list[tuple[int, int]] = []
        lanes = []
        for label, own in positions.items():
            for rows in listed[label].values():
                self.found.update(rows)
                if len(own) > 1 and len(own) != len(rows) and not repeats:
                    raise InputError(
                        f"{source} has the sample {names[own[1]]!r} twice. Give each sample a name of its own."
                    )
                lanes += [rows] * (len(rows) > 1)
                pairs += zip(own, rows if len(rows) == len(own) else rows[:1] * len(own), strict=True)
        varying = self._per_lane(lanes, design)
        if not self.shared:
            self.refuse_absent(source)
        pairs.sort()
        return table.take([0, *(row for _, row in pairs)]).without([self.column, *varying]), [j for j, _ in pairs]

    def describe(self, samples: Samples, source: str, design: Design, repeats: bool = False) -> Samples:
        """The samples that are listed by name or by title, as the sheet describes them."""
        names = samples.names or []
        texts = max((names, samples.titles or []), key=lambda texts: len(self.match(texts)[1]))
        about, kept = self.join(texts, source, design, repeats)
        if unlisted := [names[i] for i in sorted(set(range(len(names))) - set(kept))]:
            about.notes.append(f"{source}: samples that {about.name} does not list were set aside: {listing(unlisted)}")
        values, names = samples.values[kept], [names[i] for i in kept]
        return samples._replace(about=about, values=values, names=names, titles=None, in_blocks=False, inferred=False)

    def refuse_absent(self, source: str) -> None:
        if absent := sorted(set(range(1, self.table.length + 1)) - self.found):
            name = self.table.column(self.column)[absent[0] - 1]
            problem = f"the sample {name!r} is not in {source}. Correct the name, or delete the row."
            raise self.table.error(absent[0], self.column, problem)

    def _per_lane(self, lanes: list[list[int]], design: Design) -> list[int]:
        """The columns in which the rows of one sample differ. They must be about its lanes or runs."""
        table, varying = self.table, []
        named = design.named_columns(table)
        for j in range(len(table.header)):
            cells = [cell.casefold() for cell in table.column(j)]
            if rows := next((rows for rows in lanes if len({cells[row - 1] for row in rows}) > 1), None):
                technical = is_nuisance(table, j) or _PER_RUN.search(table.keys[j]) or len(set(cells)) == len(cells)
                if (
                    j in named
                    or j == design.time_column(table)
                    or not technical
                    or (is_like_a_condition(table, j) and len(set(cells)) < len(cells))
                ):
                    raise table.error(
                        rows[1],
                        self.column,
                        f"the sample {table.cells[rows[1], self.column]!r} is listed twice, with different "
                        f"{table.cells[0, j]!r}. Keep one row.",
                    )
                varying.append(j)
        if varying:
            table.note(f"the rows of each sample were taken as one, without {listing(table.cells[0, varying])}")
        return varying


def _sample_keys(names: Sequence[str]) -> list[str]:
    return [key(re.sub(r"^X(?=\d)", "", name)) for name in stems(names)]


def _within_file_names(names: Sequence[str], labels: Sequence[str]) -> dict[int, str]:
    """The label in each file's name, such as "WT_0h" in "GSM1_WT_0h_S3.bam", if every label fits one file at most."""
    found = {}
    phrases = {f" {' '.join(words_of(label))} ": label for label in labels if not label.isdigit()}
    for j, name in enumerate(names):
        if is_file_name(name) or re.search(r"_S\d+(_L\d+)?$|^GSM\d+_", name):
            text = f" {' '.join(words_of(name))} "
            if within := [phrase for phrase in phrases if phrase in text]:
                found[j] = phrases[max(within, key=len)]
    return found if max(Counter(found.values()).values(), default=0) == 1 else {}

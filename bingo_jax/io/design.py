"""What the caller says about the columns that describe samples, and those columns across all files."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from bingo_jax.errors import InputError
from bingo_jax.io.spelling import key
from bingo_jax.io.tables import Table
from bingo_jax.io.times import find_time_column
from bingo_jax.io.vocabulary import CONDITION, CONTROL, is_marked

BATCH = "batch"


@dataclass(frozen=True)
class Design:
    """See `read` for the options.

    Attributes:
        batch: whether a column called batch is a covariate without being named.
        conditions: those of all the files that are read together.
        crossed: the columns of conditions, if any of those files has several.
        tables: what those files say about their samples. A column means the same in all of them.
    """

    time: str | None = None
    series: str | None = None
    inputs: tuple[str, ...] = ()
    control: str | None = None
    covariates: tuple[str, ...] = ()
    batch: bool = True
    conditions: tuple[str, ...] = ()
    crossed: tuple[str, ...] = ()
    tables: tuple[Table, ...] = ()

    def __post_init__(self) -> None:
        for option, names in (("time", [self.time]), ("inputs", self.inputs)):
            if both := [name for name in names if name is not None and self.is_covariate(str(name))]:
                raise InputError(
                    f"The column {both[0]!r} is in both `covariates` and `{option}`. A covariate only shifts what "
                    "is measured, and has no part in the dynamics. Take the column out of one of the two."
                )

    @property
    def columns(self) -> list[str]:
        return [name for name in (self.time, self.series, *self.inputs, *self.covariates) if name is not None]

    @property
    def controls(self) -> list[str]:
        """The parts of `control`, which may name a level for each column."""
        return [name for part in (self.control or "").split(",") if (name := part.strip())]

    @property
    def control_keys(self) -> Sequence[str]:
        """The keys of what `control` names, or else those of the usual controls."""
        return CONTROL if self.control is None else [key(name) for name in (self.control, *self.controls)]

    @property
    def time_advice(self) -> str:
        """To end a message about a missing time column."""
        return " A column in `covariates` is never the time." if self.covariates else ""

    def for_sheet(self, sheet: Table) -> Design:
        """A sheet that marks its inputs and covariates has settled what the options for the data's own table did."""
        marked = {key(name.partition(":")[2]): name for name in sheet.header if is_marked(name)}
        if not marked:
            return self

        def present(name: str | None) -> str | None:
            return name if name is not None and sheet.find_first([name]) is not None else None

        spelled_out = sheet.find_first(["series"]) is not None and sheet.find_first(CONDITION) is None
        return replace(
            self,
            time=present(self.time),
            series=present(self.series),
            inputs=tuple(
                name for name in self.inputs if present(name) or not any(m.startswith(key(name)) for m in marked)
            ),
            covariates=tuple(name for name in self.covariates if key(name) not in marked),
            control=None if spelled_out else self.control,
        )

    def named_columns(self, table: Table) -> list[int]:
        """Those of a table's columns that an option names."""
        return [j for name in self.columns if (j := table.find([name])) is not None]

    def is_covariate(self, name: str) -> bool:
        return key(name) in map(key, self.covariates)

    def find(self, table: Table, names: Iterable[str]) -> int | None:
        """Like `Table.find`, for a role that a covariate cannot have."""
        return table.find(name for name in names if not self.is_covariate(name))

    def time_column(self, table: Table) -> int | None:
        return find_time_column(table, self.time, self.covariates)

    def in_all_files(self, about: Table, column: int) -> list[tuple[Table, int]]:
        """The column, and its namesakes in the other files."""
        others = [
            (table, table.find_first([about.cells[0, column]]))
            for table in self.tables
            if table.cells is not about.cells
        ]
        return [(about, column), *((table, j) for table, j in others if j is not None)]

    def spellings(self, about: Table, column: int) -> dict[str, str]:
        """A column's labels in all files by their lower case, each in the first of its spellings."""
        labels = {label for table, j in self.in_all_files(about, column) for label in table.labels(j) if label}
        return {label.casefold(): label for label in sorted(labels, reverse=True)}

"""A file for each sample, joined into one matrix."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from bingo_jax.errors import InputError, listing
from bingo_jax.io.file_names import is_file_name, stems
from bingo_jax.io.gene_names import genes_in_rows, heads_genes, refuse_other_genes
from bingo_jax.io.samples import Samples
from bingo_jax.io.tables import Page, Table, frame_table
from bingo_jax.io.times import parse_time

Chooser = Callable[[Float[np.ndarray, " kind"]], tuple[int, str]]
_ANY_TOOL = "a table"
"""The `tool` of a file without any tool's marks, which may join the files of any."""


class SampleFile(NamedTuple):
    """The counts of one sample.

    Attributes:
        values: a row for each way in which the tool counted.
        choose: picks one of those for all files, from their totals, and says which.
        heading: the name of the column of counts, which may be the sample's.
        counted: see `Samples`.
    """

    name: str
    tool: str
    values: Float[np.ndarray, "kind gene"]
    genes: list[str]
    symbols: Sequence[str]
    notes: list[str]
    heading: str = ""
    choose: Chooser | None = None
    counted: bool = False


def sample_file(table: Table, tool: str, names: Sequence[int], counts: Sequence[int]) -> SampleFile:
    """The sample in a table whose columns `names` name the genes."""
    table = table.take(columns=[*names, *counts])
    known = len(table.notes)
    values, genes, symbols = genes_in_rows(table, range(len(names), len(table.header)))
    # Every file has the same summary rows and names, which need to be reported and stored only once.
    notes = [note.removeprefix(f"{table.name}: ") for note in table.notes[known:]]
    del table.notes[known:]
    genes, symbols = list(map(sys.intern, genes)), list(map(sys.intern, symbols))
    return SampleFile(table.name, tool, values, genes, symbols, notes, table.cells[0, -1])


def read(page: Page) -> SampleFile | None:
    """Names and one column of numbers, from any tool. Only beside other files is that a sample."""
    table = page.table
    last = len(table.header) - 1
    if last not in (1, 2) or not page.titles or table.has_numbers[1:last].any() or not table.has_numbers[last]:
        return None
    names = table.column(0)
    headed = heads_genes(table.keys[0])
    if (
        len(set(names)) < len(names)
        or not (headed or table.words[1:, 0].all())
        or (not headed and any(map(parse_time, names[:3])))
    ):
        return None
    if last == 2 and table.words[0, last] and not headed:  # samples, their times and one gene
        return None
    if not table.words[0, last] and not headed:
        table = table.with_header(["gene_id", "gene_name"][:last] + ["count"])
    return sample_file(table, _ANY_TOOL, range(last), [last])


def joined_samples(files: Sequence[SampleFile], notes: list[str]) -> Samples:
    """The samples, each under its file's name, or under its column's if those tell them apart."""
    first = files[0]
    if len(files) == 1:
        raise InputError(
            f"{first.name} holds the counts of one sample, so it has no time column. Pass the files of all samples "
            "together, with the times in their names or in a sample sheet (`samples`)."
        )
    values = np.empty((len(files), *first.values.shape))
    for row, file in enumerate(files):
        if (
            file.tool != first.tool
            and _ANY_TOOL not in (file.tool, first.tool)
            or len(file.values) != len(first.values)
        ):
            raise InputError(f"{file.name} is from {file.tool}, and {first.name} from {first.tool}. Use one tool.")
        refuse_other_genes(file.genes, first.genes, file.name, first.name)
        values[row] = file.values[:, pd.Index(file.genes).get_indexer(first.genes)]
    if (repeated := pd.Index([Path(file.name).resolve() for file in files]).duplicated()).any():
        raise InputError(f"{files[int(np.argmax(repeated))].name} is given twice. Pass each sample's file once.")
    paths = [file.name if is_file_name(file.name) else f"{Path(file.name).with_suffix('')}.txt" for file in files]
    if len(set(paths)) < len(paths):  # the endings are labels
        paths = [f"{file.name}.txt" for file in files]
    names, headings = stems(paths), [file.heading for file in files]
    source = f"the files {listing((file.name for file in files), 2)}"
    kind, choice = (0, "") if first.choose is None else first.choose(np.nansum(values, axis=(0, 2)))
    notes += [f"{source}: {note}" for note in (f"joined {len(files)} samples{choice}", *first.notes)]
    about = frame_table(pd.DataFrame({"sample": names}), source, notes)
    titles = headings if len(set(headings)) == len(files) else None
    return Samples(about, values[:, kind], first.genes, first.symbols, names, titles, counted=first.counted)

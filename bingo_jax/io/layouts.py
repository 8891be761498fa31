"""The ways in which a table lays out samples and genes, each brought to one form."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from bingo_jax.errors import InputError, listing
from bingo_jax.io.design import BATCH, Design, first_column
from bingo_jax.io.spelling import key
from bingo_jax.io.tables import Table
from bingo_jax.io.times import parse_time, split_sample_names

# Column names are compared without case, spaces and punctuation.
GENE = ("gene", "genes", "geneid", "genename", "genesymbol", "symbol", "feature", "variable", "target")
VALUE = ("value", "expression", "expr", "count", "counts", "level", "abundance", "tpm", "fpkm", "cpm")
SAMPLE = ("sample", "sampleid", "samplename")
CONDITION = ("condition", "treatment", "group", "genotype")
REPLICATE = ("replicate", "rep", "replicates", "biologicalreplicate", "biorep", "replicateid")
KNOCKED_OUT = ("knocked_out", "knockout", "knockouts", "ko", "knocked_down", "knockdown", "knockdowns")
SERIES = ("series", "experiment")
CONTROL = ("control", "ctrl", "mock", "vehicle", "dmso", "untreated", "wt", "wildtype")
_DESCRIBING = frozenset(map(key, (*SERIES, *SAMPLE, *CONDITION, *REPLICATE, *KNOCKED_OUT)))
NOT_GENES = _DESCRIBING.union(
    ("batch", "plate", "well", "lane", "date", "note", "notes", "comment", "comments", "index", "id", "donor")
)
_SUMMARY = re.compile(r"(grand )?total:?|average|mean|__[a-z_]+|N_(unmapped|multimapping|noFeature|ambiguous)", re.I)


class Samples(NamedTuple):
    """Measurements, and a table with one row about each.

    Attributes:
        in_blocks: whether the rows are as in the file, so that blank lines between them may part series.
        names: the user's name for each sample, if there are any.
    """

    about: Table
    values: Float[np.ndarray, "sample gene"]
    genes: list[str]
    in_blocks: bool = False
    names: list[str] | None = None


def read_samples(table: Table, design: Design, sheet: Table | None) -> Samples:
    """The samples of a table, in whichever layout it has."""
    if samples := _long(table, design, sheet):
        return samples
    if sheet is not None:
        return _with_sheet(table, sheet)
    turned = table.transpose()
    timed = [
        (view, time)
        for view in (table, turned)
        if design.time is None or view.find([design.time]) is not None
        if (time := design.time_column(view)) is not None
    ]
    if timed:  # "time" in the corner may head the first row or the first column
        view, time = max(timed, key=lambda found: any(map(parse_time, found[0].column(found[1]))))
        return _plain(view, time, design)
    if design.time is not None:
        table.require(design.time, "time")
    # Numbers down the first column are more likely a gene's values than the names of samples.
    for view in (table, turned) if table.words[1:, 0].any() else (table,):
        if samples := _times_in_names(view):
            return samples
    raise InputError(
        f"{table.name} has no time column, and no times in its column names ({listing(table.header)}). Call "
        "the column 'time' or name it with `time`; for a count matrix, give a sample sheet with `samples`; "
        "for single cells, give `pseudotime`." + design.time_advice
    )


def gene_columns(table: Table, taken: list[int]) -> list[int]:
    """The columns that hold a gene each: all but those taken, those about samples and those of text."""
    annotation = table.words[1:].any(axis=0) & ~table.has_numbers
    return [
        j
        for j, name in enumerate(table.header)
        if j not in taken
        and not annotation[j]
        and key(name) not in NOT_GENES
        and not _SUMMARY.fullmatch(name)
        and (name or (j > 0 and table.has_numbers[j]))  # a nameless first column numbers the rows
    ]


def genes_in_rows(table: Table, samples: list[int]) -> tuple[Float[np.ndarray, "sample gene"], list[str]]:
    """The values in the samples' columns, and the gene names from a column beside them."""
    others = sorted(set(range(len(table.header))) - set(samples))
    if not others:
        raise InputError(f"{table.name} has no column of gene names. Add one before the samples.")
    named = [j for j in others if key(table.cells[0, j]) in GENE]
    textual = [j for j in others if table.words[1:, j].any()]
    terse = [j for j in textual if not any(" " in cell for cell in table.column(j))]  # not descriptions
    candidates = named or terse or textual or others
    names = next((j for j in candidates if len(set(table.column(j)) - {""}) == table.length), candidates[0])
    table.set_aside(j for j in others if j != names)
    by_sample = table.take(columns=[names, *samples]).transpose()
    summaries = [j for j, name in enumerate(by_sample.header) if j and _SUMMARY.fullmatch(name)]
    by_sample.set_aside(summaries)
    genes = [j for j in range(1, table.length + 1) if j not in summaries]
    return by_sample.numbers(genes), by_sample.genes(genes)


def match_sheet(names: list[str], sheet: Table) -> tuple[int, dict[int, int]]:
    """The column of the sheet that names samples, and its row for each position in `names` that it has."""

    def matches(column: int) -> dict[int, int]:
        labels = sheet.column(column)
        # R turns "0h-a" into "X0h.a", and aligners name a sample by its file.
        loose = [_sample_key(label) for label in labels]
        rows = {label: i + 1 for i, label in enumerate(loose) if label}
        if len(rows) < len(set(labels) - {""}):
            rows = {}
        exact = {label: i + 1 for i, label in enumerate(labels) if label}
        found = {j: exact.get(name) or rows.get(_sample_key(name)) for j, name in enumerate(names)}
        return {j: row for j, row in found.items() if row}

    # On a tie, a column of row numbers comes last.
    columns = sorted(range(len(sheet.header)), key=lambda j: (key(sheet.header[j]) not in SAMPLE, not sheet.header[j]))
    return max(((j, matches(j)) for j in columns), key=lambda match: len(match[1]))


def joined_sheet(names: list[str], sheet: Table, source: str) -> tuple[Table, list[int]]:
    """The sheet's rows for the names that it lists, and the positions of those names."""
    column, rows = match_sheet(names, sheet)
    if len(rows) < 2:
        raise InputError(
            f"No column of {sheet.name} ({listing(sheet.cells[1:2].ravel())}, ...) holds the sample names of "
            f"{source} ({listing(names)}). Use the same names in both."
        )
    labels = sheet.column(column)
    if (repeated := pd.Index(labels).duplicated()).any():
        row = int(np.argmax(repeated))
        raise sheet.error(row + 1, column, f"the sample {labels[row]!r} is listed twice. Keep one row.")
    if absent := sorted(set(range(1, sheet.length + 1)) - set(rows.values())):
        raise sheet.error(
            absent[0],
            column,
            f"the sample {labels[absent[0] - 1]!r} is not in {source}. Correct the name, or delete the row.",
        )
    if (repeated := pd.Index(rows.values()).duplicated()).any():
        name = names[list(rows)[int(np.argmax(repeated))]]
        raise InputError(f"{source} has the sample {name!r} twice. Give each sample a name of its own.")
    return sheet.take([0, *rows.values()], [j for j in range(len(sheet.header)) if j != column]), list(rows)


def _sample_key(name: str) -> str:
    return key(re.sub(r"^X(?=\d)|^.*/(?=.*\.bam$)|\.bam$", "", name))


def _plain(table: Table, time: int, design: Design) -> Samples:
    """A row for each sample and a column for each gene."""
    genes = gene_columns(table, [time, *(j for name in design.columns if (j := table.find([name])) is not None)])
    if not genes:
        raise InputError(f"{table.name} has no column of numbers beside its times. Add a column for each gene.")
    about = table.take(columns=np.setdiff1d(np.arange(len(table.header)), genes))
    return Samples(
        about,
        table.numbers(genes),
        table.genes(genes),
        in_blocks=True,
        names=sample_names(about, time=table.cells[0, time]),
    )


def sample_names(about: Table, time: str | None = None) -> list[str] | None:
    """The column called "sample", or else a first one that names each row and is not that of the `time`."""
    if (column := first_column(about, SAMPLE)) is not None:
        return about.labels(column)
    heads_rows = (about.transposed or not about.cells[0, 0]) and about.cells[0, 0] != time
    distinct = about.words[1:, 0].all() and len(set(about.column(0))) == about.length
    return about.column(0) if heads_rows and distinct else None


def _with_sheet(table: Table, sheet: Table) -> Samples:
    """A matrix, either way round, whose samples a second table describes."""
    table = max((table, table.transpose()), key=lambda view: len(match_sheet(view.header, sheet)[1]))
    about, samples = joined_sheet(table.header, sheet, table.name)
    return Samples(about, *genes_in_rows(table, samples), names=table.cells[0, samples].tolist())


def _times_in_names(table: Table) -> Samples | None:
    """A row for each gene, and columns with names such as "Control 2h_2"."""
    parts = split_sample_names(table)
    numeric = np.flatnonzero(table.has_numbers).tolist()
    if len(parts) <= max(1, len(numeric) / 3):
        return None
    if not table.words[1:].any() and key(table.cells[0, 0]) not in ("", *GENE):
        return None  # nothing names the rows, so this is a table of numbers without its header
    for j in numeric:
        if j > 0 and j not in parts and re.search(r"^\d|\d\W*$|^$", table.cells[0, j]):
            raise table.error(
                0,
                j,
                f"the sample name {table.cells[0, j]!r} holds no time. Name it like 'Control 2h_1', delete "
                "it, or describe the samples in a sample sheet with `samples`.",
            )
    # Every part of a name keeps the place of the whole name, for messages.
    about = table.take([0, 0, 0], [0, *parts]).transpose()
    cells = np.array([("condition", "time", "replicate"), *parts.values()], dtype=object)
    about = replace(about, cells=cells, values=np.full(cells.shape, np.nan), words=cells != "")
    return Samples(about, *genes_in_rows(table, list(parts)), names=table.cells[0, list(parts)].tolist())


def knockout_columns(table: Table) -> list[int]:
    return [j for name in KNOCKED_OUT if (j := table.find([name])) is not None]


def _listed_gene_column(table: Table, design: Design) -> int | None:
    """The column called "gene" or, beside a time and a single column of values, the only one of other text."""
    if (gene := design.find(table, GENE)) is not None:
        return gene
    text = np.flatnonzero(table.words[1:].all(axis=0) & table.words[0]).tolist()
    if not text or table.has_numbers.sum() > len(NOT_GENES) or (time := design.time_column(table)) is None:
        return None
    taken = [time, *(j for name in design.columns if (j := table.find([name])) is not None)]
    text = [j for j in text if j not in taken and key(table.header[j]) not in NOT_GENES]
    text = [j for j in text if len(set(table.column(j))) > 1 and not holds_control(table, j, design)]
    return text[0] if len(text) == len(gene_columns(table, taken)) == 1 else None


def holds_control(table: Table, column: int, design: Design) -> bool:
    controls = CONTROL if design.control is None else [key(name) for name in (design.control, *design.controls)]
    return not set(map(key, set(table.column(column)))).isdisjoint(controls)


def _long(table: Table, design: Design, sheet: Table | None) -> Samples | None:
    """A row for each measurement: gene, time, value and whatever else tells samples apart."""
    gene = _listed_gene_column(table, design)
    if gene is None or not pd.Index(table.column(gene)).has_duplicates:
        return None
    time = design.time_column(table) if sheet is None else None
    sample = table.find(SAMPLE)
    if time is None and (sample is None or sheet is None):
        return None
    taken = [j for j in (gene, time, *(table.find([name]) for name in design.columns)) if j is not None]
    value = design.find(table, VALUE)
    if value is None:
        candidates = gene_columns(table, taken)
        if len(candidates) != 1:
            raise InputError(
                f"{table.name} has a row for each gene and time, but no single column of values among "
                f"{listing(table.header, 10)}. Call that column 'value'."
            )
        value = candidates[0]

    describing = [j for j, name in enumerate(table.header) if j != gene and (j in taken or key(name) in _DESCRIBING)]
    others = [j for j in range(len(table.header)) if j not in (gene, value, *describing)]
    # An annotation such as "control" for a reference gene is the same in all of a gene's rows.
    pairs = {j: set(zip(table.column(gene), table.column(j), strict=True)) for j in others}
    describing += [j for j in others if len(pairs[j]) > len(dict(pairs[j])) and holds_control(table, j, design)]
    gene_index, genes = table.listed_genes(gene)
    sample_index = _sample_index(table, describing, time, gene_index)
    batch = first_column(table, [BATCH])
    if design.batch and sheet is None and batch is not None and batch in others and batch not in describing:
        by_batch = _sample_index(table, [*describing, batch], time, gene_index)
        # Batches that would tear samples apart are those of the genes' assays.
        if by_batch.max() == sample_index.max():
            describing, sample_index = [*describing, batch], by_batch
    table.set_aside(j for j in others if j not in describing)
    shape = sample_index.max() + 1, len(genes)
    if shape[0] * shape[1] > max(100 * table.length, 10**6):
        raise InputError(
            f"The genes of {table.name} share almost no samples. Check that "
            f"{listing(table.cells[0, describing])} describe samples, not single measurements."
        )
    values = np.full(shape, np.nan)
    values[sample_index, gene_index] = table.numbers([value])[:, 0]
    about = table.take([0, *(np.unique(sample_index, return_index=True)[1] + 1)], describing)
    names = None if sample is None else about.column(describing.index(sample))
    if sheet is not None and names is not None:
        about, kept = joined_sheet(names, sheet, table.name)
        if unlisted := [name for i, name in enumerate(names) if i not in kept]:
            table.note(f"samples that {sheet.name} does not list were set aside: {listing(unlisted)}")
        values, names = values[kept], [names[i] for i in kept]
    return Samples(about, values, genes, names=names)


def _sample_index(
    table: Table, describing: list[int], time: int | None, gene_index: Int[np.ndarray, " row"]
) -> Int[np.ndarray, " row"]:
    """The number of the sample to which each row of a long table belongs."""
    labels = pd.DataFrame({j: table.column(j) for j in describing})
    if time is not None:  # "2" and "2.0" are one time
        labels[time] = [str(parse_time(text) or text) for text in table.column(time)]
    # A gene that is measured again under the same labels starts another replicate.
    labels[-1] = labels.groupby([gene_index, *describing]).cumcount()
    return labels.groupby(list(labels), sort=False).ngroup().to_numpy()

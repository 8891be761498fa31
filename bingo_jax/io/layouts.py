"""The ways in which a table lays out samples and genes, each brought to one form."""

from __future__ import annotations

import re
import warnings
from collections import Counter

import numpy as np

from bingo_jax.errors import InputError, listing, warn
from bingo_jax.io.design import Design
from bingo_jax.io.designs.check import sheet_to_fill
from bingo_jax.io.designs.columns import with_parts
from bingo_jax.io.designs.names import split_sample_names, unclear_name
from bingo_jax.io.designs.statistics import statistics
from bingo_jax.io.gene_names import ID, gene_columns, genes_in_rows, heads_genes
from bingo_jax.io.joining import Sheet
from bingo_jax.io.long_tables import read_long
from bingo_jax.io.samples import Samples, about_columns
from bingo_jax.io.tables import Table
from bingo_jax.io.times import BASELINE, parse_time
from bingo_jax.io.vocabulary import CONTROL, GENE, SAMPLE, SUMMARY, is_about_samples, is_setting, words_of

_ANNOTATION = re.compile(
    r"(eff(ective)?|gene|tx|transcript|exon)?(start|end|stop|len(gth)?|width|size)|gc|chr(om(osome)?)?|strand|pos(ition)?"
    r"|tss|exons?|cluster|module|rank|score|[ge]?weight|[ge]?order|sum|total|m(in|ax|ean|edian)|average|phase|period|amp.*"
)
"""The words in the names of columns of numbers that describe genes."""
_ROWS = re.compile(r".*(names?|proteins?|rnas?|metabolites?|time.*)")
"""Further keys of a first cell that is no gene."""


def read_samples(table: Table, design: Design, sheet: Sheet | None) -> Samples:
    """The samples of a table, in whichever layout it has."""
    if samples := read_long(table, design, sheet is not None):
        return samples if sheet is None else sheet.describe(samples, table.name, design, repeats=True)
    if sheet is not None:
        return _with_sheet(table, design, sheet)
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
    _refuse_missing_header(table)
    # Numbers down the first column are more likely a gene's values than the names of samples.
    for view in (table, turned) if table.words[1:, 0].any() else (table,):
        if samples := _times_in_names(view, design):
            return samples
    names = [table.cells[0, j] for j in np.flatnonzero(table.only_numbers)]
    raise InputError(
        f"{table.name} has no time column, and no times in its column names ({listing(table.header)}). Call "
        "the column 'time' or name it with `time`; for single cells, give `pseudotime`; for a matrix of samples, give "
        + sheet_to_fill(names, design.time_advice)
    )


def sample_names(about: Table, time: str | None = None) -> list[str] | None:
    """The column called "sample", or else a first one that names each row and is not that of the `time`."""
    if (column := about.find_first(SAMPLE)) is not None:
        return about.labels(column)
    heads_rows = (about.transposed or not about.cells[0, 0]) and about.cells[0, 0] != time
    distinct = about.words[1:, 0].all() and len(set(about.column(0))) == about.length
    return about.column(0) if heads_rows and distinct else None


def _plain(table: Table, time: int, design: Design) -> Samples:
    """A row for each sample and a column for each gene."""
    genes = gene_columns(table, {time, *design.named_columns(table)})
    if not genes:
        raise InputError(f"{table.name} has no column of numbers beside its times. Add a column for each gene.")
    if (describing := _about_samples(table, genes)) != genes:
        genes = sorted(set(genes) - set(describing))
        if settings := [table.cells[0, j] for j in describing if is_setting(table.cells[0, j])]:
            table.note(f"{listing(settings)} seemed to describe the samples, and no gene; `inputs` takes a signal")
    about = table.without(genes)
    names = sample_names(about, time=table.cells[0, time])
    return Samples(about, table.numbers(genes), table.genes(genes), names=names, in_blocks=True)


def _about_samples(table: Table, columns: list[int]) -> list[int]:
    """Of the columns of numbers, those named like a part of the design, and a 0 or 1 for each condition."""
    found = [j for j in columns if is_about_samples(table.cells[0, j])]
    if any(table.keys[j] in CONTROL for j in columns):
        flags = [j for j in columns if j not in found and set(table.values[1:, j].tolist()) == {0, 1}]
        once_or_always = np.isin(table.values[1:, flags].sum(axis=1), (1, len(flags))).all()
        if once_or_always and any(table.keys[j] in CONTROL for j in flags):
            found += flags
    return sorted(found)


def _with_sheet(table: Table, design: Design, sheet: Sheet) -> Samples:
    """A matrix, either way round, whose samples a second table describes."""
    for view in (table, table.transpose()):
        # A plain table has a design of its own, which the sheet corrects. Hr, min and t are genes.
        times = (j for j, name in enumerate(view.header) if name.casefold() not in ("hr", "min", "t"))
        own = view.take(columns=list(times))
        time = Design().time_column(own) if own.find_first(SAMPLE) is not None or view.words[1:, 0].all() else None
        if time is not None and any(map(parse_time, own.column(time))):
            marked = Design(inputs=(*design.columns, *(name.partition(":")[2] for name in sheet.table.header)))
            samples = _plain(view, view.header.index(own.cells[0, time]), marked)
            names = samples.names or (view.column(0) if view.words[1:, 0].all() else [])
            if len(sheet.match(names)[1]) > 1:
                return sheet.describe(samples._replace(names=names), table.name, design)
    table = max((table, table.transpose()), key=lambda view: len(sheet.match(view.header)[1]))
    if len(sheet.match(table.header)[1]) < 2:
        _refuse_missing_header(table)
    about, columns = sheet.join(table.header, table.name, design)
    return Samples(about, *genes_in_rows(table, columns), names=table.cells[0, columns].tolist())


def _refuse_missing_header(table: Table) -> None:
    """A first row of a name and numbers is a gene, unless the name heads a column or the numbers run like times."""
    numeric = table.only_numbers
    numeric[0] = False
    corner, first = table.keys[0], table.values[0, numeric]
    if not numeric.any() or table.words[0, numeric].any() or np.isnan(first).all():
        return
    shapes = Counter(re.sub(r"\d+", "0", name) for name in table.column(0))
    like_a_gene = re.search(r"\d", corner) is not None and re.sub(r"\d+", "0", table.cells[0, 0]) in shapes
    if not like_a_gene and (corner in ("", *SAMPLE) or heads_genes(corner)):
        return
    runs = np.split(first, np.flatnonzero(np.diff(first) < 0) + 1)
    in_order = len(set(first)) > 1 and all(set(run) == set(runs[0]) for run in runs)
    # Values rise by chance too, but rarely from 0 or through round numbers.
    usual = (first * 4 % 1 == 0) & ((first <= 24) | (first[:, None] % [4, 5, 6, 7] == 0).any(axis=1))
    tenths = np.isclose(first * 10, np.round(first * 10)) | usual | (first < 1)
    rounded = usual.all() or (first[0] == 0 and len(set(first)) == len(runs[0]) and tenths.mean() > 0.5)
    if like_a_gene or not (in_order and rounded):
        raise table.error(
            0,
            0,
            f"the header is missing: this row holds values ({listing(table.header, 4)}), as the others do, so there "
            "is no time column and there are no sample names. Add a first row such as 'gene,0h,2h,6h', or start this "
            "one with 'gene' if it holds the times.",
        )
    below = table.values[1:1000, numeric]
    if table.words[1:, 0].any() and not np.nan_to_num(below % 1).any() and not _ROWS.fullmatch(corner):
        warn(
            f"{table.name}: the first row ({listing(table.header, 4)}) was read as the times. If it holds a gene's "
            "counts, the header is missing: add one. Otherwise start it with 'gene'."
        )


def _times_in_names(table: Table, design: Design) -> Samples | None:
    """A row for each gene, and columns with names such as "Control 2h_2"."""
    if (
        not table.words[1:].any()
        and not table.words[0, 1:].any()
        and table.keys[0] not in ("", *GENE)
        and not ID.fullmatch(table.keys[0])
    ):
        return None  # nothing names the rows, so this is a table of numbers without its header
    aside = statistics(dict(enumerate(table.header)))
    columns = [j for j in range(len(table.header)) if j not in aside]
    numeric = [j for j in np.flatnonzero(table.has_numbers).tolist() if j not in aside]
    described = [j for j in numeric if _describes_genes(table, j)]
    parts = split_sample_names(table, columns, design.control, least=max(1, (len(numeric) - len(described)) / 3) + 0.01)
    if not parts:
        return None
    for j in numeric:
        if j > 0 and j not in parts and j not in described and _may_be_a_sample(table, j, list(parts)):
            raise unclear_name(table, j, "holds no time", sorted([j, *parts]))
    about = with_parts(about_columns(table, list(parts)), list(parts.values()), 0, design)
    return Samples(about, *genes_in_rows(table, list(parts)), names=about.column(0), inferred=True)


def _describes_genes(table: Table, column: int) -> bool:
    name = table.cells[0, column]
    annotation = any(map(_ANNOTATION.fullmatch, words_of(name))) or SUMMARY.fullmatch(name)
    return bool(annotation or ID.fullmatch(table.keys[column]) or table.words[1:, column].mean() > 0.05)


def _may_be_a_sample(table: Table, column: int, samples: list[int]) -> bool:
    """Whether a column without a time is named like a sample, or has values like those of the samples."""
    name = table.cells[0, column]
    if (
        re.search(r"^\d|\d\W*$|^$", name)
        or BASELINE.search(name)
        or not set(words_of(name)).isdisjoint((*CONTROL, "naive", "ut", "nt"))
    ):
        return True
    with warnings.catch_warnings(action="ignore"):  # of genes with no values
        own, others = table.values[1:1000, column], table.values[1:1000, samples]
        spread = np.nanmedian(np.nanmax(others, axis=1) - np.nanmin(others, axis=1))
        distance = np.nanmedian(np.abs(own - np.nanmedian(others, axis=1)))
    return bool(distance <= 2 * spread)

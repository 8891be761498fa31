"""`read`: from files, DataFrames, AnnData objects and arrays to one data set."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bingo_jax.data import counts as counting
from bingo_jax.data.cells import pool_cells
from bingo_jax.data.experiments import PSEUDOTIME, Dataset, TimeSeries, as_names
from bingo_jax.data.top_genes import keep_top_genes
from bingo_jax.errors import InputError, listing, warn
from bingo_jax.io import formats
from bingo_jax.io.arrays import read_arrays
from bingo_jax.io.design import Design
from bingo_jax.io.designs.columns import settled
from bingo_jax.io.files import exists, locate
from bingo_jax.io.formats import tenx
from bingo_jax.io.formats.sample_files import SampleFile, joined_samples
from bingo_jax.io.gene_lists import read_names
from bingo_jax.io.gene_names import refuse_other_genes
from bingo_jax.io.h5ad import is_anndata, load_h5ad, read_anndata, uses_raw
from bingo_jax.io.joining import Sheet
from bingo_jax.io.layouts import read_samples
from bingo_jax.io.matlab import read_matlab
from bingo_jax.io.samples import Samples
from bingo_jax.io.series import across_files, assemble_series
from bingo_jax.io.single_cells import NamedCells, Ordering, holds_cells, read_cell_table
from bingo_jax.io.spelling import key
from bingo_jax.io.steady_states import read_steady_states
from bingo_jax.io.tables import Page, blaming, load_page, load_table
from bingo_jax.io.times import in_unit
from bingo_jax.io.workbooks import sheet_names

NameList = str | Iterable[str]


def read(
    source: Any,
    *more_sources: Any,
    time: str | None = None,
    series: str | None = None,
    inputs: NameList | None = (),
    covariates: NameList | None = None,
    perturbed_until: float | str | None = None,
    wildtype: Any = None,
    knockouts: Any = None,
    knockdowns: Any = None,
    multifactorial: Any = None,
    samples: Any = None,
    control: NameList | None = None,
    counts: bool | NameList | None = None,
    pseudotime: Any = None,
    branch: str | None = None,
    trunk: NameList | None = (),
    layer: str | None = None,
    genes: NameList | os.PathLike[str] | None = None,
    times: Any = None,
    top_genes: int | str | None = None,
) -> Dataset:
    """Read expression data. Print the result to see what was read and what was set aside.

    The layout is recognised: genes in columns or rows, a long table, times in the column names, or DREAM4's.
    So are the files of featureCounts, HTSeq, STAR, salmon, GEO, GCT, 10x, qPCR instruments and GRNmap.
    A list of names may be one string with commas, and every table a path or a DataFrame.

    Args:
        source, more_sources: paths (CSV, TSV, .xlsx, .h5ad, .mat, gzip), DataFrames, AnnData objects, lists
            of time × gene arrays, or data sets, all with the same genes. "book.xlsx#Sheet2" chooses a sheet
            and "file.mat#X1,X2" variables. Files that hold one sample each are joined, and named by their paths.
        time: the column of times, if it is not called "time".
        series: a column that tells series apart. "replicate" follows each replicate through time.
        inputs: the columns that hold external signals. One of text gives an input for each level but its control.
        covariates: the columns, of text or numbers, that shift what is measured but not the dynamics, such as
            sex or donor. A column called batch is always one, unless this is () or has "none" in it.
        perturbed_until: gives each series an input of its own, which is 1 before this time.
        wildtype, knockouts, knockdowns, multifactorial: tables of steady states.
        samples: a sample sheet for a matrix whose columns or rows are samples.
        control: the untreated condition. Every other condition gets an input. With several columns of
            conditions, such as genotype and treatment, one for each.
        counts: True normalises for depth, takes logarithms and drops genes of low expression; False does
            none of it; some of "depth", "log" and "filter" do those steps. By default, tables of whole
            numbers for 20 genes or more are taken as counts.
        pseudotime: for single cells, a table of cell names with a column for each branch, or the names of
            such columns in the source, or a key of an AnnData's `obsm`.
        branch: the column of branch labels that goes with a single pseudotime.
        trunk: the labels of the cells that all branches share.
        layer: the layer of an AnnData, or "raw", in place of X.
        genes: the genes to keep after normalising, by id or symbol, or a file that lists them. For arrays and
            MATLAB files, which have no names, the names of all genes.
        times: for arrays and MATLAB files, a step or a vector, or a list with one for each series.
        top_genes: keep so many genes that change most clearly, and the perturbed ones. `infer` takes back any
            other that it is given as a regulator or a target.

    Raises:
        InputError: naming the file, the cell and the remedy. A design that no lab would run is refused.
    """
    notes: list[str] = []
    listed = isinstance(genes, os.PathLike) or (isinstance(genes, str) and (exists(genes) or os.sep in genes))
    design = Design(time, series, _names(inputs), _control(control), *_covariates(covariates))
    sheet = None
    if samples is not None:
        sheet = Sheet(formats.read_sheet(load_page(samples, notes, "the sample sheet", compact=False)))
    reader = _Reader(
        design if sheet is None else design.for_sheet(sheet.table),
        Ordering(pseudotime, branch, _names(trunk)),
        sheet,
        layer,
        _names(read_names(genes) if listed else genes),  # type: ignore[arg-type]
        times,
        counting.requested_steps(counts),
        notes,
    )
    parts = reader.parts([one for given in (source, *more_sources) for one in _sources(given, times is not None)])
    options = {
        "time": time,
        "series": series,
        "inputs": reader.design.inputs or None,
        "control": control,
        "covariates": reader.design.covariates or None,
        "samples": samples,
        "pseudotime": pseudotime,
        "branch": branch,
        "layer": layer,
        "times": times,
    }
    for option, value in options.items():
        if value is not None and option not in reader.used:
            raise InputError(f"`{option}` does not apply to {parts[0].name}, as it was read. Leave it out.")
    if reader.ordering.trunk and branch is None:
        raise InputError("`trunk` is a label in a column of branches. Name that column with `branch`.")

    data = _joined(parts)
    if perturbed_until is not None:
        data = _with_perturbations(data, perturbed_until, parts[0].time_unit)
    tables = {
        "wildtype": wildtype,
        "knockouts": knockouts,
        "knockdowns": knockdowns,
        "multifactorial": multifactorial,
    }
    states = list(data.steady_states)
    for kind, table in tables.items():
        if table is not None:
            states += read_steady_states(load_table(table, notes, f"`{kind}`"), kind, data)
    data = data.replace(steady_states=states, notes=[*data.notes, *notes])
    with blaming(parts[0].name):
        data = counting.preprocess(data, reader.counts, reader.genes or None)
    if isinstance(top_genes, str) and top_genes.strip().isdecimal():
        top_genes = int(top_genes)
    return data if top_genes is None else keep_top_genes(data, top_genes)  # type: ignore[arg-type]


class _Part(NamedTuple):
    """What one source gave."""

    name: str
    data: Dataset
    time_unit: str | None = None


class _Content(NamedTuple):
    """What one source holds, before it is sorted into series."""

    name: str
    measurements: Dataset | Samples | NamedCells | SampleFile
    steps: tuple[str, ...] = ()


@dataclass
class _Reader:
    """Sends each source to the reader of its format, and records the options that had an effect."""

    design: Design
    ordering: Ordering
    sheet: Sheet | None
    layer: str | None
    genes: tuple[str, ...]
    times: Any
    counts: tuple[str, ...] | None
    notes: list[str]
    used: set[str] = field(default_factory=set)

    def parts(self, sources: list[Any]) -> list[_Part]:
        if self.sheet is not None:
            self.sheet.shared = len(sources) > 1
        contents = [self._load(source, alone=len(sources) == 1) for source in sources]
        if files := [one.measurements for one in contents if isinstance(one.measurements, SampleFile)]:
            joined = self._described(joined_samples(files, self.notes))
            contents = [one for one in contents if not isinstance(one.measurements, SampleFile)]
            contents.append(_Content(joined.about.name, joined))
        if self.sheet is not None and self.sheet.found:
            self.sheet.refuse_absent("any of the files")
        if len(contents) > 1:
            tables = [one.measurements.about for one in contents if isinstance(one.measurements, Samples)]
            self.design = across_files(self.design, tables)
        return [self._part(*content) for content in contents]

    def _load(self, source: Any, alone: bool) -> _Content:
        name = "the AnnData" if is_anndata(source) else "the DataFrame"
        if isinstance(source, Dataset):
            return _Content("the data set", source)
        if isinstance(source, list):
            self.used.add("times")
            return _Content("the arrays", read_arrays(source, self.times, self.genes or None))
        if isinstance(source, str | os.PathLike):
            name = os.fspath(source)
            if (matrix := tenx.find_matrix(source)) is not None:
                return _Content(name, tenx.read(matrix, self.ordering, self.notes))
            source = formats.file_in_folder(source)
            path, selection = locate(source)
            if path.name.lower().endswith((".mat", ".mat.gz")):
                self.used.add("times")
                return _Content(name, read_matlab(path, selection, self.times, self.genes, self.notes))
            if path.name.lower().endswith(".h5ad.gz"):
                raise InputError(f"{name} is a gzipped .h5ad file, which cannot be read in parts. Decompress it.")
            if path.suffix.lower() == ".h5ad":
                source = load_h5ad(path)
        return self._load_anndata(source, name) if is_anndata(source) else self._load_table(source, name, alone)

    def _load_anndata(self, source: Any, name: str) -> _Content:
        self.used.add("layer")
        content = read_anndata(source, name, self.layer, self.design, self.ordering, self.sheet, self.notes)
        values = content.values if isinstance(content, Samples) else content.cells.values
        # scanpy records its logarithm there, and `raw` is most often set after it.
        logged = (self.layer is None or uses_raw(source, self.layer)) and "log1p" in source.uns
        steps = (counting.LOG,) * (logged and not counting.are_counts(values))
        return _Content(name, settled(content, self.design) if isinstance(content, Samples) else content, steps)

    def _load_table(self, source: Any, name: str, alone: bool) -> _Content:
        sheets = sheet_names(source) if isinstance(source, str | os.PathLike) else []
        if samples := formats.read_workbook(name, sheets, self.notes):
            return _Content(name, self._described(samples))
        try:
            return _Content(name, self._read_page(load_page(formats.chosen_sheet(source, sheets), self.notes), alone))
        except InputError as error:
            if len(sheets) < 2:
                raise
            advice = f"Of the sheets {listing(sheets, 12)}, the fullest was read; '{name}#SHEET' reads another."
            raise InputError(f"{error}\n\n{advice}") from None

    def _read_page(self, page: Page, alone: bool) -> Samples | NamedCells | SampleFile:
        found = formats.recognise(page, alone)
        if isinstance(found, SampleFile):
            return found
        if isinstance(found, Samples):
            return self._described(found)
        if self.ordering.pseudotime is not None and (alone or holds_cells(found, self.ordering)):
            return read_cell_table(found, self.ordering)
        return settled(read_samples(found, self.design, self.sheet), self.design)

    def _described(self, samples: Samples) -> Samples:
        """The samples of a named format, with the design of the sheet if there is one."""
        if self.sheet is not None:
            samples = self.sheet.describe(samples, samples.about.name, self.design)
        if samples.counted and self.counts is None and len(samples.genes) >= counting.MIN_GENES:
            self.counts = counting.STEPS
            warn(
                "The values are estimated counts, so they were normalised for depth, log-transformed and filtered. "
                "Set `counts` to yes to confirm this, or to no to keep them unchanged."
            )
        return settled(samples, self.design)

    def _part(self, name: str, content: Any, steps: tuple[str, ...]) -> _Part:
        if isinstance(content, Dataset):
            return _Part(name, content)
        if isinstance(content, Samples):
            self.used.update(("time", "series", "inputs", "covariates", "control", "samples"))
            data, unit = assemble_series(content, self.design)
            return _Part(name, data.replace(steps=steps), unit)
        return _Part(name, self._pooled(name, content, steps))

    def _pooled(self, name: str, named: NamedCells, steps: tuple[str, ...]) -> Dataset:
        self.used.update(("pseudotime", "branch"))
        cells, symbols = named
        if self.counts is None and len(cells.genes) >= counting.MIN_GENES and counting.are_counts(cells.values):
            self.counts = counting.STEPS
            counting.announce_counts()
        with blaming(name):
            if self.counts and not steps:
                counting.refuse_logarithms(cells.values)
            # Summed cells are a sample of greater depth, which is then normalised like any other.
            data = pool_cells(cells, summed=not steps and counting.DEPTH in (self.counts or ()))
        return data.replace(steps=[*steps, *data.steps], symbols=symbols)


def _names(names: Any) -> tuple[str, ...]:
    if names is None:
        return ()
    parts = names.split(",") if isinstance(names, str) else names if np.iterable(names) else [names]
    return tuple(name for part in parts if (name := str(part).strip()))


def _control(control: Any) -> str | None:
    """One text, because only the table can tell whether a comma parts two controls or is in the name of one."""
    return None if control is None else ",".join(as_names(control)) or None


def _covariates(covariates: NameList | None) -> tuple[tuple[str, ...], bool]:
    """The columns that are named, and whether one called batch joins them."""
    names = _names(covariates)
    columns = {key(name): name for name in names if name.casefold() != "none"}
    return tuple(columns.values()), covariates is None or (bool(names) and "none" not in map(str.casefold, names))


def _sources(given: Any, timed: bool) -> list[Any]:
    """The sources in one argument. Arrays stay together in a list, because `times` lists them together."""
    if isinstance(given, TimeSeries):
        return [Dataset(given)]
    if isinstance(given, np.ndarray) and given.ndim == 3:
        given = list(given)
    group = list(given) if isinstance(given, list | tuple) else [given]
    if not group:
        raise InputError("The list of data is empty. Give at least one file, table or array.")
    array_types = (np.ndarray, list, pd.DataFrame) if timed else (np.ndarray, list)
    if all(isinstance(one, array_types) for one in group):
        return [group]
    return [source for one in group for source in _sources(one, timed)] if isinstance(given, list | tuple) else group


def _joined(parts: Sequence[_Part]) -> Dataset:
    first = parts[0]
    if len(parts) == 1:
        return first.data
    timed = [part for part in parts if part.time_unit]
    for part in parts[1:]:
        refuse_other_genes(part.data.genes, first.data.genes, part.name, first.name)
        if part.time_unit and part.time_unit != timed[0].time_unit:
            raise InputError(
                f"{part.name} has times in {part.time_unit} and {timed[0].name} in {timed[0].time_unit}. "
                "Use one unit in all files."
            )
        if differing := (set(part.data.steps) ^ set(first.data.steps)) - {PSEUDOTIME}:
            raise InputError(
                f"{part.name} and {first.name} differ in the steps {listing(sorted(differing))}. "
                "Read them together from their raw values."
            )
    stems = [Path(part.name).name.split(".")[0] for part in parts]
    prefixes = stems if len(set(stems)) == len(stems) else [str(i + 1) for i in range(len(parts))]
    series = [(prefix, one) for prefix, part in zip(prefixes, parts, strict=True) for one in part.data.series]
    if len({one.name for _, one in series}) < len(series):
        series = [(prefix, one.replace(name=f"{prefix}/{one.name}")) for prefix, one in series]
    notes = [note for part in parts for note in part.data.notes]
    if len({PSEUDOTIME in part.data.steps for part in parts}) > 1:
        notes.append("the pseudotimes were taken to have the unit of the other series' times")
    symbols = {
        gene: one for part in parts[::-1] for gene, one in zip(part.data.genes, part.data.symbols, strict=False) if one
    }
    priors = [part.data.prior for part in parts if part.data.prior is not None]
    return Dataset(
        [one for _, one in series],
        first.data.genes,
        [state for part in parts for state in part.data.steady_states],
        prior=pd.concat(priors).drop_duplicates(ignore_index=True) if priors else None,
        steps=dict.fromkeys(step for part in parts for step in part.data.steps),
        notes=notes,
        symbols=[symbols.get(gene, "") for gene in first.data.genes],
    )


def _with_perturbations(data: Dataset, until: float | str, unit: str | None) -> Dataset:
    end = in_unit(until, unit)
    if not any(one.times[0] < end for one in data.series):
        start = min(one.times[0] for one in data.series)
        raise InputError(
            f"`perturbed_until` is {until!r}. Give a number in the unit of the data, above the first time, {start:g}."
        )
    series = [one.replace(inputs=one.inputs | {f"perturbation {one.name}": one.times < end}) for one in data.series]
    return data.replace(series=series)

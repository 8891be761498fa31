"""The design of a data set, written out: as a table to look at, and as a sample sheet to correct."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd

from bingo_jax.data.experiments import Dataset, TimeSeries
from bingo_jax.errors import InputError
from bingo_jax.io.design import BATCH
from bingo_jax.io.reading import read
from bingo_jax.io.vocabulary import COVARIATE, INPUT


def design_table(data: Dataset) -> pd.DataFrame:
    """The number of samples of each series (rows) at each time (columns). A shared baseline counts in each series."""
    times = np.unique(np.concatenate([one.times for one in data.series]))
    counts = [np.bincount(np.searchsorted(times, one.times), minlength=len(times)) for one in data.series]
    names = pd.Index([one.name for one in data.series], name="condition")
    return pd.DataFrame(counts, names, pd.Index(times, name="time"))


def sample_sheet(data: Dataset) -> pd.DataFrame:
    """The sheet that gives the same series when it is saved without its index and passed to `read` as `samples`.

    It has a column of conditions if that says all. Otherwise it spells out the series and their inputs, and lists a
    shared baseline once for each series.

    Raises:
        InputError: if the samples have no names, by which a sheet could be joined to them.
    """
    if any(one.sample_names is None or not all(one.sample_names) for one in data.series):
        raise InputError(
            "The samples have no names, so no sample sheet could be joined to them. Correct the design in the data "
            "themselves, or give a table a column called 'sample'."
        )
    sheet = pd.concat([_rows(one) for one in data.series], ignore_index=True)
    sheet = sheet.drop(columns=[name for name in ("knocked_out", "knocked_down") if not sheet[name].any()])
    if not (sheet["time"] % 1).any() and sheet["time"].abs().max() < 2**53:
        sheet["time"] = sheet["time"].astype("int64")
    short = _by_conditions(sheet, data)
    return short if _gives(short, data) else sheet


def _rows(series: TimeSeries) -> pd.DataFrame:
    columns: dict[str, Any] = {"sample": series.sample_names, "series": series.name, "time": series.times}
    columns |= {"knocked_out": ";".join(series.silenced), "knocked_down": ";".join(series.knocked_down)}
    columns |= {INPUT + name: signal for name, signal in series.inputs.items()}
    columns |= {name if name == BATCH else COVARIATE + name: column for name, column in series.covariates.items()}
    return pd.DataFrame(columns)


def _by_conditions(sheet: pd.DataFrame, data: Dataset) -> pd.DataFrame:
    """Each series as a condition. A shared baseline is listed once: as the control's, or else with no condition."""
    controls = [one.name for one in data.series if not one.inputs]
    shared = sheet.groupby("sample")["series"].transform("nunique") > 1
    of_control = sheet["series"].isin(controls)
    borrowed = shared & ~of_control & (sheet["sample"].isin(sheet["sample"][of_control]) | sheet.duplicated("sample"))
    unnamed = (shared & ~of_control) | ([one.name for one in data.series] == ["1"])
    short = sheet.assign(series=sheet["series"].mask(unnamed, ""))[~borrowed].rename(columns={"series": "condition"})
    return short[[name for name in short if not name.startswith(INPUT)]].reset_index(drop=True)


def _gives(sheet: pd.DataFrame, data: Dataset) -> bool:
    """Whether `read` finds the data's design in the sheet."""
    genes = list(dict.fromkeys([data.genes[0], *(gene for one in data.series for gene in one.knocked_out)]))
    matrix = pd.DataFrame(0.5, pd.Index(genes, name="gene"), sheet["sample"].tolist())
    try:
        with warnings.catch_warnings(action="ignore"):
            return _design(read(matrix, samples=sheet, counts=False)) == _design(data)
    except InputError:
        return False


def _design(data: Dataset) -> list[list[str]]:
    return [sorted(_rows(one).to_csv(index=False).splitlines()) for one in data.series]

"""`read`: from files to a data set."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd

from bingo_jax.data.experiments import Dataset, SteadyState, TimeSeries, as_names


def _frame(source: Any) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source.copy()
    return pd.read_csv(source, sep="\t" if Path(source).suffix == ".tsv" else ",")


def read(
    source: Any,
    *more_sources: Any,
    time: str | None = None,
    series: str | None = None,
    inputs: Any = (),
    perturbed_until: float | str | None = None,
    wildtype: Any = None,
    knockouts: Any = None,
    knockdowns: Any = None,
    multifactorial: Any = None,
    pseudotime: Any = None,
) -> Dataset:
    """Read plain tables and the DREAM4 layout."""
    names = inputs.split(",") if isinstance(inputs, str) else list(inputs or ())
    found: list[TimeSeries] = []
    for frame in map(_frame, (source, *more_sources)):
        times = frame.pop(time or ("Time" if "Time" in frame else "time"))
        labels = (times.diff() < 0).cumsum() + 1 + len(found)
        if (series or "series") in frame:
            labels = frame.pop(series or "series")
        signals = {name: frame.pop(name) for name in names}
        knocked = frame.pop("knocked_out") if "knocked_out" in frame else None
        for label, rows in frame.drop(columns="replicate", errors="ignore").groupby(labels, sort=False):
            own = {name: signal[rows.index] for name, signal in signals.items()}
            if perturbed_until is not None:
                own[f"perturbation {label}"] = times[rows.index] < float(perturbed_until)
            silenced = () if knocked is None else as_names(knocked[rows.index].dropna().unique())
            found.append(TimeSeries(rows, times[rows.index], own, silenced, str(label)))
    states = [] if wildtype is None else [SteadyState(_frame(wildtype))]
    if knockouts is not None:
        states += [SteadyState(row, knocked_out=row.index[i]) for i, row in _frame(knockouts).iterrows()]
    if knockdowns is not None:
        states += [SteadyState(row, knocked_down=row.index[i]) for i, row in _frame(knockdowns).iterrows()]
    if multifactorial is not None:
        states += [SteadyState(row, multifactorial=True) for _, row in _frame(multifactorial).iterrows()]
    return Dataset(found, steady_states=states)

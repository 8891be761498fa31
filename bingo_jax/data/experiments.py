"""What was measured, in the user's own units: time series, steady states and their collection."""

from __future__ import annotations

import copy
import html
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from jaxtyping import Float, Shaped
from numpy.typing import ArrayLike

from bingo_jax.data.covariates import Covariate, as_covariate, as_labels, describe, of_one_kind, per_row
from bingo_jax.data.names import Names
from bingo_jax.errors import InputError, listing

PSEUDOTIME = "pseudotime"
"""The entry of `Dataset.steps` which says that the series are single cells ordered in pseudotime."""


def as_names(names: str | Iterable[Any] | None) -> tuple[str, ...]:
    """Names as a tuple; a lone string is one name, not its letters."""
    if names is None:
        return ()
    return tuple(map(str, names)) if isinstance(names, Iterable) and not isinstance(names, str) else (str(names),)


def as_inputs(inputs: Any) -> dict[Any, Any]:
    """Signals by name, from a dict, a Series or a DataFrame."""
    if inputs is not None and not hasattr(inputs, "items"):
        raise InputError(f"`inputs` is a {type(inputs).__name__}. Name each signal, as in {{'light': values}}.")
    return {} if inputs is None else dict(inputs.items())


def as_numbers(values: Any, what: str) -> Float[np.ndarray, "..."]:
    if np.asarray(values).dtype.kind in "mM":
        raise InputError(f"{what} are dates or durations. Convert them to numbers in one unit, such as hours.")
    try:
        if isinstance(values, pd.DataFrame | pd.Series):
            return values.to_numpy(dtype=float, na_value=np.nan, copy=True)
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers ({error}). Write NaN for a missing value.") from None


def _measurements(values: Any, what: str) -> tuple[Float[np.ndarray, "row gene"], tuple[str, ...] | None]:
    """A table of values and, where it carries them, its gene names."""
    if isinstance(values, pd.Series):
        values = values.to_frame().T
    named = isinstance(values, pd.DataFrame) and not isinstance(values.columns, pd.RangeIndex)
    try:
        np.shape(values)
    except ValueError:
        raise InputError(f"The rows of {what} differ in length. Give every row one value per gene.") from None
    return as_numbers(values, f"The values of {what}"), as_names(values.columns) if named else None


def _depth(depth: ArrayLike, rows: int, what: str) -> Float[np.ndarray, " row"]:
    depths = as_numbers(per_row(depth, rows, f"`depth` of {what}"), f"The depths of {what}")
    if not (usable := np.isfinite(depths) & (depths > 0)).all():
        row = int(np.argmin(usable))
        raise InputError(f"Row {row + 1} of {what} has the depth {depths[row]:g}. Give a number above 0.")
    return depths


class TimeSeries:
    """One trajectory, measured at a few times.

    Args:
        values: time × gene. NaN is a missing value. A DataFrame's columns are matched to genes by name.
        times: one per row, in any order and any unit. Rows with equal times are replicates.
        inputs: known external signals by name: one value per row, or one for the whole series. An input
            holds its value until the next sample, and is 0 in a series that does not name it.
        knocked_out: genes that were silenced. The attribute lists those of `knocked_down` too: the own
            equations of all of them ignore this series. `silenced` lists only the knockouts.
        name: a label for messages and plots.
        knocked_down: genes that were only repressed in part, whether or not `knocked_out` lists them.
        covariates: what shifts the measurements but not the dynamics, by name: one value per row, or one for
            the whole series. Numbers are amounts and text is labels, so write batches as "1" and "2".
            NaN or "" is a missing value.
        depth: each row's relative sequencing depth, if the values come from counts. `read` sets it.
        sample_names: each row's name, for messages; "" if it has none.
    """

    def __init__(
        self,
        values: ArrayLike | pd.DataFrame,
        times: ArrayLike,
        inputs: Mapping[str, ArrayLike] | None = None,
        knocked_out: str | Iterable[str] = (),
        name: str | None = None,
        *,
        knocked_down: str | Iterable[str] = (),
        covariates: Mapping[str, ArrayLike] | None = None,
        depth: ArrayLike | None = None,
        sample_names: ArrayLike | None = None,
    ) -> None:
        what = "a time series" if name is None else f"series {str(name)!r}"
        table, self.genes = _measurements(values, what)
        clock = as_numbers(times, f"The times of {what}")
        if table.ndim != 2 or clock.ndim != 1 or len(table) != len(clock):
            raise InputError(
                f"The values of {what} have shape {table.shape} and its times {clock.shape}. "
                "Give one row per time and one column per gene; transpose values that have genes in rows."
            )
        if not np.isfinite(clock).all():
            row = int(np.argmin(np.isfinite(clock)))
            raise InputError(f"Row {row + 1} of {what} has the time {clock[row]}. Give it a finite number.")
        if len(np.unique(clock)) < 2:
            raise InputError(
                f"There are too few time points in {what}: {len(np.unique(clock))}. A series needs at least "
                "2. Add time points, or give a lone measurement as a steady state."
            )
        order = np.argsort(clock, kind="stable")
        self.name = None if name is None else str(name)
        self.times: Float[np.ndarray, " row"] = clock[order]
        self.values: Float[np.ndarray, "row gene"] = table[order]
        self.knocked_down = as_names(knocked_down)
        self.knocked_out = as_names(knocked_out)
        self.knocked_out += tuple(gene for gene in self.knocked_down if gene not in self.knocked_out)
        self.inputs: dict[str, Float[np.ndarray, " row"]] = {
            str(key): self._input(signal, order, f"input {key!r} of {what}")
            for key, signal in as_inputs(inputs).items()
        }
        if covariates is not None and not hasattr(covariates, "items"):
            raise InputError(
                f"`covariates` is a {type(covariates).__name__}. Name each one, as in {{'batch': labels}}."
            )
        self.covariates: dict[str, Covariate] = {
            str(key): as_covariate(column, len(order), f"the covariate {key!r} of {what}")[order]
            for key, column in ({} if covariates is None else covariates).items()
        }
        self.depth: Float[np.ndarray, " row"] | None = None if depth is None else _depth(depth, len(order), what)[order]
        self.sample_names: Shaped[np.ndarray, " row"] | None = None
        if sample_names is not None:
            names = per_row(np.atleast_1d(np.array(sample_names, object)), len(order), f"`sample_names` of {what}")
            self.sample_names = as_labels(names)[order]

    @property
    def silenced(self) -> tuple[str, ...]:
        """The genes that have no activity, whatever their transcripts read: knocked out, and not just down."""
        return tuple(gene for gene in self.knocked_out if gene not in self.knocked_down)

    def replace(self, **changes: Any) -> TimeSeries:
        """A new series with some of the constructor's arguments changed. Rows are in the order of `self.times`."""
        names = ("values", "times", "inputs", "knocked_out", "name", "knocked_down", "covariates", "depth")
        changed = TimeSeries(**{name: getattr(self, name) for name in (*names, "sample_names")} | changes)
        if changed.genes is None and changed.values.shape[1] == self.values.shape[1]:
            changed.genes = self.genes
        return changed

    def take(self, rows: ArrayLike | slice) -> TimeSeries:
        """A new series of some rows, given as a mask, positions or a slice."""
        chosen = rows if isinstance(rows, slice) else np.asarray(rows)
        return self.replace(
            values=self.values[chosen],
            times=self.times[chosen],
            inputs={name: signal[chosen] for name, signal in self.inputs.items()},
            covariates={name: column[chosen] for name, column in self.covariates.items()},
            depth=None if self.depth is None else self.depth[chosen],
            sample_names=None if self.sample_names is None else self.sample_names[chosen],
        )

    def _input(self, signal: ArrayLike, order: np.ndarray, what: str) -> Float[np.ndarray, " row"]:
        levels = as_numbers(signal, f"The values of {what}")
        if levels.shape not in ((), order.shape):
            raise InputError(f"The {what} has {levels.size} values for {len(order)} rows. Give one per row.")
        levels = np.broadcast_to(levels, order.shape)[order]
        if not np.isfinite(levels).all():
            time = self.times[np.argmin(np.isfinite(levels))]
            raise InputError(f"The {what} is missing or infinite at time {time:g}. Fill in its value.")
        clash = (np.diff(self.times) == 0) & (np.diff(levels) != 0)
        if clash.any():
            raise InputError(
                f"The {what} differs between replicates at time {self.times[np.argmax(clash)]:g}. "
                "Put samples with different inputs in different series."
            )
        return levels

    def __repr__(self) -> str:
        return (
            f"TimeSeries({self.name!r}: {self.values.shape[1]} genes, {len(np.unique(self.times))} times "
            f"from {self.times[0]:g} to {self.times[-1]:g})"
        )


class SteadyState:
    """One condition, measured after it has settled. With no perturbation it is the wild type.

    Args:
        values: one value per gene, or replicate × gene. NaN is a missing value. The labels of a Series or
            the columns of a DataFrame are matched to genes by name.
        knocked_out: genes that were silenced.
        knocked_down: genes that were repressed in part.
        multifactorial: all genes were perturbed mildly, by unknown amounts.
    """

    def __init__(
        self,
        values: ArrayLike | pd.Series | pd.DataFrame,
        knocked_out: str | Iterable[str] = (),
        knocked_down: str | Iterable[str] = (),
        multifactorial: bool = False,
    ) -> None:
        table, self.genes = _measurements(values, "a steady state")
        if table.ndim not in (1, 2) or not table.size:
            raise InputError(f"A steady state has shape {table.shape}. Give one value per gene.")
        self.values: Float[np.ndarray, "row gene"] = np.atleast_2d(table)
        self.knocked_out = as_names(knocked_out)
        self.knocked_down = as_names(knocked_down)
        self.multifactorial = bool(multifactorial)

    @property
    def perturbed(self) -> tuple[str, ...]:
        return self.knocked_out + self.knocked_down

    @property
    def kind(self) -> str:
        """One of "knockout", "knockdown", "multifactorial" and "wild type"."""
        if self.perturbed:
            return "knockout" if self.knocked_out else "knockdown"
        return "multifactorial" if self.multifactorial else "wild type"

    def __repr__(self) -> str:
        return f"SteadyState({' '.join([self.kind, *self.perturbed])}: {self.values.shape[1]} genes)"


Experiment = TypeVar("Experiment", TimeSeries, SteadyState)


class Dataset:
    """All experiments on one set of genes.

    Args:
        series: the time series.
        genes: the gene names. Default: the first series' column names, or G1, G2, ...
        steady_states: wild-type, knockout, knockdown and multifactorial measurements.
        prior: link probabilities that came with the data, used when `infer` is given none.
        steps: the preprocessing done so far, so that no step is applied twice.
        notes: what a reader did or set aside, shown by `summary`.
        symbols: a second name for each gene, "" where it has none. They may repeat. Wherever a gene is named,
            either name will do. The attribute is empty if no gene has one.
    """

    def __init__(
        self,
        series: TimeSeries | Sequence[TimeSeries],
        genes: Iterable[str] | None = None,
        steady_states: Sequence[SteadyState] = (),
        *,
        prior: pd.DataFrame | None = None,
        steps: Iterable[str] = (),
        notes: Iterable[str] = (),
        symbols: Iterable[str] | None = None,
    ) -> None:
        series = [series] if isinstance(series, TimeSeries) else list(series)
        steady_states = [steady_states] if isinstance(steady_states, SteadyState) else list(steady_states or ())
        if not series or not all(isinstance(one, TimeSeries) for one in series):
            raise InputError("`series` needs at least one time series: a list of TimeSeries(values, times).")
        if not all(isinstance(one, SteadyState) for one in steady_states):
            raise InputError("`steady_states` must be a list of SteadyState(values, knocked_out=[...]).")
        if genes is None:
            genes = series[0].genes or [f"G{i + 1}" for i in range(series[0].values.shape[1])]
        self.genes = as_names(genes)
        if not self.genes:
            raise InputError("The data hold no genes. Give one column per gene.")
        _refuse_duplicates(self.genes, "the data")
        self.symbols = _symbols(symbols, self.genes)
        names = Names(self.genes, self.symbols)
        self.series = tuple(self._named_series(one, i, names) for i, one in enumerate(series))
        self.steady_states = tuple(
            self._aligned(one, names, f"steady state {i + 1}") for i, one in enumerate(steady_states)
        )
        self.inputs = tuple(dict.fromkeys(name for one in self.series for name in one.inputs))
        if both := set(self.inputs) & set(self.genes):
            raise InputError(f"{listing(sorted(both))} names both a gene and an input. Rename the input.")
        for one, own in zip(self.series, of_one_kind([one.covariates for one in self.series]), strict=True):
            one.covariates = own
        self.covariates = tuple(dict.fromkeys(name for one in self.series for name in one.covariates))
        self.prior = prior
        self.steps = as_names(steps)
        self.notes = as_names(notes)
        self.chosen_from: Dataset | None = None  # with the genes that `top_genes` set aside

    def _named_series(self, series: TimeSeries, position: int, names: Names) -> TimeSeries:
        name = str(position + 1) if series.name is None else series.name
        series = self._aligned(series, names, f"series {name!r}")
        series.name = name
        return series

    def _aligned(self, experiment: Experiment, names: Names, what: str) -> Experiment:
        """A copy of the experiment, checked, with its columns in the order of `self.genes`."""
        aligned = copy.copy(experiment)
        if experiment.genes is not None and experiment.genes != self.genes:
            _refuse_duplicates(experiment.genes, what)
            if differing := set(experiment.genes) ^ set(self.genes):
                raise InputError(
                    f"The genes of {what} differ from those of the data set in {listing(sorted(differing))}. "
                    "Use the same names throughout, with NaN for a gene that was not measured."
                )
            aligned.values = experiment.values[:, pd.Index(experiment.genes).get_indexer(self.genes)]
        if aligned.values.shape[1] != len(self.genes):
            raise InputError(
                f"There are {aligned.values.shape[1]} columns in {what}, for {len(self.genes)} genes. "
                "Give one column per gene."
            )
        aligned.knocked_out, aligned.knocked_down = (
            tuple(dict.fromkeys(ids)) if (ids := names.resolve(given, f"the knockouts of {what}")) != given else given
            for given in (experiment.knocked_out, experiment.knocked_down)
        )
        perturbed = dict.fromkeys(aligned.knocked_out + aligned.knocked_down)
        if unknown := [name for name in perturbed if name not in self.genes]:
            raise InputError(
                f"The knocked-out gene {listing(unknown)} of {what} is not in the data, whose genes are "
                f"{listing(self.genes)}. Correct the name."
            )
        if np.isinf(aligned.values).any():
            row, column = np.argwhere(np.isinf(aligned.values))[0]
            where = f"at time {aligned.times[row]:g}" if isinstance(aligned, TimeSeries) else f"in row {row + 1}"
            raise InputError(
                f"Gene {self.genes[column]!r} is infinite {where} of {what}. Mark it as missing, or add a "
                "pseudocount before taking logarithms."
            )
        aligned.genes = self.genes
        return aligned

    def replace(self, **changes: Any) -> Dataset:
        """A new data set with some of the constructor's arguments changed. Genes keep their symbols."""
        names = ("series", "genes", "steady_states", "prior", "steps", "notes")
        arguments = {name: getattr(self, name) for name in names} | changes
        if self.symbols and "symbols" not in changes and arguments["genes"] is not None:
            arguments["genes"] = as_names(arguments["genes"])
            arguments["symbols"] = Names(self.genes, self.symbols).symbols(arguments["genes"])
        changed = Dataset(**arguments)
        if self.chosen_from is not None and changes.keys() <= {"notes", "prior", "steps"}:
            changed.chosen_from = self.chosen_from.replace(**changes)
        return changed

    def summary(self) -> str:
        """What the data hold, and what was set aside while reading them, in a few lines."""
        points = [len(np.unique(one.times)) for one in self.series]
        span = f"{min(points)}" if min(points) == max(points) else f"{min(points)} to {max(points)}"
        samples = sum(len(one.times) for one in self.series)
        missing = sum(int(np.isnan(one.values).sum()) for one in self.series)
        lines = [
            f"{len(self.genes)} genes: {listing(self.genes)}",
            f"{len(self.series)} series of {span} time points, {samples} samples in all",
            f"{missing} missing values ({missing / (samples * len(self.genes)):.1%})",
        ]
        if known := [symbol for symbol in self.symbols if symbol]:
            lines.insert(1, f"{len(known)} of them have symbols: {listing(known)}")
        if self.inputs:
            lines.append(f"{len(self.inputs)} inputs: {listing(self.inputs)}")
        for name in self.covariates:
            columns = [one.covariates[name] for one in self.series if name in one.covariates]
            lines.append(describe(name, columns, samples))
        if silenced := dict.fromkeys(gene for one in self.series for gene in one.silenced):
            lines.append(f"knocked out in a series: {listing(silenced)}")
        if knocked_down := dict.fromkeys(gene for one in self.series for gene in one.knocked_down):
            lines.append(f"knocked down in a series: {listing(knocked_down)}")
        if kinds := Counter(one.kind for one in self.steady_states):
            lines.append("steady states: " + ", ".join(f"{count} {kind}" for kind, count in kinds.items()))
        return "\n".join([*lines, *self.notes])

    def __repr__(self) -> str:
        return "Dataset\n  " + self.summary().replace("\n", "\n  ")

    def _repr_html_(self) -> str:
        items = "".join(f"<li>{html.escape(line)}</li>" for line in self.summary().splitlines())
        return f"<b>Dataset</b><ul>{items}</ul>"


def require_dataset(data: object) -> None:
    if not isinstance(data, Dataset):
        raise InputError(f"`data` is a {type(data).__name__}. Make a Dataset of it with bingo_jax.read(...).")


def perturbed_genes(data: Dataset) -> set[str]:
    """Those that any experiment knocks out or down."""
    return set().union(*(one.knocked_out for one in data.series), *(one.perturbed for one in data.steady_states))


def names_of(data: Dataset) -> Names:
    """The genes and the inputs."""
    return Names(data.genes + data.inputs, data.symbols)


def _symbols(symbols: Iterable[str] | None, genes: Sequence[str]) -> tuple[str, ...]:
    if symbols is None:
        return ()
    if isinstance(symbols, Mapping) or not isinstance(symbols, Iterable):
        raise InputError(f"`symbols` is a {type(symbols).__name__}. Give a list, in the order of the genes.")
    given = [symbols] if isinstance(symbols, str) else list(symbols)
    if given and len(given) != len(genes):
        raise InputError(f'There are {len(given)} `symbols` for {len(genes)} genes. Give one for each, or "" for none.')
    texts = tuple("" if pd.isna(symbol) else str(symbol) for symbol in given)
    return texts if any(texts) else ()


def _refuse_duplicates(genes: Sequence[str], what: str) -> None:
    if repeated := [name for name, count in Counter(genes).items() if count > 1]:
        raise InputError(
            f"The gene name {listing(repeated)} appears more than once in {what}. "
            "Rename the duplicates, or average them."
        )

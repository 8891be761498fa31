"""A check that needs no gold standard: can the model forecast samples that it has not seen?"""

import warnings
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float
from tqdm import tqdm

from bingo_jax.data.experiments import Dataset, TimeSeries, as_names, require_dataset
from bingo_jax.data.top_genes import with_listed_genes
from bingo_jax.errors import BingoWarning, InputError, listing, warn
from bingo_jax.inference import infer
from bingo_jax.posterior.posterior import Posterior
from bingo_jax.posterior.requests import start_limits

FOLDS = 3
"""Of the time points, and at most of the replicates."""
ERRORS = ["error", "persistence", "no_links", "shuffled"]


class Fold(NamedTuple):
    rest: Dataset
    ahead: list[TimeSeries]  # each is forecast from its first time


def held_out_check(
    data: Dataset, *, hold_out: Literal["series", "times", "replicates"] | None = None, **options: Any
) -> pd.DataFrame:
    """Hold out parts of the data in turn, refit, and forecast them. `options` go to `infer`.

    Args:
        hold_out: "series" forecasts each series from its first sample, or from the end of an input that no other
            has. "times" forecasts every third time point from the one before. "replicates" forecasts one replicate
            of each time from its first sample. Default: series, and the times of those that no other can teach.

    Returns:
        By gene: the root-mean-square `error` of the forecasts; that of `persistence`, which repeats the first
        sample; that of a model with `no_links` between genes; the `coverage` of the 90% intervals; and the error
        of a model with as many links from `shuffled` regulators.
    """
    require_dataset(data)
    if "checkpoint" in options:
        raise InputError("A held-out check makes many runs, and takes no `checkpoint`. Leave it out.")
    progress, options = options.get("progress", True), options | {"progress": False}
    options |= {name: as_names(options[name]) for name in ("regulators", "targets") if options.get(name) is not None}
    data = with_listed_genes(data, *map(options.get, ("regulators", "targets", "prior_network", "prior")))
    folds, residuals, unconverged = _folds(data, hold_out), [], 0
    for number, fold in enumerate(tqdm(folds, desc="holding out", unit=" folds", disable=not progress)):
        with warnings.catch_warnings():
            # Each fit would repeat the same remarks, and the held-out input is bound to be missed.
            warnings.simplefilter("ignore", BingoWarning)
            linked = infer(fold.rest, **options)
            priors = {"no_links": 0 * linked.link_probability, "shuffled": _shuffled(linked.link_probability, number)}
            controls = {name: infer(fold.rest, **options | {"prior": prior}) for name, prior in priors.items()}
            residuals += [_residuals(series, linked, controls) for series in fold.ahead]
        unconverged += not linked.converged
    if unconverged:
        warn(f"{unconverged} of the {len(folds)} fits did not converge. Raise max_sweeps for a firmer check.")
    means = pd.concat(residuals).groupby("gene", sort=False).mean()
    means[ERRORS] **= 0.5
    return means[["error", "persistence", "no_links", "coverage", "shuffled"]]


def _folds(data: Dataset, hold_out: str | None) -> list[Fold]:
    if hold_out == "replicates":
        folds, lack = list(_by_replicate(data)), "replicates at two times of a series"
    elif hold_out == "times":
        folds, lack = list(_by_time(data, list(data.series))), "a series of at least 3 time points"
    elif hold_out in ("series", None):
        by_series = {one: _without_series(data, one) for one in data.series}
        folds = [fold for fold in by_series.values() if fold]
        alone = [one for one, fold in by_series.items() if not fold]
        lack = "at least 2 series, of which one has no input of its own until its last sample"
        if hold_out is None:
            folds += _by_time(data, alone)
            alone = [one for one in alone if _is_short(one)]
            lack = f"a series of at least 3 time points, or {lack}"
        if alone and folds:
            warn(f"Not forecast, since no other series has their inputs: series {listing(one.name for one in alone)}.")
    else:
        raise InputError(f"`hold_out` is {hold_out!r}. Use 'series', 'times' or 'replicates'.")
    if not folds:
        raise InputError(f"This held-out check needs {lack}. Add data, or choose another `hold_out`.")
    return folds


def _without_series(data: Dataset, series: TimeSeries) -> Fold | None:
    """Only the part of a series that comes after its unlearnable inputs can be forecast."""
    others = [other for other in data.series if other is not series]
    if not others:
        return None
    unknown = np.zeros(len(series.times), bool)
    for name in data.inputs:
        taught = np.concatenate([other.inputs.get(name, np.zeros(1)) for other in others])
        if np.ptp(taught) == 0:
            unknown |= series.inputs.get(name, 0) != taught[0]
    rest, rows = data.replace(series=others), series.times > series.times[unknown].max(initial=-np.inf)
    if len(np.unique(series.times[rows])) < 2:
        return None
    inputs = {name: signal for name, signal in series.inputs.items() if name in rest.inputs}
    return Fold(rest, [series.replace(inputs=inputs).take(rows)])


def _is_short(series: TimeSeries) -> bool:
    return len(np.unique(series.times)) < 3


def _hiding(data: Dataset, hidden: dict[TimeSeries, Bool[np.ndarray, " row"]]) -> Dataset:
    """Hidden samples become gaps, so that the inputs keep their times and all folds share their programs."""
    return data.replace(
        series=[
            one.replace(values=np.where(hidden[one][:, None], np.nan, one.values)) if one in hidden else one
            for one in data.series
        ]
    )


def _by_time(data: Dataset, chosen: list[TimeSeries]) -> Iterator[Fold]:
    knots = {one: np.unique(one.times, return_inverse=True)[1] for one in chosen if not _is_short(one)}
    for fold in range(FOLDS):
        hidden = {one: (knot > 0) & (knot % FOLDS == fold) for one, knot in knots.items()}
        ahead = [
            one.take(np.isin(knot, (number - 1, number)))
            for one, knot in knots.items()
            for number in np.unique(knot[hidden[one]])
        ]
        if ahead:
            yield Fold(_hiding(data, hidden), ahead)


def _by_replicate(data: Dataset) -> Iterator[Fold]:
    for fold in range(FOLDS):
        hidden = {}
        for one in data.series:
            first, last = (np.searchsorted(one.times, one.times, side) for side in ("left", "right"))
            # A time's only sample is never hidden, and a forecast needs a start and something after it.
            rows = (np.arange(len(first)) == first + fold) & (last - first > max(fold, 1))
            if rows.sum() > 1:
                hidden[one] = rows
        if hidden:
            # The times between the hidden samples stay as gaps, since an input may change there.
            ahead = [
                one.replace(values=np.where(rows[:, None], one.values, np.nan)).take(one.times >= one.times[rows][0])
                for one, rows in hidden.items()
            ]
            yield Fold(_hiding(data, hidden), ahead)


def _shuffled(probability: pd.DataFrame, seed: int) -> pd.DataFrame:
    """A certain prior that gives each target as many regulators as it is expected to have, from among the unlikely."""
    expected = probability.sum().round()
    others = probability.index.to_numpy()[:, None] != probability.columns.to_numpy()
    unlikely = probability.rank(ascending=False, method="first") > expected
    lots = (0 * probability + np.random.default_rng(seed).random(probability.shape)).where(
        others & unlikely & (probability > 0)
    )
    return (lots.rank(ascending=False) <= expected).astype(float)


def _residuals(series: TimeSeries, linked: Posterior, controls: dict[str, Posterior]) -> pd.DataFrame:
    """Squared errors, and whether the interval held: a row for each later measurement of a target."""
    genes = np.array(linked.data.genes, object)
    times, first_row, knot = np.unique(series.times, return_index=True, return_inverse=True)
    start = pd.DataFrame(series.values[knot == 0], columns=genes).mean()
    inputs = {name: signal[first_row] for name, signal in series.inputs.items()}

    def forecast(posterior: Posterior) -> Float[np.ndarray, "3 row gene"]:
        # A series may start beyond the reach of the others. That is an error of the forecast, not of the user.
        table = posterior.simulate(
            times,
            start=start.clip(*start_limits(posterior._result)).dropna(),
            inputs=inputs,
            knocked_out=series.silenced,
            knocked_down=series.knocked_down,
            as_measured=True,
        )
        return table[["mean", "lower", "upper"]].to_numpy().T.reshape(3, len(times), -1)[:, knot]

    (mean, lower, upper), values = forecast(linked), series.values
    modelled = np.isin(genes, linked.link_probability.columns) & ~np.isin(genes, series.knocked_out)
    scored = (knot > 0)[:, None] & modelled & ~np.isnan(values - start.to_numpy())
    columns = {
        "gene": np.broadcast_to(genes, values.shape),
        "error": (values - mean) ** 2,
        "persistence": (values - start.to_numpy()) ** 2,
        "coverage": (lower <= values) & (values <= upper),
    } | {name: (values - forecast(control)[0]) ** 2 for name, control in controls.items()}
    return pd.DataFrame({name: column[scored] for name, column in columns.items()})

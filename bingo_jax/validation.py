"""A check that needs no gold standard: can the model forecast a series that it has not seen?"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Float
from tqdm import tqdm

from bingo_jax.data.experiments import Dataset, TimeSeries
from bingo_jax.errors import BingoWarning, InputError, listing, warn
from bingo_jax.inference import infer
from bingo_jax.posterior.posterior import Posterior
from bingo_jax.posterior.requests import start_limits


def held_out_check(data: Dataset, **options: Any) -> pd.DataFrame:
    """Hold out each series in turn, refit, and forecast it from its first sample. `options` go to `infer`.

    An input that no other series has cannot be learnt, so that series is forecast from where the input ends.

    Returns:
        By gene: the root-mean-square `error` of the forecasts; that of `persistence`, which repeats the first
        sample; that of a model with `no_links` between genes; and the `coverage` of the 90% intervals.
    """
    if not isinstance(data, Dataset) or len(data.series) < 2:
        raise InputError(
            "A held-out check needs a Dataset with at least 2 series: one to forecast, and one to learn from."
        )
    if "checkpoint" in options:
        raise InputError("A held-out check makes many runs, and takes no `checkpoint`. Leave it out.")
    progress, options = options.get("progress", True), options | {"progress": False}
    residuals, skipped, unconverged = [], [], 0
    for series in tqdm(data.series, desc="holding out", unit=" series", disable=not progress):
        rest = data.replace(series=[other for other in data.series if other is not series])
        ahead = _forecastable(series, rest)
        if ahead is None:
            skipped.append(series.name)
            continue
        with warnings.catch_warnings():
            # Each fit would repeat the same remarks, and the held-out input is bound to be missed.
            warnings.simplefilter("ignore", BingoWarning)
            linked = infer(rest, **options)
            unlinked = infer(rest, **options | {"prior": 0 * linked.link_probability})
            residuals.append(_residuals(ahead, linked, unlinked))
        unconverged += not linked.converged
    if not residuals:
        raise InputError(
            "Every series has an input of its own until its last sample, so none can be forecast from the "
            "others. Add a series that shares a treatment, or read the data without the inputs."
        )
    if skipped:
        warn(f"Not forecast, since no other series has their inputs: series {listing(skipped)}.")
    if unconverged:
        warn(f"{unconverged} of the {len(residuals)} fits did not converge. Raise max_sweeps for a firmer check.")
    means = pd.concat(residuals).groupby("gene", sort=False).mean()
    return means.transform({"error": np.sqrt, "persistence": np.sqrt, "no_links": np.sqrt, "coverage": np.positive})


def _forecastable(series: TimeSeries, rest: Dataset) -> TimeSeries | None:
    """The part of a series that comes after its unlearnable inputs."""
    learnt = {name for other in rest.series for name, signal in other.inputs.items() if signal.any()}
    unknown = np.zeros(len(series.times), bool)
    for name in series.inputs.keys() - learnt:
        unknown |= series.inputs[name] != 0
    rows = series.times > series.times[unknown].max(initial=-np.inf)
    if len(np.unique(series.times[rows])) < 2:
        return None
    return series.replace(inputs={name: signal for name, signal in series.inputs.items() if name in learnt}).take(rows)


def _residuals(series: TimeSeries, linked: Posterior, unlinked: Posterior) -> pd.DataFrame:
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
        "no_links": (values - forecast(unlinked)[0]) ** 2,
        "coverage": (lower <= values) & (values <= upper),
    }
    return pd.DataFrame({name: column[scored] for name, column in columns.items()})

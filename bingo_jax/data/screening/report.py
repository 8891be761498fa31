"""What the screening found, in words and as a table."""

import numpy as np
import pandas as pd

from bingo_jax.data.experiments import Dataset
from bingo_jax.data.screening.covariates import confounded, covariate_columns
from bingo_jax.data.screening.rows import Rows, measurements
from bingo_jax.data.screening.screening import Remedies, Screening
from bingo_jax.errors import listing, warn

SHOWN = 5


def sample_labels(data: Dataset) -> pd.DataFrame:
    """A steady state has a name of its own in place of a series', and no time."""
    rows = [
        (one.name, time, "" if one.sample_names is None else str(one.sample_names[row]))
        for one in data.series
        for row, time in enumerate(one.times)
    ]
    states = (one for one in data.steady_states for _ in one.values)
    rows += [(" ".join([one.kind, *one.perturbed, f"#{number}"]), np.nan, "") for number, one in enumerate(states, 1)]
    return pd.DataFrame(rows, columns=["series", "time", "sample"])


def _places(data: Dataset) -> list[str]:
    labels = sample_labels(data)
    replicate = labels.groupby(["series", "time"], dropna=False)["sample"]
    places = []
    for (series, time, sample), number, count in zip(
        labels.to_numpy(), replicate.cumcount(), replicate.transform("size"), strict=True
    ):
        place = f"the steady state {series!r}" if np.isnan(time) else f"series {series!r} at time {time:g}"
        places.append(f"{sample!r} ({place})" if sample else place + f" (replicate {number + 1})" * (count > 1))
    return places


def _some(items: list[str]) -> str:
    return "; ".join(items[:SHOWN]) + (f"; and {len(items) - SHOWN} more" if len(items) > SHOWN else "")


def sample_table(data: Dataset, screening: Screening | None) -> pd.DataFrame:
    table = sample_labels(data).assign(weight=1.0, loading=0.0, doubted_genes="", reason="")
    if screening is None:
        return table
    genes = pd.Series(np.array(data.genes, object)[screening.wild[:, 1]]).groupby(screening.wild[:, 0]).agg(list)
    table.loc[genes.index, "doubted_genes"] = genes.map(";".join)
    table.loc[genes.index, "reason"] = genes.map(lambda names: f"a wild value of {listing(names)}")
    table.loc[screening.sample_weight < 1, "reason"] = "many genes lie far from the neighbouring samples"
    weight = screening.sample_weight if screening.doubts_heeded else 1.0
    loading = screening.loading / np.log(2) if screening.loading_is_factor else screening.loading
    return table.assign(weight=weight, loading=loading)


def doubts_in_words(data: Dataset, screening: Screening) -> list[str]:
    lines, failed, heeded = [], np.flatnonzero(screening.sample_weight < 1), screening.doubts_heeded
    places = _places(data) if len(failed) or len(screening.wild) else []
    outcome = (
        "They count for less or for nothing; if they are real, set the method's `outliers` to 'keep'."
        if heeded
        else "They count in full under these settings, and can make false links. Remove them, or use the defaults."
    )
    if len(failed):
        lines.append(
            f"Doubted samples, in which many genes lie far from the neighbouring samples: "
            f"{_some([places[row] for row in failed])}. {outcome}"
        )
    if len(screening.wild):
        values = measurements(data)
        wild = [f"{data.genes[gene]!r} = {values[row, gene]:.4g} in {places[row]}" for row, gene in screening.wild]
        lines.append(f"Doubted values, which lie far from their neighbours: {_some(wild)}. {outcome}")
    if screening.batches is not None:
        names = np.array([one.name for one in data.series])
        groups = _some([listing(names[screening.batches == one].tolist()) for one in np.unique(screening.batches)])
        done = "The shifts were removed." if screening.batches_removed else "That can make false links."
        lines.append(f"These groups of series lie apart from start to end, as batches do: {groups}. {done}")
    if screening.loading.any():
        spread = screening.loading[: Rows.of(data).timed].std()
        size = f"{spread:.0%}" if screening.loading_is_factor else f"{spread:.2g}"
        done = (
            "That was evened out." if screening.loading_removed else "That can make false links; normalise the samples."
        )
        lines.append(f"All genes jump together by about {size} from sample to sample, as under uneven loading. {done}")
    return lines


def announce(data: Dataset, screening: Screening, remedies: Remedies) -> None:
    unlogged = "The values look like intensities or counts that were never logged"
    if screening.looks_unlogged and remedies.scale == "auto":
        warn(
            f"{unlogged}, so the model works on their logarithms; answers keep your units. Set the method's `scale` "
            "to 'log' to confirm this, or to 'linear' to keep the values as they are."
        )
    elif screening.looks_unlogged and remedies == Remedies():
        warn(
            f"{unlogged}, and this method takes them as they are. Give it their logarithms, or use the default method."
        )
    experiments = [one.silenced for one in data.series]
    if remedies.knockouts and (always := sorted(set.intersection(*map(set, experiments)))):
        warn(
            f"{listing(always)} is knocked out in every series, so its measured level is read, as for a knockdown. "
            "If it has no activity, leave it out of `regulators`."
        )
    for line in doubts_in_words(data, screening):
        warn(line)
    for name, rival in confounded(data, Rows.of(data)).items():
        warn(
            f"The covariate {name!r} is confounded with {rival}, so their effects cannot be told apart, and adjusting "
            f"for it may remove real changes. Leave it out of `covariates` if it is harmless."
        )
    if not remedies.covariates and (unused := covariate_columns(data)):
        warn(f"This model ignores the covariates {listing(unused)}. Remove their effects, or use the default method.")

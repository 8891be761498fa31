"""The screening, step by step, and what it leaves for the method and for the user."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from jaxtyping import Bool, Float, Int

from bingo_jax.data.experiments import PSEUDOTIME, Dataset
from bingo_jax.data.logarithms import fitted_pseudocounts, logged, look_unlogged, pseudocounts
from bingo_jax.data.screening.batches import find_batches, indicators, lie_apart
from bingo_jax.data.screening.counting_noise import count_pseudocounts, count_weights
from bingo_jax.data.screening.covariates import between_series, covariate_columns, covariate_shifts
from bingo_jax.data.screening.doubts import Doubts, find_doubts
from bingo_jax.data.screening.failed_samples import empty_samples
from bingo_jax.data.screening.knockouts import silent_levels
from bingo_jax.data.screening.loading import Loading, find_loading
from bingo_jax.data.screening.rows import Columns, Rows, Table, measurements, median
from bingo_jax.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Remedies:
    """What a method lets the screening change. The rest is only reported."""

    scale: Literal["auto", "log", "linear"] = "linear"
    doubts: bool = False
    loading: bool = False
    covariates: bool = False
    batches: bool = False
    counts: bool = False
    knockouts: bool = False
    rough_network: bool = False


@dataclass(frozen=True, kw_only=True)
class Screening:
    """Values are the user's or, on a log scale, their log2's."""

    looks_unlogged: Bool[np.ndarray, ""]
    sample_weight: Float[np.ndarray, " sample"]  # under 1 for a sample that seems to have failed
    wild: Int[np.ndarray, "value 2"]  # the sample and the gene of each doubted value
    doubts_heeded: Bool[np.ndarray, ""]
    loading: Float[np.ndarray, " sample"]
    loading_is_factor: Bool[np.ndarray, ""]  # or else it is added
    loading_removed: Bool[np.ndarray, ""]
    batches: Int[np.ndarray, " series"] | None = None  # those that no covariate labels
    series_apart: Bool[np.ndarray, ""]  # even so
    relogged: Bool[np.ndarray, ""]  # log counts, taken back to counts and logged with another pseudocount
    batches_removed: Bool[np.ndarray, ""]
    shifted: Float[np.ndarray, "series pattern"] | None = None  # what may be left of the shifts, in gene ranges
    values: Table | None = None  # as the method takes them, unless that is as they were measured
    weight: Table | None = None
    silent: Float[np.ndarray, " gene"] | None = None  # the level that stands for a knockout


def _sound(rows: Rows, values: Table, doubts: Doubts) -> Table:
    return np.where((doubts.weight < 0.5) | rows.perturbed, np.nan, values)


def _unlogged(data: Dataset, rows: Rows, values: Table) -> bool:
    """A failed sample or a wild value would make any data look skewed."""
    values = np.where(empty_samples(values)[:, None], np.nan, values)
    if not look_unlogged(data, values):
        return False
    return look_unlogged(data, _sound(rows, values, find_doubts(data, rows, logged(values, pseudocounts(values)))))


def _adjusted(
    rows: Rows, values: Table, doubts: Doubts, columns: list[Columns], regulators: Bool[np.ndarray, " gene"]
) -> tuple[Table, float]:
    """Without the covariates' shifts; and what may be left of the typical gene's, as a share of its range."""
    if not columns:
        return values, 0.0
    sound = _sound(rows, values, doubts)[: rows.timed]
    (shifts, in_doubt), span = covariate_shifts(rows, sound, columns, regulators), np.ptp(rows.filled(sound), axis=0)
    size = np.sqrt(np.mean((in_doubt / span.clip(1e-300)) ** 2))
    return values - np.pad(shifts, ((0, len(rows.state)), (0, 0))), float(size)


def _without(loading: Loading | None, values: Table) -> Table:
    timed = 0 if loading is None else len(loading.amount)
    return values if loading is None else np.vstack([loading.removed(values[:timed]), values[timed:]])


def _mended(rows: Rows, values: Table, weight: Table) -> Table:
    """As a regulator, a doubted value gives way to its neighbours."""
    sound = np.where(weight < 1, np.nan, values)
    guess = np.vstack([rows.filled(sound[: rows.timed]), np.tile(median(sound), (len(rows.state), 1))])
    return np.where(weight < 1, np.where(weight > 0, guess + weight * (values - guess), np.nan), values)


def screen(
    data: Dataset, remedies: Remedies, regulators: Sequence[str] | None = None
) -> tuple[Screening, Float[np.ndarray, " gene"]]:
    """Also each gene's pseudocount, or NaN if the method takes no logarithms."""
    rows, measured = Rows.of(data), measurements(data)
    if remedies.scale == "log" and (negative := (measured < 0).any(0)).any():
        gene = data.genes[np.argmax(negative)]
        raise InputError(f"`scale` is 'log', but gene {gene!r} has a negative value. Use scale='linear'.")
    intact = np.where(rows.silenced, np.nan, measured) if remedies.knockouts else measured
    looks_unlogged, unlogged = _unlogged(data, rows, intact), np.full(len(data.genes), np.nan)
    takes_logs = remedies.scale == "log" or (remedies.scale == "auto" and looks_unlogged)
    pseudocount = pseudocounts(intact) if takes_logs else unlogged
    if takes_logs and remedies.scale == "auto":
        pseudocount = fitted_pseudocounts(data, intact)
    values = start = logged(intact, pseudocount)
    # Skewed values are judged by their logarithms, even for a method that will not take those.
    judged = logged(intact, pseudocounts(intact)) if looks_unlogged and not takes_logs else values
    mendable = judged is values

    doubts, loading, batches = find_doubts(data, rows, judged), None, None
    columns = list(covariate_columns(data).values())
    listed = np.isin(data.genes, data.genes if regulators is None else regulators)
    acting = listed & remedies.rough_network
    adjusted, sizes = _adjusted(rows, judged, doubts, columns, acting)
    if PSEUDOTIME not in data.steps:
        # A method that only warns loses nothing by the closer look.
        batches = find_batches(
            rows, _sound(rows, adjusted, doubts)[: rows.timed], acting if remedies.batches else listed
        )
    if batches is not None and remedies.batches:
        members = indicators(batches[rows.series])
        columns.append(members - members.mean(0))
    if columns and remedies.covariates:
        if not mendable or batches is not None:
            adjusted, sizes = _adjusted(rows, values, doubts, columns, acting)
        values = adjusted
        judged = values if mendable else judged
    if PSEUDOTIME not in data.steps:
        loading = find_loading(rows, _sound(rows, judged, doubts)[: rows.timed], takes_logs or looks_unlogged, acting)
    if loading is not None or values is not start:
        doubts = find_doubts(data, rows, _without(loading, judged))
    if removed := remedies.loading and mendable:
        values = _without(loading, values)

    weight = doubts.weight if remedies.doubts and (doubts.weight < 1).any() else None
    if weight is not None:
        values = _mended(rows, values, weight)
    apart = PSEUDOTIME not in data.steps and lie_apart(rows, _sound(rows, values, doubts)[: rows.timed])
    counted = count_weights(data, rows, start) if remedies.counts and not takes_logs else None
    if counted is not None:
        weight = counted if weight is None else counted * weight
    if relogged := counted is not None and remedies.scale == "auto" and PSEUDOTIME not in data.steps:
        pseudocount = count_pseudocounts(values)
        values = logged(np.exp2(values), pseudocount)
    silent = silent_levels(values, takes_logs) if remedies.knockouts else None
    if silent is not None and relogged:
        silent = np.log2(pseudocount.clip(1e-9))
    if silent is not None and rows.silenced.any():
        values = np.where(rows.silenced, silent, values)
    found = Screening(
        looks_unlogged=np.array(looks_unlogged),
        sample_weight=doubts.sample_weight,
        wild=np.argwhere(doubts.value_weight < 1),
        doubts_heeded=np.array(remedies.doubts),
        loading=np.zeros(len(values)) if loading is None else np.pad(loading.amount, (0, len(rows.state))),
        loading_is_factor=np.array(loading is not None and loading.proportional),
        loading_removed=np.array(removed),
        series_apart=np.array(apart),
        relogged=np.array(relogged),
        batches=batches,
        batches_removed=np.array(remedies.batches),
        shifted=between_series(rows, columns, sizes) if remedies.covariates else None,
        values=None if values is start else values,
        weight=None if weight is None else weight.astype(np.float32),
        silent=silent,
    )
    return found, pseudocount


def modelled_values(data: Dataset, screening: Screening | None, pseudocount: Float[np.ndarray, " gene"]) -> Table:
    return (
        logged(measurements(data), pseudocount) if screening is None or screening.values is None else screening.values
    )

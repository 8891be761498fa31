"""Plots by regulator and by sample: their ranking, activities, differences, knockouts and weights."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bingo_jax.errors import require_count
from bingo_jax.posterior.posterior import Posterior
from bingo_jax.report.style import BLUE, GREY, VERMILION, axes, gene_labels, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_SERIES_NAMED = 30


def _intervals(table: pd.DataFrame, centre: str, names: list[str], what: str, ax: Axes | None) -> Axes:
    ax, rows = axes(ax, (6.5, 1.2 + 0.25 * len(table))), range(len(table))
    ax.hlines(rows, table["lower"], table["upper"], color=BLUE)
    ax.plot(table[centre], rows, "o", color=BLUE, label="posterior")
    ax.set_yticks(rows, names)
    ax.set(xlabel=what, ylim=(len(table) - 0.5, -0.5))
    return ax


def _heat_map(table: pd.DataFrame, what: str, ax: Axes | None) -> Axes:
    ax, reach = axes(ax, (8, 2 + 0.25 * len(table))), float(np.abs(table.to_numpy()).max()) or 1.0
    image = ax.imshow(table, cmap="RdBu_r", vmin=-reach, vmax=reach, aspect="auto", interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label=what)
    ax.tick_params("x", labelrotation=90)
    return ax


def _name_series(ax: Axes, series: pd.Series) -> None:
    starts = np.flatnonzero(series != series.shift())[:MOST_SERIES_NAMED]
    ax.set_xticks(starts, [label(name) for name in series.iloc[starts]], rotation=90)
    ax.set_xlabel("samples in order of time, by series")


def _top(posterior: Posterior, count: int) -> pd.DataFrame:
    require_count("count", count)
    return posterior.regulators().head(count)


def plot_regulators(posterior: Posterior, count: int = 15, *, ax: Axes | None = None) -> Axes:
    """The regulators with the most expected targets, with 90% intervals and what the prior alone expects."""
    table = _top(posterior, count)
    ax = _intervals(table, "targets", gene_labels(posterior, table["regulator"]), "expected targets", ax)
    ax.plot(table["prior_targets"], range(len(table)), "x", color=GREY, label="prior")
    ax.legend(loc="lower right", frameon=False)
    return ax


def plot_activities(posterior: Posterior, count: int = 15, *, ax: Axes | None = None) -> Axes:
    """The top regulators' activities through each time series."""
    top = _top(posterior, count)["regulator"]
    table = posterior.activities(top).dropna(subset="time")
    ax = _heat_map(
        pd.DataFrame(table["mean"].to_numpy().reshape(-1, len(top)).T), "activity, in standard deviations", ax
    )
    ax.set_yticks(range(len(top)), gene_labels(posterior, top))
    _name_series(ax, table["series"][:: len(top)])
    return ax


def plot_differences(
    posterior: Posterior,
    series: str | Iterable[str] | None = None,
    reference: str | Iterable[str] | None = None,
    count: int = 15,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The first rows of `differences`, with 90% intervals."""
    require_count("count", count)
    table = posterior.differences(series, reference).head(count)
    names = gene_labels(posterior, table["regulator"])
    names = [f"{name} in {label(condition)}" for name, condition in zip(names, table["condition"], strict=True)]
    ax = _intervals(table, "mean", names, f"activity less that in {label(table['reference'].iloc[0])}", ax)
    ax.axvline(0, color=GREY, linewidth=1)
    return ax


def plot_screen(
    posterior: Posterior, genes: str | Iterable[str] | None = None, count: int = 15, *, ax: Axes | None = None
) -> Axes:
    """What knocking out each top regulator does to those genes, or to the 40 that change most."""
    top = _top(posterior, count)["regulator"]
    table = posterior.screen(genes, regulators=top)
    table["mean"] *= table["regulator"] != table["gene"]  # A gene's own fall would set the scale.
    table = table.pivot(index="regulator", columns="gene", values="mean").reindex(top)
    table = table[table.abs().max().nlargest(40).index] if genes is None else table
    ax = _heat_map(table, "difference from the wild type", ax)
    ax.set_yticks(range(len(top)), gene_labels(posterior, top))
    ax.set_xticks(range(table.shape[1]), gene_labels(posterior, table.columns))
    ax.set(xlabel="gene", ylabel="knocked out")
    return ax


def plot_samples(posterior: Posterior, *, ax: Axes | None = None) -> Axes:
    """Each sample's weight. A cross marks one that was doubted, as a whole or in some genes."""
    table, ax = posterior.samples().reset_index(drop=True), axes(ax, (8, 3))
    doubted = table["reason"].fillna("") != ""
    for rows, marker, colour, name in ((~doubted, ".", BLUE, "sound"), (doubted, "x", VERMILION, "doubted")):
        ax.plot(table.index[rows], table["weight"][rows], marker, color=colour, label=name)
    ax.set(ylabel="weight", ylim=(-0.05, 1.1))
    _name_series(ax, table["series"])
    ax.legend(loc="lower right", frameon=False)
    return ax

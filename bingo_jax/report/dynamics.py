"""Plots of the fitted equations: trajectories, response curves, and the chains' traces."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import cycle
from typing import TYPE_CHECKING, Any

import pandas as pd

from bingo_jax.data.experiments import as_names
from bingo_jax.errors import InputError, listing
from bingo_jax.posterior.posterior import Posterior
from bingo_jax.posterior.requests import find
from bingo_jax.report.style import BLUE, COLOURS, DASHES, MARKERS, axes, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BESIDE: dict[str, Any] = {
    "loc": "upper left",
    "bbox_to_anchor": (1, 1),
    "frameon": False,
    "fontsize": "small",
}
"""A legend to the right of the axes, where it covers nothing."""


def plot_trajectories(
    posterior: Posterior,
    gene: str,
    *,
    series: str | Iterable[str] | None = None,
    level: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """A gene's measurements, and its fitted level with a credible band, in those series or the first 6."""
    data, known = posterior.data, {str(one.name): one for one in posterior.data.series}
    names = list(known)[: len(COLOURS)] if series is None else as_names(series)
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"There is no series {listing(unknown)}. Choose from {listing(known)}.")
    paths, ax = posterior.trajectories([gene], level=level), axes(ax, (7, 4))
    (column,) = find(posterior._result, [gene], range(len(data.genes)), "genes")
    for name, colour, marker in zip(names, cycle(COLOURS), cycle(MARKERS)):
        _band(ax, paths[paths["series"] == name].set_index("time"), colour)
        measured = posterior._result.adjusted(data.series.index(known[name]))[:, column]
        ax.plot(known[name].times, measured, marker, color=colour, markersize=4, label=f"series {label(name)}")
    ax.set(xlabel="time", ylabel=label(gene))
    ax.legend(title=f"{len(names)} of {len(known)}" if len(names) < len(known) else None, **BESIDE)
    return ax


def plot_response(
    posterior: Posterior,
    target: str,
    regulators: str | Iterable[str],
    *,
    level: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """A target's production against one regulator, with a credible band; or its mean against two."""
    response, ax = posterior.response(target, regulators, level=level), axes(ax, (5.5, 4))
    production = f"production of {label(target)}"
    if response.index.nlevels == 1:
        _band(ax, response, BLUE)
        ax.set(xlabel=label(response.index.name), ylabel=production)
    else:
        # A constant regulator repeats its one level.
        surface = response["mean"][~response.index.duplicated()].unstack(0)
        mesh = ax.pcolormesh(surface.columns, surface.index, surface, shading="gouraud", cmap="viridis")
        ax.figure.colorbar(mesh, ax=ax, label=production)
        ax.set(xlabel=label(surface.columns.name), ylabel=label(surface.index.name))
    return ax


def plot_traces(
    posterior: Posterior, quantity: str = "log_density", *, target: str | None = None, ax: Axes | None = None
) -> Axes:
    """Each chain's draws of a variable of `to_xarray`, for one target or as the mean of all.

    Chains that agree overlap, and none drifts.
    """
    draws, result = posterior.to_xarray(), posterior._result
    if quantity not in draws.data_vars:
        raise InputError(f"`quantity` is {quantity!r}. Choose from {listing(draws.data_vars)}.")
    places = slice(None) if target is None else find(result, [target], result.targets, "targets")
    chains, ax = draws[quantity].to_numpy()[..., places].mean(2), axes(ax, (7, 3.5))
    for number, (trace, colour, dashes) in enumerate(zip(chains, cycle(COLOURS), cycle(DASHES)), 1):
        ax.plot(trace, color=colour, linestyle=dashes, linewidth=1, label=f"chain {number}")
    whose = "mean of all targets" if target is None else label(target)
    ax.set(xlabel="stored draw", ylabel=f"{quantity.replace('_', ' ')}, {whose}")
    if len(chains) <= 12:
        ax.legend(**BESIDE)
    return ax


def _band(ax: Axes, curve: pd.DataFrame, colour: str) -> None:
    ax.fill_between(curve.index, curve["lower"], curve["upper"], color=colour, alpha=0.2, linewidth=0)
    ax.plot(curve.index, curve["mean"], color=colour, linewidth=1.3)

"""Plots of all the link probabilities: their matrix, their histogram, and their curves against the truth."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from jaxtyping import Float

from bingo_jax.errors import InputError
from bingo_jax.numerics.ranking import Curves, curves
from bingo_jax.posterior.posterior import Posterior
from bingo_jax.posterior.requests import find
from bingo_jax.posterior.scoring import Pairs, labelled_pairs, score_pairs
from bingo_jax.report.style import BLUE, COLOURS, DASHES, GREY, axes, gene_labels, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_CELLS, MOST_TICKS = 150, 40
"""Along each side of the matrix."""


def _without_self_links(probability: pd.DataFrame) -> Float[np.ndarray, "regulator target"]:
    """NaN in their place."""
    is_self = probability.columns.get_indexer(probability.index)[:, None] == np.arange(probability.shape[1])
    return np.where(is_self, np.nan, probability.to_numpy())


def plot_matrix(posterior: Posterior, genes: str | Iterable[str] | None = None, *, ax: Axes | None = None) -> Axes:
    """The link probabilities, with regulators in rows; with `genes`, those among them.

    Above 150 genes, a cell shows the highest probability of a block, so that no link falls between pixels.
    """
    from matplotlib import colormaps

    result, table = posterior._result, posterior.link_probability
    if genes is not None:
        chosen = pd.Index(result.nodes[find(result, genes, range(len(result.data.genes)), "genes")]).unique()
        table = table.loc[chosen[chosen.isin(table.index)], chosen[chosen.isin(table.columns)]]
    if table.empty:
        raise InputError("There is no link between these genes. Include a regulator and a target.")
    values, blocks = _without_self_links(table), [math.ceil(side / MOST_CELLS) for side in table.shape]
    for side, block in enumerate(blocks):
        values = np.fmax.reduceat(values, np.arange(0, table.shape[side], block), axis=side)

    ax = axes(ax, (5, 4) if max(table.shape) <= 15 else (8, 7))
    height, width = np.multiply(values.shape, blocks) - 0.5
    image = ax.imshow(
        values,
        cmap=colormaps["Blues"].with_extremes(bad="#dddddd"),
        vmin=0,
        vmax=1,
        aspect="auto",
        interpolation="nearest",
        extent=(-0.5, width, height, -0.5),
    )
    for axis, names in ((ax.yaxis, table.index), (ax.xaxis, table.columns)):
        ticks = range(0, len(names), 1 if len(names) <= MOST_TICKS else math.ceil(len(names) / 25))
        axis.set_ticks(ticks, gene_labels(posterior, names[:: ticks.step]), fontsize=8 if len(ticks) > 15 else 10)
    ax.tick_params("x", labelrotation=90)
    ax.set(xlabel="target", ylabel="regulator")
    pooled = f", highest of each {blocks[0]} × {blocks[1]} block" if max(blocks) > 1 else ""
    ax.figure.colorbar(image, ax=ax, label="link probability" + pooled)
    return ax


def plot_histogram(posterior: Posterior, *, ax: Axes | None = None) -> Axes:
    """How many links have each probability. Informative data push the links towards 0 and 1."""
    values = _without_self_links(posterior.link_probability)
    counts, edges = np.histogram(values[~np.isnan(values)], bins=20, range=(0, 1))
    ax = axes(ax)
    ax.bar(edges[:-1], counts, np.diff(edges), align="edge", color=BLUE, edgecolor="white")
    ax.set(yscale="log", xlim=(0, 1), ylim=(0.5, 2 * max(5, counts.max())))
    ax.set(xlabel="link probability", ylabel="links")
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.tick_params("y", which="minor", labelleft=False)
    return ax


def plot_roc(
    ranking: Posterior | pd.DataFrame, truth: pd.DataFrame, *, name: str = "", ax: Axes | None = None, **protocol: Any
) -> Axes:
    """The ROC curve. Draw several rankings on one axes to compare them.

    The tables are as in `score`, and `protocol` takes its keywords: regulators, targets, incomplete and known.
    """
    pairs, ax = labelled_pairs(_table(ranking), truth, **protocol), axes(ax, (4.5, 4.2))
    false_rate, recall, _ = _corners(pairs)
    text = f"{label(name)} AUROC {score_pairs(pairs).auroc:.3f}".strip()
    _draw(ax, np.r_[0, false_rate], np.r_[0, recall], text, (0, 1), "default")
    ax.set(xlabel="false positive rate", ylabel="true positive rate")
    ax.legend(loc="lower right")
    return ax


def plot_precision_recall(
    ranking: Posterior | pd.DataFrame, truth: pd.DataFrame, *, name: str = "", ax: Axes | None = None, **protocol: Any
) -> Axes:
    """The precision-recall curve, whose area is the AUPR. The arguments are as in `plot_roc`."""
    pairs, ax = labelled_pairs(_table(ranking), truth, **protocol), axes(ax, (4.5, 4.2))
    (_, recall, precision), scores = _corners(pairs), score_pairs(pairs)
    text = f"{label(name)} AUPR {scores.aupr:.3f}".strip()
    _draw(ax, np.r_[0, recall], np.r_[precision[0], precision], text, (scores.density,) * 2, "steps-pre")
    ax.set(xlabel="recall", ylabel="precision")
    ax.legend(loc="lower left" if scores.aupr > 0.5 else "upper right")
    return ax


def _table(ranking: Posterior | pd.DataFrame) -> pd.DataFrame:
    return ranking.link_probability if isinstance(ranking, Posterior) else ranking


def _corners(pairs: Pairs) -> Curves:
    """Of millions of points, only those beside a true link turn a curve."""
    points = curves(*pairs)
    rises = np.diff(points.recall, prepend=0) > 0
    return Curves(*(values[rises | np.append(rises[1:], True)] for values in points))


def _draw(
    ax: Axes,
    x: Float[np.ndarray, " point"],
    y: Float[np.ndarray, " point"],
    text: str,
    chance: tuple[float, float],
    drawstyle: str,
) -> None:
    if not ax.lines:
        ax.plot((0, 1), chance, ":", color=GREY, linewidth=1, label="chance")
    earlier = len(ax.lines) - 1
    colour, dashes = COLOURS[earlier % len(COLOURS)], DASHES[earlier % len(DASHES)]
    ax.plot(x, y, color=colour, linestyle=dashes, drawstyle=drawstyle, label=text)
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))

"""The network as a drawing."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from bingo_jax.data.networks import ENDS
from bingo_jax.errors import InputError
from bingo_jax.posterior.links import MOST_LINKS, are_known, strongest
from bingo_jax.posterior.posterior import Posterior
from bingo_jax.posterior.requests import find
from bingo_jax.report.style import BLUE, GREY, VERMILION, axes, gene_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_DRAWN_LINKS, MOST_DRAWN_GENES = 250, 110
PRIOR_OPACITY = 0.35
CROWD = 30
"""Above this many genes, everything is drawn smaller."""
SIGNS: dict[str, tuple[str, str, Literal["-", "--"], str]] = {
    "activating": (BLUE, "-|>,head_length=0.7,head_width=0.3", "-", ">"),
    "repressing": (VERMILION, "|-|,widthA=0,widthB=0.4", "-", "|"),
    "unclear": (GREY, "->,head_length=0.6,head_width=0.3", "--", "4"),
}
"""The colour, the tip, the line and the legend's marker."""


def plot_network(
    posterior: Posterior,
    genes: str | Iterable[str] | None = None,
    *,
    threshold: float = 0.5,
    ax: Axes | None = None,
) -> Axes:
    """The links of probability `threshold` or more; with `genes`, those to and from them.

    The most probable are drawn, up to 250 links or 110 genes, and the title says if that leaves any out.
    """
    from matplotlib.lines import Line2D
    from matplotlib.patches import FancyArrowPatch

    if not 0 <= threshold <= 1:
        raise InputError(f"`threshold` is {threshold!r}. Give a probability, from 0 to 1.")
    result = posterior._result
    links = strongest(result, min(MOST_LINKS, int((result.run.links.probability >= threshold).sum())))
    links = links[links["probability"] >= threshold]
    if genes is not None:
        chosen = result.nodes[find(result, genes, range(len(result.data.genes)), "genes")]
        links = links[links["regulator"].isin(chosen) | links["target"].isin(chosen)]
    passing, links = len(links), links.head(MOST_DRAWN_LINKS)
    genes_so_far = (~pd.Index(links[ENDS].to_numpy().ravel()).duplicated()).cumsum()[1::2]
    links = links[genes_so_far <= MOST_DRAWN_GENES]
    codes, names = pd.factorize(links[ENDS].to_numpy().ravel())
    names = gene_labels(posterior, names)
    ends, crowded = codes.reshape(-1, 2), len(names) > CROWD

    ax = axes(ax, (10, 8) if crowded else (6.5, 4.8))
    ax.set_axis_off()
    cut = f"The {len(links)} most probable of " if passing > len(links) else ""
    ax.set_title(f"{cut}{passing:,} link{'s' * (passing != 1)} of probability {threshold:g} or more")
    if not passing:
        return ax

    points, scale = _layout(ends, len(names)), 0.55 if crowded else 1.0
    # Short names go inside their nodes, where no link crosses them.
    inside = not crowded and max(map(len, names)) <= 4
    radius = 14 if inside else 5 * scale
    ax.set(xlim=(-0.08, 1.08), ylim=(-0.18 + 0.08 * crowded, 1.08 - 0.04 * crowded))
    points, size = (points, 10.0) if inside else _spaced(ax, names, points, 7 if crowded else 10)
    known = are_known(result, links)
    for (regulator, target), probability, sign, old in zip(
        ends, links["probability"], links["sign"], known, strict=True
    ):
        colour, tip, line, _ = SIGNS[sign]
        arrow = FancyArrowPatch(
            tuple(points[regulator]),
            tuple(points[target]),
            arrowstyle=tip,
            connectionstyle="arc3,rad=0.1",  # Mutual links stay apart.
            shrinkA=radius,
            shrinkB=radius + 3 * scale,
            mutation_scale=12 * scale,
            color=colour,
            alpha=PRIOR_OPACITY if old else 1,
            linestyle=line,
            linewidth=scale * (0.3 + 2 * probability**2),
        )
        ax.add_patch(arrow)
    ax.scatter(
        points[:, 0],
        points[:, 1],
        (2 * radius) ** 2,
        "#f0f0f0",
        edgecolors="#333333",
        linewidths=scale,
        zorder=3,
    )
    _name_nodes(ax, names, points, size, 0 if inside else radius + 1)
    keys = [
        Line2D([], [], color=colour, linestyle=line, marker=marker, markersize=8, markeredgewidth=2, label=sign)
        for sign, (colour, _, line, marker) in SIGNS.items()
        if (links["sign"] == sign).any()
    ]
    if known.any():
        keys.append(Line2D([], [], color=BLUE, alpha=PRIOR_OPACITY, label="in the prior"))
    ax.legend(handles=keys, loc="lower center", ncols=4, frameon=False, borderaxespad=0)
    return ax


def _layout(ends: Int[np.ndarray, "link 2"], count: int) -> Float[np.ndarray, "node 2"]:
    """Fruchterman and Reingold's, in the unit square, with a pull that keeps separate parts together."""
    linked = np.zeros((count, count))
    linked[ends[:, 0], ends[:, 1]] = linked[ends[:, 1], ends[:, 0]] = 1
    points = np.random.default_rng(0).normal(0, np.sqrt(count) / 2, (count, 2))
    for heat in np.geomspace(np.sqrt(count), 0.01, 300):
        apart = points[:, None] - points
        square = (apart**2).sum(2) + np.eye(count) + 1e-9
        strength = 1 / square + 0.3 / square**2 - 0.4 * linked * np.sqrt(square)
        force = np.einsum("ij,ijk->ik", strength, apart) - np.array([0.6, 0.9]) * points
        points += force * heat / np.linalg.norm(force, axis=1, keepdims=True).clip(heat)
    return 0.5 + (points - (points.min(0) + points.max(0)) / 2) / np.ptp(points, axis=0).clip(1)


def _on_grid(points: Float[np.ndarray, "node 2"], columns: int, rows: int) -> Float[np.ndarray, "node 2"]:
    """Each node in a cell of its own, as near as can be. Every other row is shifted, so that fewer links coincide."""
    from scipy.optimize import linear_sum_assignment

    row, column = np.divmod(np.arange(rows * columns), columns)
    cells = np.c_[(column + 0.5 + row % 2 / 2) / (columns + 0.5), (row + 0.5) / rows]
    return cells[linear_sum_assignment(((points[:, None] - cells) ** 2).sum(2))[1]]


def _spaced(ax: Axes, labels: list[str], points: Float[np.ndarray, "node 2"], size: float) -> tuple[np.ndarray, float]:
    """Places at which no two labels overlap, and the largest font up to `size` for which there are enough."""
    from matplotlib.textpath import TextPath

    widest = max(TextPath((0, 0), text + "n", size=1).get_extents().width for text in labels) + 0.5
    width, height = np.ptp(ax.transData.transform([(0, 0), (1, 1)]), axis=0) * 72 / ax.figure.dpi
    while (columns := int(width / (widest * size) - 0.5)) * (rows := int(height / (2.4 * size))) < len(labels):
        size *= 0.9
    return _on_grid(points, columns, rows), size


def _name_nodes(ax: Axes, labels: list[str], points: Float[np.ndarray, "node 2"], size: float, rise: float) -> None:
    from matplotlib.patheffects import withStroke

    for text, point in zip(labels, points, strict=True):
        ax.annotate(
            text,
            point,
            (0, rise),
            textcoords="offset points",
            ha="center",
            va="bottom" if rise else "center_baseline",
            fontsize=size,
            zorder=4,
            path_effects=[withStroke(linewidth=2, foreground="white")] if rise else [],
        )

"""What all plots share. matplotlib is imported only to draw, because the report must not wait for it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from bingo_jax.data.experiments import names_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bingo_jax.posterior.posterior import Posterior

BLUE, VERMILION, GREY = "#0072b2", "#d55e00", "#777777"
COLOURS = (BLUE, VERMILION, "#009e73", "#cc79a7", "#e69f00", "#000000")
"""From Okabe and Ito's palette for the colour-blind. Markers, dashes or tips repeat what a colour says."""
MARKERS = "os^Dvx"
DASHES = ("-", "--", "-.", ":")
LONGEST_NAME = 20


def axes(ax: Axes | None, size: tuple[float, float] = (6, 4)) -> Axes:
    """The caller's axes, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=size, layout="constrained")
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def label(name: object) -> str:
    """A name that fits, and that matplotlib does not read as mathematics."""
    text = " ".join(str(name).split())
    return (text if len(text) <= LONGEST_NAME else text[: LONGEST_NAME - 1] + "…").replace("$", r"\$")


def gene_labels(posterior: Posterior, genes: Iterable[str]) -> list[str]:
    """Each gene's `label`, from its symbol where that is unambiguous."""
    shown = names_of(posterior._result.data).shown
    return [label(shown(gene)) for gene in genes]

"""What a method has learnt from all the genes before it samples, as far as a result keeps it.

Rows are the knots of the series, and then the steady states.
"""

from dataclasses import dataclass, fields

import numpy as np
from jaxtyping import Float, Int, Shaped

CLEAR_GAIN = 3.0
"""In the log-likelihood of known links. Less than this may be chance, and changes no choice."""


@dataclass(frozen=True)
class Activities:
    """Of the regulators whose known targets tell more than their mRNA: coupling × mRNA + a hidden part.

    An activity spans [0, 1] over the samples, as a gene does.
    """

    nodes: Int[np.ndarray, " regulator"]
    mean: Float[np.ndarray, "row regulator"]
    spread: Float[np.ndarray, "row regulator"]
    coupling: Float[np.ndarray, " regulator"]
    lag: Float[np.ndarray, ""]  # by which the activities already follow the mRNA
    # For prediction: the hidden part at rest, its response to each input, and the spread that those leave.
    resting: Float[np.ndarray, " regulator"]
    by_input: Float[np.ndarray, "input regulator"]
    scatter: Float[np.ndarray, " regulator"]


@dataclass(frozen=True)
class Recovery:
    """How well known links were found again while they were hidden: each an average precision."""

    links: Int[np.ndarray, ""]
    with_data: Float[np.ndarray, ""]
    prior_alone: Float[np.ndarray, ""]
    shuffled_prior: Float[np.ndarray, ""]
    chance: Float[np.ndarray, ""]
    gain: Float[np.ndarray, ""]  # the log of how much likelier the data made the hidden links
    without_companions: Float[np.ndarray, ""] | None = None  # only where they are used


@dataclass(frozen=True)
class Trust:
    """The sources of the prior network, and their links."""

    names: Shaped[np.ndarray, " source"]
    probability: Float[np.ndarray, " source"]  # the mean prior probability of a source's links
    source: Int[np.ndarray, " link"]
    regulator: Int[np.ndarray, " link"]  # its place among the regulators
    gene: Int[np.ndarray, " link"]


@dataclass(frozen=True, kw_only=True)
class Findings:
    prior: Float[np.ndarray, "#target #regulator"]  # of each link; NaN where an old result did not keep it
    worth: Float[np.ndarray, ""]  # the weight of the data's evidence for links between genes
    shared: Float[np.ndarray, "factor row"] | None = None  # the variation that the genes share
    activities: Activities | None = None
    recovery: Recovery | None = None
    trust: Trust | None = None
    repeats: Float[np.ndarray, ""] | None = None  # from 0 to 1: how far the series only repeat one another

    def kept(self) -> "Findings":
        """Without what a method has added for its own use."""
        return Findings(**{field.name: getattr(self, field.name) for field in fields(Findings)})

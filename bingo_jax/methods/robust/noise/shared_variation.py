"""Variation that the genes share: growth, stress and batch move thousands of them at once.

Each target has a free loading on each of a few factors, which are the leading principal components of all genes.
The loadings are Gaussian and are integrated out, so this is generalised least squares.
"""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from bingo_jax.methods.robust.part import OptionalPart
from bingo_jax.methods.robust.survey.samples import Columns, SampleTable, Whitener, unit


def _across_series(table: SampleTable, white: Columns) -> float:
    """The mean product of two genes' correlations in two different series; infinite if no two can be compared.

    Genes that only relax from their starts are correlated in each series, but differently in the next.
    """
    starts = table.lanes.point[table.lanes.first & (table.lanes.point >= 0)]
    series = np.searchsorted(np.sort(starts), np.arange(table.knots), "right")
    between, apart = white @ white.T / white.shape[1], series[:, None] != series
    chance = np.outer(np.diag(between), np.diag(between))[apart].sum()
    return float(np.sum(between[apart] ** 2) / chance - 1 / white.shape[1]) if chance else np.inf


def _freedom(series: SampleTable) -> int:
    return series.knots - int(np.linalg.matrix_rank(series.known_terms))


@dataclass(frozen=True, kw_only=True)
class SharedVariation(OptionalPart):
    fewest_genes: int = 20  # Among fewer, links alone can make all genes move together.
    # The mean squared correlation that links alone give in simulations is below this floor + this / the genes.
    linked_floor: float = 0.02
    linked_per_gene: float = 3.0
    half_strength: float = 0.02  # the excess at which the part is half in force
    unconfirmed: float = 2.0  # The excess is at most so many times that which other series confirm.
    most_factors: int = 16
    genes_a_factor: int = 10  # With fewer, a factor would hold much of each target's own noise.
    rows_a_factor: int = 3
    size: float = 1.0  # of the factors in a target's noise, relative to their size in the standardised genes
    fleeting: float | None = 0.2  # A disturbance is less correlated than this from one sample to the next.

    def excess(self, table: SampleTable) -> float:
        """The genes' mean squared correlation beyond chance and beyond what links give, once whitened in time."""
        genes, series = int(table.varies.sum()), table.series_only()
        freedom = _freedom(series)
        if not self.on or genes < self.fewest_genes or freedom < self.rows_a_factor:
            return 0.0
        return self._beyond_links(series, unit(Whitener(series)(series.as_targets[:, table.varies])), freedom)

    def _beyond_links(self, series: SampleTable, white: Columns, freedom: int) -> float:
        genes = white.shape[1]
        gram = (white @ white.T if len(white) < genes else white.T @ white) / len(white)
        squared = (np.sum(gram**2) - genes) / (genes * (genes - 1)) - 1 / freedom
        floor = self.linked_floor + self.linked_per_gene / genes
        return max(min(float(squared) - floor, self.unconfirmed * (_across_series(series, white) - floor)), 0.0)

    def lone_disturbance(self, table: SampleTable) -> Float[np.ndarray, "row 1"] | None:
        """The one factor that makes all the excess, if it is new in each sample, as from their handling.

        It warns of nothing hidden, and further factors would take the regulators' own courses.
        """
        if self.fleeting is None:
            return None
        series, terms = table.series_only(), table.known_terms
        white = Whitener(series)(series.as_targets[:, table.varies])
        axes, sizes, loadings = np.linalg.svd(unit(white), full_matrices=False)
        rest = unit(unit(white) - sizes[0] * np.outer(axes[:, 0], loadings[0]))
        course = table.as_targets[:, table.varies] @ (loadings[0] / white.std(0).clip(1e-9))
        course -= terms @ np.linalg.lstsq(terms, course)[0]
        lasting = np.corrcoef(course[1 : table.knots], course[: table.knots - 1])[0, 1] >= self.fleeting
        if lasting or self._beyond_links(series, rest, _freedom(series) - 1):
            return None
        return np.sqrt(self.size) * unit(course[:, None])

    def strength(self, excess: float) -> float:
        return excess / (excess + self.half_strength)

    def factors(self, table: SampleTable, strength: float) -> Float[np.ndarray, "row factor"] | None:
        """What the inputs explain is left to them."""
        if not strength:
            return None
        values, terms = unit(table.as_targets[:, table.varies]), table.known_terms
        values -= terms @ np.linalg.lstsq(terms, values)[0]
        rows, genes = values.shape
        count = max(1, min(self.most_factors, genes // self.genes_a_factor, rows // self.rows_a_factor))
        axes, sizes, _ = np.linalg.svd(values, full_matrices=False)
        # The first component that is left out stands for the genes' own noise.
        variances = (sizes[:count] ** 2 - sizes[count] ** 2) / genes
        return axes[:, :count] * np.sqrt(self.size * strength * variances)

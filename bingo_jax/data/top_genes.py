"""The genes that change most clearly, and the way back for those that were set aside."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from jaxtyping import Int
from scipy.special import fdtrc

from bingo_jax.data.counts import keep_genes
from bingo_jax.data.experiments import Dataset, as_names, names_of, perturbed_genes
from bingo_jax.data.link_prior import Prior, prior_table
from bingo_jax.data.moderation import ByGene, moderated
from bingo_jax.data.networks import Networks, network_tables
from bingo_jax.data.observations import Observations, observe
from bingo_jax.data.scaling import find_scaling
from bingo_jax.data.screening.conditions import conditions
from bingo_jax.data.screening.rows import Table
from bingo_jax.data.screening.screening import Remedies, screen
from bingo_jax.errors import listing, require_count

MENDED = Remedies(scale="auto", doubts=True, loading=True, covariates=True, batches=True)
"""A gene must not be chosen for a failed sample or a batch."""
LEAST_FREEDOM = 3
"""Fewer repeated samples than this say less about the noise than neighbouring times do."""


class Variation(NamedTuple):
    """Means with their weights, and the noise to judge them by."""

    means: Table
    weight: Table
    squares: ByGene
    freedom: ByGene


def _pooled(seen: Observations, group: Int[np.ndarray, " knot"]) -> Variation:
    """The samples of each group of knots are replicates."""
    members = np.equal.outer(np.arange(group.max() + 1), group)
    weight = members @ seen.count
    means = members @ (seen.count * seen.values) / weight.clip(1e-9)
    squares = np.sum(seen.scatter + seen.count * (seen.values - means[group]) ** 2, axis=0)
    return Variation(means, weight, squares, (weight - 1).clip(0).sum(0))


def _variations(data: Dataset, seen: Observations) -> list[Variation]:
    """Series of one condition may be replicates, or may start apart and share no course. Then both are tried."""
    own = _pooled(seen, np.arange(len(seen.times)))
    if np.median(own.freedom) >= LEAST_FREEDOM:
        return [own]
    # Two series that nothing tells apart are likelier to be two conditions than one.
    condition = conditions(data) if len(data.series) > 2 else np.arange(len(data.series))
    series, alike = (_pooled(seen, group[seen.series]) for group in (np.arange(len(condition)), condition))
    before = seen.interval_starts
    both = (seen.count[before] > 0) & (seen.count[before + 1] > 0)
    # Neighbouring steps share a sample, so three of them count as two.
    steps = np.sum(both * (seen.values[before + 1] - seen.values[before]) ** 2, axis=0) / 3, both.sum(0) / 1.5
    smooth = Variation(seen.values - (series.means - alike.means[condition])[seen.series], seen.count, *steps)
    repeated = _pooled(
        seen, np.unique(np.c_[condition[seen.series], seen.times.round(9)], axis=0, return_inverse=True)[1]
    )
    return [smooth, repeated] if np.median(repeated.freedom) >= LEAST_FREEDOM else [smooth]


def changes(data: Dataset) -> tuple[ByGene, ByGene]:
    """Each gene's F statistic for a change among times, conditions and steady states; and its p-value."""
    screening, pseudocount = screen(data, MENDED)
    scaling, genes = find_scaling(data, screening, pseudocount), len(data.genes)
    seen, span = observe(data, scaling, screening), scaling.span[:genes]
    ratios, chances = np.zeros((2, genes)), np.ones((2, genes))
    variations = _variations(data, seen)
    for ratio, chance, one in zip(ratios, chances, variations, strict=False):
        means, weight = np.vstack([one.means, seen.steady.values]), np.vstack([one.weight, seen.steady.weight])
        mean, groups = np.sum(weight * means, axis=0) / weight.sum(0).clip(1e-9), (weight > 0).sum(0) - 1
        if not (told := scaling.varies[:genes] & (groups > 0)).any():
            continue
        between, freedom = np.sum(weight * (means - mean) ** 2, axis=0) * span**2, one.freedom.clip(1)
        # Replicates that agree to the last digit were rounded, or are all 0.
        squares, level = one.squares.clip(1e-4 * freedom) * span**2, scaling.low[:genes] + mean * span
        variance, freedom = moderated(squares[told], freedom[told], level[told])
        ratio[told] = between[told] / groups[told] / variance
        chance[told] = fdtrc(groups[told], freedom, ratio[told])
    return ratios.max(0), (len(variations) * chances.min(0)).clip(max=1)


def keep_top_genes(data: Dataset, count: int) -> Dataset:
    require_count("top_genes", count)
    if count >= len(data.genes):
        return data.replace(notes=[*data.notes, f"top_genes: kept all {len(data.genes)} genes"])
    ratio, chance = changes(data)
    best = np.lexsort((-ratio, chance))[:count]
    # Benjamini and Hochberg's rule, over all the genes that could have been chosen.
    passes = chance[best] <= 0.05 * np.arange(1, count + 1) / len(chance)
    clear = count - np.argmax(passes[::-1]) if passes.any() else 0
    kept = np.isin(range(len(data.genes)), best)
    perturbed = perturbed_genes(data)
    added = [gene for gene, keep in zip(data.genes, kept, strict=True) if gene in perturbed and not keep]
    note = (
        f"top_genes: kept the {count} of {len(kept)} genes that change most clearly, from {data.genes[best[0]]!r} "
        f"down; {clear} of them change beyond the noise at a false discovery rate of 5%"
    ) + f"; and the perturbed {listing(added)}" * bool(added)
    chosen = keep_genes(data, kept | np.isin(data.genes, added)).replace(notes=[*data.notes, note])
    chosen.chosen_from = data
    return chosen


def with_listed_genes(
    data: Dataset,
    regulators: Iterable[str] | None,
    targets: Iterable[str] | None,
    networks: Networks | None,
    prior: Prior | None,
) -> Dataset:
    """With the regulators and targets that `top_genes` set aside. A regulator need not change much to act."""
    if (whole := data.chosen_from) is None:
        return data
    names, kept = names_of(whole), set(data.genes)
    named = {*names.resolve(as_names(regulators), "`regulators`"), *names.resolve(as_names(targets), "`targets`")}
    if regulators is None:
        named.update(gene for table in network_tables(networks, names).values() for gene in table["regulator"])
        if prior is not None:
            named.update(prior_table(prior, names).query("probability > 0")["regulator"])
    added = [gene for gene in whole.genes if gene in named and gene not in kept]
    if not added:
        return data
    note = f"top_genes: kept {len(added)} listed genes besides: {listing(added)}"
    return keep_genes(whole, np.isin(whole.genes, [*kept, *added])).replace(notes=[*data.notes, note])

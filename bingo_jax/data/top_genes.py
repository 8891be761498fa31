"""The genes that change most clearly, and the way back for those that were set aside."""

from collections.abc import Iterable

import numpy as np
from jaxtyping import Bool, Float
from scipy.special import digamma, fdtrc, polygamma

from bingo_jax.data.experiments import Dataset, as_names, names_of
from bingo_jax.data.networks import Networks, network_tables, with_genes
from bingo_jax.data.observations import Observations, observe
from bingo_jax.data.scaling import find_scaling
from bingo_jax.data.screening.screening import Remedies, screen
from bingo_jax.errors import listing, require_count

MENDED = Remedies(scale="auto", doubts=True, loading=True, covariates=True, batches=True)
"""A gene must not be chosen for a failed sample or a batch."""
LEAST_FREEDOM = 3
"""Fewer repeated samples than this say less about the noise than neighbouring times do."""
GENES_A_BIN = 200
PRIOR_FREEDOMS = np.geomspace(0.5, 50, 60)
ByGene = Float[np.ndarray, " gene"]


def _noise(seen: Observations) -> tuple[ByGene, ByGene]:
    """Squares and their degrees of freedom: of the replicates or, without any, of the steps from time to time."""
    freedom = (seen.count - 1).clip(0).sum(0)
    if np.median(freedom) >= LEAST_FREEDOM:
        return seen.scatter.sum(0), freedom
    before = seen.interval_starts
    both = (seen.count[before] > 0) & (seen.count[before + 1] > 0)
    # Neighbouring steps share a sample, so three of them count as two.
    return np.sum(both * (seen.values[before + 1] - seen.values[before]) ** 2, axis=0) / 3, both.sum(0) / 1.5


def _moderated(squares: ByGene, freedom: ByGene, level: ByGene) -> tuple[ByGene, ByGene]:
    """Variances drawn towards those of genes at a like level (Smyth 2004), so that none is small by luck."""
    logs = np.log(squares / freedom) - digamma(freedom / 2) + np.log(freedom / 2)
    usual = np.empty_like(logs)
    for alike in np.array_split(np.argsort(level, kind="stable"), max(len(level) // GENES_A_BIN, 1)):
        usual[alike] = logs[alike].mean()
    excess = np.mean((logs - usual) ** 2 - polygamma(1, freedom / 2))
    prior = PRIOR_FREEDOMS[np.argmin(np.abs(polygamma(1, PRIOR_FREEDOMS / 2) - excess))]
    typical = np.exp(usual + digamma(prior / 2) - np.log(prior / 2))
    return (squares + prior * typical) / (freedom + prior), freedom + prior


def changes(data: Dataset) -> tuple[ByGene, ByGene]:
    """Each gene's F statistic for a change among times, conditions and steady states; and its p-value."""
    screening, pseudocount = screen(data, MENDED)
    scaling, genes = find_scaling(data, screening, pseudocount), len(data.genes)
    seen, span = observe(data, scaling, screening), scaling.span[:genes]
    weight = np.vstack([seen.count, seen.steady.weight])
    mean = np.sum(weight * seen.rows, axis=0) / weight.sum(0).clip(1e-9)
    groups = (weight > 0).sum(0) - 1
    between = np.sum(weight * (seen.rows - mean) ** 2, axis=0) * span**2 / groups.clip(1)
    squares, freedom = _noise(seen)
    told = scaling.varies[:genes] & (groups > 0)
    ratio, chance = np.zeros(genes), np.ones(genes)
    if told.any():
        # Replicates that agree to the last digit were rounded, or are all 0.
        freedom = freedom.clip(1)
        squares = squares.clip(1e-4 * freedom) * span**2
        variance, freedom = _moderated(squares[told], freedom[told], (scaling.low[:genes] + mean * span)[told])
        ratio[told] = between[told] / variance
        chance[told] = fdtrc(groups[told], freedom, ratio[told])
    return ratio, chance


def _only(data: Dataset, kept: Bool[np.ndarray, " gene"], notes: Iterable[str]) -> Dataset:
    genes, prior = np.array(data.genes, object), data.prior
    if prior is not None and "regulator" in prior:
        prior = prior[~prior[["regulator", "target"]].isin(set(genes[~kept])).any(axis=1)]
    return with_genes(data, genes[kept]).replace(prior=prior, notes=notes)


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
    perturbed = {gene for one in data.series for gene in one.knocked_out}
    perturbed.update(gene for one in data.steady_states for gene in one.perturbed)
    added = [gene for gene, keep in zip(data.genes, kept, strict=True) if gene in perturbed and not keep]
    note = (
        f"top_genes: kept the {count} of {len(kept)} genes that change most clearly, from {data.genes[best[0]]!r} "
        f"down; {clear} of them change beyond the noise at a false discovery rate of 5%"
    ) + f"; and the perturbed {listing(added)}" * bool(added)
    chosen = _only(data, kept | np.isin(data.genes, added), [*data.notes, note])
    chosen.chosen_from = data
    return chosen


def with_listed_genes(
    data: Dataset, regulators: Iterable[str] | None, targets: Iterable[str] | None, networks: Networks | None
) -> Dataset:
    """With the regulators and targets that `top_genes` set aside. A regulator need not change much to act."""
    if (whole := data.chosen_from) is None:
        return data
    names, kept = names_of(whole), set(data.genes)
    named = {*names.resolve(as_names(regulators), "`regulators`"), *names.resolve(as_names(targets), "`targets`")}
    if regulators is None:
        named.update(gene for table in network_tables(networks, names).values() for gene in table["regulator"])
    added = [gene for gene in whole.genes if gene in named and gene not in kept]
    if not added:
        return data
    note = f"top_genes: kept {len(added)} listed genes besides: {listing(added)}"
    return _only(whole, np.isin(whole.genes, [*kept, *added]), [*data.notes, note])

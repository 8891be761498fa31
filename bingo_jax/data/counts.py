"""Sequencing counts: normalised for depth, transformed and filtered, in that order and once only."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from jaxtyping import Bool, Float

from bingo_jax.data.experiments import Dataset, Experiment, perturbed_genes
from bingo_jax.data.names import Names
from bingo_jax.errors import InputError, listing, warn

DEPTH, LOG, FILTER = STEPS = ("depth", "log", "filter")

MIN_GENES = 20
"""With fewer genes, a change in depth cannot be told from a change in the genes."""
PSEUDOCOUNT = 4.0
"""1/(4α) makes the variance of log counts about even, and α ≈ 0.06 is a usual dispersion."""
MIN_COUNT, MIN_SHARE = 10, 0.1
"""A gene is expressed if it reaches this count in this share of the samples, and in at least two."""


def requested_steps(counts: bool | str | Iterable[str] | None) -> tuple[str, ...] | None:
    """The steps that the `counts` option asks for. None leaves the choice to the data."""
    if counts is None:
        return None
    text = ",".join(map(str, counts)) if np.iterable(counts) and not isinstance(counts, str) else str(counts)
    words = text.casefold().replace(",", " ").split()
    if words in (["true"], ["yes"]):
        return STEPS
    if words in (["false"], ["no"]):
        return ()
    if words == ["auto"]:
        return None
    if not set(words) <= set(STEPS):
        raise InputError(f"`counts` is {counts!r}. Give yes, no, or some of the steps {listing(STEPS)}.")
    return tuple(step for step in STEPS if step in words)


def _known_values(values: Any) -> Iterator[Float[np.ndarray, " value"]]:
    """The finite values that a dense or sparse matrix stores, in blocks, so that it is never copied whole."""
    stored = values if isinstance(values, np.ndarray) else values.tocsr().data
    for block in np.array_split(stored, stored.size // 2**22 + 1):
        yield block[np.isfinite(block)].astype(float)


def are_counts(values: Any) -> bool:
    """Whether a dense or sparse matrix holds whole numbers from 0, and more than a few discrete levels."""
    whole = all(((known >= 0) & (known % 1 == 0)).all() for known in _known_values(values))
    return whole and any((known >= 5).any() for known in _known_values(values))


def refuse_logarithms(values: Any) -> None:
    """Stop if values that are said to be counts look as if their logarithm has been taken."""
    if all((known < 25).all() for known in _known_values(values)) and any(
        (known % 1).any() for known in _known_values(values)
    ):
        raise InputError(
            "The values are small fractions, as after a logarithm, and not counts. Give the raw counts, or "
            "set `counts` to no."
        )


def announce_counts() -> None:
    warn(
        "The values are whole numbers, so they were taken as sequencing counts: normalised for depth, "
        "log-transformed and filtered. Set `counts` to yes to confirm this, or to no to keep them unchanged."
    )


def preprocess(data: Dataset, steps: Collection[str] | None = None, genes: Sequence[str] | None = None) -> Dataset:
    """Apply the steps that the data have not had, and only then keep the chosen genes.

    Args:
        steps: some of `STEPS`. None applies all of them if the values look like raw counts.
        genes: the genes to keep, whatever their expression. Default: all that pass the filter.
    """
    values = np.concatenate(_tables(data))
    notes: list[str] = []
    done = [step for step in STEPS if step in data.steps]
    if steps is None:
        steps = () if done else _default_steps(values, notes)
    # Depth and the filter are about counts, and a filtered table no longer shows the depth.
    closed = STEPS if LOG in done else (DEPTH, FILTER) if FILTER in done else done
    if skipped := [step for step in steps if step in closed]:
        notes.append(f"counts: skipped {listing(skipped)}, because the data have had {listing(done)}")
    steps = [step for step in STEPS if step in steps and step not in closed]
    if steps:
        _refuse_negative(values, data)
        if not data.steps:  # otherwise they are no longer raw
            refuse_logarithms(values)

    depths = np.ones((len(values), 1))
    if DEPTH in steps:
        depths = _depths(values, data)[:, None]
        values = values / depths
        notes.append(f"counts: normalised for depth, which varies {depths.max() / depths.min():.1f}-fold")
    expressed = (values >= MIN_COUNT).sum(axis=0) >= max(2, MIN_SHARE * len(values))
    if LOG in steps:
        values = _logarithm(values, depths)
        notes.append(f"counts: transformed to log2(count + {PSEUDOCOUNT:g})")
    perturbed = perturbed_genes(data)
    kept = np.ones(len(data.genes), dtype=bool)
    if genes is not None:
        kept = _chosen(data, genes, perturbed, notes)
        steps = [step for step in steps if step != FILTER]
    elif FILTER in steps:
        kept = _filtered(data, expressed, perturbed, notes)
    if DEPTH in steps or LOG in steps:
        data = _with_depths(data, depths[:, 0], estimated=DEPTH in steps)
    return _with_values(data, values, kept).replace(steps=[*data.steps, *steps], notes=[*data.notes, *notes])


def _tables(data: Dataset) -> list[Float[np.ndarray, "row gene"]]:
    return [one.values for one in data.series] + [one.values for one in data.steady_states]


def _default_steps(values: Float[np.ndarray, "sample gene"], notes: list[str]) -> tuple[str, ...]:
    whole, enough = are_counts(values), values.shape[1] >= MIN_GENES
    if whole and enough:
        announce_counts()
        return STEPS
    # Estimated counts have fractions, but are as large as counts and vary as much in their totals.
    if whole or (enough and not (values < 0).any() and (values > 1000).any()):
        totals = np.nansum(values, axis=1)
        advice = "The values may be counts, but were left as they are. If they are, set `counts` to yes."
        notes.append(advice)
        if totals.max() > 2 * totals.min():
            warn(f"The samples' totals differ more than twofold. {advice}")
    return ()


def _refuse_negative(values: Float[np.ndarray, "sample gene"], data: Dataset) -> None:
    if (values < 0).any():
        sample, gene = np.argwhere(values < 0)[0]
        raise InputError(
            f"Gene {data.genes[gene]!r} is negative {_where(data, sample)}, so the values are not counts. "
            "Set `counts` to no."
        )


def _where(data: Dataset, sample: int) -> str:
    places = [f"at time {time:g} of series {one.name!r}" for one in data.series for time in one.times]
    places += [f"in the steady state {one!r}" for one in data.steady_states for _ in one.values]
    return places[sample]


def _depths(values: Float[np.ndarray, "sample gene"], data: Dataset) -> Float[np.ndarray, " sample"]:
    """Each sample's median ratio to the genes' geometric means, scaled to a geometric mean of 1.

    Unlike the total, the median is not moved by a few abundant genes that respond.
    """
    measured = ~np.isnan(values).all(axis=1)
    counts = values[measured]
    if (empty := np.nansum(counts, axis=1) == 0).any():
        place = _where(data, np.flatnonzero(measured)[np.argmax(empty)])
        raise InputError(f"The sample {place} has no counts at all. Remove it.")
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # zeros and missing genes
        logs = np.log(counts)
        level = np.nanmean(logs, axis=0)
        # The ratios of small counts are coarse and biased, so the upper half of the genes decides.
        steady = np.isfinite(level) & (level >= np.median(level[np.isfinite(level)]))
        depths = np.exp(np.nanmedian(logs[:, steady] - level[steady], axis=1))
        if steady.sum() < min(MIN_GENES, counts.shape[1]) / 2 or np.isnan(depths).any():
            depths = np.nansum(counts, axis=1) / np.nansum(~np.isnan(counts) * np.nanmean(counts, axis=0), axis=1)
    result = np.ones(len(values))
    result[measured] = depths / np.exp(np.log(depths).mean())
    return result


def _logarithm(
    normalised: Float[np.ndarray, "sample gene"], depths: Float[np.ndarray, "sample 1"]
) -> Float[np.ndarray, "sample gene"]:
    """log2(m + c), corrected so that its mean does not depend on the depth s.

    Counting gives m the variance m/s, which lowers the mean of ln(m + c) by m/(2s(m + c)²). Left in, that
    is a signal which all genes of low expression share. The correction brings it to its value at s = 1.
    """
    shifted = normalised + PSEUDOCOUNT
    return np.log2(shifted) + normalised * (1 / depths - 1) / (2 * np.log(2) * shifted**2)


def _chosen(data: Dataset, genes: Sequence[str], perturbed: set[str], notes: list[str]) -> Bool[np.ndarray, " gene"]:
    genes = Names(data.genes, data.symbols).resolve(genes, "`genes`")
    known, wanted = set(data.genes), set(genes)
    absent = [gene for gene in genes if gene not in known]
    if len(absent) == len(genes):
        raise InputError(
            f"None of `genes` ({listing(genes)}) is in the data ({listing(data.genes)}). Use the same names."
        )
    if absent:
        notes.append(f"{len(absent)} of the chosen genes are not in the data: {listing(absent)}")
        warn(notes[-1])
    if added := sorted(perturbed - wanted):
        notes.append(f"perturbed genes were kept beside the chosen ones: {listing(added)}")
    kept = np.array([gene in wanted or gene in perturbed for gene in data.genes])
    if not kept.all():
        notes.append(f"kept {kept.sum()} chosen genes of {len(kept)}")
    return kept


def _filtered(
    data: Dataset, expressed: Bool[np.ndarray, " gene"], perturbed: set[str], notes: list[str]
) -> Bool[np.ndarray, " gene"]:
    rule = f"a count of {MIN_COUNT} in {MIN_SHARE:.0%} of the samples"
    if not expressed.any():
        raise InputError(f"No gene reaches {rule}. Set `counts` to 'depth,log' to keep all genes, or to no.")
    kept = expressed | np.array([gene in perturbed for gene in data.genes])
    dropped = [gene for gene, keep in zip(data.genes, kept, strict=True) if not keep]
    names = f": {listing(dropped)}" if dropped else ""
    notes.append(f"counts: dropped {len(dropped)} of {len(kept)} genes that do not reach {rule}{names}")
    return kept


def _with_depths(data: Dataset, depths: Float[np.ndarray, " sample"], estimated: bool) -> Dataset:
    """Depths that were not `estimated` are all 1, and give way to those that a series already has."""
    blocks = np.split(depths, np.cumsum([len(one.times) for one in data.series]))[:-1]
    return data.replace(
        series=[
            one.replace(depth=block) if estimated or one.depth is None else one
            for one, block in zip(data.series, blocks, strict=True)
        ]
    )


def keep_genes(data: Dataset, kept: Bool[np.ndarray, " gene"]) -> Dataset:
    """Without the other genes, and without their links in the data's own prior."""
    return _with_values(data, np.concatenate(_tables(data)), kept)


def _with_values(data: Dataset, values: Float[np.ndarray, "sample gene"], kept: Bool[np.ndarray, " gene"]) -> Dataset:
    genes = tuple(gene for gene, keep in zip(data.genes, kept, strict=True) if keep)
    ends = np.cumsum([len(table) for table in _tables(data)])
    blocks = iter(np.split(values[:, kept], ends[:-1]))

    def refilled(experiment: Experiment) -> Experiment:
        experiment = copy.copy(experiment)
        experiment.values, experiment.genes = next(blocks), genes
        return experiment

    prior = data.prior
    if prior is not None and not kept.all() and "regulator" in prior:
        prior = prior[~prior[["regulator", "target"]].isin(set(data.genes) - set(genes)).any(axis=1)]
    series = [refilled(one) for one in data.series]
    return data.replace(
        series=series, genes=genes, steady_states=[refilled(one) for one in data.steady_states], prior=prior
    )

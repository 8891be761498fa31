"""Long tables, which have a row for each measurement."""

from __future__ import annotations

import numpy as np
import pandas as pd
from jaxtyping import Int

from bingo_jax.errors import InputError, listing
from bingo_jax.io.conditions import holds_control, is_like_a_condition
from bingo_jax.io.design import BATCH, Design
from bingo_jax.io.gene_names import ID, SYMBOL, as_symbols, gene_columns
from bingo_jax.io.samples import Samples
from bingo_jax.io.tables import Table
from bingo_jax.io.times import parse_time
from bingo_jax.io.vocabulary import DESCRIBING, GENE, NOT_GENES, SAMPLE, VALUE

MOST_LEVELS = 50
"""A column with more labels describes measurements, and not conditions."""


def read_long(table: Table, design: Design, with_sheet: bool) -> Samples | None:
    """Gene, value, and a time or a sample's name, with whatever else tells samples apart. None for other layouts."""
    gene = _listed_gene_column(table, design)
    if gene is None or not pd.Index(table.column(gene)).has_duplicates:
        return None
    sample = table.find(SAMPLE)
    time = None if with_sheet and sample is not None else design.time_column(table)
    if sample is None and (time is None or with_sheet):
        return None
    taken = [j for j in (gene, time, *design.named_columns(table)) if j is not None]
    value = design.find(table, VALUE)
    if value is None:
        candidates = gene_columns(table, taken)
        if len(candidates) > 1 and (own := design.time_column(table)) in candidates:
            candidates.remove(own)
        if len(candidates) != 1:
            raise InputError(
                f"{table.name} has a row for each gene and time, but no single column of values among "
                f"{listing(table.header, 10)}. Call that column 'value'."
            )
        value = candidates[0]

    describing = [j for j, name in enumerate(table.keys) if j != gene and (j in taken or name in DESCRIBING)]
    others = [j for j in range(len(table.header)) if j not in (gene, value, *describing)]
    # An annotation such as "control" for a reference gene is the same in all of a gene's rows.
    pairs = {j: set(zip(table.column(gene), table.column(j), strict=True)) for j in others}
    describing += [
        j for j in others if len(pairs[j]) > len(dict(pairs[j])) and holds_control(table, j, design.control_keys)
    ]
    gene_index, genes = table.listed_genes(gene)
    sample_index = _sample_index(table, describing, time, gene_index)
    for j in (j for j in others if j not in describing and not with_sheet):
        is_batch = table.keys[j] == BATCH
        if design.batch if is_batch else len(pairs[j]) > len(genes) and len(set(table.column(j))) <= MOST_LEVELS:
            finer = _sample_index(table, [*describing, j], time, gene_index)
            # A column that would tear samples apart is about the genes' assays. Gaps tear a few.
            slack = 1.25 if table.words[1:, j].all() and not is_batch and finer.max() + 1 < table.length / 1.5 else 1
            if finer.max() + 1 <= slack * (sample_index.max() + 1) and (is_batch or len(genes) > 1):
                describing, sample_index = [*describing, j], finer
    aliases = [j for j in others if len(pairs[j]) == len(genes) and j not in describing]
    alias = next((j for kind in (SYMBOL, ID) for j in aliases if kind.fullmatch(table.keys[j])), None)
    symbols = (
        [] if alias is None else np.array(table.labels(alias))[np.unique(gene_index, return_index=True)[1]].tolist()
    )
    table.set_aside(j for j in others if j not in (*describing, alias))
    shape = sample_index.max() + 1, len(genes)
    if shape[0] * shape[1] > max(100 * table.length, 10**6):
        raise InputError(
            f"The genes of {table.name} share almost no samples. Check that "
            f"{listing(table.cells[0, describing])} describe samples, not single measurements."
        )
    values = np.full(shape, np.nan)
    values[sample_index, gene_index] = table.numbers([value])[:, 0]
    about = table.take([0, *(np.unique(sample_index, return_index=True)[1] + 1)], describing)
    names = None if sample is None else about.column(describing.index(sample))
    return Samples(about, values, genes, as_symbols(symbols), names)


def _sample_index(
    table: Table, describing: list[int], time: int | None, gene_index: Int[np.ndarray, " row"]
) -> Int[np.ndarray, " row"]:
    """The number of the sample to which each row of a long table belongs."""
    labels = pd.DataFrame({j: table.column(j) for j in describing})
    if time is not None:  # "2" and "2.0" are one time
        labels[time] = [str(parse_time(text) or text) for text in table.column(time)]
    # A gene that is measured again under the same labels starts another replicate.
    labels[-1] = labels.groupby([gene_index, *describing]).cumcount()
    return labels.groupby(list(labels), sort=False).ngroup().to_numpy()


def _listed_gene_column(table: Table, design: Design) -> int | None:
    """The column called "gene" or, beside a time and a single column of values, the only one of other text."""
    if (gene := design.find(table, GENE)) is not None:
        return gene
    text = np.flatnonzero(table.words[1:].all(axis=0) & table.words[0]).tolist()
    if not text or table.has_numbers.sum() > len(NOT_GENES) or (time := design.time_column(table)) is None:
        return None
    taken = [time, *design.named_columns(table)]
    text = [j for j in text if j not in taken and table.keys[j] not in NOT_GENES and not is_like_a_condition(table, j)]
    text = [j for j in text if len(set(table.column(j))) > 1 and not holds_control(table, j, design.control_keys)]
    return text[0] if len(text) == len(gene_columns(table, taken)) == 1 else None

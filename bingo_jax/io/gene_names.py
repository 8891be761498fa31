"""Where a table has its genes, and what they are called."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from bingo_jax.errors import InputError, listing
from bingo_jax.io.spelling import unprotected
from bingo_jax.io.tables import Table
from bingo_jax.io.vocabulary import DAY, GENE, NOT_GENES, SUMMARY

SYMBOL = re.compile(r"(external|associated|official|hgnc|mgi)?(gene|feature|prgene)?(short)?(symbol|name)s?|genes?")
"""The key of a column of symbols."""
ID = re.compile(r".*(ids?|idref|accession)|(ensembl|entrez|probe|refseq|locus|orf|agi|transcript|tx|systematic).*")
"""The key of a column of ids."""


class Matrix(NamedTuple):
    values: Float[np.ndarray, "sample gene"]
    genes: list[str]
    symbols: Sequence[str] = ()


def heads_genes(column_key: str) -> bool:
    """Whether a column with this key holds the names of genes, of any kind."""
    return column_key in GENE or bool(ID.fullmatch(column_key) or SYMBOL.fullmatch(column_key))


def gene_columns(table: Table, taken: Collection[int]) -> list[int]:
    """The columns that hold a gene each: all but those taken, those about samples and those of text."""
    numeric = table.has_numbers
    annotation = table.words[1:].any(axis=0) & ~numeric
    dated = not set(DAY).isdisjoint(table.keys)
    return [
        j
        for j, name in enumerate(table.header)
        if j not in taken
        and not annotation[j]
        and table.keys[j] not in NOT_GENES
        and not (dated and name == "CT")  # the circadian time, and not the fly's gene ct
        and not SUMMARY.fullmatch(name)
        and (name or (j > 0 and numeric[j]))  # a nameless first column numbers the rows
    ]


def genes_in_rows(table: Table, samples: Sequence[int]) -> Matrix:
    """The values in the samples' columns, and the genes' names from the columns beside them."""
    others = sorted(set(range(len(table.header))) - set(samples))
    if not others:
        raise InputError(f"{table.name} has no column of gene names. Add one before the samples.")
    first, second = naming_columns(table, others)
    if first > min(samples) and not table.cells[0, first] and not table.words[1:, first].any():
        raise table.error(
            0,
            first,
            "these numbers have no header, and no other column names the genes. If the header is one cell short, as "
            "R writes it, put 'gene' before it.",
        )
    table.set_aside(j for j in others if j not in (first, second))
    by_sample = table.take(columns=[first]).transpose()
    summaries = {i for i, name in enumerate(by_sample.header) if i and SUMMARY.fullmatch(name)}
    by_sample.set_aside(sorted(summaries))
    rows = [i for i in range(1, table.length + 1) if i not in summaries]
    values = np.empty((len(samples), len(rows)))
    body = table.take(columns=[first, *samples])
    values[:] = body.transpose().numbers(rows)
    labels = [] if second is None else table.labels(second)
    genes = by_sample.genes(rows)
    if all(re.fullmatch(r"\d+\.0", gene) for gene in genes):  # ids that pandas took for numbers
        genes = [gene.removesuffix(".0") for gene in genes]
    return Matrix(values, genes, as_symbols([labels[i - 1] for i in rows] if labels else []))


def as_symbols(labels: Sequence[str]) -> list[str]:
    return [unprotected(label) if label.strip("-.") else "" for label in labels]


def naming_columns(table: Table, columns: Sequence[int]) -> tuple[int, int | None]:
    """The column that names the genes, and the one with their other names: symbols beside ids, or the reverse.

    A column of symbols names the genes only if it names each row once, so repeated probes stay apart under their ids.
    """

    def is_unique(column: int) -> bool:
        return len(set(table.column(column)) - {"", "NA", "#N/A", "-", "---"}) == table.length

    named = [j for j in columns if table.keys[j] in GENE]
    textual = [j for j in columns if table.words[1:, j].any()]
    terse = [j for j in textual if not any(" " in cell for cell in table.column(j))]  # not descriptions
    numbering = [str(i + 1) for i in range(table.length)], [str(i) for i in range(table.length)]
    ids = [
        j
        for j in columns
        if ID.fullmatch(table.keys[j]) or (j == 0 and (j in terse or not table.keys[j]))
        if table.column(j) not in numbering
    ]
    candidates = named or terse or ids or textual or columns
    first = next(filter(is_unique, [*candidates, *ids]), candidates[0])
    symbols = [j for j in textual if SYMBOL.fullmatch(table.keys[j])]
    symbols.sort(key=lambda j: ("symbol" not in table.keys[j], j not in terse))
    # GCT files and their like have the symbols under "Description".
    symbols += [j for j in terse if table.keys[j] == "description"]
    symbols = [j for j in symbols if j == first or 2 * sum(" " in cell for cell in table.column(j)) < table.length]
    seconds = ids if first in symbols and first not in ids else symbols
    return first, next((j for j in seconds if table.column(j) != table.column(first)), None)


def refuse_other_genes(found: Sequence[str], genes: Sequence[str], name: str, reference: str) -> None:
    own, expected = set(found), set(genes)
    extra = [gene for gene in found if gene not in expected]
    absent = [gene for gene in genes if gene not in own]
    if extra or absent:
        differences = [f"has {listing(extra)}"] * bool(extra) + [f"lacks {listing(absent)}"] * bool(absent)
        raise InputError(
            f"The genes of {name} differ from those of {reference}: it {' and '.join(differences)}. Use the "
            "same names in all files, with empty cells for a gene that was not measured."
        )

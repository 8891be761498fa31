"""Tables of steady states: wild type, knockouts, knockdowns and multifactorial perturbations."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from bingo_jax.data.experiments import SteadyState
from bingo_jax.errors import InputError, listing
from bingo_jax.io.layouts import GENE, KNOCKED_OUT, gene_columns
from bingo_jax.io.series import perturbed_genes
from bingo_jax.io.spelling import respelled
from bingo_jax.io.tables import Table

_PERTURBED = (*KNOCKED_OUT, "perturbed", "perturbation", "perturbed genes", "perturbed gene", "mutant", *GENE)


def refuse_other_genes(found: Sequence[str], genes: Sequence[str], name: str, reference: str) -> None:
    own, expected = set(found), set(genes)
    extra, absent = (
        [gene for gene in found if gene not in expected],
        [gene for gene in genes if gene not in own],
    )
    if extra or absent:
        differences = [f"has {listing(extra)}"] * bool(extra) + [f"lacks {listing(absent)}"] * bool(absent)
        raise InputError(
            f"The genes of {name} differ from those of {reference}: it {' and '.join(differences)}. Use the "
            "same names in all files, with empty cells for a gene that was not measured."
        )


def read_steady_states(table: Table, kind: str, genes: Sequence[str]) -> list[SteadyState]:
    """The steady states in a table, with values in the order of `genes`.

    Args:
        kind: the option of `read` that gave the table.
    """
    if not table.words.any() and not set(table.header) & set(genes):
        raise InputError(f"{table.name} has no header. Add a first row with the genes ({listing(genes)}).")
    table, columns = _genes_in_columns(table, genes)
    names = respelled(table.genes(columns), genes)
    refuse_other_genes(names, genes, table.name, "the time series")
    if len(names) > len(genes):
        raise InputError(f"{table.name} has a gene twice, in two cases. Keep one column for each gene.")
    position = {name: j for j, name in enumerate(names)}
    values = table.numbers(columns)[:, [position[gene] for gene in genes]]
    others = sorted(set(range(len(table.header))) - set(columns))
    naming = _naming_column(table, others, genes) if kind in ("knockouts", "knockdowns") else None
    table.set_aside(j for j in others if j != naming)
    if kind == "wildtype":
        return [SteadyState(values)]
    if kind == "multifactorial":
        return [SteadyState(row, multifactorial=True) for row in values]

    if naming is not None:
        perturbed = perturbed_genes(table, naming, genes)
    elif table.length == len(names):
        perturbed = [(name,) for name in names]
        table.note("row i perturbs the gene of column i, as in the DREAM4 layout")
    else:
        raise InputError(
            f"{table.name} has {table.length} rows for {len(names)} genes, and does not say which gene each "
            "row perturbs. Add a 'knocked_out' column that names them, or give one row for each gene in "
            f"the order of the columns ({listing(names, 3)})."
        )
    replicates: dict[tuple[str, ...], list[int]] = {}
    for row, targets in enumerate(perturbed):
        replicates.setdefault(targets, []).append(row)
    if () in replicates:
        table.note(f"{len(replicates[()])} rows name no gene and were read as the wild type")
    return [
        SteadyState(values[rows], *((targets, ()) if kind == "knockouts" else ((), targets)))
        for targets, rows in replicates.items()
    ]


def _genes_in_columns(table: Table, genes: Sequence[str]) -> tuple[Table, list[int]]:
    """The table, turned if its first column has more of the genes than its header, and the genes' columns."""
    known = set(genes)
    table = max((table, table.transpose()), key=lambda view: len(known.intersection(respelled(view.header, genes))))
    listed = [j for j, name in enumerate(respelled(table.header, genes)) if name in known]
    naming = table.find(name for name in _PERTURBED if name not in known)
    return table, np.union1d(listed, gene_columns(table, [] if naming is None else [naming])).astype(int).tolist()


def _naming_column(table: Table, others: list[int], genes: Sequence[str]) -> int | None:
    """A column with a telling name, or else the first that mentions a gene."""
    named = table.take([0], others).find(_PERTURBED)
    if named is not None:
        return others[named]
    known = set(genes)
    for j in others:
        # Labels such as "G1_KO" count too: they get an error, where the row order could be wrong silently.
        words = re.split(r"[\s,;+|&]+", " ".join(table.column(j)))
        words += [part for word in words for part in re.split(r"[_Δ-]", word)]
        if table.words[1:, j].any() and known.intersection(respelled(words, genes)):
            return j
    return None

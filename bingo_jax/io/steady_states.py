"""Tables of steady states: wild type, knockouts, knockdowns and multifactorial perturbations."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from jaxtyping import Float

from bingo_jax.data.experiments import Dataset, SteadyState
from bingo_jax.data.names import Names
from bingo_jax.errors import InputError, listing
from bingo_jax.io.gene_names import ID, SYMBOL, gene_columns, refuse_other_genes
from bingo_jax.io.knockouts import WILD_TYPE, as_genes, knockout_columns, perturbed_genes
from bingo_jax.io.spelling import key, respelled
from bingo_jax.io.tables import Table
from bingo_jax.io.vocabulary import GENE, KNOCKED_OUT, is_about_samples, is_setting

_PERTURBED = (*KNOCKED_OUT, "perturbed", "perturbation", "perturbed genes", "perturbed gene", "mutant", *GENE)


def read_steady_states(table: Table, kind: str, data: Dataset) -> list[SteadyState]:
    """The steady states in a table, with values in the order of the data's genes.

    Args:
        kind: the option of `read` that gave the table.
    """
    genes, known = data.genes, Names(data.genes, data.symbols)
    if not table.words.any() and not set(table.header) & set(genes):
        raise InputError(f"{table.name} has no header. Add a first row with the genes ({listing(genes)}).")
    table, columns = _genes_in_columns(table, known)
    ignored = set(map(key, data.covariates)) - set(map(key, genes))
    columns = [j for j in columns if table.keys[j] not in ignored]
    names = as_genes(table.genes(columns), known, table.name)
    refuse_other_genes(names, genes, table.name, "the time series")
    if len(names) > len(genes):
        raise InputError(f"{table.name} has a gene twice, in two cases or by two names. Keep one column for each gene.")
    position = {name: j for j, name in enumerate(names)}
    as_written = table.numbers(columns)
    values = as_written[:, [position[gene] for gene in genes]]
    others = sorted(set(range(len(table.header))) - set(columns))
    naming = []
    if kind in ("knockouts", "knockdowns"):
        naming = _naming_columns(table, others, [*genes, *filter(None, data.symbols)])
    table.set_aside(j for j in others if j not in naming)
    if kind == "wildtype":
        return [SteadyState(values)]
    if kind == "multifactorial":
        return [SteadyState(row, multifactorial=True) for row in values]

    is_down = kind == "knockdowns"
    perturbed: list[list[tuple[str, ...]]] = [[(), ()] for _ in values]  # each row's knockouts and knockdowns
    for column in naming:
        side = "down" in table.keys[column] if len(naming) > 1 else is_down
        for both, targets in zip(perturbed, perturbed_genes(table, column, known), strict=True):
            both[side] += targets
    if naming:
        _refuse_turned_square(table, naming[0], as_written, names)
    elif table.length == len(names):
        _refuse_other_order(table, others, names)
        for both, name in zip(perturbed, names, strict=True):
            both[is_down] = (name,)
        table.note("row i perturbs the gene of column i, as in the DREAM4 layout")
    else:
        raise InputError(
            f"{table.name} has {table.length} rows for {len(names)} genes, and does not say which gene each "
            "row perturbs. Add a 'knocked_out' column that names them, or give one row for each gene in "
            f"the order of the columns ({listing(names, 3)})."
        )
    replicates: dict[tuple[tuple[str, ...], tuple[str, ...]], list[int]] = {}
    for row, (out, down) in enumerate(perturbed):
        replicates.setdefault((out, down), []).append(row)
    if wild := replicates.get(((), ())):
        table.note(f"{len(wild)} rows name no gene and were read as the wild type")
    return [SteadyState(values[rows], *both) for both, rows in replicates.items()]


def _refuse_other_order(table: Table, labels: list[int], genes: Sequence[str]) -> None:
    """Labels such as "siG2" or "WT" must not contradict the DREAM4 order."""
    for column in labels:
        for row, (label, gene) in enumerate(zip(table.column(column), genes, strict=True), start=1):
            names_another = key(label) in WILD_TYPE or any(other in label for other in genes)
            if table.words[row, column] and gene not in label and names_another:
                raise table.error(
                    row,
                    column,
                    f"by its place this row perturbs {gene!r}, but it is labelled {label!r}. Add a "
                    "'knocked_out' column that names each row's genes.",
                )


def _refuse_turned_square(
    table: Table, naming: int, values: Float[np.ndarray, "row gene"], genes: Sequence[str]
) -> None:
    """With the genes along both edges, only the values show which way a table lies: a gene keeps its level."""
    if table.keys[naming] not in ("", *GENE) or len(genes) < 3 or set(table.column(naming)) != set(genes):
        return
    table.note("each row was read as one experiment, and each column as one gene")
    untouched = pd.DataFrame(np.where(np.array(table.column(naming))[:, None] == np.array(genes), np.nan, values))
    if untouched.std(axis=0).median() > 3 * untouched.std(axis=1).median():
        raise table.error(
            0,
            naming,
            "both the rows and the columns are named by genes, and the rows look like genes' levels. Transpose "
            "the table; or, if each row is an experiment, call this column 'knocked_out'.",
        )


def _genes_in_columns(table: Table, names: Names) -> tuple[Table, list[int]]:
    """The table, turned if its first column has more of the genes than its header, and the genes' columns."""
    known = set(names.genes)

    def meant(view: Table) -> set[str]:
        return known.intersection(names.aliases(respelled(view.header, known)))

    if len(meant(table.transpose())) > len(meant(table)):
        others = range(1, len(table.header))
        aliases = [j for j in others if SYMBOL.fullmatch(table.keys[j]) or ID.fullmatch(table.keys[j])]
        table = table.without(j for j in aliases if not table.has_numbers[j]).transpose()
    listed = [j for j, name in enumerate(as_genes(table.header, names, table.name)) if name in known]
    naming = table.find(name for name in _PERTURBED if name not in known)
    # A mouse's number can be set aside, but a dose would make it another steady state.
    labels = [j for j, name in enumerate(table.header) if is_about_samples(name) and not is_setting(name)]
    return table, sorted({*listed, *gene_columns(table, labels if naming is None else [naming, *labels])})


def _naming_columns(table: Table, others: list[int], genes: Sequence[str]) -> list[int]:
    """Those with telling names, or else the first that mentions a gene."""
    if columns := knockout_columns(table.take([0], others)):
        return [others[j] for j in columns]
    named = table.take([0], others).find(_PERTURBED)
    if named is not None:
        return [others[named]]
    known = set(genes)
    for j in others:
        # Labels such as "G1_KO" count too: they get an error, where the row order could be wrong silently.
        words = re.split(r"[\s,;+|&]+", " ".join(table.column(j)))
        words += [part for word in words for part in re.split(r"[_Δ-]", word)]
        if table.words[1:, j].any() and known.intersection(respelled(words, genes)):
            return [j]
    return []

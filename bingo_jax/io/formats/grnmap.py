"""GRNmap's workbook: a sheet of expression for each strain, beside sheets of rates and networks."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bingo_jax.errors import listing
from bingo_jax.io.gene_names import genes_in_rows, refuse_other_genes
from bingo_jax.io.samples import Samples
from bingo_jax.io.tables import frame_table, load_table
from bingo_jax.io.vocabulary import INPUT


def network_sheet(sheets: Sequence[str]) -> str | None:
    """The sheet of links, if these are GRNmap's. One of expression may well be fuller."""
    return "network" if "network" in sheets and any(one.endswith("_log2_expression") for one in sheets) else None


def read(book: str, sheets: Sequence[str], notes: list[str]) -> Samples | None:
    """Each strain as a series. The strain "dcin5" lacks the gene CIN5; any other is a condition."""
    strains = {sheet: found[1] for sheet in sheets if (found := re.fullmatch(r"(.+)_log2_expression", sheet))}
    if not strains:
        return None
    genes: list[str] = []
    blocks, rows = [], []
    for sheet, strain in strains.items():
        table = load_table(f"{book}#{sheet}", notes)
        columns = [j for j in range(1, len(table.header)) if not table.words[0, j] or table.has_numbers[j]]
        if untimed := [j for j in columns if not np.isfinite(table.values[0, j])]:
            raise table.error(0, untimed[0], "GRNmap has a time above each sample. Write it as a number.")
        values, own, _ = genes_in_rows(table, columns)
        genes = genes or own
        refuse_other_genes(own, genes, table.name, f"the sheet {next(iter(strains))!r}")
        blocks.append(values[:, pd.Index(own).get_indexer(genes)])
        deleted = next((gene for gene in genes if strain.casefold() == f"d{gene}".casefold()), "")
        seen: Counter[str] = Counter()
        for time in table.cells[0, columns]:
            seen[time] += 1
            rows.append((f"{strain}_{time}_{seen[time]}", strain, time, deleted))
    about = pd.DataFrame(rows, columns=["sample", "series", "time", "knocked_out"])
    # A deletion is the knockout of its gene, and needs no input.
    if about["series"][about["knocked_out"] == ""].nunique() > 1:
        wild = next((strain for strain in strains.values() if strain.casefold() == "wt"), None)
        for strain in about["series"][(about["knocked_out"] == "") & (about["series"] != wild)].unique():
            about[INPUT + strain] = np.where(about["series"] == strain, 1, np.nan)
    others = [sheet for sheet in sheets if sheet not in strains]
    notes.append(
        f"{book}: read GRNmap's sheets {listing(strains)}" + f" and set aside {listing(others)}" * bool(others)
    )
    return Samples(frame_table(about, book, notes), np.concatenate(blocks), genes, names=about["sample"].tolist())

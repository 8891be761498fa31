"""Readers of what is known about a network: gold standards, rankings and probabilities."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from bingo_jax.errors import InputError, warn
from bingo_jax.io.link_headers import PROBABILITY, SCORE, is_p_value
from bingo_jax.io.link_tables import Links, Source, load_links
from bingo_jax.io.link_values import look_like_p_values
from bingo_jax.io.spelling import key, unprotected

ENDS = ["regulator", "target"]
AS_NETWORK = "read it with read_network as a `prior_network` (--prior-network)"


def read_links(path: Source, *, regulators: Iterable[str] | None = None) -> pd.DataFrame:
    """A gold standard or a ranked list of links, as the columns regulator, target and value.

    The layouts and `regulators` are those of `read_network`. A pair with no number, or with a sign such as "+" or "-",
    has the value 1. P-values become 1 − log10(p), and ranks 1/(1 + rank), so that higher is surer.
    """
    links = load_links(path, "the links", regulators, strict=False)
    if links.rows.empty:
        raise InputError(f"{links.name} lists no links. Add a row for each.")
    values = _values(links)
    if "value" not in links.rows and links.table is not None and (rank := links.table.find(["rank"])) is not None:
        values = 1 / (1 + links.table.numbers([rank])[:, 0])
    table = links.rows[ENDS].assign(value=values).drop_duplicates(ignore_index=True)
    if symbols := _symbols(links):
        table.attrs["symbols"] = symbols  # `score` matches a gold standard by them.
    return table


def read_prior(path: Source, *, regulators: Iterable[str] | None = None) -> pd.DataFrame:
    """Link probabilities, as the columns regulator, target and probability.

    The layouts and `regulators` are those of `read_network`. An empty cell of a matrix keeps the default. Links that
    have signs or motif hits, and no probabilities, become certain, with a warning.
    """
    links = load_links(path, "the prior", regulators, strict=False)
    rows, stated = links.rows, key(links.heading) in PROBABILITY
    if "value" not in rows and "sign" not in rows:
        table = links.table
        # A list without a header has its first row in the header's place too.
        if table is not None and table.length and len(table.header) > 2 and table.header[2] == table.cells[1, 2] != "":
            raise table.error(1, 2, f"{table.header[2]!r} is not a probability. Give a number, or {AS_NETWORK}.")
        raise InputError(
            f"{links.name} lists pairs without probabilities. Add a third column: 1 for a link that is "
            f"certain, or a number such as 0.5 for one that is likely. Or {AS_NETWORK}."
        )
    values = _values(links)
    if is_p_value(links.heading) or (links.layout == "list" and not stated and look_like_p_values(values.to_numpy())):
        column = f"The column {links.heading!r}" if links.heading else "The third column"
        raise InputError(
            f"{column} of {links.name} seems to hold p-values, and a p-value is not a probability of the link. If so, "
            f"call it 'pvalue' and {AS_NETWORK}. If it does hold probabilities, call it 'probability'."
        )
    signed = values.isin([-1, 0, 1]).all() and (values < 0).any()
    graded = "sign" in rows and ("value" not in rows or _has_grades(links))
    if links.layout == "peaks" or (links.layout == "list" and not stated and (signed or graded)):
        warn(
            f"{links.name} gives no probabilities, so its links were made certain, and the data cannot change them. "
            f"To have its trust learnt and its signs used, {AS_NETWORK}."
        )
        return rows[ENDS].assign(probability=1.0 * (values != 0)).groupby(ENDS, as_index=False, sort=False).max()
    header = links.table.header if links.table is not None and links.layout == "list" else []
    if links.heading and key(links.heading) not in SCORE and any(map(is_p_value, header)):
        raise InputError(
            f"The column {links.heading!r} of {links.name} stands beside p-values, so it seems to be a statistic and "
            f"not a probability of the link. If so, {AS_NETWORK}. If it does hold probabilities, call it 'probability'."
        )
    if (bad := ~values.between(0, 1)).any():
        raise links.error(bad, f"is not a probability. Give a number from 0 (absent) to 1 (present), or {AS_NETWORK}.")
    prior = rows[ENDS].assign(probability=values)
    if (clash := prior.duplicated(ENDS) & ~prior.duplicated()).any():
        raise links.error(clash, "differs from an earlier row's value for the same link. Keep one of the rows.")
    return prior.drop_duplicates(ignore_index=True)


def _values(links: Links) -> pd.Series:
    rows = links.rows
    if "value" in rows:
        if (missing := rows["value"].isna()).any():
            raise links.error(missing, "is missing. Give the link a number, or delete the row.")
        return rows["value"]
    if links.table is not None and key(links.heading) == "sign":  # A gold standard may list every pair, as -1, 0 or 1.
        return pd.Series(links.table.values[rows["row"], rows["column"]], rows.index).fillna(1.0)
    return pd.Series(1.0, rows.index)


def _has_grades(links: Links) -> bool:
    return links.table is not None and bool(np.all(links.table.words[links.rows["row"], links.rows["column"]]))


def _symbols(links: Links) -> dict[str, str]:
    """Those that an export of `edges` has beside the ids."""
    table = links.table
    symbols: dict[str, str] = {}
    for end in ENDS:
        if table is not None and links.layout == "list" and f"{end}_symbol" in table.header:
            column = table.column(table.header.index(f"{end}_symbol"))
            symbols |= {
                gene: unprotected(symbol) for gene, symbol in zip(links.rows[end], column, strict=True) if symbol
            }
    return symbols

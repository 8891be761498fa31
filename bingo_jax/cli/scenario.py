"""The flags of `predict`, as the keywords of `Posterior.simulate` and `Posterior.steady_state`."""

from argparse import Namespace
from collections.abc import Collection
from typing import Any

import numpy as np

from bingo_jax.errors import InputError
from bingo_jax.io.tables import load_table

KNOCKDOWN_SHARE = 0.5


def scenario_of(options: Namespace, genes: Collection[str]) -> dict[str, Any]:
    return {
        "knocked_out": listed(options.knockout, genes),
        "knocked_down": dict(_knockdown(text, genes) for text in listed(options.knockdown, genes)),
        "inputs": dict(options.input),
        "start": None if options.start is None else _read_start(options.start),
    }


def listed(texts: list[str], known: Collection[str]) -> list[str]:
    """Commas part names, except within a known one, such as yeast's gene ARG5,6."""
    return [
        part.strip()
        for text in texts
        for part in ([text] if text in known or text.rpartition("=")[0] in known else text.split(","))
    ]


def _knockdown(text: str, genes: Collection[str]) -> tuple[str, float]:
    if text in genes or "=" not in text:
        return text, KNOCKDOWN_SHARE
    gene, share = text.rsplit("=", 1)
    try:
        return gene, float(share)
    except ValueError:
        raise InputError(f"--knockdown is {text!r}. Give a gene and a share, such as {gene}=0.2.") from None


def _read_start(path: str) -> dict[str, float]:
    """A row for each gene with its name and level, or a row of names above a row of levels."""
    table = load_table(path, [], header=False)
    if table.length == 1 and not table.words[1, 0]:
        columns = list(range(len(table.header)))
        return dict(zip(table.genes(columns), table.numbers(columns)[0], strict=True))
    if len(table.header) < 2:
        raise InputError(f"{table.name} has one column. Give each gene's name, and then its level.")
    if np.isfinite(table.values[0, 1]):  # There is no header.
        table = table.with_header()
    names = table.transpose().genes(range(1, table.length + 1))
    return dict(zip(names, table.numbers([1])[:, 0], strict=True))

"""Readers of what is known about a network: names, links and priors."""

from __future__ import annotations

from pathlib import Path

import pandas as pd


def read_names(path: str | Path) -> list[str]:
    """One name a line."""
    return [line.strip() for line in Path(path).read_text().splitlines() if line.strip()]


def read_links(path: str | Path) -> pd.DataFrame:
    """A list of links, with the columns regulator, target and value."""
    rows = pd.read_csv(path, sep=None, engine="python", header=None, dtype=str)
    if rows.iloc[0, 0].lower() in ("regulator", "gene1"):
        rows = rows.iloc[1:].reset_index(drop=True)
    value = rows[2].replace({"+": "1", "-": "1"}).astype(float) if 2 in rows else 1.0
    return pd.DataFrame({"regulator": rows[0], "target": rows[1], "value": value})


def read_prior(path: str | Path) -> pd.DataFrame:
    """Link probabilities, with the columns regulator, target and probability."""
    matrix = pd.read_csv(path, sep=None, engine="python", index_col=0)
    if matrix.shape[1] <= 2:
        return read_links(path).rename(columns={"value": "probability"})
    return matrix.rename_axis(index="regulator", columns="target").stack().reset_index(name="probability")

"""`read_network`: links from a database, ChIP or motifs, as evidence of unknown quality."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from bingo_jax.errors import InputError, warn
from bingo_jax.io.link_headers import SCORE, is_p_value
from bingo_jax.io.link_tables import Links, Source, load_links
from bingo_jax.io.link_values import look_like_p_values
from bingo_jax.io.spelling import key

SIGNIFICANT = 0.05


def read_network(path: Source, *, regulators: Iterable[str] | None = None) -> pd.DataFrame:
    """A prior network for `infer`: regulator and target, and `weight` and `sign` where the file has them.

    The file lists pairs, with or without a header, or is a matrix in either orientation. A higher weight is surer,
    and a pair whose number is 0 is no link. A sign is "activating", "repressing" or "unclear".

    Args:
        regulators: names that settle which side holds the regulators, where the header does not say.
    """
    found = load_links(path, "the network", regulators, strict=True)
    _check_p_values(found)
    links = _tidied(found.rows.rename(columns={"value": "weight"}))
    if links.empty:
        raise InputError(f"{found.name} lists no links. Add a row for each, with a number that is not 0.")
    if not isinstance(path, pd.DataFrame):
        links.attrs["name"] = Path(path).name
    return links


def _check_p_values(links: Links) -> None:
    if links.layout != "list" or "value" not in links.rows:
        return
    values, heading = links.rows["value"].to_numpy(), key(links.heading)
    if not is_p_value(links.heading):
        if heading not in SCORE and look_like_p_values(values):
            raise InputError(
                f"The numbers in {links.name} may be p-values. Call their column 'pvalue' in a header if lower is "
                "surer, or 'score' if higher is."
            )
    elif "log" not in heading and (weak := (values < 1 - np.log10(SIGNIFICANT)).sum()):
        warn(
            f"{weak} of the {len(values)} rows of {links.name} have a {links.heading!r} above {SIGNIFICANT}, and count "
            "as links all the same. Delete those that you do not take for links."
        )


def _tidied(links: pd.DataFrame) -> pd.DataFrame:
    """Negative numbers become signs, and weights that are all 1 go."""
    if "weight" in links:
        links = links[links["weight"] != 0]
        if "sign" not in links and (links["weight"] < 0).any():
            links = links.assign(sign=np.sign(links["weight"]).fillna(0))
        links = links.assign(weight=links["weight"].abs())
        if (links["weight"] == 1).all():
            links = links.drop(columns="weight")
    if "sign" in links:
        links = links.assign(sign=np.array(["unclear", "activating", "repressing"])[links["sign"].astype(int)])
    columns = [name for name in ("regulator", "target", "weight", "sign") if name in links]
    return links[columns].drop_duplicates(ignore_index=True)

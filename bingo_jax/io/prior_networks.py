"""`read_network`: links from a database, ChIP or motifs, in the layouts in which they are distributed."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from jaxtyping import Float

from bingo_jax.data.experiments import as_names
from bingo_jax.errors import InputError
from bingo_jax.io.layouts import GENE
from bingo_jax.io.networks import REGULATOR, TARGET, Source, is_matrix, is_reused
from bingo_jax.io.spelling import MISSING, key, unprotected
from bingo_jax.io.tables import Table, load_table

# OmniPath gives accessions as "source" and "target", and the symbols beside them.
_REGULATOR = ("sourcegenesymbol", *REGULATOR, "factor", "tfname", "regulatorname")
_TARGET = ("targetgenesymbol", *TARGET, "geneshortname", "regulatedgene", "targetname", *GENE)
_WEIGHT = ("weight", "score", "edgeweight", "importance", "probability", "prior", "value", "confidence")
_P_VALUE = ("pvalue", "pval", "p", "padj", "adjpvalue", "qvalue", "qval", "fdr")
_SIGN = ("sign", "mor", "mode", "modeofregulation", "type", "effect", "regulation", "direction", "interaction")
_NO_SCORES = ("id", "pmid", "pmids", "pubmed", "references", "start", "end")
_SIGN_WORDS = {
    1: ("+", "activation", "activating", "activator", "activates", "positive", "up", "stimulation"),
    -1: ("-", "−", "repression", "repressing", "repressor", "represses", "inhibition", "inhibits", "negative", "down"),
    0: ("?", "+-", "-+", "+/-", "unknown", "unclear", "dual", "regulates", *MISSING),
}
_SIGNS = {word: sign for sign, words in _SIGN_WORDS.items() for word in words}
_GRADES = {"a": 5, "b": 4, "c": 3, "d": 2, "e": 1, "true": 1, "false": 0}
CLEARLY_FEWER = 1.5


def read_network(path: Source, *, regulators: Iterable[str] | None = None) -> pd.DataFrame:
    """A prior network for `infer`: regulator and target, and `weight` and `sign` where the file has them.

    The file lists pairs, with or without a header, or is a matrix in either orientation. A higher weight is surer,
    and a pair whose number is 0 is no link. A sign is "activating", "repressing" or "unclear".

    Args:
        regulators: names that settle which side of a matrix holds the regulators.
    """
    table = load_table(path, [], "the network", header=False)
    if len(table.header) < 2:
        raise InputError(f"{table.name} has one column. Give the columns regulator and target.")
    keys = [key(name) for name in table.header]
    if keys[:2] == ["peakid", "geneshortname"]:
        links = _from_matrix(table.take(columns=range(1, len(keys))), regulators_in_rows=False)
    elif _named_ends(table) is None and _is_sif(table, path):
        links = _from_sif(table)
    elif _named_ends(table) is None and is_matrix(table):
        links = _from_matrix(table, _has_regulators_in_rows(table, set(as_names(regulators))))
    else:
        links = _from_list(table)
    links = _tidied(links)
    if links.empty:
        raise InputError(f"{table.name} lists no links. Add a row for each, with a number that is not 0.")
    if not isinstance(path, pd.DataFrame):
        links.attrs["name"] = Path(path).name
    return links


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


def _has_regulators_in_rows(table: Table, regulators: set[str]) -> bool:
    corner = key(table.header[0])
    for words, in_rows in ((("regulator", "tf", "source"), True), (("target",), False)):
        if corner.startswith(words):
            return in_rows
    linked = np.nan_to_num(table.values[1:, 1:]) != 0
    rows, columns = table.cells[1:, 0][linked.any(1)], table.cells[0, 1:][linked.any(0)]
    listed = [sum(name in regulators for name in side) / max(len(side), 1) for side in (rows, columns)]
    if listed[0] != listed[1]:
        return bool(listed[0] > listed[1])
    # Regulators are fewer than their targets.
    for first, second in (linked.shape, (len(rows), len(columns))):
        if max(first, second) >= CLEARLY_FEWER * min(first, second):
            return first < second
    raise InputError(
        f"{table.name} is a matrix that does not show whether its rows or its columns are the regulators. Write "
        "'regulator' or 'target' in its first cell, to say what the rows are, or give `regulators`."
    )


def _from_matrix(table: Table, regulators_in_rows: bool) -> pd.DataFrame:
    columns = list(range(1, len(table.header)))
    values, (positions, names) = table.numbers(columns), table.listed_genes(0)
    rows, places = np.nonzero(np.nan_to_num(values))
    ends = np.array(names, object)[positions[rows]], np.array(table.genes(columns), object)[places]
    regulator, target = ends if regulators_in_rows else ends[::-1]
    return pd.DataFrame({"regulator": regulator, "target": target, "weight": values[rows, places]})


def _is_sif(table: Table, path: Source) -> bool:
    """Cytoscape's layout: a regulator, the kind of link, and one or more targets."""
    named = not isinstance(path, pd.DataFrame) and ".sif" in Path(str(path).lower()).suffixes
    return len(table.header) > 2 and (named or (bool(table.words[:, 1:3].all()) and _holds_signs(table, 1)))


def _from_sif(table: Table) -> pd.DataFrame:
    rows = [[unprotected(cell) for cell in row] for row in table.cells]
    links = [(row[0], target, _SIGNS.get(row[1].casefold(), 0)) for row in rows for target in row[2:] if target]
    return pd.DataFrame(links, columns=["regulator", "target", "sign"])


def _named_ends(table: Table) -> tuple[int, int] | None:
    """The columns of regulators and targets, if the first row names them. "Gene1" could be a gene, too."""
    regulator, target = table.find(_REGULATOR), table.find(_TARGET)
    if not np.isnan(table.values[0]).all():
        return None
    # One name alone may be the corner of a matrix.
    named = [len(table.header) == 2 or 2 * table.words[1:, column].sum() > table.length for column in (0, 1)]
    if regulator is None and target in (0, 1) and key(table.header[target]) in TARGET and named[1 - target]:
        regulator = 1 - target
    if target is None and regulator in (0, 1) and named[1 - regulator]:
        target = 1 - regulator
    if regulator is None or target is None or is_reused(table, [regulator, target]):
        return None
    return regulator, target


def _from_list(table: Table) -> pd.DataFrame:
    ends = _named_ends(table)
    third = unprotected(table.cells[0, 2]).casefold() if len(table.header) > 2 and table.words[0, 2] else ""
    is_score = third in _SIGNS or third in _GRADES
    # Above remarks, a third cell tells nothing. A header taken for a link is later skipped with a warning.
    is_remark = not is_score and key(third) not in _SIGN + _WEIGHT + _P_VALUE and not table.has_numbers[2]
    if ends is None and (is_score or is_remark):
        table = table.take([0, *range(table.length + 1)], range(2 if is_remark else min(len(table.header), 4)))
        scores = _unnamed_scores(table)
    else:
        ends = ends or (0, 1)
        scores = _named_scores(table, ends)
    links = pd.DataFrame(scores, index=range(table.length))
    for column, end in zip(ends or (0, 1), ("regulator", "target"), strict=True):
        positions, genes = table.listed_genes(column)
        links[end] = np.array(genes, dtype=object)[positions]
    return links


def _meanings(table: Table, column: int, words: dict[str, int], remedy: str) -> Float[np.ndarray, " row"]:
    """A column's numbers, with those words for some."""
    values = table.values[1:, column].copy()
    for row in np.flatnonzero(table.words[1:, column] | np.isinf(values)).tolist():
        cell = table.cells[row + 1, column]
        if (meaning := words.get(unprotected(cell).casefold())) is None:
            raise table.error(row + 1, column, f"{cell!r} is not {remedy}")
        values[row] = meaning
    return values


def _weights(table: Table, column: int) -> Float[np.ndarray, " row"]:
    return _meanings(table, column, _GRADES, "a score. Write a finite number, or leave the cell empty.")


def _signs(table: Table, column: int) -> Float[np.ndarray, " row"]:
    signs = _meanings(table, column, _SIGNS, "a sign. Write +, -, activation, repression or unknown.")
    # A lone dash is a missing value elsewhere.
    return np.where(table.cells[1:, column] == "-", -1, np.sign(np.nan_to_num(signs)))


def _holds_signs(table: Table, column: int) -> bool:
    cells = [unprotected(cell).casefold() for cell in table.column(column) if cell]
    return 2 * sum(cell in _SIGNS for cell in cells) > len(cells)


def _unnamed_scores(table: Table) -> dict[str, np.ndarray]:
    """The third column is a sign or a score, and a sign may follow a score. Further columns are references."""
    width = len(table.header)
    if width > 2 and _holds_signs(table, 2):
        return {"sign": _signs(table, 2)}
    scores = {"weight": _weights(table, 2)} if width > 2 else {}
    return scores | ({"sign": _signs(table, 3)} if width > 3 and _holds_signs(table, 3) else {})


def _named_scores(table: Table, ends: tuple[int, int]) -> dict[str, np.ndarray]:
    scores, sign, weight, p_value = {}, table.find(_SIGN), table.find(_WEIGHT), table.find(_P_VALUE)
    up, down = table.find(["isstimulation"]), table.find(["isinhibition"])
    if sign is not None and (key(table.header[sign]) in _SIGN[:4] or _holds_signs(table, sign)):
        scores["sign"] = _signs(table, sign)
    elif up is not None and down is not None:
        scores["sign"] = np.nan_to_num(_weights(table, up) - _weights(table, down))
    others = [
        column
        for column, name in enumerate(table.header)
        if column > max(ends)
        and column not in (sign, up, down)
        and not (table.words[1:, column].any() or key(name).endswith(_NO_SCORES))
        and table.has_numbers[column]
    ]
    if weight is None and p_value is not None:
        scores["weight"] = 1 - np.log10(table.numbers([p_value])[:, 0].clip(1e-300))
    elif weight is not None or (others and up is None):
        scores["weight"] = _weights(table, others[0] if weight is None else weight)
    return scores

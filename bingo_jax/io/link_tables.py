"""The layouts in which networks are distributed, as one list of links. The public readers say what its numbers mean."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from bingo_jax.data.experiments import as_names
from bingo_jax.errors import InputError, warn
from bingo_jax.io.files import locate, parsing
from bingo_jax.io.formats.grnmap import network_sheet
from bingo_jax.io.link_headers import (
    column_roles,
    describes_genes,
    holds_names,
    is_heading,
    is_p_value,
    is_place,
    is_reused,
    is_score,
    named_ends,
    role,
)
from bingo_jax.io.link_values import SIGNS, holds_signs, is_value_word, named_values, scores, surety, unnamed_values
from bingo_jax.io.orientation import regulators_first, regulators_in_rows
from bingo_jax.io.spelling import unprotected
from bingo_jax.io.tables import Table, file_rows, load_table
from bingo_jax.io.workbooks import sheet_names

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_TRUTH_VALUES = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}


@dataclass(frozen=True)
class Links:
    """A network as it was written, a row for each link.

    Attributes:
        rows: regulator and target; `value` and `sign` if the file has them; and, with `table`, the `row` and the
            `column` of the cell that gave the value or else the sign.
        heading: the name of that column, if it has one. If it names p-values, the values are scores made of them.
    """

    name: str
    rows: pd.DataFrame
    layout: Literal["list", "matrix", "peaks"] = "list"
    heading: str = ""
    table: Table | None = None

    def error(self, bad: pd.Series, problem: str) -> InputError:
        """About the first of the bad values."""
        link = self.rows[bad].iloc[0]
        if self.table is None:
            return InputError(f"{self.name}: the value of {link['regulator']!r} → {link['target']!r} {problem}")
        cell = self.table.cells[link["row"], link["column"]]
        return self.table.error(link["row"], link["column"], f"{repr(cell) if cell else 'the value'} {problem}")


def load_links(source: Source, name: str, regulators: Iterable[str] | None, strict: bool) -> Links:
    """The links in a file or a DataFrame, in whichever layout it has.

    Args:
        name: what to call a DataFrame.
        strict: whether a doubt about the direction is an error and not a warning, and p-values go before numbers of an
            unknown kind. Both suit a prior network.
    """
    if isinstance(regulators, os.PathLike):
        raise InputError("`regulators` takes gene names. Read a file with bingo_jax.io.read_names.")
    listed, suffixes = set(as_names(regulators)), []
    if isinstance(source, str | os.PathLike):
        name, suffixes = os.fspath(source), Path(os.fspath(source).lower()).suffixes[-2:]
        if ".parquet" in suffixes:
            source = _parquet(locate(source)[0])
        elif {".sif", ".gmt"} & set(suffixes) and max(map(len, rows := file_rows(source, [])[0]), default=0) > 2:
            return _from_target_lists(name, rows)
        elif sheet := network_sheet(sheet_names(source)):
            warn(f"{name}: read the sheet {sheet!r} of GRNmap's workbook.")
            source = f"{name}#{sheet}"
    if isinstance(source, pd.DataFrame) and {"peak_id", "gene_short_name"} <= set(source.columns):
        return _from_peak_frame(name, source)
    table = _loaded(source, name)
    if (ends := named_ends(table)) is not None:
        return _from_list(table, ends, has_header=True, p_values_first=strict)
    if (genes := _genes_of_peaks(table)) is not None:
        return replace(_from_matrix(table.take(columns=genes), in_rows=False, repeats=True), layout="peaks")
    if len(table.header) > 2 and table.words[:, 1:3].all() and holds_signs(table, 1) and not holds_signs(table, 2):
        return _from_target_lists(table.name, table.cells.tolist())
    if _has_ids_beside_names(table):
        return _from_unnamed_list(table.take(columns=[0, 2]), listed, strict)
    if _is_matrix(table):
        return _from_matrix(table, regulators_in_rows(table, listed, strict), repeats=strict)
    return _from_unnamed_list(table, listed, strict)


def _parquet(path: Path) -> pd.DataFrame:
    with parsing(path, "a Parquet file"):
        try:
            return pd.read_parquet(path)
        except ImportError:
            raise InputError(f"{path} is a Parquet file. To read it, run: pip install pyarrow") from None


def _loaded(source: Source, name: str) -> Table:
    """The table without row numbers, and with numbers for true and false."""
    if isinstance(source, pd.DataFrame) and source.index.name and source.columns.name:
        source = source.rename_axis(index=f"{source.index.name}/{source.columns.name}")
    table = load_table(source, [], name, header=False)
    if len(table.header) < 2:
        raise InputError(f"{table.name} has one column. Give the columns regulator and target.")
    if table.rows[0] and not isinstance(source, pd.DataFrame) and named_ends(table) is None:
        table = _with_commented_header(table, file_rows(source, [])[0][table.rows[0] - 1])
    for note in table.notes:
        warn(f"{note}.")
    if len(table.header) > 2 and not table.header[0] and not table.words[1:, 0].any() and table.words[1:, 1].all():
        table = table.take(columns=range(1, len(table.header)))
    for column in np.flatnonzero(table.words[1:].any(0) & ~table.has_numbers):
        rows = np.flatnonzero(table.words[:, column])
        rows = rows[int(table.cells[rows[0], column].casefold() not in _TRUTH_VALUES and rows[0] == 0) :]
        if column and all(cell.casefold() in _TRUTH_VALUES for cell in table.cells[rows, column]):
            table.values[rows, column] = [_TRUTH_VALUES[cell.casefold()] for cell in table.cells[rows, column]]
            table.words[rows, column] = False
    return table


def _with_commented_header(table: Table, line: list[str]) -> Table:
    """The table under that line, if the line is a header such as "#target TF"."""
    if len(line) != len(table.header):
        return table
    headed = table.with_header([cell.lstrip("# ") for cell in line])
    return table if named_ends(headed) is None else replace(headed, notes=[])


def _from_target_lists(name: str, rows: list[list[str]]) -> Links:
    """SIF and GMT: a regulator, the kind of link or a remark, and any number of targets."""
    rows = [[unprotected(cell) for cell in row] for row in rows if row and not row[0].startswith("#")]
    links = [(row[0], target, SIGNS.get(row[1].casefold(), 0)) for row in rows for target in row[2:] if target]
    return Links(name, pd.DataFrame(links, columns=["regulator", "target", "sign"]))


def _from_peak_frame(name: str, frame: pd.DataFrame) -> Links:
    """CellOracle's base network has up to 10⁸ cells, which are too many to go through text."""
    factors = frame.columns[list(frame.columns).index("gene_short_name") + 1 :].drop("peak_id", errors="ignore")
    if odd := [factor for factor in factors if not pd.api.types.is_numeric_dtype(frame[factor])]:
        raise InputError(f"{name} has text in the column {odd[0]!r}. Give each factor's hits as numbers.")
    if frame["gene_short_name"].isna().any():
        raise InputError(f"{name} has peaks with no gene_short_name. Name or delete them.")
    best = frame.groupby("gene_short_name", sort=False, observed=True)[list(factors)].max().astype(float).fillna(0)
    rows, columns = np.nonzero(best.to_numpy())
    ends = {"regulator": best.columns.astype(str)[columns], "target": best.index.astype(str)[rows]}
    return Links(name, pd.DataFrame(ends | {"value": best.to_numpy()[rows, columns]}), "peaks")


def _genes_of_peaks(table: Table) -> list[int] | None:
    """The columns of the genes and of the factors, where a row has a peak or a second name beside its gene."""
    roles = column_roles(table)
    genes = [j for j in roles if roles[j].end != "regulator" and roles[j].plain]
    worded = {j: name for j, name in enumerate(table.header) if table.words[1:, j].any()}
    places = [j for j, name in worded.items() if is_place(name)]
    labels = genes + places + [j for j, name in worded.items() if describes_genes(name)]
    if not genes or len(labels) < 2 or not table.length:
        return None
    after = range(max(labels) + 1, len(table.header))
    # Factors are called REST and Stat3, but not start or end.
    factors = [j for j in after if is_score(table.header[j]) or not table.header[j].islower()]
    if not factors or any(is_heading(table.header[j]) or holds_names(table, j) and table.words[1, j] for j in factors):
        if places:
            raise InputError(f"{table.name} lists peaks and genes. Call the column of their regulators 'regulator'.")
        return None
    return [min(genes, key=lambda j: roles[j].rank), *factors]


def _has_ids_beside_names(table: Table) -> bool:
    """Whether the columns are a regulator, its numeric id, a target and its id, as in RegNetwork."""
    if len(table.header) != 4 or not table.words[:, [0, 2]].all() or holds_signs(table, 2):
        return False
    ids = table.values[:, [1, 3]]
    if 2 * ((ids >= 1) & (ids % 1 == 0)).sum() <= ids.size:
        return False
    # MicroRNAs have accessions, and a few names in such files have two ids.
    return all(
        len({*zip(*table.cells[:, j : j + 2].T, strict=True)}) <= 1.05 * len({*table.cells[:, j]}) for j in (0, 2)
    )


def _is_matrix(table: Table) -> bool:
    """Whether the second column holds values, not the names of targets, which may be numbers too."""
    if not table.length or (len(table.header) > 2 and table.words[0, 1] and np.isfinite(table.values[0, 2])):
        return False
    second = table.values[1:, 1]
    if table.words[1:, 1].any():
        return len(table.header) > 2 and bool((second <= 1).any())  # A stray word is reported later.
    if not table.header[0] or (table.words[0, 1] and not holds_names(table, 1)):
        return True
    if len(table.header) == 2 or not (second > 1).any():
        return len(table.header) > 2
    if len(table.header) == 3 and table.words[0, 1:].all():
        return not is_heading(table.header[2]) and role(table.header[0]) is not None
    return bool(table.words[0, 1:].all()) and not is_heading(table.header[2])


def _from_matrix(table: Table, in_rows: bool, repeats: bool) -> Links:
    """With `repeats`, a name may head several rows, and zeros are left out."""
    if is_p_value(table.header[0]):
        raise InputError(
            f"{table.name} is a matrix of p-values, which are no probabilities of links. Write 1 where they are "
            "significant and 0 elsewhere, and give it as a prior network."
        )
    heads = table.values[0, 1:]
    if (
        table.header[0]
        and not role(table.header[0])
        and np.isfinite(heads).all()
        and ((heads <= 0) | (heads % 1 > 0)).any()
    ):
        raise table.error(0, 1, "there are values where the columns' names belong. Put a full header in the first row.")
    if table.length > 2 and np.isin(table.values[1:, 0], (-1, 0, 1)).all():
        raise table.error(1, 0, "there are values where the rows' names belong. Put the names in the first column.")
    columns = list(range(1, len(table.header)))
    values, (positions, names) = table.numbers(columns), table.listed_genes(0)
    if not repeats:
        table.transpose().genes(range(1, table.length + 1))
    rows, places = np.nonzero(np.nan_to_num(values) if repeats else ~np.isnan(values))
    ends = np.array(names, object)[positions[rows]], np.array(table.genes(columns), object)[places]
    links = dict(zip(("regulator", "target"), ends if in_rows else ends[::-1], strict=True))
    cells = {"value": values[rows, places], "row": rows + 1, "column": places + 1}
    return Links(table.name, pd.DataFrame(links | cells), "matrix", table=table)


def _from_unnamed_list(table: Table, regulators: set[str], strict: bool) -> Links:
    header = table.header
    if header == [str(number) for number in range(len(header))] and table.words[1:, :2].any():
        table = table.take(range(1, table.length + 1))  # pandas numbers the columns that have no names.
        header = table.header
    generic = [bool((one := role(name)) and one.plain) for name in header[:2]]
    has_header = any(map(is_heading, header[2:])) and np.isnan(table.values[0]).all()
    if not is_reused(table, [0, 1]):
        above_numbers = len(header) > 2 and table.words[0, 2] and table.has_numbers[2] and not is_value_word(header[2])
        above_signs = len(header) > 2 and table.words[0, 2] and holds_signs(table, 2) and not is_value_word(header[2])
        above_ids = table.length and table.words[0, :2].all() and not table.words[1:, :2].any()
        has_header = has_header or above_numbers or above_signs or above_ids or any(generic)
    links = _from_list(table if has_header else table.with_header(), (0, 1), bool(has_header), strict)
    true = links.rows[links.rows.get("value", pd.Series(1, links.rows.index)) != 0]
    if regulators_first(table.name, true, regulators, strict, unsure=bool(has_header) and generic == [True, False]):
        return links
    return replace(links, rows=links.rows.rename(columns={"regulator": "target", "target": "regulator"}))


def _from_list(table: Table, ends: tuple[int, int], has_header: bool, p_values_first: bool) -> Links:
    links = pd.DataFrame({"row": np.arange(table.length) + 1})
    for column, end in zip(ends, ("regulator", "target"), strict=True):
        if table.length > 1 and holds_signs(table, column):
            raise table.error(1, column, "the column holds signs, not genes. In a matrix, write 1, -1 and 0.")
        positions, genes = table.listed_genes(column)
        links[end] = np.array(genes, dtype=object)[positions]
    found = named_values(table, ends, p_values_first) if has_header else unnamed_values(table)
    used = found.sign_column if found.column is None else found.column
    heading = table.header[used] if has_header and used is not None else ""
    if found.column is not None:
        links["value"] = (surety if is_p_value(heading) else scores)(table, found.column)
    if found.sign is not None:
        links["sign"] = found.sign
    return Links(table.name, links.assign(column=used), "list", heading, table)

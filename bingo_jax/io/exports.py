"""A posterior's links in the formats of other programs."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from numbers import Real
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bingo_jax.data.experiments import names_of
from bingo_jax.errors import InputError, listing, warn
from bingo_jax.io.spelling import FORMULA_STARTS
from bingo_jax.posterior.links import matrix
from bingo_jax.posterior.posterior import Posterior

if TYPE_CHECKING:
    import networkx

RANKINGS = {
    "dream": ["regulator", "target", "probability"],
    "beeline": ["Gene1", "Gene2", "EdgeWeight"],
    "arboreto": ["TF", "target", "importance"],
}
"""The formats that differ only in what they call regulator, target and probability."""
TABLES = ("edges", "input-edges", *RANKINGS, "decoupler")
NETWORKS = ("decoupler", "graphml", "sif", "gmt")
"""The formats whose readers take every row for a link, so that by default they get the probable ones only."""
FORMATS = (*TABLES, "graphml", "sif", "gmt")
PROBABLE = 0.5
INTERACTIONS = {"activating": "activates", "repressing": "represses", "unclear": "regulates"}
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
REGULON = "bingo_jax regulon"
CHUNK_ROWS = 50_000
NO_LINKS = "The export holds no links"


def _links(posterior: Posterior, format: str, threshold: float | None, fdr: float | None) -> pd.DataFrame:
    if threshold is None:
        threshold = PROBABLE if format in NETWORKS and fdr is None else 0
    if not 0 <= threshold <= 1:
        raise InputError(f"`threshold` is {threshold!r}. Give a probability, from 0 to 1.")
    if format == "input-edges" and fdr is not None:
        raise InputError("`fdr` applies to links between genes. Cut the links from inputs with `threshold`.")
    links = posterior.input_edges() if format == "input-edges" else posterior.edges(fdr=fdr)
    kept = links[links["probability"] >= threshold]
    if kept.empty:
        if len(links):
            reason = f"none reaches {threshold:g}, and the best has {links['probability'].max():.3g}. Lower `threshold`"
        elif fdr is not None:
            reason = f"no list has a false discovery rate as low as {fdr:g}. Raise `fdr`"
        else:
            reason = "the data have no inputs" if format == "input-edges" else "the result has none between genes"
        warn(f"{NO_LINKS}: {reason}.")
    return kept


def _require_format(format: str, choices: tuple[str, ...]) -> None:
    if format not in choices:
        raise InputError(f"`format` is {format!r}. Choose from {listing(choices, len(choices))}.")


def to_table(
    posterior: Posterior, format: str, *, threshold: float | None = None, fdr: float | None = None
) -> pd.DataFrame:
    """The links with the columns that another program expects. The arguments are as in `export`.

    decoupler drops regulators with fewer than 5 targets, unless it is given a lower `tmin`.
    """
    _require_format(format, TABLES)
    links = _links(posterior, format, threshold, fdr)
    if format in RANKINGS:
        return links[["regulator", "target", "probability"]].set_axis(RANKINGS[format], axis=1)
    if format == "decoupler":
        signed = matrix(posterior._result, posterior._result.run.links.signed)
        places = signed.index.get_indexer(links["regulator"]), signed.columns.get_indexer(links["target"])
        weight = signed.to_numpy(float)[places]
        return pd.DataFrame({"source": links["regulator"], "target": links["target"], "weight": weight})
    return links


def to_networkx(posterior: Posterior, *, threshold: float | None = None, fdr: float | None = None) -> networkx.DiGraph:
    """All genes, and the links of probability 0.5 or more, with the columns of `edges` as attributes."""
    import networkx  # It takes long to import, and few runs need it.

    graph = networkx.DiGraph()
    graph.add_nodes_from(posterior.data.genes)
    networkx.set_node_attributes(graph, names_of(posterior.data).symbol_of, "symbol")
    for link in _links(posterior, "graphml", threshold, fdr).to_dict("records"):
        graph.add_edge(link.pop("regulator"), link.pop("target"), **link)
    return graph


def to_varp(posterior: Posterior, adata: Any, key: str = "bingo", *, threshold: float = 0.0) -> None:
    """Put the link probabilities in `adata.varp[key]`: sparse, regulators in rows, matched by name."""
    from scipy import sparse

    names, probability = adata.var_names, posterior.link_probability
    if not names.is_unique:
        raise InputError("The AnnData repeats a gene's name. Call its var_names_make_unique() first.")
    if not probability.columns.isin(names).any():  # It may go by symbols, or by ids with no version.
        ids = pd.Index(names_of(posterior.data).resolve(names, "the AnnData"))
        names = ids.where(~ids.duplicated(), names)
    absent = probability.index.union(probability.columns).difference(names)
    rows, columns = names.get_indexer(probability.index), names.get_indexer(probability.columns)
    if (rows < 0).all() or (columns < 0).all():
        raise InputError(
            f"The result has {listing(absent)}; the AnnData has {listing(names)}. Use the same names in both."
        )
    if len(absent):
        warn(f"The AnnData lacks {listing(absent)}, whose links are left out.")
    values = probability.to_numpy()
    known = (rows[:, None] >= 0) & (columns >= 0) & (rows[:, None] != columns)
    row, column = np.nonzero(known & (values >= threshold) & (values > 0))
    adata.varp[key] = sparse.csr_matrix(
        (values[row, column], (rows[row], columns[column])), shape=(len(names), len(names))
    )


def export(
    posterior: Posterior,
    path: str | os.PathLike[str],
    format: str = "edges",
    *,
    threshold: float | None = None,
    fdr: float | None = None,
) -> None:
    """Write the links to a file, which is replaced in one step.

    Args:
        path: a table is tab-separated, unless this ends in .csv or .xlsx.
        format: "edges", "input-edges", "dream", "beeline", "arboreto", "decoupler", "graphml", "sif" or "gmt".
        threshold: the least probability. Default: 0, but 0.5 for the last four formats without `fdr`.
        fdr: cut the list at this expected false discovery rate.
    """
    _require_format(format, FORMATS)
    path = Path(path)
    if format == "graphml":
        import networkx

        graph = to_networkx(posterior, threshold=threshold, fdr=fdr)
        for *_, attributes in (*graph.nodes(data=True), *graph.edges(data=True)):
            attributes.update({name: _xml_text(text) for name, text in attributes.items() if isinstance(text, str)})
        with replacing(path) as file:
            networkx.write_graphml(networkx.relabel_nodes(graph, _xml_text), file, named_key_ids=True)
    elif format in ("sif", "gmt"):
        links = _links(posterior, format, threshold, fdr)
        with replacing(path) as file:
            file.writelines(line.encode() for line in (sif_lines if format == "sif" else _gmt_lines)(links))
    else:
        table = to_table(posterior, format, threshold=threshold, fdr=fdr)
        # BEELINE's rankedEdges.csv has tabs, despite its name.
        write_table(table, path, header=format != "dream", tabs=format in ("dream", "beeline"))


def sif_lines(links: pd.DataFrame) -> Iterator[str]:
    for row in zip(links["regulator"], links["sign"].map(INTERACTIONS), links["target"], strict=True):
        yield _unquoted(row)


def _gmt_lines(links: pd.DataFrame) -> Iterator[str]:
    """A regulon a line: the regulator, a description, and its targets."""
    for regulator, targets in links.groupby("regulator", sort=False)["target"]:
        yield _unquoted([str(regulator), REGULON, *targets])


def _unquoted(cells: Iterable[str]) -> str:
    return "\t".join(re.sub(r"\s", " ", cell) for cell in cells) + "\n"


def write_table(table: pd.DataFrame, path: Path, *, header: bool = True, tabs: bool = False) -> None:
    """As a workbook, with commas or with tabs, by the file's suffix. No name becomes a formula."""
    suffix = path.suffix.lower()
    with replacing(path) as file:
        if suffix == ".xlsx":
            _write_workbook(table, file, header)
        else:
            delimiter = "," if suffix == ".csv" and not tabs else "\t"
            file.writelines(text.encode() for text in delimited(table, delimiter, header))


def delimited(table: pd.DataFrame, delimiter: str = "\t", header: bool = True) -> Iterator[str]:
    """The table's text, many rows at a time."""

    def text_cell(value: object) -> str:
        text = "'" * (str(value).startswith(FORMULA_STARTS) and not isinstance(value, Real)) + str(value)
        return '"' + text.replace('"', '""') + '"' if set(text) & {delimiter, '"', "\n", "\r"} else text

    def cells(column: pd.Series) -> list[str]:
        if column.dtype.kind == "f":
            return ["" if value != value else f"{value:.8g}" for value in column.tolist()]
        spell = str if column.dtype.kind in "iub" else text_cell
        places, values = pd.factorize(column)  # A missing value has the place -1.
        return np.array([*map(spell, values), ""], object)[places].tolist()

    if header:
        yield delimiter.join(map(text_cell, table.columns)) + "\n"
    for start in range(0, len(table), CHUNK_ROWS):
        columns = [cells(column) for _, column in table.iloc[start : start + CHUNK_ROWS].items()]
        yield "\n".join(map(delimiter.join, zip(*columns, strict=True))) + "\n"


def _write_workbook(table: pd.DataFrame, file: IO[bytes], header: bool) -> None:
    """Only here can a cell be marked as text, so that SEPT2 does not become a date."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet()

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value if pd.notna(value) and np.isfinite(value) else None
        text = WriteOnlyCell(sheet, _xml_text(value))
        text.data_type, text.number_format = "s", "@"
        return text

    if header:
        sheet.append([cell(name) for name in table.columns])
    for row in table.itertuples(index=False):
        sheet.append([cell(value) for value in row])
    book.save(file)


def _xml_text(text: str) -> str:
    return NOT_IN_XML.sub("\ufffd", text)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file to write, which takes the place of `path` only once it is whole."""
    if path.exists() and not path.is_file():  # A pipe or a device must stay what it is.
        with path.open("wb") as file:
            yield file
        return
    path = path.resolve()
    partial = path.with_name(path.name + ".partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        error.filename = error.strerror and str(path)  # The user knows nothing of the partial file.
        raise
    finally:
        with suppress(OSError):
            partial.unlink()

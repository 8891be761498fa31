"""The formats that the sources come in and the benchmarks read."""

import gzip
import io
import warnings
import zlib
from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import Any

import pandas as pd

from sources.repositories import SourceError

Files = dict[str, bytes]  # by path within the set's folder
Link = tuple[str, str]  # regulator, target


def read_r(content: bytes) -> dict[str, Any]:
    """The objects of an R data file, by name. The reader only parses: it needs no R and evaluates nothing."""
    try:
        import rdata
    except ImportError:
        raise SourceError("This set comes as R data files. Run `pip install rdata` and try again.") from None
    with warnings.catch_warnings():
        # It warns of undeclared encodings and of Bioconductor's classes, whose plain contents are all we need.
        warnings.simplefilter("ignore", UserWarning)
        return rdata.conversion.convert(rdata.parser.parse_data(content))


def read_tsv(content: bytes, **options: Any) -> pd.DataFrame:
    return pd.read_csv(io.BytesIO(content), sep="\t", **options)


def as_csv(table: pd.DataFrame, number_format: str | None = None) -> bytes:
    return table.to_csv(index=False, float_format=number_format, lineterminator="\n").encode()


def as_compressed_csv(table: pd.DataFrame) -> bytes:
    # Without a time stamp, a second run gives the same bytes and finds nothing to overwrite.
    return gzip.compress(as_csv(table, "%.4g"), mtime=0)


def as_lines(rows: Sequence[Sequence[object]]) -> bytes:
    return "".join("\t".join(map(str, row)) + "\n" for row in rows).encode()


def series_table(series: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One table of several, each of which is time × gene."""
    return pd.concat(series, names=["series", "time"]).reset_index()


def complete_gold_standard(genes: Sequence[str], targets: Mapping[str, str]) -> bytes:
    """Every ordered pair, links first. `targets` gives each regulator's targets, with spaces between them."""
    pairs = [(*pair, int(pair[1] in targets.get(pair[0], "").split())) for pair in permutations(genes, 2)]
    return as_lines(sorted(pairs, key=lambda pair: -pair[2]))


def listed_links(links: Sequence[Link]) -> bytes:
    return as_lines([(*link, 1) for link in links])


def network_files(regulators: Sequence[str], links: Sequence[Link]) -> Files:
    """The candidates, the gold standard, and the half of it that serves as a prior."""
    # The same split as in real_data.py: a checksum depends on no seed and on no order.
    known = [link for link in links if zlib.crc32(link[1].encode()) % 2 == 0]
    return {
        "regulators.txt": as_lines([[name] for name in sorted(regulators)]),
        "goldstandard.tsv": listed_links(links),
        "half_known.tsv": as_lines([("regulator", "target"), *known]),
    }

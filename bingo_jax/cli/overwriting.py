"""Which files a command may replace: empty ones, and what the package wrote itself.

Most outputs show that by their first lines. Those in the formats of other programs look just like a user's gold
standard or prior, so the cache keeps the digest of each.
"""

import hashlib
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from bingo_jax.cli.folder import CHECKPOINT, RESULT
from bingo_jax.engine.cache import cache_folder
from bingo_jax.errors import BingoWarning, InputError
from bingo_jax.io.exports import RANKINGS, REGULON, delimited, sif_lines, to_table
from bingo_jax.posterior.posterior import Posterior

HEADERS = (
    "regulator,target,probability,sign,mc_error,fdr(,mcz,probability_x_mcz)?(,prior_probability)?(,strength)?"
    "(,regulator_symbol,target_symbol)?",
    "(time,)?gene,mean,lower,upper(,wild_type,difference,.*)?",
    "gene,error,persistence,no_links,coverage(,shuffled)?",
    f".*,{REGULON},.*",
)
MARKUP = (r"<!doctype html>.*<title>[^<]*· bingo_jax</title>", r"<\?xml .*<graphml .*<key id=\"mc_error\" for=\"edge\"")


@contextmanager
def guarded(path: Path | None, force: bool, posterior: Posterior | None = None) -> Iterator[None]:
    """Refuse a path that the block must not write, and afterwards remember what it wrote there."""
    if path is None:
        yield
        return
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"Cannot write {path}. Name a file in a folder that exists.")
    if path.resolve().name in (RESULT, CHECKPOINT):
        raise InputError(f"{path.resolve().name} is the name under which a run is stored. Choose another name.")
    if not force and path.is_file() and path.stat().st_size and not _is_output(path, posterior):
        raise InputError(
            f"{path} exists, and is not known as an earlier output of bingo-jax. Choose another name, or add --force "
            "to replace it."
        )
    yield
    with suppress(OSError):  # Without its record, a file is only the safer.
        if path.is_file() and (record := _record(path)):
            record.parent.mkdir(parents=True, exist_ok=True)
            record.touch()


def _record(path: Path) -> Path | None:
    if (cache := cache_folder()) is None:
        return None
    with path.open("rb") as file:
        return Path(cache, "outputs", hashlib.file_digest(file, "sha256").hexdigest())


def _is_output(path: Path, posterior: Posterior | None) -> bool:
    with path.open("rb") as file:
        start = file.read(4096).decode(errors="replace")
    header = start.partition("\n")[0].replace("\t", ",")
    if any(re.fullmatch(mark, header) for mark in HEADERS) or any(re.match(mark, start, re.S) for mark in MARKUP):
        return True
    if (record := _record(path)) and record.exists():
        return True
    # A few rows of ones are as likely to be a gold standard that the result agrees with.
    is_telling = len(start) > 4000 or re.search(r"\.\d{4}|^\S+\t(activates|represses|regulates)\t", start)
    return posterior is not None and bool(is_telling) and _is_export_of(posterior, path)


def _is_export_of(posterior: Posterior, path: Path) -> bool:
    """Whether the file holds this result's best links and nothing else, as when Python or another machine wrote it."""

    def exports() -> Iterator[Iterator[str]]:
        yield sif_lines(posterior.edges())
        for format in (*RANKINGS, "decoupler"):
            table = to_table(posterior, format, threshold=0)
            for delimiter in "\t,":
                yield delimited(table, delimiter, header=format != "dream")

    def starts_with_the_file(chunks: Iterator[str]) -> bool:
        with path.open("rb") as file:
            pieces = takewhile(lambda pair: pair[1], ((text, file.read(len(text))) for text in map(str.encode, chunks)))
            return all(text.startswith(piece) for text, piece in pieces) and not file.read(1)

    with warnings.catch_warnings(action="ignore", category=BingoWarning):
        return any(map(starts_with_the_file, exports()))

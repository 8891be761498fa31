"""Builds the benchmark data from public repositories at pinned commits. docs/benchmark-data.md lists the sets."""

import argparse
import csv
import gzip
import io
import math
import sys
import tempfile
import zlib
from pathlib import Path

from sources import NOT_BUILT, SETS
from sources.repositories import Repositories, SourceError
from sources.tables import Files

# The coarsest tables keep four significant digits, and two roundings of one number may differ in the last.
RELATIVE_TOLERANCE = 1e-3
DELIMITERS = {".csv": ",", ".tsv": "\t"}


def write(files: Files, folder: Path, overwrite: bool) -> int:
    """Returns how many files were new or changed. A refusal comes before any is written, so it leaves no mixture."""
    changed = [name for name in files if not (folder / name).exists() or (folder / name).read_bytes() != files[name]]
    taken = [name for name in changed if (folder / name).exists()]
    if taken and not overwrite:
        raise SourceError(
            f"{folder} already holds other versions of {', '.join(taken)}. "
            "Choose another folder, compare with --check alone, or replace them with --overwrite."
        )
    for name in changed:
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        # An interrupted run must not leave half a table under a name that the benchmarks read.
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            unfinished = Path(scratch) / path.name
            unfinished.write_bytes(files[name])
            unfinished.replace(path)
    return len(changed)


def _rows(name: str, content: bytes) -> list[list[str]]:
    text = (gzip.decompress(content) if name.endswith(".gz") else content).decode()
    delimiter = DELIMITERS.get(Path(name.removesuffix(".gz")).suffix, "\t")
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))


def _same_cell(built: str, found: str) -> bool:
    try:
        return built == found or math.isclose(float(built), float(found), rel_tol=RELATIVE_TOLERANCE)
    except ValueError:
        return False


def difference(name: str, built: bytes, found: bytes) -> str | None:
    """The first difference in content, if any. Order counts, because the benchmarks draw genes by position."""
    if name.endswith(".mat"):
        # These are copied and never converted, so no rounding can excuse a change.
        return None if built == found else "other bytes"
    try:
        built_rows, found_rows = _rows(name, built), _rows(name, found)
    except (OSError, EOFError, ValueError, csv.Error, zlib.error) as error:
        return f"unreadable ({error})"
    if len(built_rows) != len(found_rows):
        return f"{len(built_rows)} rows built, {len(found_rows)} found"
    for row, (built_row, found_row) in enumerate(zip(built_rows, found_rows, strict=True), 1):
        if len(built_row) != len(found_row):
            return f"row {row}: {len(built_row)} columns built, {len(found_row)} found"
        for column, (built_cell, found_cell) in enumerate(zip(built_row, found_row, strict=True), 1):
            if not _same_cell(built_cell, found_cell):
                return f"row {row}, column {column}: {built_cell!r} built, {found_cell!r} found"
    return None


def check(files: Files, folder: Path) -> bool:
    """Prints a line for each file, and says whether all that were built match those in the folder."""
    matches = True
    for name, built in files.items():
        path = folder / name
        if not path.is_file():
            verdict, matches = "MISSING", False
        elif (found := path.read_bytes()) == built:
            verdict = "identical"
        elif fault := difference(name, built, found):
            verdict, matches = f"DIFFERS, {fault}", False
        else:
            verdict = "same values"
        print(f"{path}: {verdict}")
    for path in sorted(folder.rglob("*")):
        if path.is_file() and path.relative_to(folder).as_posix() not in files:
            print(f"{path}: not part of the set, not compared")
    return matches


def _options(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"any of {', '.join(SETS)} (default: all)")
    parser.add_argument("-o", "--output", type=Path, metavar="FOLDER", help="the data folder to write")
    parser.add_argument("--check", type=Path, metavar="FOLDER", help="compare what is built with this data folder")
    parser.add_argument("--clones", type=Path, metavar="FOLDER", help="read the clones in here; download nothing")
    parser.add_argument("--overwrite", action="store_true", help="replace existing files that differ")
    options = parser.parse_args(arguments)
    options.sets = [name.rstrip("/") for name in options.sets]
    for name in options.sets:
        if name in NOT_BUILT:
            parser.error(f"{name} cannot be built: {NOT_BUILT[name]}. See docs/benchmark-data.md.")
        if name not in SETS:
            parser.error(f"there is no set {name!r}. Choose from {', '.join(SETS)}.")
    if not options.output and not options.check:
        parser.error("give --output FOLDER to write the data, or --check FOLDER to compare a folder with the sources.")
    if options.output and options.check and options.output.resolve() == options.check.resolve():
        parser.error("--check would compare the written files with themselves. Leave out --output.")
    for flag, folder in (("--check", options.check), ("--clones", options.clones)):
        if folder and not folder.is_dir():
            parser.error(f"{flag} needs an existing folder, and {folder} is none.")
    return options


def main(arguments: list[str] | None = None) -> int:
    options, failed = _options(arguments), []
    with tempfile.TemporaryDirectory(prefix="bingo-sources-") as downloads:
        repositories = Repositories(options.clones, Path(downloads))
        for name in dict.fromkeys(options.sets or SETS):
            # One source that has gone away should not cost the user the other sets.
            try:
                files = SETS[name](repositories)
                if options.output:
                    written = write(files, options.output / name, options.overwrite)
                    print(f"{name}: {written} files written, {len(files) - written} already there")
                if options.check and not check(files, options.check / name):
                    failed.append(name)
            except (SourceError, OSError) as error:
                print(f"{name}: {error}", file=sys.stderr)
                failed.append(name)
    if not options.sets:
        for name, reason in NOT_BUILT.items():
            print(f"{name}: not built, because {reason}")
    if failed:
        print(f"Failed: {', '.join(failed)}", file=sys.stderr)
    elif options.output:
        print(f"Set BINGO_DATA={options.output.resolve()} to run the benchmarks.")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())

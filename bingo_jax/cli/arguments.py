"""The commands and their flags. A flag has the name of the keyword that it becomes."""

import math
import shlex
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from bingo_jax.cli.methods import add_method_flags, flag_of
from bingo_jax.version import __version__

READING = {
    "time": ("COL", "the column of times, if it is not called 'time'"),
    "series": ("COL", "a column that tells series apart; 'replicate' follows each replicate through time"),
    "inputs": ("COL,COL", "the columns that hold external signals, as numbers or text"),
    "covariates": ("COL,COL", "columns that shift what is measured; one called batch is used unless you give none"),
    "perturbed_until": ("T", "give each series an input of its own, 1 for t < T"),
    "wildtype": ("FILE", "unperturbed steady states"),
    "knockouts": ("FILE", "steady states of knockouts"),
    "knockdowns": ("FILE", "steady states of knockdowns"),
    "multifactorial": ("FILE", "steady states with all genes mildly perturbed"),
    "samples": ("FILE", "the sample sheet of a matrix"),
    "control": ("NAME,NAME", "the untreated condition, one for each column; every other condition gets an input"),
    "counts": ("STEPS", "yes, no, or some of depth,log,filter (default: yes for whole numbers)"),
    "pseudotime": ("FILE", "single cells: a table of pseudotimes, or the names of such columns"),
    "branch": ("COL", "single cells: the column of branch labels"),
    "trunk": ("LABEL,LABEL", "single cells: the labels that all branches share"),
    "layer": ("NAME", "the layer of an .h5ad file, or raw"),
    "genes": ("FILE|A,B", "the genes to keep; for a .mat file, the names of all genes"),
    "times": ("STEP|T,T", "the sampling times of a .mat file"),
    "top_genes": ("N", "keep the N genes that change most clearly, with the perturbed genes and the regulators"),
}
SAMPLING = {
    "seed": (int, "N", "on a CPU, the same seed, versions and devices give the same result (default: 0)"),
    "max_sweeps": (int, "N", "the most sweeps of each chain"),
    "max_time": (float, "SECONDS", "stop after this long"),
    "tolerance": (float, "X", "stop at this Monte Carlo error of the links; 0 runs to the limit"),
    "dtype": (str, "float32|float64", "the precision (default: float32)"),
}
MOST_TIMES = 100_000


def parse(arguments: list[str]) -> Namespace:
    parser = ArgumentParser(
        prog="bingo-jax",
        description="Infer a gene regulatory network from time series.",
        epilog="Start with: bingo-jax demo",
    )
    parser.add_argument("--version", action="version", version=f"bingo-jax {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, add_flags, purpose in (
        ("demo", _add_demo, "infer a small simulated network, and score it against the truth"),
        ("check", _add_check, "say what the files hold, and estimate the time and memory of a run"),
        ("infer", _add_infer, "infer a network, and write the links and a report"),
        ("validate", _add_validate, "hold out parts of the data in turn, and report the forecast errors by gene"),
        ("score", _add_score, "print the AUROC and AUPR of a result against a known network"),
        ("regulators", _add_question, "rank the regulators of a result by their expected numbers of targets"),
        ("alternatives", _add_question, "list the targets that one of several look-alike regulators explains"),
        ("differences", _add_differences, "list the regulators whose activity differs between conditions"),
        ("screen", _add_screen, "knock out every regulator in silico, and give the differences from the wild type"),
        ("next-experiments", _add_next_experiments, "choose the knockouts that would teach most"),
        ("predict", _add_predict, "predict a steady state or, with --times, a time course"),
        ("export", _add_export, "write the links of a result for another program"),
        ("pool", _add_pool, "join runs that differ only in their seeds"),
    ):
        # No abbreviations: a new flag would break the scripts that use them.
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if name in arguments:  # The formats of `export` load JAX, which the other commands' help can do without.
            add_flags(command)
    line = shlex.join(["bingo-jax", *arguments])
    return parser.parse_args(arguments, Namespace(line=line, quiet=False))


def _add_demo(parser: ArgumentParser) -> None:
    _add_output(parser, "DIR", "the folder for the results (default: a new one under out/)")


def _add_check(parser: ArgumentParser) -> None:
    purpose = "write the design that was read as a sample sheet, to correct and pass back as --samples"
    parser.add_argument("--write-samples", type=Path, metavar="FILE", help=purpose)
    _add_force(parser)
    _add_problem(parser)


def _add_infer(parser: ArgumentParser) -> None:
    _add_output(parser, "DIR", "the folder for the results", required=True)
    parser.add_argument("--resume", action="store_true", help="go on with the run in DIR, or extend it")
    _add_problem(parser)
    _add_sampling(parser)
    hosts = parser.add_argument_group("several hosts")
    hosts.add_argument("--distributed", action="store_true", help="join the other processes of this job")
    hosts.add_argument("--coordinator", metavar="HOST:PORT", help="where process 0 listens (not under Slurm)")
    hosts.add_argument("--processes", type=int, metavar="N", help="how many there are (not under Slurm)")
    hosts.add_argument("--process-id", type=int, metavar="K", help="this one, from 0 (not under Slurm)")


def _add_validate(parser: ArgumentParser) -> None:
    _add_table_output(parser)
    parser.add_argument(
        "--hold-out", choices=("series", "times", "replicates"), help="(default: series, or else times)"
    )
    _add_problem(parser)
    _add_sampling(parser)


def _add_score(parser: ArgumentParser) -> None:
    parser.add_argument("ranking", metavar="DIR|EDGES", help="a folder of results, or a table of links")
    parser.add_argument("gold", metavar="GOLD", help="the true links")
    parser.add_argument("--incomplete", action="store_true", help="score only regulators and targets that GOLD links")
    parser.add_argument("--known", metavar="FILE", help="links that the run was given, which are not scored")
    parser.add_argument("--regulators", metavar="FILE", help="the candidate regulators (default: the ranking's)")
    parser.add_argument("--targets", metavar="FILE", help="the candidate targets (default: the ranking's)")


def _add_export(parser: ArgumentParser) -> None:
    from bingo_jax.io.exports import FORMATS

    _add_folder(parser)
    parser.add_argument("file", type=Path, metavar="FILE", help="a table may end in .tsv, .csv or .xlsx")
    parser.add_argument("--format", choices=[*FORMATS, "report"], required=True)
    parser.add_argument("--threshold", type=float, metavar="P", help="keep the links this probable or more")
    parser.add_argument("--fdr", type=float, metavar="RATE", help="cut at this false discovery rate")
    _add_force(parser)


def _add_pool(parser: ArgumentParser) -> None:
    parser.add_argument("folders", type=Path, nargs="+", metavar="DIR", help="folders of results")
    _add_output(parser, "DIR", "the folder for the pooled results", required=True)


def _add_output(parser: ArgumentParser, metavar: str, purpose: str, required: bool = False) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar=metavar, help=purpose, required=required)


def _add_table_output(parser: ArgumentParser) -> None:
    _add_output(parser, "FILE", "the table (default: standard output)")
    _add_force(parser)


def _add_folder(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a folder of results")


def _add_force(parser: ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace FILE even if bingo-jax did not write it")


def _add_problem(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="CSV, TSV, .xlsx, .h5ad, .mat, a 10x folder, or one for each sample"
    )
    reading = parser.add_argument_group("reading")
    for name, (metavar, purpose) in READING.items():
        reading.add_argument(flag_of(name), metavar=metavar, help=purpose)
    known = parser.add_argument_group("prior knowledge")
    known.add_argument("--regulators", metavar="FILE", help="the genes that can regulate: a list or a table")
    known.add_argument("--targets", metavar="FILE", help="the genes whose regulators are sought")
    known.add_argument("--prior", metavar="FILE", help="a table of regulator, target and probability")
    known.add_argument(
        "--prior-network",
        action="append",
        metavar="FILE",
        help="links from a database, ChIP or motifs, whose trust is learnt; repeatable, once for each source",
    )
    add_method_flags(parser)


def _add_sampling(parser: ArgumentParser) -> None:
    sampling = parser.add_argument_group("sampling")
    for name, (kind, metavar, purpose) in SAMPLING.items():
        sampling.add_argument(flag_of(name), type=kind, metavar=metavar, help=purpose)
    sampling.add_argument("-q", "--quiet", action="store_true", help="show only warnings and errors")


def _add_question(parser: ArgumentParser) -> None:
    _add_folder(parser)
    _add_table_output(parser)


def _add_differences(parser: ArgumentParser) -> None:
    _add_question(parser)
    parser.add_argument("--series", metavar="NAME,NAME", help="those of one condition (default: each in turn)")
    parser.add_argument("--reference", metavar="NAME,NAME", help="the series to compare with (default: the untreated)")


def _add_screen(parser: ArgumentParser) -> None:
    _add_question(parser)
    parser.add_argument("--genes", metavar="FILE|A,B", help="the targets to report (default: all)")
    parser.add_argument("--regulators", metavar="FILE|A,B", help="those to knock out (default: all)")
    parser.add_argument("--input", type=_signal, action="append", default=[], metavar="NAME=VALUE", help="repeatable")


def _add_next_experiments(parser: ArgumentParser) -> None:
    _add_question(parser)
    parser.add_argument("-n", type=int, default=10, metavar="N", help="how many (default: 10)")


def _add_predict(parser: ArgumentParser) -> None:
    _add_question(parser)
    parser.add_argument("--times", type=_times, metavar="T,T|FIRST:LAST:STEP", help="in the data's unit")
    parser.add_argument("--start", metavar="FILE", help="genes and their levels (default: the wild type)")
    for name, kind, metavar, purpose in (
        ("--knockout", str, "GENE,GENE", "genes held at zero"),
        ("--knockdown", str, "GENE[=SHARE]", "the share of its production that remains (default: 0.5)"),
        ("--input", _signal, "NAME=VALUE", "one value, or V,V with one for each time (default: 0)"),
    ):
        parser.add_argument(
            name, type=kind, action="append", default=[], metavar=metavar, help=f"{purpose}; repeatable"
        )


def _times(text: str) -> list[float]:
    try:
        if ":" not in text:
            return [float(time) for time in text.split(",")]
        first, last, step = map(float, text.split(":"))
        count = math.floor((last - first) / step + 1e-9) + 1
    except (ValueError, ArithmeticError):
        raise ArgumentTypeError(f"{text!r} is neither a list like 0,1,4 nor a range like 0:24:0.5") from None
    if count > MOST_TIMES:
        raise ArgumentTypeError(f"{text!r} has over {MOST_TIMES:,} times; take a longer step")
    return [first + number * step for number in range(count)]


def _signal(text: str) -> tuple[str, float | list[float]]:
    try:
        name, values = text.rsplit("=", 1)
        return name, [float(value) for value in values.split(",")] if "," in values else float(values)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a name and a number, like light=1") from None

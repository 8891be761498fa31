"""The `bingo-jax` command: arguments in, files out."""

import gc
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

from bingo_jax.errors import BingoWarning, InputError

BAD_PATH = (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    # XLA logs pages of harmless errors on each hit of the compilation cache, and reads this level as it
    # loads; so the imports wait. JAX's own default, 1, is inherited from any parent that has imported it.
    if os.environ.get("TF_CPP_MIN_LOG_LEVEL", "1") == "1":
        os.environ["TF_CPP_MIN_LOG_LEVEL"] = "3"
    from bingo_jax.cli.arguments import parse

    options = parse(sys.argv[1:] if arguments is None else list(arguments))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _lasting_objects() if arguments is None else nullcontext():
            from bingo_jax.cli import commands, process, questions

        with warnings.catch_warnings():
            warnings.simplefilter("default", BingoWarning)
            warnings.showwarning = lambda message, *_, **__: _complain("warning", message)
            process.configure_jax()
            is_question = options.command in questions.QUESTIONS
            status = (questions.ask if is_question else getattr(commands, options.command))(options) or 0
        sys.stdout.flush()
        return status
    except InputError as error:
        _complain("error", error)
        return 2
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python flushes once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        _complain("error", f"{error.filename}: {error.strerror}." if error.filename else error)
        return 2 if isinstance(error, BAD_PATH) else 1
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        return 130


@contextmanager
def _lasting_objects() -> Iterator[None]:
    """What the imports make is never garbage, so the collector need not search it again and again."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _complain(kind: str, message: object) -> None:
    from tqdm import tqdm  # Its `write` keeps the line clear of a progress bar.

    # What follows a blank line is laid out for the user, such as a sample sheet to fill in.
    cause, gap, rest = str(message).partition("\n\n")
    tqdm.write(f"{kind}: {' '.join(cause.splitlines())}{gap}{rest}", file=sys.stderr)

"""Keeps XLA's false alarms about stored programs from the user. Its log level cannot be changed once it has loaded."""

import os
import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

STDERR = 2
FALSE_ALARM = re.compile(rb"Target machine feature \+prefer-no-|PjRt-IFRT does not track XLA executable versions")
"""The first takes a hint to the compiler for an instruction that the processor lacks, and warns of SIGILL."""
_REDIRECTED = threading.Lock()


@contextmanager
def without_false_alarms() -> Iterator[None]:
    """All else that the process writes to its standard error meanwhile follows at the end."""
    with _REDIRECTED, ExitStack() as files:
        try:
            real = files.enter_context(os.fdopen(os.dup(STDERR), "wb"))
            held = files.enter_context(tempfile.TemporaryFile())
        except OSError:  # There is no standard error, or no room for the file.
            held = None
        if held is None:
            yield
            return
        os.dup2(held.fileno(), STDERR)
        try:
            yield
        finally:
            os.dup2(real.fileno(), STDERR)
            held.seek(0)
            real.writelines(line for line in held if not FALSE_ALARM.search(line))

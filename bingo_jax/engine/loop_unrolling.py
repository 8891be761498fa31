"""Keeps XLA's CPU compiler from unrolling short loops.

It unrolls a loop over a few dozen numbers before it looks for loops to vectorise, and so leaves most of a sweep's
kernels scalar, and long to compile. The switch is in a map that `jax.jit(compiler_options=...)` cannot set, and
XLA_FLAGS would change it for the whole process. So it is added to the options that JAX makes for one program.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from jax._src import compiler

FIELDS = 3, 3, 500
"""In XLA's messages, from the outermost: executable_build_options, debug_options, xla_backend_extra_options."""
_LOCK = threading.RLock()


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + _varint(number // 128)


def _field(number: int, content: bytes) -> bytes:
    return _varint(8 * number + 2) + _varint(len(content)) + content


def _switched(options: Any) -> Any:
    """Protocol buffers merge when their bytes are joined."""
    entry = _field(1, b"xla_cpu_disable_loop_unrolling") + _field(2, b"")
    for number in reversed(FIELDS):
        entry = _field(number, entry)
    return type(options).ParseFromString(options.SerializeAsString() + entry)


@contextmanager
def without_unrolling() -> Iterator[None]:
    """For what this thread compiles inside the block. JAX promises none of this; if it fails, programs are slower."""
    with _LOCK:
        usual, thread = getattr(compiler, "get_compile_options", None), threading.get_ident()
        if usual is None:
            yield
            return

        def changed(*arguments: Any, **keywords: Any) -> Any:
            options = usual(*arguments, **keywords)
            if threading.get_ident() == thread:
                with suppress(Exception):
                    return _switched(options)
            return options

        compiler.get_compile_options = changed
        try:
            yield
        finally:
            compiler.get_compile_options = usual

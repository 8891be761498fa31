"""Jitted functions whose machine code is kept between sessions.

JAX's own cache is a global setting, and is consulted only after tracing, which takes a third as long as compiling.
This one is found by the arguments' shapes, so a second session neither traces nor compiles.
"""

import functools
import hashlib
import io
import os
import pickle
import platform
import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import equinox
import jax
import jaxlib
import numpy as np
import scipy
from jax.experimental import serialize_executable

from bingo_jax.engine.cache import cache_folder, read_entry, write_entry
from bingo_jax.engine.loop_unrolling import without_unrolling
from bingo_jax.engine.xla_log import without_false_alarms
from bingo_jax.numerics.compilation import Options, known_options

CONFIG: Any = jax.config  # Its settings become attributes only at run time.
CPU_FIELDS = ("vendor_id", "cpu family", "model", "model name", "flags", "Features", "CPU implementer", "CPU part")
IDLE_SETTINGS = ("cache", "jax_log_", "jax_logging", "jax_num_cpu_devices", "jax_platform")
"""Parts of the names of those settings of JAX that do not change a program."""
LEAST_SECONDS = "jax_persistent_cache_min_compile_time_secs"


@functools.cache
def _processor() -> list[str]:
    """A home folder may be shared by machines with other instruction sets."""
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        return [platform.node(), platform.processor()]
    return sorted({line for line in lines if line.partition(":")[0].strip() in CPU_FIELDS})


def _source_digest() -> str:
    root = Path(__file__).parents[1]
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in sorted(root.rglob("*.py")))).hexdigest()


# Taken on import, since the files may be upgraded while a session goes on with the code that it has loaded.
SOURCE_DIGEST = _source_digest()


def _surroundings(devices: Sequence[Any]) -> list[Any]:
    """All that decides the machine code, apart from the function and its arguments."""
    settings = {name: value for name, value in jax.config.values.items() if not any(s in name for s in IDLE_SETTINGS)}
    return [
        SOURCE_DIGEST,
        [sys.version, *(module.__version__ for module in (jax, jaxlib, equinox, np, scipy))],
        [platform.system(), platform.machine(), *_processor()],
        [devices[0].client.platform_version, *((device.id, device.device_kind) for device in devices)],
        os.environ.get("XLA_FLAGS", ""),
        repr(sorted(settings.items())),
    ]


def _digest(value: Any) -> str:
    stream = io.BytesIO()
    pickler = pickle.Pickler(stream)
    pickler.fast = True  # Otherwise the bytes would depend on which equal objects are one and the same.
    pickler.dump(value)
    return hashlib.sha256(stream.getvalue()).hexdigest()


@contextmanager
def _apart_from_jax_s_cache() -> Iterator[None]:
    """Otherwise JAX's cache would hold the program too, and one loaded from there may not be fit to store again."""
    before = getattr(jax.config, LEAST_SECONDS)
    jax.config.update(LEAST_SECONDS, float("inf"))
    try:
        yield
    finally:
        jax.config.update(LEAST_SECONDS, before)


@functools.cache
def _prepare_lapack() -> None:
    """JAX finds LAPACK's routines when it first lowers one. A stored program that came sooner would crash."""
    jax.jit(jax.lax.linalg.cholesky).lower(np.eye(2, dtype=np.float32))


def _outline(structure: Any) -> Any:
    """A tree of zeros. It survives pickling, which the bare structure of an Equinox module does not."""
    return structure.unflatten([0] * structure.num_leaves)


def _packed(compiled: jax.stages.Compiled) -> bytes:
    code, _, returned = serialize_executable.serialize(compiled)
    return pickle.dumps((code, _outline(returned)))


def _unpacked(entry: bytes, arguments: tuple, devices: Sequence[Any]) -> jax.stages.Compiled:
    _prepare_lapack()
    code, returned = pickle.loads(entry)
    structures = jax.tree.structure((arguments, {})), jax.tree.structure(returned)
    with without_false_alarms():
        return serialize_executable.deserialize_and_load(code, *structures, devices[0].client, devices)


class Program:
    """`jax.jit(function, **options)` on arrays that lie on `devices`, or on the host.

    `identity` must tell the function from any other of the package, whatever it has closed over.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        identity: Hashable,
        devices: Sequence[Any] | None = None,
        compiler_options: Options | None = None,
        **options: Any,
    ) -> None:
        self.function, self.identity, self.devices = function, identity, devices
        self.compiler_options, self.options = compiler_options or {}, options
        self._ready: dict[Hashable, Callable[..., Any]] = {}

    @functools.cached_property
    def jitted(self) -> Any:
        return jax.jit(self.function, compiler_options=known_options(self.compiler_options), **self.options)

    def __call__(self, *arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)
        shapes = tuple((leaf.shape, leaf.dtype) for leaf in leaves)
        signature = structure, shapes, CONFIG.jax_enable_x64, CONFIG.jax_default_device
        if signature in self._ready:
            return self._ready[signature](*arguments)
        on_cpu = (self.devices or jax.local_devices())[0].platform == "cpu"
        with without_unrolling() if on_cpu else nullcontext():
            self._ready[signature] = self._find((_outline(structure), repr(shapes)), arguments)
            return self._ready[signature](*arguments)

    def _find(self, signature: Any, arguments: tuple) -> Callable[..., Any]:
        folder, elsewhere = cache_folder(), jax.process_count() > 1 or CONFIG.jax_default_device is not None
        if folder is None or elsewhere or not CONFIG.jax_enable_compilation_cache or CONFIG.jax_disable_jit:
            return self.jitted
        devices = self.devices or jax.devices()[:1]
        # Storing programs is experimental in JAX. Whatever goes wrong with it, compiling still works.
        try:
            key = _digest([self.identity, self.compiler_options, signature, _surroundings(devices)])
        except Exception:
            return self.jitted
        if (entry := read_entry(folder, key)) is not None:
            with suppress(Exception):
                return _unpacked(entry, arguments, devices)
        with _apart_from_jax_s_cache():
            compiled = self.jitted.lower(*arguments).compile()
        with suppress(Exception):
            write_entry(folder, key, _packed(compiled))
        return compiled


def program(function: Callable[..., Any]) -> Program:
    """Of a module's own function of host arrays, which runs on the default device."""
    return Program(function, (function.__module__, function.__qualname__))

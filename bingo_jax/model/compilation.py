"""Options for the compiler, given to each program so that no global setting changes."""

import functools

import jax

CPU_OPTIONS = {
    # The older code generator compiles these many small kernels in half the time.
    "xla_cpu_use_fusion_emitters": False,
    # The matrices are too small to share between threads; devices use the cores instead.
    "xla_cpu_multi_thread_eigen": False,
}


@functools.cache
def compiler_options(platform: str) -> dict[str, bool]:
    """Those that this version of XLA knows."""
    if platform != "cpu":
        return {}
    try:
        jax.jit(lambda: 0, compiler_options=CPU_OPTIONS)()
    except jax.errors.JaxRuntimeError:
        return {}
    return CPU_OPTIONS

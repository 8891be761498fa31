"""Options for the compiler, given to each program so that no global setting changes."""

import functools

import jax


@functools.cache
def compiler_options(platform: str, quickly: bool) -> dict[str, bool]:
    """The options for that platform, if this version of XLA knows them.

    `quickly` takes the older CPU code generator. It compiles many small kernels in half the time, but its
    exponential is ten times slower.
    """
    if platform != "cpu":
        return {}
    # The matrices are too small to share between threads; devices use the cores instead.
    options = {"xla_cpu_multi_thread_eigen": False, "xla_cpu_use_fusion_emitters": not quickly}
    try:
        jax.jit(lambda: 0, compiler_options=options)()
    except jax.errors.JaxRuntimeError:
        return {}
    return options

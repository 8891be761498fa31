"""Options for the compiler, given to each program so that no global setting changes."""

import functools

import jax

Options = dict[str, int | str]


@functools.cache
def _is_known(name: str, value: int | str) -> bool:
    """Versions of XLA drop options, and refuse a program that names one."""
    try:
        jax.jit(lambda: 0, compiler_options={name: value})()
    except jax.errors.JaxRuntimeError:
        return False
    return True


def compiler_options(platform: str, quickly: bool, brief: bool = False) -> Options:
    """The options for that platform.

    `quickly` takes the older CPU code generator. It compiles many small kernels in half the time, but its
    exponential is ten times slower. A `brief` program is optimised less, which saves more time than it costs.
    """
    if platform != "cpu":
        return {}
    # The matrices are too small to share between threads; devices use the cores instead.
    options: Options = {"xla_cpu_multi_thread_eigen": False, "xla_cpu_use_fusion_emitters": not quickly}
    # The first would drop `vectorisation.computed_once`, and the second shares loops between threads.
    options["xla_disable_hlo_passes"] = "cse_barrier_expander,cpu-parallel-task-assigner"
    if brief:
        options["xla_backend_optimization_level"] = 1
    return options


def known_options(options: Options) -> Options:
    return {name: value for name, value in options.items() if _is_known(name, value)}

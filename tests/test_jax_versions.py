"""What differs between the versions of JAX that the package supports."""

import os
import subprocess
import sys
from pathlib import Path

import jax
import pytest
from jax.experimental.serialize_executable import serialize

from bingo_jax.engine.loop_unrolling import without_unrolling
from bingo_jax.numerics import compilation
from bingo_jax.numerics.vectorisation import computed_once

pytestmark = pytest.mark.quick


def test_an_option_that_xla_does_not_know_is_dropped_alone(monkeypatch):
    assert not compilation._is_known("xla_cpu_no_such_option", True)
    monkeypatch.setattr(compilation, "_is_known", lambda name, value: "emitters" not in name)
    options = compilation.known_options(compilation.compiler_options("cpu", quickly=True, brief=True))
    assert set(options) == {"xla_cpu_multi_thread_eigen", "xla_disable_hlo_passes", "xla_backend_optimization_level"}


def test_this_version_takes_the_options_that_it_is_given():
    options = compilation.known_options(compilation.compiler_options("cpu", quickly=True, brief=True))
    assert "xla_backend_optimization_level" in options
    assert jax.jit(lambda: 1, compiler_options=options)() == 1


def test_what_is_computed_once_gets_a_loop_of_its_own():
    def loops(keep):
        options = compilation.known_options(compilation.compiler_options("cpu", quickly=True))
        outer = jax.jit(lambda x: keep(2 * x + 1)[:, None] * x, compiler_options=options)
        return outer.lower(jax.numpy.ones(50)).compile().as_text().count(" fusion(")

    assert (loops(lambda x: x), loops(computed_once)) == (1, 2)


def test_only_the_package_s_own_programs_are_compiled_without_unrolling():
    def switches(function):
        return b"xla_cpu_disable_loop_unrolling" in serialize(jax.jit(function).lower(1.0).compile())[0]

    with without_unrolling():
        assert switches(lambda x: x + 1)
    assert not switches(lambda x: x + 2)


def test_batched_factorisations_of_realistic_size_do_not_deadlock_on_two_devices():
    script = (
        "import designs, bingo_jax as bingo; "
        "designs.quietly(bingo.infer, designs.large(), method=bingo.Paper(thinning=1), max_sweeps=40, chains=2)"
    )
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "2", "JAX_PLATFORMS": "cpu"}
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parent, env=environment, check=True, timeout=500)

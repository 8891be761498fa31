"""The command loads only what it needs."""

import subprocess
import sys

import pytest

from bingo_jax.cli.methods import FLAGS
from bingo_jax.engine.settings import choices
from bingo_jax.methods import METHODS


def without(modules, *arguments):
    code = f"import runpy, sys; sys.modules.update(dict.fromkeys({modules!r})); sys.argv[1:] = {arguments!r}; "
    code += "runpy.run_module('bingo_jax', run_name='__main__')"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_flags_are_the_methods_own_settings():
    flagged = {(method, name) for name, (owners, *_) in FLAGS.items() for method in owners}
    assert flagged == {(name, choice) for name, method in METHODS.items() for choice in choices(method.settings_type)}


@pytest.mark.parametrize("command", ["check", "infer", "validate"])
def test_help_needs_no_numerical_library(command):
    assert "--trajectory-move" in without(["jax", "numpy"], command, "--help")


def test_check_does_without_the_slowest_imports(tmp_path):
    rows = [f"{time},{time % 3 + 0.5},{time**0.5},{time % 4 + 0.1}" for time in range(9)]
    (tmp_path / "table.csv").write_text("\n".join(["time,A,B,C", *rows]))
    slow = ["matplotlib", "networkx", "optax", "scipy.cluster", "scipy.optimize", "scipy.stats", "xarray"]
    assert "estimated time" in without(slow, "check", str(tmp_path / "table.csv"))

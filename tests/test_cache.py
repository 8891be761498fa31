"""Compiled programs are kept, shared between problems, and never used where they do not belong."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import designs
import jax
import numpy as np
import pytest

from bingo_jax.engine import cache, compiled
from bingo_jax.engine.compiled import Program
from bingo_jax.engine.cores import allowed_cores
from bingo_jax.engine.xla_log import without_false_alarms

SQUARE = np.float32([[4, 2], [2, 10]])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path))
    return tmp_path / "bingo-jax"


def traces_anew(matrix=SQUARE, identity="root"):
    """Runs a program as a new session would, and says whether it had to be made."""
    traced = []

    def root(matrix):
        traced.append(True)
        return jax.numpy.linalg.cholesky(matrix)

    np.testing.assert_allclose(Program(root, identity)(matrix), np.linalg.cholesky(matrix), rtol=1e-6)
    return bool(traced)


@pytest.mark.quick
def test_a_program_is_made_once_for_each_function_and_shape(folder):
    assert traces_anew() and not traces_anew() and not traces_anew(2 * SQUARE)
    assert traces_anew(np.eye(3, dtype=np.float32)) and traces_anew(identity="another")


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.setattr(jax, "__version__", "0.0.1"),
        lambda patch: patch.setattr(compiled, "SOURCE_DIGEST", "of an upgrade"),
        lambda patch: patch.setattr(compiled, "_processor", lambda: ["flags : sse2"]),
        lambda patch: patch.setenv("XLA_FLAGS", "--xla_cpu_enable_fast_math=true"),
    ],
    ids=["jax", "package", "processor", "flags"],
)
def test_a_program_is_not_used_in_other_surroundings(folder, monkeypatch, change):
    assert traces_anew()
    change(monkeypatch)
    assert traces_anew()


def test_a_program_is_not_used_under_other_settings_of_jax(folder):
    assert traces_anew()
    with jax.default_matmul_precision("bfloat16"):
        assert traces_anew()


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:-9]),
        lambda path: path.write_bytes(path.read_bytes()[:99] + b"flipped" + path.read_bytes()[106:]),
        lambda path: cache.write_entry(path.parent, path.stem, b"sound, but no program"),
        lambda path: path.chmod(0o666),
    ],
    ids=["empty", "cut", "changed", "foreign", "open to others"],
)
def test_an_entry_that_cannot_be_trusted_is_replaced(folder, damage):
    assert traces_anew()
    damage(*folder.iterdir())
    assert traces_anew() and not traces_anew()


def test_an_unwritable_cache_is_done_without(folder):
    folder.touch()
    assert traces_anew() and traces_anew()


def test_the_entries_used_longest_ago_make_room(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 3500)
    content = np.random.default_rng(0).bytes(1000)
    for age, key in enumerate("abc"):
        cache.write_entry(folder, key, content)
        os.utime(folder / f"{key}.program", (age, age))
    (folder / "notes.txt").write_bytes(5 * content)
    assert cache.read_entry(folder, "a") == content
    cache.write_entry(folder, "d", content)
    assert {path.stem for path in folder.iterdir()} == {"a", "c", "d", "notes"}


def test_runs_that_share_a_full_cache_read_whole_entries_or_none(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 350_000)
    contents = [np.random.default_rng(key).bytes(100_000) for key in range(5)]

    def write_and_read(turn):
        cache.write_entry(folder, str(turn % 5), contents[turn % 5])
        return cache.read_entry(folder, str(turn % 5))

    with ThreadPoolExecutor(4) as threads:
        read = list(threads.map(write_and_read, range(100)))
    assert any(read) and all(one in (None, contents[turn % 5]) for turn, one in enumerate(read))
    assert sum(path.stat().st_size for path in folder.iterdir()) <= cache.MOST_BYTES


def test_only_false_alarms_are_kept_from_standard_error_also_when_loading_fails(capfd):
    real = b"Target machine feature +avx512f is not supported\n"
    with pytest.raises(ZeroDivisionError), without_false_alarms():
        os.write(2, b"Target machine feature +prefer-no-gather is not supported\n" + real)
        raise ZeroDivisionError
    os.write(2, b"later")
    assert capfd.readouterr().err == real.decode() + "later"


SESSION = """
import sys, jax, numpy as np
settings, compilations = dict(jax.config.values), []
listen = jax.monitoring.register_event_duration_secs_listener
listen(lambda name, *_, **__: compilations.append("backend_compile" in name))
import bingo_jax as bingo
genes = int(sys.argv[1])
walks = np.random.default_rng(genes).standard_normal((3, 8, genes)).cumsum(1)
data = bingo.Dataset([bingo.TimeSeries(values, np.arange(8)) for values in walks])
posterior = bingo.infer(data, regulators=data.genes[:3], max_sweeps=10, progress=False)
assert np.isfinite(posterior.link_probability).all(axis=None)
assert dict(jax.config.values) == settings and jax.device_count() == 1
print(posterior._result.provenance.devices.split()[0], sum(compilations))
"""


@pytest.mark.quick
def test_python_takes_all_cores_and_a_second_session_compiles_nothing_for_other_data(tmp_path):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("JAX_", "XLA_"))}
    environment = inherited | {"XDG_CACHE_HOME": str(tmp_path), "JAX_PLATFORMS": "cpu", "TF_CPP_MIN_LOG_LEVEL": "1"}

    def session(genes):
        done = subprocess.run([sys.executable, "-c", SESSION, genes], env=environment, capture_output=True, text=True)
        assert done.returncode == 0 and "SIGILL" not in done.stderr, done.stderr
        return tuple(map(int, done.stdout.split()))

    devices, compilations = session("7")
    assert devices == allowed_cores() and compilations > 0
    assert session("6") == (devices, 0)


def test_any_times_and_perturbations_share_the_programs_of_prediction(fitted, monkeypatch):
    designs.quietly(fitted.simulate, [0, 1, 2])
    monkeypatch.setattr(Program, "_find", lambda *_: pytest.fail("a new program was needed"))
    designs.quietly(fitted.simulate, np.linspace(0, 40, 23), knocked_out=["G1", "G2"], knocked_down={"G3": 0.2})
    designs.quietly(fitted.steady_state, knocked_out=["G4"])

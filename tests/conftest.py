import atexit
import os
import shutil
import tempfile
from pathlib import Path

import pytest

# Compiling takes most of the tests' time, so workers and subprocesses inherit one cache, which goes with the run.
if "BINGO_TEST_CACHE" not in os.environ:
    os.environ["BINGO_TEST_CACHE"] = tempfile.mkdtemp(prefix="bingo-jax-tests-")
    atexit.register(shutil.rmtree, os.environ["BINGO_TEST_CACHE"], ignore_errors=True)
os.environ["JAX_COMPILATION_CACHE_DIR"] = os.environ["BINGO_TEST_CACHE"]
os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0.3"
os.environ["TF_CPP_MIN_LOG_LEVEL"] = "3"
# Each worker has one core.
os.environ.setdefault("JAX_NUM_CPU_DEVICES", "1")
# The matrices are tiny: more threads would only spin, and starve the other workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_configure(config):
    # The tests of one file share their compiled programs, so they belong on one worker.
    if getattr(config.option, "dist", None) == "load":
        config.option.dist = "loadfile"
        # Sorted by their number of tests, the slowest files would come last and leave a worker idle.
        config.option.loadscopereorder = False


@pytest.fixture
def csv(tmp_path):
    """Writes a table, in whose text " / " ends a line."""

    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text.replace(" / ", "\n") + "\n")
        return tmp_path / name

    return write


@pytest.fixture(scope="session")
def shared():
    """The benchmark data, which live beside the repository and not in it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the benchmark data (../shared/data) are absent")
    return folder


@pytest.fixture(scope="session")
def fitted():
    """The default method's posterior for `bingo.example(knockouts=3)`."""
    import bingo_jax as bingo

    return bingo.infer(bingo.example(knockouts=3)[0], progress=False)

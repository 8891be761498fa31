from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The benchmark data, which live beside the repository and not in it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the benchmark data (../shared/data) are absent")
    return folder

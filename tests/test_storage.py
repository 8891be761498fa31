import designs
import numpy as np
import pandas as pd
import pytest

import bingo_jax as bingo
from bingo_jax.posterior.files import FILE_NAME
from bingo_jax.storage import archive as storage


@pytest.fixture
def saved(fitted, tmp_path):
    fitted.save(tmp_path / "run")
    return tmp_path / "run" / FILE_NAME


@pytest.mark.parametrize("method", designs.METHODS)
def test_a_loaded_result_is_the_saved_one(method, tmp_path):
    posterior = designs.fitted_mixed(method)
    posterior.save(str(tmp_path / "new" / "run"))
    loaded = bingo.load(str(tmp_path / "new" / "run"))
    designs.assert_same_bits(loaded, posterior)
    pd.testing.assert_frame_equal(loaded.input_edges(), posterior.input_edges())
    assert (loaded.method, loaded._result.provenance) == (posterior.method, posterior._result.provenance)
    assert repr(loaded.diagnostics()) == repr(posterior.diagnostics())
    for kind in ("series", "steady_states"):
        np.testing.assert_equal(*([vars(one) for one in getattr(run.data, kind)] for run in (loaded, posterior)))


def test_a_result_is_overwritten_only_on_request(fitted, saved):
    saved.write_bytes(b"precious")
    with pytest.raises(bingo.InputError, match="overwrite=True"):
        fitted.save(saved.parent)
    assert saved.read_bytes() == b"precious"
    fitted.save(saved.parent, overwrite=True)
    assert bingo.load(saved).sweeps == fitted.sweeps
    assert list(saved.parent.iterdir()) == [saved]


def test_folders_that_cannot_be_used(fitted, saved, tmp_path):
    with pytest.raises(bingo.InputError, match="Cannot write in"):
        fitted.save(saved / "inside-a-file")
    with pytest.raises(bingo.InputError, match="no result in"):
        bingo.load(tmp_path)


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: b"regulator\ttarget\n",
        lambda content: content[: len(content) // 2],
        lambda content: content[:-1],
        lambda content: content[:500] + bytes(byte ^ 1 for byte in content[500:510]) + content[510:],
    ],
)
def test_a_damaged_file_is_refused(saved, damage):
    saved.write_bytes(damage(saved.read_bytes()))
    with pytest.raises(bingo.InputError, match="truncated, damaged"):
        bingo.load(saved.parent)


def test_a_result_that_lacks_a_part_is_refused(saved):
    header, arrays = storage.read_archive(saved, "result")
    del arrays["targets"]
    storage.write_archive(saved, "result", header, arrays)
    with pytest.raises(bingo.InputError, match="damaged"):
        bingo.load(saved)


def test_other_numpy_files_are_refused_and_never_unpickled(tmp_path):
    np.save(tmp_path / "array.npy", np.zeros(3))
    np.savez(tmp_path / "objects.npz", header=np.array([{}], object))
    for file in tmp_path.iterdir():
        with pytest.raises(bingo.InputError, match="not a bingo_jax result"):
            bingo.load(file)


def test_a_newer_format_asks_for_an_upgrade(fitted, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT_VERSION", storage.FORMAT_VERSION + 1)
        fitted.save(tmp_path)
    with pytest.raises(bingo.InputError, match="Upgrade"):
        bingo.load(tmp_path)


def test_a_checkpoint_is_not_taken_for_a_result(tmp_path):
    storage.write_archive(tmp_path / "file", "checkpoint", {}, {})
    with pytest.raises(bingo.InputError, match="is a checkpoint, not a result"):
        bingo.load(tmp_path / "file")

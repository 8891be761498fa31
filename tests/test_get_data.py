"""benchmarks/get_data.py, on a repository of the tests' own that stands in for AtteAalto/BINGO."""

import gzip
import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="git is absent")


def git(folder, *arguments):
    identity = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    return subprocess.check_output(["git", "-C", folder, *identity, *arguments], text=True).strip()


def commit(folder, example):
    (folder / "BINGO_files" / "Example_Data.mat").write_bytes(example)
    git(folder, "add", ".")
    git(folder, "commit", "--quiet", "--message", "Change the example")
    return git(folder, "rev-parse", "HEAD")


@pytest.fixture
def get_data(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[1] / "benchmarks")
    return importlib.import_module("get_data")


@pytest.fixture
def pin(get_data, monkeypatch):
    source = sys.modules["sources.repositories"].Source
    return lambda commit: monkeypatch.setattr("sources.copied.BINGO", source("AtteAalto/BINGO", commit))


@pytest.fixture
def run(get_data, pin, tmp_path, monkeypatch, capsys):
    """Runs the script in a folder whose host/ holds the source, and returns its status and all it printed."""
    # Under a git hook, these would point the tests' commits at the project's own repository.
    for name in [name for name in os.environ if name.startswith("GIT_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    monkeypatch.setenv("GIT_ALLOW_PROTOCOL", "file")
    monkeypatch.setattr("sources.repositories.HOST", (tmp_path / "host").as_uri())
    monkeypatch.chdir(tmp_path)
    source = tmp_path / "host" / "AtteAalto" / "BINGO"
    (source / "BINGO_files").mkdir(parents=True)
    (source / "LICENSE").write_text("A licence\n")
    git(source, "init", "--quiet")
    pin(commit(source, b"pinned\r\n\xff"))
    commit(source, b"later")

    def call(command):
        try:
            status = get_data.main(command.split())
        except SystemExit as stop:
            status = stop.code
        return status, "".join(capsys.readouterr())

    return call


@pytest.mark.parametrize("origin", ["", "--clones host", "--clones bare"])
def test_builds_the_pinned_commit_and_not_the_newest(run, origin):
    git(".", "clone", "--quiet", "--bare", "host/AtteAalto/BINGO", "bare/BINGO.git")
    assert run(f"bingo_example -o data {origin}")[0] == 0
    names = {path.name for path in Path("data/bingo_example").iterdir()}
    assert names == {"Example_Data.mat", "LICENSE", "goldstandard.tsv"}
    assert Path("data/bingo_example/Example_Data.mat").read_bytes() == b"pinned\r\n\xff"
    pairs = Path("data/bingo_example/goldstandard.tsv").read_text().splitlines()
    assert (len(pairs), sum(pair.endswith("\t1") for pair in pairs)) == (20, 7)
    assert {"G1\tG2\t1", "G2\tG1\t0"} <= set(pairs)


def test_replaces_a_file_only_when_told_to(run):
    command = "bingo_example -o data --clones host"
    run(command)
    assert "0 files written, 3 already there" in run(command)[1]
    gold, example = Path("data/bingo_example/goldstandard.tsv"), Path("data/bingo_example/Example_Data.mat")
    gold.write_text("mine")
    example.unlink()
    status, said = run(command)
    assert status == 1 and "goldstandard.tsv" in said and "--overwrite" in said
    assert gold.read_text() == "mine" and not example.exists()
    assert run(f"{command} --overwrite")[0] == 0
    assert gold.read_text() != "mine" and example.exists()


def test_check_passes_on_equal_values_and_fails_on_others(run):
    run("bingo_example -o data --clones host")
    command, gold = "bingo_example --check data --clones host", Path("data/bingo_example/goldstandard.tsv")
    built = gold.read_text()
    for text, expected, verdict in [
        (built, 0, "identical"),
        (built.replace("\t1\n", "\t1.0\n"), 0, "same values"),
        (built.replace("\t1\n", "\t0\n", 1), 1, "DIFFERS, row 1, column 3"),
    ]:
        gold.write_text(text)
        status, said = run(command)
        assert status == expected and f"goldstandard.tsv: {verdict}" in said
    gold.unlink()
    status, said = run(command)
    assert status == 1 and "goldstandard.tsv: MISSING" in said


def test_only_rounding_is_forgiven(get_data):
    def difference(found):
        return get_data.difference("table.csv.gz", gzip.compress(b"a,b\n1.235,\n"), gzip.compress(found))

    assert difference(b"a,b\r\n1.23456,\r\n") is None
    for found in (b"a,b\n1.24,\n", b"a,b\n1.235,0\n", b"b,a\n1.235,\n", b"a,b\n1.235\n", b"a,b\n"):
        assert difference(found)
    assert "unreadable" in get_data.difference("table.csv.gz", gzip.compress(b"a"), b"a")
    assert get_data.difference("values.mat", b"1.0", b"1.00")


@pytest.mark.parametrize(
    ("command", "remedy"),
    [
        ("dream5 -o data", "Choose from dream4"),
        ("simulated -o data", "GeneNetWeaver"),
        ("real/yeast_coldshock -o data", "docs/benchmark-data.md"),
        ("bingo_example", "give --output"),
        ("bingo_example --check nowhere", "existing folder"),
        ("bingo_example -o host --check host", "Leave out --output"),
        ("dream4 -o data --clones host", "git clone"),
        ("dream4 -o data", "Check the connection"),
        ("millar10 -o data --clones host", "Cannot read BINGO_files/Millar10Data/Millar10data.mat"),
    ],
)
def test_refusals_name_the_remedy(run, command, remedy):
    status, said = run(command)
    assert status and remedy in said
    assert not Path("data").exists()


def test_a_failed_set_does_not_stop_the_next(run):
    status, said = run("dream4 bingo_example -o data --clones host")
    assert status == 1 and "Failed: dream4\n" in said
    assert Path("data/bingo_example/LICENSE").exists()


def test_names_a_missing_commit(run, pin):
    pin("1" * 40)
    status, said = run("bingo_example -o data --clones host")
    assert status == 1 and "git fetch" in said and "1" * 40 in said


def test_names_missing_git(run, monkeypatch):
    monkeypatch.setenv("PATH", "")
    status, said = run("bingo_example -o data --clones host")
    assert status == 1 and "git is not on the PATH" in said


def test_names_the_missing_reader(get_data, monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(get_data.SourceError, match="pip install rdata"):
        sys.modules["sources.tables"].read_r(b"")

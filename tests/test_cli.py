import errno
import io
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest

import bingo_jax as bingo
from bingo_jax.cli import folder, main, process
from bingo_jax.cli.arguments import parse
from bingo_jax.cli.methods import settings_of
from bingo_jax.engine import cores as cores_module
from bingo_jax.engine.run import Run

OUTPUTS = {"result.npz", "checkpoint.npz", "edges.tsv", "input_edges.tsv", "report.html"}


@pytest.fixture(scope="module")
def files(tmp_path_factory, fitted):
    """The data of `fitted` as files, so that the commands share its compiled programs; and its result."""
    root, data = tmp_path_factory.mktemp("files"), fitted.data
    pd.concat(
        pd.DataFrame(one.values, columns=data.genes).assign(series=one.name, time=one.times) for one in data.series
    ).to_csv(root / "series.csv", index=False)
    pd.concat(
        pd.DataFrame(one.values, columns=data.genes).assign(knocked_out="".join(one.knocked_out) or "WT")
        for one in data.steady_states
    ).to_csv(root / "knockouts.csv", index=False)
    bingo.example()[1][["regulator", "target"]].to_csv(root / "gold.csv", index=False)
    fitted.save(root / "saved")
    return root


@pytest.fixture
def run(files, tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder with those files, and returns its status, output and errors."""
    shutil.copytree(files, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(process, "configure_jax", lambda: None)  # The other tests share this process.

    def command(line):
        try:
            status = main(line.split())
        except SystemExit as exit:
            status = exit.code
        return status, *capsys.readouterr()

    return command


INFER = "infer series.csv --knockouts knockouts.csv -o out"


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


def table(text):
    return pd.read_csv(io.StringIO(text), sep="\t")


def python(code, **environment):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("JAX_", "XLA_"))}
    done = subprocess.run([sys.executable, "-c", code], env=inherited | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_infer_writes_what_load_and_score_read(run, tmp_path):
    status, output, errors = run(INFER)
    assert status == 0 and set(contents(tmp_path / "out")) == OUTPUTS
    assert errors.index("8 genes") < errors.index("sweeps") < errors.index("Converged")
    assert "ranking only" not in errors
    assert output.split()[:3] == ["regulator", "target", "probability"]
    edges = pd.read_csv("out/edges.tsv", sep="\t")
    pd.testing.assert_frame_equal(edges, bingo.load("out").edges())
    assert f"bingo-jax {INFER}" in (tmp_path / "out/report.html").read_text("utf-8")
    scores = bingo.score(edges, bingo.example()[1])
    for ranking in ("out", "out/edges.tsv"):
        assert run(f"score {ranking} gold.csv")[1].startswith(f"AUROC {scores.auroc:.4f}\nAUPR {scores.aupr:.4f}\n")


def test_a_folder_is_reused_only_to_extend_its_own_run(run, tmp_path):
    status, output, errors = run(f"{INFER} --max-sweeps 20 --resume --quiet")
    assert (status, output) == (0, "")
    assert [line.split(":")[0] for line in errors.splitlines()] == ["warning", "warning"]
    assert "afresh" in errors and "Not converged" in errors
    before = contents(tmp_path / "out")
    for flags, reason in (("", "--resume"), ("--resume --seed 1", "seed"), ("--resume --eta 0.3", "eta")):
        status, _, errors = run(f"{INFER} {flags}")
        assert status == 2 and reason in errors and contents(tmp_path / "out") == before
    assert run(f"{INFER} --max-sweeps 30 --resume")[0] == 0 and bingo.load("out").sweeps == 30

    other = bingo.load("out")._result
    other = replace(other, provenance=replace(other.provenance, seeds=(5,)))
    bingo.Posterior(other).save("out", overwrite=True)
    assert "different runs" in run(f"{INFER} --resume")[2]


@pytest.mark.parametrize("signals", [[signal.SIGINT], [signal.SIGTERM, signal.SIGTERM]])
def test_a_signal_keeps_the_samples(run, tmp_path, monkeypatch, signals):
    advance = Run.advance

    def signalled(self, *arguments):
        advance(self, *arguments)
        for number in signals:
            signal.raise_signal(number)

    monkeypatch.setattr(Run, "advance", signalled)
    before = signal.getsignal(signal.SIGTERM)
    assert run(INFER)[0] == 128 + signals[0]
    assert set(contents(tmp_path / "out")) == OUTPUTS and "interrupted" in bingo.load("out").verdict
    assert signal.getsignal(signal.SIGTERM) == before


def test_a_failed_export_spares_the_run_and_the_other_files(run, tmp_path, monkeypatch, fitted):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(bingo, "infer", lambda *_, **__: fitted)
    monkeypatch.setattr(folder, "export", full_disk)
    status, _, errors = run(INFER)
    assert status == 1 and "bingo-jax export out" in errors
    assert set(contents(tmp_path / "out")) == {"result.npz", "report.html"}


def test_the_demo_never_overwrites(run, tmp_path, monkeypatch, fitted):
    monkeypatch.setattr(bingo, "infer", lambda *_, **__: fitted)
    for number in (1, 2):
        status, output, _ = run("demo")
        assert status == 0 and "AUROC" in output and (tmp_path / f"out/demo-{number}/report.html").exists()
    assert run("demo -o out/demo-1")[0] == 2
    assert "8 genes" in run("check out/demo-1/expression.csv")[1]
    assert run("score out/demo-1 out/demo-1/truth.tsv")[1] in output


def test_check_reads_with_the_flags_and_estimates(run, tmp_path):
    (tmp_path / "names.txt").write_text("G1\nG2\n")
    status, output, _ = run("check series.csv --inputs G8 --genes G1,G2,G3 --counts no --targets names.txt")
    assert status == 0
    assert all(text in output for text in ("3 genes", "1 inputs", "estimated time", "estimated memory"))


def test_the_methods_flags_become_its_settings():
    flags = "--method paper --eta 1e-2 --pseudo-inputs exact --steps 3 --trajectory-move fourier"
    assert settings_of(parse(f"{INFER} {flags}".split())) == bingo.Paper(
        eta=0.01, pseudo_inputs=None, steps=3, trajectory_move="fourier"
    )
    assert settings_of(parse(INFER.split())) == bingo.Robust()


@pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")
def test_predict_matches_the_library(run, tmp_path, fitted):
    expected = fitted.steady_state(
        ["G1", "G2"], knocked_down={"G3": 0.5, "G4": 0.2}, against_wild_type=True
    ).reset_index()
    output = run("predict saved --knockout G1,G2 --knockdown G3 --knockdown G4=0.2")[1]
    pd.testing.assert_frame_equal(table(output), expected)

    expected = fitted.simulate([0, 0.5, 1], start={"G2": 0.9, "G1": 0.3})
    for start in ("G2,G1\n0.9,0.3\n", "gene,level\nG2,0.9\nG1,0.3\n", "G2\t0.9\nG1\t0.3\n"):
        (tmp_path / "start.csv").write_text(start)
        assert run("predict saved --times 0:1:0.5 --start start.csv -o course.csv")[:2] == (0, "")
        pd.testing.assert_frame_equal(pd.read_csv("course.csv"), expected)


def test_pool_and_export(run, tmp_path, fitted):
    result = fitted._result
    bingo.Posterior(replace(result, provenance=replace(result.provenance, seeds=(1,)))).save("other")
    assert run("pool saved other -o out")[0] == 0
    assert set(contents(tmp_path / "out")) == OUTPUTS - {"checkpoint.npz"}
    assert bingo.load("out").to_xarray().sizes["chain"] == 8
    assert run("export out top.csv --format arboreto --fdr 0.1")[0] == 0
    assert len(pd.read_csv("top.csv")) == len(fitted.edges(fdr=0.1))
    assert run("export out page.html --format report")[0] == 0 and (tmp_path / "page.html").exists()


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("", "COMMAND"),
        ("infer absent.csv -o out", "absent.csv"),
        ("infer series.csv -o series.csv/out", "Cannot write"),
        ("infer series.csv -o saved", "already holds"),
        ("infer series.csv -o saved --resume", "no checkpoint.npz"),
        (f"{INFER} --chains 0", "chains"),
        (f"{INFER} --seed -1", "seed"),
        (f"{INFER} --dtype float16", "dtype"),
        (f"{INFER} --eta many", "eta"),
        (f"{INFER} --steps 3", "--method paper"),
        (f"{INFER} --pseudo-inputs exact", "robust method has no"),
        (f"{INFER} --prior gold.csv", "probabilities"),
        (f"{INFER} --processes 2", "together"),
        (f"{INFER} --distributed --coordinator nowhere --processes 2 --process-id 0", "HOST:PORT"),
        ("score . gold.csv", "no result"),
        ("predict saved --knockout G99", "G99"),
        ("predict saved --knockdown G1=some", "share"),
        ("predict saved --input light=1", "light"),
        ("predict saved --input light", "light=1"),
        ("predict saved --times 0:1:0", "range"),
        ("predict saved --start gold.csv", "gold.csv, cell"),
        ("predict saved -o absent/table.tsv", "Cannot write"),
        ("export saved saved/result.npz --format dream", "another name"),
        ("export saved links.tsv --format dream --threshold 2", "threshold"),
        ("pool saved saved -o out", "seed"),
    ],
)
def test_bad_input_is_refused_with_status_2(run, tmp_path, line, reason):
    status, _, errors = run(line)
    assert status == 2 and reason in errors.splitlines()[-1]
    assert not (tmp_path / "out").exists()


def test_the_sheet_to_fill_in_keeps_its_rows(csv, monkeypatch, capsys):
    monkeypatch.setattr(process, "configure_jax", lambda: None)
    assert main(["check", str(csv("gene,libu,libv / A,0.5,1.5 / B,2.5,3.5"))]) == 2
    assert capsys.readouterr().err.endswith("Fill in this one:\n\nsample,condition,time\nlibu,,\nlibv,,\n")


@pytest.mark.parametrize(
    ("quota", "cores"),
    [
        ({}, 8),
        ({"cpu.max": "max 100000"}, 8),
        ({"cpu.max": "250000 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
    ],
)
def test_cores_follow_the_affinity_and_the_quota(tmp_path, monkeypatch, quota, cores):
    (tmp_path / "cpu").mkdir()
    for name, text in quota.items():
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(cores_module, "CGROUP", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    assert cores_module.allowed_cores() == cores


def test_a_fresh_process_takes_the_cores_and_fills_its_cache_quietly(files, tmp_path):
    code = f"""
import sys
from bingo_jax.cli import main
assert "jax" not in sys.modules
assert main(["export", {str(files / "saved")!r}, {str(tmp_path / "page.html")!r}, "--format", "report"]) == 0
assert "matplotlib" not in sys.modules
import jax
print(len(jax.devices("cpu")))
"""
    environment = {"XDG_CACHE_HOME": str(tmp_path), "TF_CPP_MIN_LOG_LEVEL": "1"}
    assert int(python(code, **environment).stdout) == cores_module.allowed_cores()
    assert any((tmp_path / "bingo-jax").iterdir())
    assert python(code, **environment).stderr == ""


def test_the_version_needs_no_jax():
    code = "import runpy, sys; sys.modules['jax'] = None; sys.argv = ['', '--version']; "
    done = python(code + "runpy.run_module('bingo_jax', run_name='__main__')")
    assert done.stdout == f"bingo-jax {bingo.__version__}\n"


def test_every_public_name_loads():
    from bingo_jax.example_data import example

    assert bingo.example is example
    assert all(getattr(bingo, name) for name in bingo.__all__) and not hasattr(bingo, "absent")


def test_infer_says_when_the_data_give_a_ranking_only(run):
    pd.read_csv("series.csv").head(4).to_csv("short.csv", index=False)
    status, _, errors = run("infer short.csv -o out --max-sweeps 10")
    assert status == 0 and "(3 sampling intervals for 8 regulators) give a ranking only" in errors


@pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")
@pytest.mark.parametrize(
    ("line", "ask"),
    [
        ("regulators saved", lambda posterior: posterior.regulators()),
        ("differences saved --series 2,3 --reference 5", lambda posterior: posterior.differences(["2", "3"], "5")),
        ("screen saved --genes G2,G1 --regulators names.txt", lambda one: one.screen(["G2", "G1"], regulators="G7")),
        ("next-experiments saved -n 3", lambda posterior: posterior.next_experiments(3)),
        ("alternatives saved", lambda one: one.alternatives().assign(one_of=lambda sets: sets.one_of.map("; ".join))),
    ],
)
def test_a_question_gives_the_library_s_table(run, tmp_path, fitted, line, ask):
    (tmp_path / "names.txt").write_text("G7\n")
    assert run(f"{line} -o answer.csv")[0] == 0
    expected = ask(fitted)
    saved = pd.read_csv("answer.csv", dtype={name: str for name in expected if expected[name].dtype.kind == "O"})
    pd.testing.assert_frame_equal(saved, expected, check_dtype=False)
    assert run(f"{line} -o gold.csv")[0] == 2


def test_top_genes_keeps_the_listed_regulators(run, tmp_path):
    (tmp_path / "names.txt").write_text("G1\nG2\nG3\nG4\n")
    status, output, errors = run("check series.csv --top-genes 2 --regulators names.txt")
    assert status == 0 and "kept the 2 of 8 genes" in output and "listed genes besides" in output
    assert "not in the data" not in errors
    assert run("check series.csv --top-genes many")[0] == 2

"""The commands keep a user's files and another run's results, and bad requests and damaged results are named."""

import errno
import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bingo_jax as bingo
from bingo_jax.cli import lock, main, process
from bingo_jax.io.exports import FORMATS

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")
STORED = Path(__file__).parent / "stored" / "format-2"
MATRIX = "gene,WT_0h_1,WT_0h_2,WT_2h_1,WT_6h_1,KO_0h_1,KO_6h_1\nA,1.5,2,3,4,5,6\nB,3.5,1,2,5,4,2\n"


@pytest.fixture(scope="module")
def posterior():
    return bingo.load(STORED / "robust")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    for method in ("robust", "paper"):
        shutil.copytree(STORED / method, tmp_path / method)
    (tmp_path / "data.csv").write_text(MATRIX)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(process, "configure_jax", lambda: None)
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_a_second_run_into_a_folder_is_refused(run, monkeypatch, posterior):
    def infer(*_, **__):
        for line in ("infer data.csv -o out", "infer data.csv -o out --resume", "pool robust -o out", "demo -o out"):
            status, _, errors = run(line)
            assert status == 2 and "Another run is writing in out" in errors
        return posterior

    monkeypatch.setattr(bingo, "infer", infer)
    assert run("infer data.csv -o out")[0] == 0
    assert bingo.load("out").sweeps == posterior.sweeps and not Path("out", lock.FILE_NAME).exists()


def test_the_lock_of_a_killed_run_does_not_block_resuming(run, monkeypatch, posterior):
    monkeypatch.setattr(bingo, "infer", lambda *_, **__: posterior)
    code = "from bingo_jax.cli.lock import *\nwith locked(Path('robust')): print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as holder:
        holder.stdout.readline()
        assert run("infer data.csv -o robust --resume")[0] == 2
        holder.kill()
    assert Path("robust", lock.FILE_NAME).exists()
    assert run("infer data.csv -o robust --resume")[0] == 0


@pytest.mark.parametrize(
    "text",
    [
        MATRIX,
        "A\tB\t1\nB\tC\t1\n",
        "source,target,weight\nA,B,1\n",
        "TF\ttarget\timportance\nA\tB\t0.5\n",
        "E\tactivates\tA\n",
    ],
)
def test_a_users_file_is_replaced_only_by_force(run, text):
    Path("mine.csv").write_text(text)
    Path("link.csv").symlink_to("mine.csv")
    for line in (
        "export robust link.csv --format dream",
        "predict robust -o mine.csv",
        "validate data.csv -o mine.csv",
    ):
        status, _, errors = run(line)
        assert status == 2 and "--force" in errors and Path("mine.csv").read_text() == text
    assert run("export robust mine.csv --format edges --force")[0] == 0
    assert Path("mine.csv").read_text().startswith("regulator,target")


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_an_empty_file_and_any_earlier_output_are_replaced_unless_edited(run, name):
    Path(name).touch()
    for number, format in enumerate([*FORMATS, "beeline"]):
        assert run(f"export {('robust', 'paper')[number % 2]} {name} --format {format}")[0] == 0
    Path(name).write_bytes(Path(name).read_bytes() + b"my\town\t1\n")
    assert run(f"export robust {name} --format dream")[0] == 2


def test_what_python_wrote_is_an_earlier_output_too(run, posterior):
    for format in FORMATS:
        bingo.io.export(posterior, f"{format}.txt", format, threshold=0.2)
        assert run(f"export robust {format}.txt --format edges")[0] == 0
    bingo.report.write_report(posterior, "page.html")
    assert run("export paper page.html --format edges")[0] == 0


@pytest.mark.parametrize(("number", "full"), [(errno.ENOSPC, True), (errno.EDQUOT, True), (errno.EIO, False)])
def test_only_a_full_disk_is_called_full(run, monkeypatch, number, full):
    def fail(*_, **__):
        raise OSError(number, "the reason")

    monkeypatch.setattr(np, "savez", fail)
    status, _, errors = run("pool robust -o out")
    assert status == 1 and "the reason" in errors and ("space" in errors) == full


def test_an_export_with_no_links_warns(run, posterior):
    result = posterior._result
    links = replace(result.run.links, probability=0.25 * result.run.links.probability)
    bingo.Posterior(replace(result, run=replace(result.run, links=links))).save("weak")
    assert "no links: none reaches 0.5, and the best has 0.25" in run("export weak net.csv --format decoupler")[2]
    assert "Raise `fdr`" in run("export weak net.csv --format graphml --fdr 0.1")[2]
    assert run("export weak net.csv --format dream")[2] == ""


def test_check_shows_the_design_and_writes_a_sheet_that_can_be_corrected(run):
    status, output, _ = run("check data.csv --write-samples sheet.csv")
    rows = [line.split() for line in output.splitlines()]
    assert (
        status == 0
        and ["time", "0", "2", "6"] in rows
        and ["WT", "2", "1", "1"] in rows
        and ["KO", "1", "-", "1"] in rows
    )
    sheet = pd.read_csv("sheet.csv")
    sheet.assign(time=sheet["time"].replace(6, 8)).to_csv("sheet.csv", index=False)
    assert run("check data.csv --write-samples sheet.csv")[0] == 2
    assert ["time", "0", "2", "8"] in [
        line.split() for line in run("check data.csv --samples sheet.csv")[1].splitlines()
    ]


def test_check_reads_an_anndatas_raw_and_a_file_for_each_sample(run):
    anndata = pytest.importorskip("anndata")
    names, values = ["WT_0h", "WT_2h", "WT_6h"], np.array([[5.0, 9, 2], [7, 3, 4], [8, 1, 9]])
    whole = anndata.AnnData(values, pd.DataFrame({"time": [0, 2, 6]}, names), pd.DataFrame(index=list("ABC")))
    whole.raw = whole
    whole[:, :2].copy().write_h5ad("data.h5ad")
    assert run("check data.h5ad")[1].startswith("2 genes")
    assert run("check data.h5ad --layer raw")[1].startswith("3 genes")
    for name, row in zip(names, values, strict=True):
        Path(f"{name}.counts").write_text("A\t{:.0f}\nB\t{:.0f}\nC\t{:.0f}\n__no_feature\t4\n".format(*row))
    status, output, _ = run("check WT_0h.counts WT_2h.counts WT_6h.counts")
    assert status == 0 and output.startswith("3 genes") and "1 series of 3 time points" in output


def test_check_takes_the_column_of_a_regulator_table_that_the_data_know(run):
    Path("factors.csv").write_text("Ensembl ID,Symbol\nA,Abf\nX,Bas\n")
    status, _, errors = run("check data.csv --regulators factors.csv")
    assert status == 0 and "1 of the 2 listed regulators are not in the data: skipped 'X'" in errors


def test_the_command_scores_by_the_protocol_and_counts_the_pairs(run):
    Path("gold.csv").write_text("Gene,TF\nB,A\nC,B\nD,A\n")
    Path("known.csv").write_text("A,D\n")
    Path("few.txt").write_text("A\nB\n")
    for flags, counts in (("", (25, 3)), ("--regulators few.txt", (8, 3)), ("--incomplete --known known.csv", (3, 2))):
        assert run(f"score robust gold.csv {flags}")[1].endswith("pairs {}\nlinks {}\n".format(*counts))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda one: one.steady_state({"A": 0.5}), "knocked_down={'A': 0.5}"),
        (lambda one: one.simulate([0, 1], knocked_out=pd.Series({"A": 0.5})), "knockout is always complete"),
        (lambda one: one.steady_state(start={"A": 500}), "'A' at 500.*from -0.1.* to"),
        (lambda one: one.simulate([0, 1], start={"B": -2, "E": 1e40}), "'B' at -2.*'E'"),
        (lambda one: bingo.infer(one.data, checkpoint=True), "`checkpoint` is True. Give a path"),
        (lambda one: bingo.pool(one), "one alone"),
        (lambda one: bingo.pool(None), "list of posteriors"),
        (lambda one: bingo.load(one), "`folder`"),
        (lambda one: one.save(None), "`folder`"),
    ],
)
def test_a_bad_request_is_named(posterior, mistake, message):
    with pytest.raises(bingo.InputError, match=message):
        mistake(posterior)


def test_a_damaged_result_is_refused_on_loading(tmp_path):
    with np.load(STORED / "robust" / "result.npz") as archive:
        arrays = dict(archive)
    header = json.loads(arrays["header"].tobytes())
    cut = ("links/signed", "scaling/low", "traces/decay", "draws/targets/lag", "screening/loading", "series/0/inputs")
    damages = [{name: arrays[name][:-1]} for name in (*cut, "targets", "findings/prior")]
    damages += [{"regulators": arrays["regulators"] + 1}, {"links/probability": np.nan * arrays["links/probability"]}]
    damages += [
        {"header": np.frombuffer(json.dumps(header | change).encode(), np.uint8)}
        for change in ({"unmeasured": "no"}, {"settings": []}, {"time_unit": None}, {"format": None}, {"links": {}})
    ]
    damages += [{name: None} for name in ("draws/targets/basal", "traces/links")]
    for damage in damages:
        np.savez(tmp_path / "result.npz", **{name: one for name, one in (arrays | damage).items() if one is not None})
        with pytest.raises(bingo.InputError, match="damaged"):
            bingo.load(tmp_path)

from dataclasses import replace

import networkx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import bingo_jax as bingo
from bingo_jax.io import export, exports, read_links, to_networkx, to_table, to_varp

AWKWARD = ["=SUM(1,2)", "+a", "-b", "@c", 'say "d"', "e\tf", "g\nh", "SEPT2 α<&>"]


@pytest.fixture
def awkward(fitted):
    series = [bingo.TimeSeries(one.values, one.times) for one in fitted.data.series]
    return bingo.Posterior(replace(fitted._result, data=bingo.Dataset(series, AWKWARD)))


@pytest.mark.parametrize(
    ("format", "name", "header"),
    [
        ("edges", "edges.tsv", "regulator\ttarget\tprobability\t"),
        ("edges", "edges.csv", "regulator,target,probability,"),
        ("dream", "dream.txt", "G"),
        ("beeline", "rankedEdges.csv", "Gene1\tGene2\tEdgeWeight\n"),
        ("arboreto", "adjacencies.tsv", "TF\ttarget\timportance\n"),
    ],
)
def test_rankings_hold_every_link_in_order(fitted, tmp_path, format, name, header):
    export(fitted, tmp_path / name, format)
    assert (tmp_path / name).read_text().startswith(header)
    expected = fitted.edges().iloc[:, :3].rename(columns={"probability": "value"})
    pd.testing.assert_frame_equal(read_links(tmp_path / name), expected, check_dtype=False)


def test_decoupler_weights_carry_the_sign(fitted):
    net, edges = to_table(fitted, "decoupler"), fitted.edges().query("probability >= 0.5")
    assert list(net) == ["source", "target", "weight"] and list(net["source"]) == list(edges["regulator"])
    assert (net["weight"].abs() <= edges["probability"] + 1e-6).all()
    assert (net["weight"][edges["sign"] == "activating"] > 0.25).all()
    assert (net["weight"][edges["sign"] == "repressing"] < -0.25).all()


def test_graphs_agree_with_the_table(fitted, tmp_path):
    edges = fitted.edges().query("probability >= 0.5")
    export(fitted, tmp_path / "net.graphml", "graphml")
    for graph in (to_networkx(fitted), networkx.read_graphml(tmp_path / "net.graphml")):
        assert graph.is_directed() and tuple(graph) == fitted.data.genes and len(graph.edges) == len(edges)
        for link in edges.itertuples():
            found = graph.edges[link.regulator, link.target]
            assert (found["probability"], found["sign"]) == (link.probability, link.sign)
    export(fitted, tmp_path / "net.sif", "sif")
    sif = pd.read_csv(tmp_path / "net.sif", sep="\t", names=["regulator", "verb", "target"])
    assert sif[["regulator", "target"]].equals(edges[["regulator", "target"]])
    assert list(sif["verb"] == "represses") == list(edges["sign"] == "repressing")
    assert len(to_networkx(fitted, fdr=0.4).edges) == len(fitted.edges(fdr=0.4)) > len(edges)


def test_varp_is_matched_by_name(fitted):
    anndata = pytest.importorskip("anndata")
    names = ["other", *fitted.data.genes[:0:-1]]
    adata = anndata.AnnData(np.zeros((2, 8)), var=pd.DataFrame(index=names))
    with pytest.warns(bingo.BingoWarning, match="G1"):
        to_varp(fitted, adata)
    expected = fitted.link_probability.reindex(index=names, columns=names).fillna(0).to_numpy()
    np.testing.assert_allclose(adata.varp["bingo"].toarray(), expected * (1 - np.eye(8)))
    with pytest.raises(bingo.InputError, match="same names"):
        to_varp(fitted, anndata.AnnData(np.zeros((2, 3))))


@pytest.mark.parametrize(("name", "delimiter"), [("links.tsv", "\t"), ("links.csv", ",")])
def test_names_stay_text_and_come_back(awkward, tmp_path, monkeypatch, name, delimiter):
    monkeypatch.setattr(exports, "CHUNK_ROWS", 10)
    export(awkward, tmp_path / name)
    cells = pd.read_csv(tmp_path / name, sep=delimiter)
    assert len(cells) == 56 and set(cells["target"]) == {"'" + gene for gene in AWKWARD[:4]} | set(AWKWARD[4:])
    assert list(read_links(tmp_path / name)["regulator"]) == list(awkward.edges()["regulator"])


def test_white_space_cannot_hide_a_formula_and_numbers_stay_numbers():
    table = pd.DataFrame({"gene": ["\t=1", "\r=1"], "weight": [-0.5, np.nan]})
    assert "".join(exports.delimited(table)) == 'gene\tweight\n"\'\t=1"\t-0.5\n"\'\r=1"\t\n'


def test_awkward_names_survive_workbooks_and_graphs(awkward, tmp_path):
    export(awkward, tmp_path / "links.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "links.xlsx").active["A"][1:]
    assert [cell.value for cell in cells] == list(awkward.edges()["regulator"])
    assert {(cell.data_type, cell.number_format) for cell in cells} == {("s", "@")}
    export(awkward, tmp_path / "net.graphml", "graphml")
    assert list(networkx.read_graphml(tmp_path / "net.graphml")) == AWKWARD
    export(awkward, tmp_path / "net.sif", "sif", threshold=0)
    assert [line.count("\t") for line in (tmp_path / "net.sif").read_text("utf-8").splitlines()] == [2] * 56


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "links.tsv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), exports.replacing(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_an_unknown_format_lists_the_choices(fitted, tmp_path):
    with pytest.raises(bingo.InputError, match="graphml"):
        export(fitted, tmp_path / "net.gml", "gml")

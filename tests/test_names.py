"""Genes go by their ids or their symbols, with or without a version."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import bingo_jax as bingo
from bingo_jax.data.names import Names
from bingo_jax.data.networks import with_genes
from bingo_jax.data.study import make_study
from bingo_jax.engine.identity import identify_problem

pytestmark = [pytest.mark.quick, pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")]

IDS = ("ENSX00001.4", "ENSX00002.1", "ENSX00003.12", "ENSX00004")
SYMBOLS = ("Abf", "Bas", "", "Dal")


def dataset(symbols=SYMBOLS, knocked_out="Bas"):
    values = np.random.default_rng(0).normal(5, 1, (2, 9, 4))
    series = [bingo.TimeSeries(values[0], range(9)), bingo.TimeSeries(values[1], range(9), knocked_out=knocked_out)]
    return bingo.Dataset(series, IDS, [bingo.SteadyState(values[0, 0], knocked_down="ENSX00003")], symbols=symbols)


@pytest.fixture(scope="module")
def posterior():
    result = bingo.load(Path(__file__).parent / "stored/format-2/robust")._result
    return bingo.Posterior(
        replace(result, data=result.data.replace(symbols=["Abf", "=Bas", "Cdc", "", "Twin", "Twin"]))
    )


@pytest.mark.parametrize(
    ("name", "gene"),
    [
        ("Abf", "ENSX00001.4"),
        ("ENSX00001", "ENSX00001.4"),
        ("ENSX00001.7", "ENSX00001.4"),
        ("ENSX00004.2", "ENSX00004"),
        ("Dal", "Dal"),
        *((other, other) for other in ("Nkx2", "Nkx2.5", "F25H12.5", "AC004556.3", "abf", "")),
    ],
)
def test_what_a_name_means(name, gene):
    names = Names([*IDS, "Dal", "Nkx2.1", "F25H12.1", "AC004556.1"], SYMBOLS)
    assert names.resolve([name], "a list") == (gene,)


@pytest.mark.parametrize("name", ["Twin", "AT1G01010"])
def test_a_name_of_two_genes_is_refused(name):
    with pytest.raises(bingo.InputError, match=f"'{name}' in a list fits 2.*'AT1G01010.1', 'AT1G01010.2'"):
        Names(["AT1G01010.1", "AT1G01010.2"], ["Twin", "Twin"]).resolve([name], "a list")


def test_a_data_set_resolves_its_knockouts_and_keeps_its_symbols():
    data = dataset()
    assert (data.series[1].knocked_out, data.steady_states[0].knocked_down) == (IDS[1:2], IDS[2:3])
    assert with_genes(data, [*IDS[:0:-1], "new"]).symbols == ("Dal", "", "Bas", "")
    assert dataset([None, np.nan, "", ""], ()).symbols == ()
    with pytest.raises(bingo.InputError, match="2 `symbols` for 4 genes"):
        dataset(["a", "b"])


def test_a_run_is_the_same_under_either_name():
    def identity(data, first, second, third):
        network = pd.DataFrame({"regulator": [first, first, IDS[0]], "target": [second, third, IDS[2]]})
        study = make_study(data, {(second, third): 0.9}, [first, second], [second, third], network)
        assert (list(study.prior.regulators), list(study.prior.targets), study.unmeasured) == ([0, 1], [1, 2], 0)
        assert study.data.symbols == data.symbols
        return identify_problem(study, "robust", bingo.Robust())

    assert identity(dataset(), "Abf", "Bas", "ENSX00003") == identity(dataset(None, IDS[1]), *IDS[:3])
    with pytest.raises(bingo.InputError, match="two probabilities"):
        make_study(dataset(), {("Abf", "Bas"): 0.9, IDS[:2]: 0.1})


def test_results_keep_and_show_the_symbols(posterior, tmp_path):
    posterior.save(tmp_path)
    edges = bingo.load(tmp_path).edges()
    assert list(edges.columns[-4:]) == ["prior_probability", "strength", "regulator_symbol", "target_symbol"]
    assert edges.query("regulator == 'A' and target == 'D'").iloc[0, -2:].tolist() == ["Abf", ""]
    bingo.io.export(posterior, tmp_path / "edges.csv")
    assert "'=Bas" in set(pd.read_csv(tmp_path / "edges.csv")["target_symbol"])
    assert bingo.io.to_networkx(posterior).nodes["C"] == {"symbol": "Cdc"}
    ax = bingo.report.plot_matrix(posterior, ["Abf", "D", "E"], ax=Figure().subplots())
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ["Abf", "D", "E"]


def test_questions_take_the_symbols(posterior, tmp_path):
    by_symbol = posterior.steady_state("Abf", knocked_down={"Cdc": 0.3})
    pd.testing.assert_frame_equal(by_symbol, posterior.steady_state("A", knocked_down={"C": 0.3}))
    assert set(posterior.activities("Cdc")["regulator"]) == {"C"}
    with pytest.raises(bingo.InputError, match="'Twin'.*'E', 'flat'"):
        posterior.steady_state("Twin")
    with pytest.raises(bingo.InputError, match="'A' under two names"):
        posterior.steady_state(start={"A": 0.5, "Abf": 0.6})
    bingo.report.write_report(posterior, tmp_path / "page.html")
    names = re.search(r'"names":(\[.*?\])', (tmp_path / "page.html").read_text("utf-8"))[1]
    assert json.loads(names) == ["Abf", "=Bas", "Cdc", "D", "E", "flat", "light"]


def test_a_gold_standard_may_have_the_symbols(posterior, tmp_path):
    ids = pd.DataFrame({"regulator": ["A", "B", "C"], "target": ["B", "C", "D"]})
    symbols = ids.replace({"A": "Abf", "B": "=Bas", "C": "Cdc"})
    bingo.io.export(posterior, tmp_path / "edges.tsv")
    expected = bingo.score(posterior.link_probability, ids)
    for ranking in (posterior.link_probability, posterior.edges(), bingo.io.read_links(tmp_path / "edges.tsv")):
        assert bingo.score(ranking, symbols) == pytest.approx(expected)


def test_where_symbols_name_the_genes_their_ids_match_and_stay_out_of_pictures():
    names = Names(("Abf", "Bas"), ("ENSX00001.4", "ENSX00002.1"))
    assert names.resolve(["ENSX00001", "ENSX00002.7"], "the list") == ("Abf", "Bas")
    assert names.shown("Abf") == "Abf"

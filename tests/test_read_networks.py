import pandas as pd
import pytest

from bingo_jax import InputError
from bingo_jax.io import read_links, read_names, read_prior

pytestmark = pytest.mark.quick


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "links.txt").write_text(text, encoding="utf-8")
        return tmp_path / "links.txt"

    return write


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("G1\tG2\t1\nG2\tNA\t0\n", [["G1", "G2", 1], ["G2", "NA", 0]]),
        ("G1\tG2\t1\n", [["G1", "G2", 1]]),
        ("Regulator,TargetGene\nA,B\n", [["A", "B", 1]]),
        ("A,B\nB,C\n", [["A", "B", 1], ["B", "C", 1]]),
        ("gene1,gene2\ngene2,gene3\n", [["gene1", "gene2", 1], ["gene2", "gene3", 1]]),
        ("Gene1,Gene2,Type\nA,B,+\nB,A,-\n", [["A", "B", 1], ["B", "A", 1]]),
        ("A\tB\t-\nC\tD\t+\n", [["A", "B", 1], ["C", "D", 1]]),
        ("7157\t1026\t1\n1026\t7157\t0\n", [["7157", "1026", 1], ["1026", "7157", 0]]),
        ("regulator\ttarget\tprobability\tsign\n'=A\t'-B\t0.5\t-1\n", [["=A", "-B", 0.5]]),
        ("target,sign,TF,importance\nB,1,A,2.5\n", [["A", "B", 2.5]]),
    ],
)
def test_links(file, text, links):
    found = read_links(file(text))
    assert list(found.columns) == ["regulator", "target", "value"]
    assert found.to_numpy().tolist() == links


@pytest.mark.parametrize(
    "text",
    [
        "regulator,target,probability\nA,B,0.25\nB,A,1\n",
        "A\tB\t0.25\nB\tA\t1\nA\tB\t0.25\n",
        "Target;Regulator;Prior\nB;A;0,25\nA;B;1\n",
        ",A,B\nA,,0.25\nB,1,\n",
        "regulator,A,B,C\nA,,0.25,\nB,1,NA,\n",
    ],
)
def test_priors(file, text):
    expected = {"regulator": ["A", "B"], "target": ["B", "A"], "probability": [0.25, 1]}
    assert read_prior(file(text)).to_dict("list") == expected


def test_a_dataframe_has_regulators_in_rows():
    matrix = pd.DataFrame([[0.25, 0.5]], index=["A"], columns=["B", "C"])
    assert read_prior(matrix).to_numpy().tolist() == [["A", "B", 0.25], ["A", "C", 0.5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A,B,0.5\nB,A,50\n", "cell C2.*'50' is not a probability"),
        (",A,B\nA,0,-1\nB,1,0\n", "cell C2.*'-1' is not a probability"),
        (",A,B\nA,high,1\nB,1,0\n", "cell B2.*'high'"),
        ("A,B,high\nB,A,1\n", "cell C1.*'high'"),
        ("A,B,0.5\nA,B,1\n", "cell C2.*differs from an earlier row"),
        ("A,B\nB,C\n", "without probabilities"),
        ("A,B,0.5\n1-Mar,B,1\n", "cell A2.*date"),
        ("A\nB\n", "one column"),
    ],
)
def test_bad_priors(file, text, message):
    with pytest.raises(InputError, match=message):
        read_prior(file(text))


@pytest.mark.parametrize(
    "text",
    ["A\nNA\nheat shock\n", '\ufeffgene\r\n# mine\r\n A \r\n\r\n"NA"\r\nA\r\nheat shock', "A,NA,heat shock"],
)
def test_names(file, text):
    assert read_names(file(text)) == ["A", "NA", "heat shock"]


def test_no_names(file):
    with pytest.raises(InputError, match="lists no names"):
        read_names(file("\n"))


def test_benchmark_networks(shared):
    assert read_links(shared / "dream4/size10_1/goldstandard.tsv")["value"].sum() == 15
    assert len(read_links(shared / "yeast_rapamycin/reference_pairs.csv")) == 287
    assert set(read_links(shared / "beeline/GSD/refNetwork.csv")["value"]) == {1}
    assert read_prior(shared / "yeast_rapamycin/prior.csv").iloc[1].tolist() == [
        "YBL103C",
        "YKL112W",
        0.0004637,
    ]

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from bingo_jax import InputError
from bingo_jax.io import read

pytestmark = pytest.mark.quick

SERIES = pd.DataFrame({"time": [0, 1], "A": [0.5, 0.6], "B": [1.5, 1.6], "C": [2.5, 2.6]})


@pytest.fixture
def states(tmp_path):
    def load(text, kind="knockouts"):
        (tmp_path / "states.csv").write_text(text)
        return read(SERIES, **{kind: tmp_path / "states.csv"}).steady_states

    return load


def test_row_order_follows_the_columns_of_the_file(states):
    found = states("C,A,B\n0,1,2\n3,0,4\n5,6,0\n")
    assert [one.knocked_out for one in found] == [("C",), ("A",), ("B",)]
    assert_array_equal(found[0].values, [[1, 2, 0]])


@pytest.mark.parametrize("header", ["knocked_out", "Perturbed", "strain", ""])
def test_a_column_names_a_few_genes(states, header):
    found = states(f"{header},B,a,C\nC,1,2,0\nA+B,0,0,3\nWT,4,5,6\nC,7,8,0\n", "knockdowns")
    assert [(one.kind, one.knocked_down) for one in found] == [
        ("knockdown", ("C",)),
        ("knockdown", ("A", "B")),
        ("wild type", ()),
    ]
    assert_array_equal(found[0].values, [[2, 1, 0], [8, 7, 0]])


def test_names_win_over_the_row_order(states):
    assert [one.knocked_out for one in states(",A,B,C\nB,1,0,1\nC,1,1,0\nA,0,1,1\n")] == [
        ("B",),
        ("C",),
        ("A",),
    ]


def test_genes_in_rows(states):
    (found,) = states("gene,B\nC,3\nB,0\nA,1\n")
    assert found.knocked_out == ("B",)
    assert_array_equal(found.values, [[1, 0, 3]])


def test_wild_type_rows_are_replicates_and_multifactorial_rows_are_not(states):
    text = "A,B,C\n1,2,3\n4,5,6\n"
    assert [(one.kind, len(one.values)) for one in states(text, "wildtype")] == [("wild type", 2)]
    assert [one.kind for one in states(text, "multifactorial")] == ["multifactorial"] * 2
    assert read(SERIES, wildtype=SERIES.iloc[0, 1:]).steady_states[0].values.tolist() == [[0.5, 1.5, 2.5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A,B,C\n0,1,2\n3,0,4\n", "2 rows for 3 genes.*'knocked_out' column"),
        ("knocked_out,A,B,C\nZ,0,1,2\n", "cell A2.*'Z' is not among the genes"),
        ("label,A,B,C\nB_KO,1,0,1\nA_KO,0,1,1\nC_KO,1,1,0\n", "cell A2.*'B_KO'"),
        ("knocked_out,A,B,D\nA,0,1,2\n", "has 'D' and lacks 'C'"),
        ("0.1,0.2,0.3\n0.4,0.5,0.6\n", "no header.*'A', 'B', 'C'"),
        ("knocked_out,A,B,C\nA,0,x,2\n", "cell C2.*not a number"),
    ],
)
def test_conflicts_name_the_file_and_the_gene(states, text, message):
    with pytest.raises(InputError, match=message) as caught:
        states(text)
    assert "states.csv" in str(caught.value)


def test_dream4(shared):
    folder = shared / "dream4/size10_1"
    kinds = ("wildtype", "knockouts", "knockdowns", "multifactorial")
    data = read(folder / "timeseries.tsv", **{kind: folder / f"{kind}.tsv" for kind in kinds})
    assert "1 wild type, 10 knockout, 10 knockdown, 10 multifactorial" in data.summary()
    assert all(one.values[0, data.genes.index(*one.knocked_out)] == 0 for one in data.steady_states[1:11])

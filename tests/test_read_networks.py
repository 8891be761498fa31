import pandas as pd
import pytest

from bingo_jax import InputError
from bingo_jax.io import read_links, read_names, read_network, read_prior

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


PAIRS = [["Abf", "Cdc"], ["Abf", "Dal"], ["Bas", "Abf"], ["Bas", "Eno"]]
SIGNED = {"sign": ["activating", "repressing", "unclear", "activating"]}


@pytest.mark.parametrize(
    ("text", "extra"),
    [
        ("Abf,Cdc\nAbf,Dal\nBas,Abf\nBas,Eno\n", {}),
        ("Abf,Cdc,ChIP\nAbf,Dal,curated\nBas,Abf,ChIP\nBas,Eno,motif\n", {}),
        ("target,Abf,Bas\nAbf,,1\nCdc,1,\nDal,1,\nEno,,1\n", {}),
        ("Gene,TF\nCdc,Abf\nDal,Abf\nAbf,Bas\nEno,Bas\nEno,Bas\n", {}),
        ("Abf\tCdc\t1\nAbf\tDal\t1\nAbf\tEno\t0\nBas\tAbf\t1\nBas\tEno\t1\n", {}),
        ("Abf Cdc 4\nAbf Dal 1\nBas Abf 2\nBas Eno 2\n", {"weight": [4, 1, 2, 2]}),
        (
            "source,target,weight,PMID\nAbf,Cdc,1,7\nAbf,Dal,-1,8\nBas,Abf,1,9\nBas,Eno,1,9\n",
            {"sign": ["activating", "repressing", "activating", "activating"]},
        ),
        (
            "tf,confidence,target,mor\nAbf,A,Cdc,1\nAbf,C,Dal,-1\nBas,E,Abf,0\nBas,A,Eno,1\n",
            {"weight": [5, 3, 1, 5]} | SIGNED,
        ),
        (
            "Abf\tCdc\tActivation\t11\nAbf\tDal\tRepression\t12;13\nBas\tAbf\tUnknown\t14\nBas\tEno\tActivation\t5\n",
            SIGNED,
        ),
        ("Abf,Cdc,+\nAbf,Dal,-\nBas,Abf,?\nBas,Eno,+\n", SIGNED),
        ("TF,Target,pvalue\nAbf,Cdc,1e-9\nAbf,Dal,0.01\nBas,Abf,0.1\nBas,Eno,0.1\n", {"weight": [10, 3, 2, 2]}),
        (
            "source,target,source_genesymbol,target_genesymbol,is_stimulation,is_inhibition,n_sources\n"
            "P1,P3,Abf,Cdc,True,False,2\nP1,P4,Abf,Dal,False,True,1\nP2,P1,Bas,Abf,True,True,1\nP2,P5,Bas,Eno,True,False,1\n",
            SIGNED,
        ),
        (",Abf,Cdc,Dal,Eno\nAbf,0,1,1,0\nBas,1,0,0,1\n", {}),
        ("Abf\tBas\nAbf\t0\t1\nCdc\t1\t0\nDal\t1\t0\nEno\t0\t1\n", {}),
        ("peak_id,gene_short_name,Abf,Bas\np1,Cdc,1,0\np2,Cdc,1,0\np3,Dal,1,0\np4,Abf,0,1\np5,Eno,0,1\n", {}),
    ],
    ids=[
        "pairs",
        "remarks",
        "matrix with gaps",
        "target first",
        "zeros",
        "scores",
        "CollecTRI",
        "DoRothEA",
        "TRRUST",
        "signs",
        "p-values",
        "OmniPath",
        "matrix",
        "targets in rows",
        "CellOracle",
    ],
)
def test_a_prior_network_is_read_as_it_is_distributed(text, extra, tmp_path):
    (file := tmp_path / "known.txt").write_text(text)
    network = read_network(file)
    expected = pd.DataFrame(PAIRS, columns=["regulator", "target"]).assign(**extra)
    pd.testing.assert_frame_equal(
        network.sort_values(["regulator", "target"], ignore_index=True), expected, check_dtype=False
    )
    assert network.attrs["name"] == "known.txt"
    pd.testing.assert_frame_equal(read_network(network), network, check_dtype=False)


def test_a_square_matrix_must_show_which_side_regulates(tmp_path):
    def read(corner, **options):
        (file := tmp_path / "square.csv").write_text(f"{corner},A,B,C\nA,0,1,0\nB,0,0,1\nC,0,0,0\n")
        return read_network(file, **options).to_numpy().tolist()

    with pytest.raises(InputError, match="Write 'regulator' or 'target' in its first cell"):
        read("")
    assert read("regulator") == read("", regulators=["A", "B"]) == [["A", "B"], ["B", "C"]]
    assert read("targets/regulators") == read("", regulators=["B", "C"]) == [["B", "A"], ["C", "B"]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A\nB\n", "one column"),
        ("A,B,0\n", "lists no links"),
        ("tf,target,sign\nA,B,+\nA,C,maybe\n", "cell C3.*'maybe' is not a sign"),
        ("tf,target,score\nA,B,2\nA,C,high\n", "cell C3.*'high' is not a score"),
        ("tf,target\nA,B\nA,2-Sep\n", "looks like a date"),
    ],
)
def test_a_bad_prior_network_is_refused_with_its_cell(text, message, tmp_path):
    (file := tmp_path / "known.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_network(file)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("links.sif", "A\tactivates\tB\nA\tactivates\tC\nB\trepresses\tC\n"),
        ("links.txt", "A activates B\nA activates C\nB inhibits C\n"),
        ("links.sif", "A\tactivates\tB\tC\nB\trepresses\tC\nD\n"),
    ],
)
def test_a_sif_file_has_the_kind_of_link_between_its_ends(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    expected = [["A", "B", "activating"], ["A", "C", "activating"], ["B", "C", "repressing"]]
    assert read_network(tmp_path / name).to_numpy().tolist() == expected


def test_an_odd_cell_does_not_turn_a_matrix_into_pairs(tmp_path):
    (file := tmp_path / "known.csv").write_text("target,Abf,Bas\nCdc,yes?,0\nDal,1,0\nEno,0,1\n")
    with pytest.raises(InputError, match="cell B2"):
        read_network(file)

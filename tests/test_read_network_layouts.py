"""One network, written as its sources write theirs: each reader gives its links the right way round, or refuses."""

import warnings

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from writers import workbook

from bingo_jax import BingoWarning, InputError
from bingo_jax.io import read_links, read_names, read_network, read_prior

pytestmark = [pytest.mark.quick, pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")]

LINKS = {("Abf", "Cdc"), ("Abf", "Dal"), ("Bas", "Abf"), ("Bas", "Eno")}
TALL = "Abf,0,1\nCdc,1,0\nDal,1,0\nEno,0,1\n"
SQUARE = "{},A,B,C\nA,0,1,0\nB,0,0,1\nC,0,0,0\n"
READERS = [read_network, read_links, read_prior]


@pytest.fixture
def file(tmp_path):
    def write(text, name="links.txt"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def listed(header, row):
    rows = [row.format(r=r, t=t, n=n + 1, s="+-"[n % 2]) for n, (r, t) in enumerate(sorted(LINKS))]
    return "\n".join([header] * bool(header) + rows) + "\n"


def links(table):
    numbers = table.select_dtypes("number")
    present = table[numbers.iloc[:, 0] != 0] if numbers.shape[1] else table
    return set(zip(present["regulator"], present["target"], strict=True))


@pytest.mark.parametrize("read", READERS[:2])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("TF,Gene", "{r},{t}"),
        ("Gene,TF", "{t},{r}"),
        ("ORF,Transcription factor", "{t},{r}"),
        ("Target_symbol,TF_symbol", "{t},{r}"),
        ("targetgene,regulatorygene", "{t},{r}"),
        ("gene,regulated_by", "{t},{r}"),
        ("gene,target", "{r},{t}"),
        ("Target genes,Binder", "{t},{r}"),
        ("#target\tTF", "{t}\t{r}"),
        ("node1,node2", "{r},{t}"),
        ("Protein A,Protein B", "{r},{t}"),
        ('"","V1","V2"', '"{n}","{r}","{t}"'),
        (",0,1", "{n},{r},{t}"),
        ("Gene2,Gene1,EdgeWeight", "{t},{r},0.{n}"),
        ("source,target,TF", "ChIP,{t},{r}"),
        ("TF_family,gene,TF,PMID", "bZIP,{t},{r},10{n}"),
        ("UniprotID.TF,UniprotID.Target,Name.TF,Name.Target", "P{n},Q{n},{r},{t}"),
        ("1)regulatorId,2)regulatorName,3)regulatedId,4)regulatedName,5)function", "R{n},{r},G{n},{t},{s}"),
        ("peak_id,gene,TF", "chr1_{n}_9,{t},{r}"),
        ("TF,target,confidence", "{r},{t},High"),
        ("regulon,regulator,locus,gene,mode", "x,{r},L{n},{t},sigma factor"),
        ("from,to,is_link", "{r},{t},TRUE"),
        ("", "{r}\t{t}\tUnknown\t10{n};7"),
        ("", "{r},{t},ChIP-seq"),
    ],
)
def test_pairs_are_read_by_their_header(file, read, header, row):
    assert links(read(file(listed(header, row)))) == LINKS


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize(
    "text",
    [
        listed("source,target,weight,resources,references", "{r},{t},{s}1,ExTRI;HTRI,CollecTRI:1{n}"),
        listed("tf,confidence,target,mor", "{r},B,{t},{s}1"),
        listed("", "{r}\t{t}\tRepression\t10{n}"),
        listed("Gene,Factor,Effect", "{t},{r},{s}"),
        '"Abf" "Bas"\n' + TALL.replace(",", " "),
        "ID,Abf,Bas\n" + TALL,
        "cols regulators/rows targets,Abf,Bas\n" + TALL,
        ",Abf,Bas\n" + TALL.replace("1", "TRUE").replace("0", "FALSE"),
        "gene_id,symbol,Abf,Bas\n" + "".join(f"X{n}x,{row}\n" for n, row in enumerate(TALL.split())),
        ",peak_id,gene_short_name,Abf,Bas\n0,p1,Cdc,1.0,0.0\n1,p2,Cdc,0.0,0.0\n2,p3,Dal,1,0\n3,p4,Abf,0,1\n4,p5,Eno,0,1",
        "Description,Gene,Abf,Bas\n" + "".join(f"some text,{row}\n" for row in TALL.split()),
        "chr,start,end,gene,Abf,Bas\n" + "".join(f"chr1,{n}0,{n}9,{row}\n" for n, row in enumerate(TALL.split(), 1)),
    ],
)
def test_databases_and_matrices_give_the_same_links_to_every_reader(file, read, text):
    assert links(read(file(text))) == LINKS


@pytest.mark.parametrize("read", READERS)
def test_frames_are_read_like_files(read):
    pairs = pd.DataFrame(sorted(LINKS), columns=["tf", "target"])
    matrix = pd.crosstab(pairs["target"], pairs["tf"])
    peaks = pd.concat([matrix, 0 * matrix]).rename_axis("gene_short_name").reset_index().assign(peak_id="p")
    for frame in (matrix, matrix.T, peaks, pd.DataFrame([(*pair, 1) for pair in LINKS])):
        assert links(read(frame)) == LINKS


def test_counts_of_motifs_are_a_matrix_and_numbered_genes_are_a_list(file):
    for corner in ("", "gene", "target"):
        assert links(read_network(file(f"{corner},Abf,Bas\n" + TALL.replace("1", "7")))) == LINKS
    assert links(read_network(file("gene,Abf\nCdc,1\nDal,1\nEno,0\n"))) == {("Abf", "Cdc"), ("Abf", "Dal")}
    for text in ("a,b\n71,12\n71,13\n", "Gene,TF\n12,71\n13,71\n", "71,12,1\n71,13,1\n"):
        assert links(read_network(file(text))) == {("71", "12"), ("71", "13")}


@pytest.mark.parametrize("text", ["TF1,gene2\nTF2,gene3\n", "gene1,gene2\ngene3,gene4\n", "TF_A,Target_B\nX,Y\n"])
def test_genes_with_names_like_a_header_stay_genes(file, text):
    assert links(read_network(file(text))) == {tuple(line.split(",")) for line in text.split()}


def test_rows_of_any_length_list_a_regulators_targets(file):
    many = [f"T{number}" for number in range(12)]
    for name, kind in (("sets.gmt", "na"), ("net.sif", "pd")):
        found = read_network(file(f"A\t{kind}\tB\nB\t{kind}\t" + "\t".join(many), name))
        assert links(found) == {("A", "B"), *(("B", target) for target in many)}


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize(
    ("corner", "in_rows"),
    [
        ("TF\\gene", True),
        ("gene\\TF", False),
        ("rows genes/cols regulators", False),
        ("regulators in columns", False),
        ("rows genes affected/cols genes controlling", False),
        ("source", True),
    ],
)
def test_the_corner_settles_a_square_matrix(file, read, corner, in_rows):
    expected = {("A", "B"), ("B", "C")} if in_rows else {("B", "A"), ("C", "B")}
    with warnings.catch_warnings(action="error", category=BingoWarning):
        assert links(read(file(SQUARE.format(corner)))) == expected


@pytest.mark.parametrize("read", READERS[1:])
def test_a_guessed_direction_is_never_silent(file, read):
    with pytest.warns(BingoWarning, match="rows were taken"):
        assert links(read(file(SQUARE.format("")))) == {("A", "B"), ("B", "C")}
    with pytest.warns(BingoWarning, match="columns .* were taken for the regulators"):
        read(file(",Abf,Bas\n" + TALL))
    assert links(read(file(SQUARE.format("")), regulators=["B", "C"])) == {("B", "A"), ("C", "B")}
    one_column = ",A,B,C,D,E\nA,0,0,0,0,0\n" + "".join(f"{gene},1,0,0,0,0\n" for gene in "BCDE")
    with pytest.raises(InputError, match="first cell"):
        read(file(one_column))


def test_cues_that_disagree_are_refused(file):
    with pytest.raises(InputError, match="could name either"):
        read_network(file("TF,Abf,Bas\n" + TALL))
    with pytest.raises(InputError, match="disagree"):
        read_network(file(",Abf,Bas\n" + TALL), regulators=["Cdc"])
    with pytest.raises(InputError, match="does not show"):
        read_network(file(SQUARE.format("")), regulators=["C"])


def test_bare_pairs_follow_the_list_of_regulators(file):
    backwards = file("".join(f"G{number},Abf\n" for number in range(12)))
    with pytest.raises(InputError, match="targets first.*header"):
        read_network(backwards)
    with pytest.warns(BingoWarning, match="targets first"):
        read_links(backwards)
    with pytest.warns(BingoWarning, match="second column"):
        assert set(read_network(backwards, regulators=["Abf"])["regulator"]) == {"Abf"}
    with pytest.raises(InputError, match="targets first"):
        read_network(file(listed("Gene,Motif", "{t},{r}")))


@pytest.mark.parametrize("name", ["pvalue", "P.Value", "p_val_adj", "adj.P.Val", "q", "FDR", "binding_pval", "E-value"])
def test_p_values_are_never_probabilities(file, name):
    path = file(f"TF,Target,{name},logFC\nA,B,0.1,0.5\nA,C,1e-9,0.25\n")
    with pytest.raises(InputError, match="not a probability of the link"):
        read_prior(path)
    assert list(read_links(path)["value"]) == [2, 10]
    with pytest.warns(BingoWarning, match="1 of the 2 rows"):
        assert list(read_network(path)["weight"]) == [2, 10]


def test_p_values_under_other_names(file):
    assert list(read_network(file("TF,Target,-log10(p)\nA,B,1\nA,C,9\n"))["weight"]) == [2, 10]
    assert list(read_links(file("Regulator,Target,MI,pvalue\nA,B,0.4,0\n"))["value"]) == [0.4]
    rows = "A,B,1e-5\nA,C,3e-8\nB,C,0.01\n"
    for read in (read_prior, read_network):
        with pytest.raises(InputError, match="p-values"):
            read(file(rows))
        with pytest.raises(InputError, match="matrix of p-values"):
            read(file("p-value,A,B,C,D\nA,1,0.01,0.5,0.2\n"))
    assert list(read_prior(file("TF,Target,probability\n" + rows))["probability"]) == [1e-5, 3e-8, 0.01]
    assert list(read_prior(file("TF,Target,pvalue,prob\nA,B,0.001,0.8\n"))["probability"]) == [0.8]


def test_signed_links_become_certain_only_with_a_warning(file):
    with pytest.warns(BingoWarning, match="made certain.*prior_network"):
        prior = read_prior(file("A\tB\tActivation\t1\nA\tB\tRepression\t2\nA\tC\tUnknown\t3\n"))
    assert prior.to_numpy().tolist() == [["A", "B", 1], ["A", "C", 1]]
    with pytest.raises(InputError, match="'-1' is not a probability"):
        read_prior(file("regulator,target,probability\nA,B,-1\n"))


def test_the_first_rank_is_the_best_and_no_probability(file):
    path = file("TF,target,rank\nA,B,1\nA,C,3\n")
    assert list(read_links(path)["value"]) == [0.5, 0.25]
    with pytest.raises(InputError, match="without probabilities"):
        read_prior(path)


def test_a_row_of_values_is_not_taken_for_a_header(file):
    with pytest.raises(InputError, match="cell B1.*full header"):
        read_network(file(TALL))
    with pytest.raises(InputError, match="cell A2.*names in the first column"):
        read_network(file("G1,G2,G3\n0,1,0\n0,0,1\n0,0,0\n"))


def test_a_list_of_genes_is_no_network(file):
    with pytest.raises(InputError, match="one column"):
        read_network(file("\nregulator\nAbf\nBas\n"))


def test_a_matrix_of_signs_is_not_taken_for_pairs(file):
    with pytest.raises(InputError, match="signs, not genes"):
        read_network(file("x,Abf,Bas\n" + TALL.replace("1", "+").replace("0", "-")))


@settings(derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    pairs=st.sets(st.tuples(st.integers(0, 2), st.integers(0, 7)), min_size=1),
    square=st.booleans(),
    flipped=st.booleans(),
    corner=st.booleans(),
    spelling=st.sampled_from(["Tav{}", "gene{}", "8100{}", "TF{}"]),
)
def test_a_random_matrix_comes_back_or_is_refused(file, pairs, square, flipped, corner, spelling):
    genes = [spelling.format(number) for number in range(8)]
    matrix = pd.DataFrame(0, genes if square else genes[:3], genes)
    for pair in pairs:
        matrix.iloc[pair] = 1
    matrix = (matrix.T if flipped else matrix).rename_axis(("target" if flipped else "regulator") if corner else None)
    try:
        found = read_network(file(matrix.to_csv()), regulators=genes[:3])
    except InputError:
        assert square and not corner
    else:
        assert links(found) == {(genes[regulator], genes[target]) for regulator, target in pairs}


@pytest.mark.parametrize(
    "text",
    [
        "Species\tSymbol\tEnsembl\tFamily\nMus\tAbf\tX1\tbZIP\nMus\tBas\tX2\t\n",
        "Species Symbol Family\nMus Abf bZIP\nMus Bas MYB\n",
        "Table S1\n\nFamily,Gene name\nbZIP,Abf\nMYB,Bas\n",
        ",Ensembl ID,HGNC symbol,DBD,Is TF?\n1,X1,Abf,bZIP,Yes\n2,X2,Cdc,None,No\n3,X3,Bas,MYB,Yes\n",
        "TF_ID\tGene_ID\tFamily\nt1\tAbf\tbZIP\nt2\tAbf\tbZIP\nt3\tBas\tMYB\n",
        "gene_id,symbol\nAbf,one\nBas,two\n",
        '"","x"\n"1","Abf"\n"2","Bas"\n',
        '"x"\n"1" "Abf"\n"2" "Bas"\n',
        '"x"\n"Abf"\n"Bas"\n',
        '"","x"\n"Abf",0.5\n"Bas",3\n',
        ",0\n0,Abf\n1,Bas\n",
        "1\tAbf\n2\tBas\n",
        "TF\nAbf\nBas\n",
        "Transcription factor\nAbf\nBas\n",
        "Abf\tTF\nBas\tTF\n",
        "Abf,0\nBas,1\n",
    ],
)
def test_tables_of_regulators(file, text):
    assert read_names(file(text)) == ["Abf", "Bas"]


def test_the_column_of_names_can_be_chosen_and_is_not_guessed(file):
    table = file("Organism,Handle,Family\nMus,Abf,bZIP\nMus,Bas,MYB\n")
    with pytest.raises(InputError, match="which column"):
        read_names(table)
    with pytest.raises(InputError, match="which column"):
        read_names(file("Family,Handle\nbZIP,Abf\nMYB,Bas\n", "other.csv"))
    assert read_names(table, column="handle") == ["Abf", "Bas"]
    with pytest.raises(InputError, match="no column 'gene'.*'Handle'"):
        read_names(table, column="gene")


@pytest.mark.parametrize("name", ["BH", "chip_p", "BH.Q"])
def test_short_names_of_p_values(tmp_path, name):
    (path := tmp_path / "links.csv").write_text(f"TF,target,{name}\nX,a,0.01\nX,b,0.04\n")
    assert read_network(path)["weight"].is_monotonic_decreasing
    with pytest.raises(InputError, match="not a probability"):
        read_prior(path)


def test_a_statistic_beside_p_values_is_no_probability(tmp_path):
    (path := tmp_path / "links.csv").write_text("TF,target,log2FC,padj\nX,a,0.5,0.01\nX,b,0.7,0.04\n")
    with pytest.raises(InputError, match=r"'log2FC'.*beside p-values"):
        read_prior(path)


def test_ids_beside_the_names_are_no_targets(tmp_path):
    (path := tmp_path / "human.source").write_text("X\t46\ta\t70\nX\t46\tb\t58\nmiR-1\tMIMAT04\tb\t58\n")
    assert read_network(path).to_numpy().tolist() == [["X", "a"], ["X", "b"], ["miR-1", "b"]]


def test_agi_is_a_heading(tmp_path):
    (path := tmp_path / "factors.csv").write_text("AGI,Family\nAT1G01060,MYB\nAT5G61380,PRR\n")
    assert read_names(path) == ["AT1G01060", "AT5G61380"]


def test_the_network_of_a_grnmap_workbook_is_not_its_fullest_sheet(tmp_path):
    expression = [["id", *[15] * 6, *[30] * 6], ["X", *range(12)], ["Y", *range(12)]]
    network = [["cols regulators/rows targets", "X", "Y"], ["X", 0, 0], ["Y", 1, 0]]
    path = workbook(tmp_path / "study.xlsx", {"wt_log2_expression": expression, "network": network})
    with pytest.warns(BingoWarning, match="sheet 'network'"):
        assert read_network(path).to_numpy().tolist() == [["X", "Y"]]


@pytest.mark.parametrize("heading", ["pvalue", "chip_p", "BH.Q"])
def test_weak_p_values_get_a_warning_under_any_of_their_names(csv, heading):
    with pytest.warns(BingoWarning, match="1 of the 2 rows .* above 0.05"):
        read_network(csv(f"regulator,target,{heading} / A,B,0.001 / A,C,0.9"))

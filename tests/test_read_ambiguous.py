"""Files with a second, wrong reading that would look plausible. Here " / " ends a line."""

import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from bingo_jax import InputError
from bingo_jax.io import read, read_names, read_network, read_prior

pytestmark = [pytest.mark.quick, pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")]
SERIES = "time,A,B,C / 0,1,2,3 / 1,1.5,2.5,3.5"


def matrix(*header_rows):
    width = header_rows[-1].count(",")
    rows = [",".join([gene, *(f"{start + j}.5" for j in range(width))]) for gene, start in (("A", 0), ("B", 10))]
    return " / ".join([*header_rows, *rows])


def layout(data):
    return {one.name: one.times.tolist() for one in data.series}


@pytest.mark.parametrize("names", [("IL-4", "IL-6"), ("dose_1", "dose_10"), ("Vitamin_A", "Vitamin_D"), ("35S", "WT")])
def test_conditions_that_look_like_replicates_or_times(csv, names):
    data = read(csv(matrix("gene," + ",".join(f"{time}h_{name}" for name in names for time in (0, 2)))))
    assert layout(data) == {name: [0, 2] for name in names}


@pytest.mark.parametrize("header", ["0h_WT_1,0h_WT_2,2h_WT_1,2h_WT_2", "0h_WT_17,0h_WT_18,2h_WT_19,2h_WT_20"])
def test_endings_read_as_replicates_are_reported(csv, header):
    data = read(csv(matrix(f"gene,{header}")))
    assert layout(data) == {"WT": [0, 0, 2, 2]}
    assert "read as replicates" in data.summary()


def test_of_two_times_in_a_name_the_one_that_varies_counts(csv):
    assert layout(read(csv(matrix("gene,0h_7d,2h_7d,4h_7d")))) == {"7d": [0, 2, 4]}
    with pytest.raises(InputError, match="B1.*two times"):
        read(csv(matrix("gene,0h_7d,2h_7d,0h_9d,2h_9d")))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ((",0h,,2h,,4h,", "gene,1,2,1,2,1,2"), {"1": [0, 0, 2, 2, 4, 4]}),
        ((",Control,,,Heat,,", "gene,0h,2h,4h,0h,2h,4h"), {"Control": [0, 2, 4], "Heat": [0, 2, 4]}),
        (("gene,Control,,Heat,", ",0h,2h,0h,2h"), {"Control": [0, 2], "Heat": [0, 2]}),
    ],
)
def test_a_header_of_two_rows_with_merged_cells(csv, rows, expected):
    data = read(csv(matrix(*rows)))
    assert (layout(data), data.genes) == (expected, ("A", "B"))


def test_a_title_with_commas(csv):
    data = read(csv("Heat shock, 37C, March 2024 / time,A,B,C,D,E / 0,1,2,3,4,5 / 1,2,3,4,5,6"))
    assert data.genes == tuple("ABCDE")


@pytest.mark.parametrize("control", [None, "ctrl"])
def test_a_file_for_each_condition(csv, control):
    files = [csv(f"condition,time,A,B / {name},0,1,2 / {name},1,3,4", f"{name}.csv") for name in ("ctrl", "heat")]
    assert [list(one.inputs) for one in read(*files, control=control).series] == [[], ["heat"]]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("sample,A,B,C / siC,1,2,0.1 / siA,0.1,2,3 / siB,1,0.1,3", "A2.*perturbs 'A'.*'siC'"),
        ("strain,A,B,C / WT,1,2,3 / Ako,0,2,3 / Bko,1,0,3", "A2.*'WT'"),
        ("gene,A,B,C / A,0,1.1,1.2 / B,2.1,0,2.2 / C,3.1,3.2,0", "A1.*Transpose"),
    ],
)
def test_knockouts_are_not_assigned_against_the_evidence(csv, table, message):
    with pytest.raises(InputError, match=message):
        read(csv(SERIES), knockouts=csv(table, "ko.csv"))


@pytest.mark.parametrize("labels", [("gene", "A", "B", "C"), ("sample", "siA", "siB", "siC")])
def test_square_knockouts_with_agreeing_labels(csv, labels):
    table = "{},A,B,C / {},0,2.1,3.1 / {},1.1,0,3.2 / {},1.2,2.2,0".format(*labels)
    states = read(csv(SERIES), knockouts=csv(table, "ko.csv")).steady_states
    assert [state.knocked_out for state in states] == [("A",), ("B",), ("C",)]


def test_columns_for_both_knockouts_and_knockdowns(csv):
    series = "knocked_out,knocked_down,time,A,B,C / A,,0,0,2,3 / A,,1,0,3,4 / ,B,0,1,1,3 / ,B,1,2,1,4"
    data = read(csv(series), knockouts=csv("knocked_out,knocked_down,A,B,C / A,,0,2,3 / ,B,1,1,3", "ko.csv"))
    assert [one.knocked_out for one in data.series] == [("A",), ("B",)]
    assert [(one.knocked_out, one.knocked_down) for one in data.steady_states] == [(("A",), ()), ((), ("B",))]


def test_a_sheet_is_joined_by_sample_and_not_by_row_number(csv):
    sheet = csv('"",sample,time / 1,4,0 / 2,3,1 / 3,2,2 / 4,1,3', "sheet.csv")
    assert_array_equal(read(csv(matrix("gene,1,2,3,4")), samples=sheet).series[0].values[:, 0], [3.5, 2.5, 1.5, 0.5])


def test_numbered_time_points_beside_hours(csv):
    sheet = csv("sample,timepoint,hours / a,T1,0 / b,T2,1 / c,T3,6", "sheet.csv")
    with pytest.raises(InputError, match="C1.*second time column"):
        read(csv(matrix("gene,a,b,c")), samples=sheet)
    assert layout(read(csv(matrix("gene,a,b,c")), samples=sheet, time="hours")) == {"1": [0, 1, 6]}


@pytest.mark.parametrize("header", ["target_id,regulator", "gene,TF", "target gene,regulator gene"])
def test_a_prior_with_its_targets_first(csv, header):
    assert read_prior(csv(f"{header},probability / A,B,0.9")).iloc[0].tolist() == ["B", "A", 0.9]


def test_a_lone_bad_link_is_no_header(csv):
    with pytest.raises(InputError, match="C1.*'high'"):
        read_prior(csv("G5,G6,high"))


def test_descriptions_do_not_stand_in_for_repeated_names(csv):
    with pytest.raises(InputError, match="'YAL1' appears more than once"):
        read(csv("ORF,description,0h,1h / YAL1,kinase,1,2 / YAL1,kinase probe 2,3,4 / YAL2,unknown,5,6"))


@pytest.mark.parametrize("column", ["gene", "name", "Target Name"])
def test_a_long_table_keeps_its_genes_and_strains(csv, column):
    rows = [f"{gene},{strain},{time},1.5" for gene in "AB" for strain in ("wt", "mut") for time in (0, 1)]
    data = read(csv(" / ".join([f"{column},strain,time,RQ", *rows])))
    assert (data.genes, data.inputs) == (("A", "B"), ("mut",))


def test_notes_name_only_what_the_file_holds(csv):
    assert read(csv(matrix("gene,0h,1h,2h"))).notes == ()
    assert "'GRCh38_start'" in read(csv(matrix("gene,GRCh38_start,0h,1h,2h"))).summary()
    assert "rename it if it is a gene" in read(csv("time,lacZ,rep / 0,1,0.3 / 1,2,0.8")).summary()


@pytest.mark.parametrize("apart", [False, True], ids=["a column", "a table"])
def test_cells_and_a_time_series_together(csv, apart):
    cells = pd.DataFrame(np.random.default_rng(0).random((200, 4)), columns=["A", "B", "C", "pt"]).rename("c{}".format)
    pseudotime = cells.pop("pt") if apart else "pt"
    data = read(cells, csv(SERIES), pseudotime=pseudotime)
    assert [len(one.times) > 2 for one in data.series] == [True, False]
    assert "unit of the other series" in data.summary()


def test_numbers_as_gene_names_in_an_index():
    assert read(pd.DataFrame({"0h": [0.5, 1], "1h": [2, 3.5]}, [7157, 672])).genes == ("7157", "672")


def test_a_name_with_a_comma(csv):
    assert read_names(csv("ARG5,6 / G5 / G6")) == ["ARG5,6", "G5", "G6"]


def test_a_sheet_of_a_gzipped_workbook(csv, tmp_path):
    pd.read_csv(csv(SERIES)).to_excel(tmp_path / "book.xlsx", sheet_name="Data", index=False)
    (tmp_path / "book.xlsx.gz").write_bytes(gzip.compress((tmp_path / "book.xlsx").read_bytes()))
    assert read(f"{tmp_path}/book.xlsx.gz#Data").genes == ("A", "B", "C")


@pytest.mark.parametrize("as_frame", [False, True])
def test_an_accent_in_either_encoding_is_one_label(tmp_path, as_frame):
    frame = pd.DataFrame(
        {"series": ["\u00e9t\u00e9"] * 2 + ["e\u0301te\u0301"] * 2, "time": range(4), "A": [1.5, 2, 3, 5], "B": 0.5}
    )
    frame.to_csv(tmp_path / "table.csv", index=False)
    assert layout(read(frame if as_frame else tmp_path / "table.csv")) == {"\u00e9t\u00e9": [0, 1, 2, 3]}


def test_a_list_of_links_in_which_spaces_part_quoted_names(csv):
    links = read_network(csv('"regulator" "target" / "1" "A" "B" / "2" "A" "C d"'))
    assert links[["regulator", "target"]].to_numpy().tolist() == [["A", "B"], ["A", "C d"]]

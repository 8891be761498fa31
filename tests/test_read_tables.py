"""Layouts of tables, and what their columns say about series, replicates, inputs and knockouts."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from bingo_jax import InputError
from bingo_jax.io import read
from bingo_jax.io.designs.names import split_sample_names
from bingo_jax.io.tables import frame_table

pytestmark = pytest.mark.quick

DREAM = '"Time"\t"G1"\t"G2"\n\n0\t0.1\t0.2\n50\t0.3\t0.4\n\n0\t0.5\t0.6\n50\t0.7\t0.8\n100\t0.9\t0.25\n'
MATRIX = "gene,s1,s2,s3,s4,s5\nA,0.1,0.2,0.3,0.4,0.5\nB,1.1,1.2,1.3,1.4,1.5\n"
SHEET = "Library,hours,Regimen,batch\ns5,4,heat,x\ns1,0,plain,x\ns2,2,plain,y\ns3,4,plain,x\ns4,2,heat,y\n"


@pytest.fixture
def file(tmp_path):
    def write(text, name="data.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def by_name(data):
    return {one.name: one for one in data.series}


@pytest.mark.parametrize(
    "text",
    [
        "time,A,B\n0,0.5,1.5\n2,,2.5\n5,0.75,3.5\n",
        "Time (h),A,B\n0,0.5,1.5\n120min,,2.5\n5h,0.75,3.5\n",
        ",time,A,B\n0,0,0.5,1.5\n1,2,,2.5\n2,5,0.75,3.5\n",
        "time,A,B\n1,0,0.5,1.5\n2,2,,2.5\n3,5,0.75,3.5\n",
        "# time A B\n0 0.5 1.5\n2 nan 2.5\n5 0.75 3.5\n",
        "time,0,2,5\nA,0.5,,0.75\nB,1.5,2.5,3.5\n",
        "sample,1,2,3\ntime,0,2,5\nA,0.5,,0.75\nB,1.5,2.5,3.5\n",
        "gene,0,2,5\nA,0.5,,0.75\nB,1.5,2.5,3.5\n",
        "0h,2h,5h\nA,0.5,NA,0.75\nB,1.5,2.5,3.5\n",
        "description,symbol,length,5h,0h,120min\nkinase,A,900,0.75,0.5,\nfactor,B,800,3.5,1.5,2.5\n",
        "sample,A,B\nt0,0.5,1.5\nt2,,2.5\nt5,0.75,3.5\n",
        "gene,time,value\nA,0,0.5\nA,5,0.75\nB,0,1.5\nB,2,2.5\nB,5.0,3.5\n",
        "Time,Gene,Replicate,dCt\n0,A,1,0.5\n0,B,1,1.5\n2,B,1,2.5\n5,A,1,0.75\n5,B,1,3.5\n",
    ],
)
def test_every_layout_gives_the_same_series(file, text):
    data = read(file(text))
    (series,) = data.series
    assert data.genes == ("A", "B")
    assert_array_equal(series.times, [0, 2, 5])
    assert_array_equal(series.values, [[0.5, 1.5], [np.nan, 2.5], [0.75, 3.5]])


def test_dataframes_keep_every_digit_and_are_not_changed():
    frame = pd.DataFrame({"time": [0, 1, 2], "A": [0.1 + 0.2, 1e-300, np.pi], "B": [1.234, None, 2.5]})
    before = frame.copy()
    for source in (
        frame,
        frame.set_index("time"),
        frame.set_index("time").T,
        frame.melt("time", var_name="gene"),
    ):
        assert_array_equal(read(source).series[0].values, frame[["A", "B"]])
    pd.testing.assert_frame_equal(frame, before)


def test_levels_of_column_labels_make_a_sample_name():
    columns = pd.MultiIndex.from_product([["mock", "drug"], ["0h", "1h"]])
    assert read(pd.DataFrame([[0.1, 0.2, 0.3, 0.4]], index=["A"], columns=columns)).inputs == ("drug",)


def test_durations_become_hours():
    frame = pd.DataFrame({"time": pd.to_timedelta(["0min", "90min"]), "A": [0.5, 1.5]})
    assert_array_equal(read(frame).series[0].times, [0, 1.5])


def test_a_gene_named_like_a_unit_is_not_the_time(file):
    assert read(file("gene,0h,1h\nHr,0.5,1.5\nT,2.5,3.5\n")).genes == ("Hr", "T")
    assert read(file("time,Hr,T\n0,0.5,1.5\n1,2.5,3.5\n")).genes == ("Hr", "T")


def test_dream4_series_each_get_their_own_perturbation(file):
    first, second = read(file(DREAM, "timeseries.tsv"), perturbed_until="50").series
    assert_array_equal(first.values, [[0.1, 0.2], [0.3, 0.4]])
    assert {name: list(u) for name, u in second.inputs.items()} == {"perturbation 2": [1, 0, 0]}
    assert list(first.inputs) == ["perturbation 1"]


def test_repeated_times_without_blank_lines_are_replicates(file):
    data = read(file(DREAM.replace("\n\n", "\n")))
    assert_array_equal(data.series[0].times, [0, 0, 50, 50, 100])
    assert "add a 'series' column" in data.summary()


def test_replicate_labels_matter_only_when_followed(file):
    rows = "time,replicate,A\n0,{},0.1\n0,{},0.2\n1,1,0.3\n1,2,0.4\n1,3,0.5\n2,3,0.6\n"
    plain, swapped = file(rows.format(1, 2)), file(rows.format(2, 1), "swapped.csv")
    assert_array_equal(read(plain).series[0].values, read(swapped).series[0].values)
    assert len(read(plain).series) == 1
    assert_array_equal(by_name(read(swapped, series="replicate"))["1"].values[:, 0], [0.2, 0.3])


def test_long_tables_keep_unequal_replicates_and_series(file):
    rows = ["a,A,0,1.5", "a,A,0,2.5", "a,B,0,3.5", "a,A,1,4.5", "a,B,1,5.5", "b,A,0,6.5", "b,A,1,7.5"]
    a, b = read(file("\n".join(["series,gene,time,value", *rows]))).series
    assert_array_equal(a.values, [[1.5, 3.5], [2.5, np.nan], [4.5, 5.5]])
    assert_array_equal(b.values, [[6.5, np.nan], [7.5, np.nan]])


def test_named_columns_and_inputs(file):
    text = "run,age,light,heat,A\nx,0,0,on,0.5\nx,1,2,off,0.6\ny,0,1,off,0.7\ny,1,1,off,0.8\n"
    data = read(file(text), time="Age", series="run", inputs="light, heat")
    assert (data.genes, data.inputs) == (("A",), ("light", "heat"))
    assert {name: list(u) for name, u in by_name(data)["x"].inputs.items()} == {
        "light": [0, 2],
        "heat": [1, 0],
    }


def test_knocked_out_column(file):
    rows = [f'{t},"{genes}",0.5,1.5' for genes in ("", "B", "b; A") for t in (0, 1)]
    data = read(file("\n".join(["time,knocked_out,A,B", *rows])))
    assert {one.name: one.knocked_out for one in data.series} == {
        "wild type": (),
        "B knockout": ("B",),
        "A+B knockout": ("A", "B"),
    }
    assert read(file("time,knocked_out,A,B\n0,B,0.5,0\n1,B,1.5,0\n")).series[0].knocked_out == ("B",)


def test_several_files_are_matched_by_gene_and_named_apart(file):
    one, two = file("time,A,B\n0,1,2\n1,3,4\n", "one.csv"), file("time,B,A\n0,2,1\n1,4,3\n", "two.csv")
    data = read(one, two, perturbed_until=1)
    assert_array_equal(data.series[0].values, data.series[1].values)
    assert data.inputs == ("perturbation one/1", "perturbation two/1")
    assert len(read([one, one], perturbed_until=1).inputs) == 2
    with pytest.raises(InputError, match=r"three.csv.*one.csv.*has 'C' and lacks 'B'"):
        read(one, file("time,A,C\n0,1,2\n1,3,4\n", "three.csv"))
    with pytest.raises(InputError, match="in minutes and .* in hours"):
        read(file("time,A\n0h,1\n1h,2\n", "one.csv"), file("time (min),A\n0,1\n30,2\n", "two.csv"))


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("Control 2h_2", ("Control", "2h", "2")),
        ("30min", ("", "30min", "")),
        ("WT0.5h.rep3", ("WT", "0.5h", "3")),
        ("rep1_drug-10uM-24hr", ("drug-10uM", "24hr", "1")),
        ("day3_KO_b", ("KO", "day3", "b")),
        ("T10_r2", ("", "10", "2")),
        ("X0h.1", ("", "0h", "1")),
        ("1h30min", ("", "1h30min", "")),
        ("2h_35S", ("35S", "2h", "")),
        ("sample12", None),
    ],
)
def test_sample_names(name, parts):
    assert split_sample_names(frame_table(pd.DataFrame({name: [1]}), "", [])).get(0) == parts


def test_conditions_in_column_names_share_a_baseline(file):
    data = read(file("gene,0h_1,0h_2,Control 30min_1,Control 2h_1,TNF 2h_1\nTNF,0.1,0.2,0.3,0.4,0.5\n"))
    control, treated = data.series
    assert_array_equal(control.times, [0, 0, 0.5, 2])
    assert_array_equal(treated.values[:, 0], [0.1, 0.2, 0.5])
    assert not control.inputs
    assert_array_equal(treated.inputs["TNF (condition)"], [1, 1, 1])
    assert "converted to hours" in data.summary()


@pytest.mark.parametrize("turned", [False, True])
def test_sample_sheet_is_joined_by_name(file, turned):
    matrix = pd.read_csv(file(MATRIX), index_col=0)
    data = read(matrix.T if turned else matrix, samples=file(SHEET, "sheet.csv"), control="plain")
    series = by_name(data)
    assert_array_equal(series["plain"].values[:, 0], [0.1, 0.2, 0.3])
    assert_array_equal(series["heat"].values[:, 0], [0.1, 0.4, 0.5])
    assert data.inputs == ("heat",) and not series["plain"].inputs
    assert series["heat"].covariates["batch"].tolist() == ["x", "y", "x"]
    assert "unused columns" not in data.summary()
    assert "baseline at time 0 is shared with 'heat'" in data.summary()


def test_sheet_of_words_with_no_corner_and_unlisted_samples(file):
    data = read(file(MATRIX), samples=file(",harvest,arm\ns1,0h,mock\ns2,1h,mock\ns3,1h,drug\n", "sheet.csv"))
    assert data.inputs == ("drug",)
    assert "'s4', 's5'" in data.summary()


def test_long_table_with_a_sheet(file):
    long = pd.read_csv(file(MATRIX)).melt("gene", var_name="sample")
    data = read(long, samples=file(SHEET, "sheet.csv"), control="plain")
    assert_array_equal(by_name(data)["heat"].values[:, 1], [1.1, 1.4, 1.5])


def test_a_shared_baseline_takes_the_inputs_of_its_series(file):
    text = "condition,time,dose,A\nmock,0,0,0.1\nmock,1,0,0.2\ndrug,1,5,0.3\n"
    assert_array_equal(by_name(read(file(text), inputs=["dose"]))["drug"].inputs["dose"], [5, 5])


@pytest.mark.parametrize(
    ("sheet", "options", "message"),
    [
        (SHEET.replace("s5", "s9"), {}, r"sheet.csv, cell A2.*'s9' is not in .*data.csv"),
        (SHEET.replace("s5", "s1"), {}, "'s1' is listed twice"),
        (SHEET.replace("\ns", "\nlib"), {}, "No column of .*sheet.csv.*lib5.*'s1'"),
        (SHEET, {"control": "mock"}, "control 'mock' is not a condition.*'plain', 'heat'"),
        (SHEET.replace("hours", "x"), {}, "no column called 'time'"),
    ],
)
def test_sheet_conflicts(file, sheet, options, message):
    with pytest.raises(InputError, match=message):
        read(file(MATRIX), samples=file(sheet, "sheet.csv"), **options)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,A\n0,1\nlate,2\n", {}, "cell A3.*'late' is not a number"),
        ("time,A\n0,1\n,2\n", {}, "cell A3.*time is missing"),
        ("time,A\n0,1\n2024-03-01,2\n", {}, "cell A3.*time since the start"),
        ("time,A\n0,1\n30,2\n1h,3\n", {}, "cell A3.*'30' has no unit"),
        ("gene,0,30,1h\nA,1,2,3\n", {}, "cell C1.*'30' has no unit"),
        ("gene,0h,1h,WT_3\nA,1,2,3\n", {}, "cell D1.*'WT_3' holds no time"),
        ("time,A\n0,1\n1,-inf\n", {}, "cell B3.*infinite"),
        (
            "Title\n\ntime,A,B\n0,1,2\n1,3,low\n",
            {},
            "cell C5.*'low' of 'B' is not a number.*leave the cell empty",
        ),
        ("gene,0h,1h\nA,1,2\nB,n.d.,3\n", {}, "cell B3.*'n.d.' of 'B'"),
        ("time,A\n0,1\n1,1_2\n", {}, "cell B3.*not a number"),
        ("time,A,A\n0,1,2\n1,3,4\n", {}, "cell C1.*'A' appears more than once"),
        ("gene,0h,1h\nA,1,2\nA,3,4\n", {}, "cell A3.*'A' appears more than once"),
        ("gene,0h,1h\nA,1,2\n2-Sep,3,4\n", {}, "cell A3.*looks like a date.*as text"),
        ("gene,0h,1h\nA,1,2\nB,1,2\n45537,3,4\n", {}, "cell A4.*looks like a date"),
        ("time,A,\n0,1,2\n1,3,4\n", {}, "cell C1.*no gene name"),
        ("time,A,B\n0,1,2\n1,3\n2,4,5\n", {}, "row 3.*ends after 2 of 3"),
        ('time,A\n0,"1\n1,2\n', {}, "row 2 opens a quotation mark"),
        ("time,A\n0,1\n0,2\n", {}, "too few time points"),
        ("time,A\n", {}, "no data"),
        ("gene\nTotal\n0\n1\n", {}, "no measurements"),
        ("\n", {}, "is empty"),
        ("A,B,C\n0.1,1,2\n0.2,3,4\n0.3,5,6\n", {}, "no time column"),
        ("0,0.5,0.7\n1,0.6,0.8\n2,0.4,0.3\n", {}, "no time column"),
        ("series,time,A\na,0,1\n,1,2\n", {}, "cell A3.*series is not named"),
        ("time,knocked_out,A\n0,Z,1\n1,Z,2\n", {}, "cell B2.*'Z' is not among the genes"),
        ("series,time,knocked_out,A\na,0,A,1\na,1,,2\n", {}, "cell C3.*change within a series"),
        ("time,u,A\n0,1,1\n1,,2\n", {"inputs": "u"}, "cell B3.*input 'u' is missing"),
        ("time,A\n0,1\n1,2\n", {"inputs": "light"}, "no column 'light', which `inputs` names"),
        ("time,A\n0,1\n1,2\n", {"time": "age"}, "no column 'age', which `time` names"),
        ("time,A\n0,1\n1,2\n", {"layer": "raw"}, "`layer` does not apply"),
        ("time,genotype,treatment,A\n0,a,x,1\n1,a,y,2\n0,b,x,1\n", {}, "too few time points in series 'b x'"),
    ],
)
def test_errors_name_the_file_and_the_place(file, text, options, message):
    with pytest.raises(InputError, match=message) as caught:
        read(file(text), **options)
    assert "data.csv" in str(caught.value)


def test_bad_arguments(file, tmp_path):
    for source, message in ((tmp_path / "no.csv", "does not exist"), (tmp_path, "folder"), (3, "type int")):
        with pytest.raises(InputError, match=message):
            read(source)
    for until in ("soon", 0):
        with pytest.raises(InputError, match="perturbed_until"):
            read(file(DREAM), perturbed_until=until)


def test_constant_and_empty_genes_are_kept_for_the_model_to_name(file):
    assert read(file("time,A,flat,gone\n0,0.5,1,\n1,0.7,1,NA\n")).genes == ("A", "flat", "gone")


def test_genes_are_chosen_by_list_or_by_file(file):
    table = file("time,A,B,C\n0,0.5,1,2\n1,0.7,3,4\n")
    for genes in ("A,C", ["C", "A"], file("A\nC\n", "genes.txt")):
        assert_array_equal(read(table, genes=genes).series[0].values, [[0.5, 2], [0.7, 4]])
    with pytest.raises(InputError, match="'x'.*'A'"):
        read(table, genes="x")


def test_benchmark_tables(shared):
    dream = read(shared / "dream4/size10_1/timeseries.tsv", perturbed_until=500)
    assert [one.values.shape for one in dream.series] == [(21, 10)] * 5
    assert dream.series[0].values[1, 0] == 0.3257748
    assert dream.series[4].inputs["perturbation 5"].sum() == 10
    yeast = shared / "yeast_rapamycin/timeseries.csv"
    assert read(yeast).series[0].values.shape == (97 * 6, 100)
    assert len(read(yeast, series="replicate").series) == 97
    assert not read(shared / "irma/averaged.csv").inputs

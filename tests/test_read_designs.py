"""Covariates, crossed conditions, text inputs and knockdowns, in a series and in the files. " / " ends a line."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bingo_jax import BingoWarning, Dataset, InputError, Robust, TimeSeries, read
from bingo_jax.cli.arguments import parse
from bingo_jax.data.networks import with_genes
from bingo_jax.data.study import make_study
from bingo_jax.engine.identity import first_difference, identify_problem
from bingo_jax.posterior.files import _pack_data, _unpack_data
from bingo_jax.validation import _without_series

pytestmark = pytest.mark.quick
PLAIN = (
    "sample,time,Batch,donor,rin,sex,A,B / s1,0,1,1,7.5,F,.1,1.1 / s2,0,2,2,8,M,.2,1.2"
    " / s3,1,2,1,,F,.3,1.3 / s4,1,3,2,9.5,m,.4,1.4"
)
CROSSED = (
    "genotype,treatment,time,batch,A / WT,mock,-1,a,.5 / WT,mock,0,b,1.5 / WT,mock,1,a,2.5 / WT,drug,1,c,3.5"
    " / phyB,mock,-1,a,4.5 / phyB,mock,0,d,5.5 / phyB,mock,1,a,6.5 / phyB,drug,1,c,7.5"
)


def lists(columns):
    return {name: column.tolist() for name, column in columns.items()}


def inputs(data):
    return {one.name: lists(one.inputs) for one in data.series}


def contents(series):
    return repr(vars(series))


def full_series():
    return TimeSeries(
        pd.DataFrame({"A": [3.0, 1, 2], "B": [6.0, 4, 5]}),
        [2, 0, 1],
        {"u": [1, 0, 0]},
        "A",
        "one",
        knocked_down="B",
        covariates={"batch": ["z", None, "y"], "rin": [9, 7, np.nan], "sex": "F"},
        depth=[3, 1, 2],
        sample_names=["s3", "s1", "s2"],
    )


def test_what_a_series_says_of_its_rows_is_sorted_and_taken_with_them():
    series = full_series()
    assert series.covariates["batch"].tolist() == ["", "y", "z"]
    assert_array_equal(series.covariates["rin"], [7, np.nan, 9])
    assert (series.knocked_out, series.knocked_down, series.silenced) == (("A", "B"), ("B",), ("A",))
    part = series.take([2, 0])
    assert lists(part.covariates) == {"batch": ["", "z"], "rin": [7, 9], "sex": ["F", "F"]}
    assert (part.depth.tolist(), part.sample_names.tolist(), part.genes) == ([1, 3], ["s1", "s3"], ("A", "B"))


def test_rebuilding_a_series_loses_nothing():
    data = Dataset(full_series())
    stored = _unpack_data(*_pack_data(data))
    padded = with_genes(with_genes(data, ["A", "B", "C"]), ["A", "B"])
    twice = data.replace(series=[data.series[0], data.series[0].replace(name="again")])
    (held_out,) = _without_series(twice, twice.series[0]).ahead
    for other in (data.series[0].replace(), stored.series[0], padded.series[0], held_out):
        assert contents(other) == contents(data.series[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": ["batch"]}, "Name each one"),
        ({"covariates": {"batch": ["a", "b", "c"]}}, "3 values of the covariate 'batch'.*2 rows"),
        ({"covariates": {"rin": [1, np.inf]}}, "'rin'.*infinite"),
        ({"depth": [1, 0]}, "Row 2.*depth 0"),
        ({"sample_names": "ab"}, "`sample_names`.*2 rows"),
    ],
)
def test_bad_descriptions_of_rows(options, message):
    with pytest.raises(InputError, match=message):
        TimeSeries([[1.0], [2.0]], [0, 1], **options)


def test_a_covariate_is_text_everywhere_if_anywhere():
    given = [{"lot": [1, np.nan]}, {"lot": "x"}, {}]
    series = [TimeSeries([[1.0], [2.0]], [0, 1], covariates=one) for one in given]
    data = Dataset(series)
    assert [lists(one.covariates) for one in data.series] == [{"lot": ["1", ""]}, {"lot": ["x", "x"]}, {}]
    assert series[0].covariates["lot"].dtype == float
    assert "covariate 'lot': 2 levels, '1', 'x'; missing in 3 of 6 samples" in data.summary()


@pytest.mark.filterwarnings("ignore:The data have 2 intervals")
def test_covariates_knockdowns_and_depths_have_digests_of_their_own():
    def identity(**changes):
        return identify_problem(make_study(Dataset(full_series().replace(**changes))), "robust", Robust())

    new = {
        "covariates": {"covariates": {"batch": ["z", "y", "y"]}},
        "knockdowns": {"knocked_down": ()},
        "sequencing depths": {"depth": None},
    }
    earlier = {name: value for name, value in identity().items() if name not in new}
    for name, changes in new.items():
        assert first_difference(identity(), identity(**changes)) == f"the {name}"
        assert first_difference(earlier, identity(**changes)) is None
    assert first_difference(identity(), identity(sample_names=None)) is None


def test_counts_record_their_depth():
    counts = np.outer([1, 4, 2, 0.5, 0.25], np.arange(100, 2100, 100))
    raw = Dataset([TimeSeries(counts[:2], [0, 1]), TimeSeries(counts[2:], [0, 1, 2])])
    for data in (read(raw, counts=True), read(read(raw, counts="depth"), counts="log")):
        assert_allclose(np.concatenate([one.depth for one in data.series]), [1, 4, 2, 0.5, 0.25])
    assert read(raw, counts="log").series[0].depth.tolist() == [1, 1]
    assert read(raw, counts=False).series[0].depth is None


@pytest.mark.parametrize("layout", ["plain", "turned", "long", "sheet", "anndata"])
def test_covariates_in_every_layout(csv, layout):
    table = pd.read_csv(csv(PLAIN))
    about, options = table.drop(columns=["A", "B"]), {}
    if layout == "turned":
        table = table.set_index("sample").T
    elif layout == "long":
        table = table.melt(list(about), var_name="gene")
    elif layout == "sheet":
        table, options = table.set_index("sample")[["A", "B"]].T, {"samples": about[::-1]}
    elif layout == "anndata":
        table = pytest.importorskip("anndata").AnnData(table[["A", "B"]].to_numpy(), about.set_index("sample"))
        table.var_names = ["A", "B"]
    data = read(table, covariates="donor, rin,sex", **options)
    (series,) = data.series
    assert (data.genes, data.inputs) == (("A", "B"), ())
    assert_array_equal(series.covariates.pop("rin"), [7.5, 8, np.nan, 9.5])
    assert lists(series.covariates) == {"donor": list("1212"), "sex": list("FMFM"), "batch": list("1223")}
    assert series.sample_names.tolist() == ["s1", "s2", "s3", "s4"]


@pytest.mark.parametrize(
    ("options", "found"),
    [
        ({}, ("batch",)),
        ({"covariates": ()}, ()),
        ({"covariates": "none"}, ()),
        ({"covariates": "none,sex"}, ("sex",)),
        ({"covariates": "BATCH"}, ("batch",)),
        ({"series": "donor", "covariates": "donor"}, ("donor", "batch")),
        ({"series": "donor", "inputs": "batch"}, ()),
    ],
)
def test_the_batch_is_used_unless_declined(csv, options, found):
    assert read(csv(PLAIN), **options).covariates == found


def test_the_flag():
    assert parse(["check", "a.csv", "--covariates", "sex,donor"]).covariates == "sex,donor"


@pytest.mark.parametrize(
    ("cells", "labels"),
    [([3, 7] * 15, True), ([*range(1, 16)] * 2, True), ([*range(20, 50, 2)] * 2, False), (range(30), False)],
)
def test_whole_numbers_as_labels_or_amounts(cells, labels):
    data = read(pd.DataFrame({"time": range(30), "x": cells, "A": 0.5}), covariates="x")
    assert (data.series[0].covariates["x"].dtype.kind == "U") == labels


def test_a_covariate_is_no_condition_time_or_gene(csv):
    table = csv("hours,day,group,rin,A / 0,1,control,7.5,.1 / 1,2,b,8,.2")
    data = read(table, covariates="day,group,rin", wildtype=csv("rin,A / 7,.3", "wild.csv"))
    assert (data.genes, data.inputs, len(data.series)) == (("A",), (), 1)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PLAIN, {"covariates": "age"}, "no column 'age', which `covariates` names"),
        (PLAIN, {"covariates": "Sex", "inputs": "sex"}, "both `covariates` and `inputs`"),
        (PLAIN, {"covariates": "rin", "time": "rin"}, "both `covariates` and `time`"),
        (PLAIN, {"covariates": "time"}, "never the time"),
        (PLAIN.replace("9.5", "high"), {"covariates": "rin"}, "cell E5.*'high'"),
        (CROSSED, {"control": "WT,sham"}, "control 'sham' is not a condition"),
        (CROSSED, {"control": "WT,phyB"}, "both in the column 'genotype'"),
        (CROSSED.replace("WT,mock,0", ",mock,0"), {}, "cell A3.*genotype is missing"),
        ("time,u,A / 0,1,.1 / 1,2,.2 / 2,l,.3", {"inputs": "u"}, "cell B4.*not a number"),
        ("time,u,A / 0,red,.1 / 1,,.2", {"inputs": "u"}, "cell B3.*missing"),
        ("series,time,u,A / a,0,red,.1 / a,0,blue,.2 / a,1,red,.3", {"inputs": "u"}, "differs between replicates"),
    ],
)
def test_refusals(csv, text, options, message):
    with pytest.raises(InputError, match=message):
        read(csv(text), **options)


def test_arrays_have_no_columns_to_name():
    with pytest.raises(InputError, match="`covariates` does not apply"):
        read([np.ones((2, 2)) / 2], times=1, covariates="sex")
    assert read([np.ones((2, 2)) / 2], times=1, covariates="none").covariates == ()


def test_a_column_means_the_same_in_all_files(csv):
    first = csv("time,batch,rin,light,A / 0,1,8,red,.1 / 1,1,8,red,.2", "a.csv")
    second = csv("time,rin,light,A / 0,7.5,Blue,.3 / 1,9,Blue,.4", "b.csv")
    data = read(first, second, covariates="rin", inputs="light")
    assert [lists(one.covariates) for one in data.series] == [{"rin": [8, 8], "batch": ["1", "1"]}, {"rin": [7.5, 9]}]
    assert inputs(data) == {"a/1": {"light_red": [1, 1]}, "b/1": {}}


def test_batches_of_assays_do_not_tear_the_samples_of_a_long_table(csv):
    data = read(csv("gene,time,batch,value / A,0,1,.1 / A,1,1,.2 / B,0,2,.3 / B,1,2,.4"))
    assert data.series[0].values.shape == (2, 2)
    assert "unused columns: 'batch'" in data.summary()


def test_the_order_of_rows_has_no_effect_on_equal_replicates(csv):
    table = pd.read_csv(csv(CROSSED + " / WT,mock,0,a,1.5 / WT,drug,1,a,3.5"))
    assert [*map(contents, read(table).series)] == [*map(contents, read(table[::-1]).series)]


def test_genotype_and_treatment(csv):
    data = read(csv(CROSSED))
    assert inputs(data) == {
        "WT drug": {"drug": [1, 1]},
        "WT mock": {},
        "phyB drug": {"phyB": [1, 1], "drug": [1, 1]},
        "phyB mock": {"phyB": [1, 1, 1]},
    }
    assert data.series[2].values[:, 0].tolist() == [5.5, 7.5]
    assert data.series[2].covariates["batch"].tolist() == ["d", "c"]


def test_a_treatment_starts_at_zero_and_a_genotype_lends_no_baseline(csv):
    data = read(csv(CROSSED.replace("phyB,mock,0", "phyB,mock,2") + " / WT,drug,-1,a,.7 / phyB,drug,2,a,.9"))
    assert inputs(data)["WT drug"] == {"drug": [0, 1]}
    assert data.series[2].times.tolist() == [1, 2]


@pytest.mark.parametrize("control", ["drug, phyb", ["phyB", "drug"]])
def test_a_control_for_each_column(csv, control):
    assert set(read(csv(CROSSED), control=control).inputs) == {"WT", "mock"}


def test_a_control_may_have_a_comma_in_its_name(csv):
    table = csv('condition,time,A / "a,b",0,.1 / "a,b",1,.2 / c,1,.3')
    assert read(table, control="a,b").inputs == ("c",)


def test_a_column_that_only_joins_the_others_is_not_a_factor(csv):
    table = pd.read_csv(csv(CROSSED))
    assert inputs(read(table.assign(group=table.genotype + "_" + table.treatment))) == inputs(read(table))


def test_a_file_with_one_genotype_beside_a_crossed_one(csv):
    other = csv("genotype,treatment,time,A / cry1,mock,0,.1 / cry1,mock,1,.2", "b.csv")
    assert inputs(read(csv(CROSSED), other))["cry1 mock"] == {"cry1": [1, 1]}


def test_two_treatments_keep_their_levels_and_baselines_apart(csv):
    rows = "mock,mock,0,.1 / mock,mock,1,.2 / mock,high,0,.3 / mock,high,1,.4 / high,mock,1,.5 / high,high,1,.6"
    data = read(csv("drug,salt,time,A / " + rows))
    assert set(data.inputs) == {"high (drug)", "high (salt)"}
    assert [one.values[0, 0] for one in data.series] == [0.3, 0.1, 0.3, 0.1]


def test_conditions_that_one_control_leaves_mixed_get_a_warning(csv):
    with pytest.warns(BingoWarning, match="differ in 'genotype'.*'WT,mock'"):
        assert read(csv(CROSSED), control="mock").inputs == ("drug",)
    with warnings.catch_warnings(action="error"):
        assert read(csv(CROSSED), series="genotype").inputs == ("drug",)


@pytest.mark.parametrize(
    ("third", "control", "expected"),
    [
        ("blue", None, {"light_dark": [1, 0, 0], "light_Red": [0, 1, 0]}),
        ("none", None, {"light_dark": [1, 0, 0], "light_Red": [0, 1, 0]}),
        ("blue", "dark", {"light_blue": [0, 0, 1], "light_Red": [0, 1, 0]}),
    ],
)
def test_a_text_input_that_changes_in_time(csv, third, control, expected):
    data = read(csv(f"time,light,A / 0,dark,.1 / 1,Red,.2 / 2,{third},.3"), inputs="light", control=control)
    assert inputs(data) == {"1": expected}
    assert f"the reference is {control or third!r}" in data.summary()


def test_a_text_input_tells_series_apart(csv):
    data = read(csv(CROSSED), inputs="treatment")
    assert inputs(data)["phyB drug"] == {"treatment_drug": [1, 1], "phyB": [1, 1]}
    assert data.series[2].values[:, 0].tolist() == [5.5, 7.5]
    switched = read(csv("time,heat,A / 0,no,.1 / 1,no,.2 / 1,yes,.3"), inputs="heat")
    assert inputs(switched) == {"heat off": {"heat": [0, 0]}, "heat on": {"heat": [1, 1]}}


def test_knockdowns_are_kept_apart_from_knockouts(csv):
    data = read(csv("knockout,knockdown,time,A,B / A,,0,.1,.2 / A,,1,.1,.3 / ,A,0,.4,.5 / ,A,1,.4,.6"))
    assert [(one.name, one.knocked_out, one.silenced) for one in data.series] == [
        ("A knockdown", ("A",), ()),
        ("A knockout", ("A",), ("A",)),
    ]


def test_names_in_the_header_name_the_samples(csv):
    data = read(csv("gene,mock 0h,mock 1h,drug 1h / A,.1,.2,.3 / B,.4,.5,.6"))
    assert data.series[0].sample_names.tolist() == ["mock 0h", "drug 1h"]

"""Designs from sample sheets, their check, and the sheet that is written back."""

import numpy as np
import pandas as pd
import pytest

from bingo_jax import BingoWarning, InputError, read
from bingo_jax.io.sheets import design_table, sample_sheet

pytestmark = pytest.mark.quick
TIMES = [0, 2, 6, 0, 2, 6]
NAMES = [f"lib{letter}" for letter in "uvwxyz"]
MATRIX = pd.DataFrame([np.arange(6) + 0.5, np.arange(6) + 10.5], pd.Index(["A", "B"], name="gene"), NAMES)


def sheet(**columns):
    """A pair of labels is one for each half of the samples."""
    halves = {name: np.repeat(own, 3) if len(own) == 2 else own for name, own in columns.items()}
    return pd.DataFrame({"sample": NAMES} | halves)


def columns(data):
    return {one.name: (one.times.tolist(), one.values[:, 0].astype(int).tolist()) for one in data.series}


def halves(first, second):
    return {first: ([0, 2, 6], [0, 1, 2]), second: ([0, 2, 6], [3, 4, 5])}


@pytest.mark.parametrize(
    "described",
    [
        {"time": TIMES, "group": [f"{c}_{t}h" for c in ("WT", "KO") for t in (0, 2, 6)]},
        {"time": TIMES, "group": [f"{c}.{t}" for c in ("WT", "KO") for t in (0, 2, 6)]},
        {"time": TIMES, "group": list("abcdef"), "genotype": ["WT", "KO"]},
        {"group": [f"{c}_{t}h" for c in ("WT", "KO") for t in (0, 2, 6)]},
        {"timepoint": [f"{c} {t} h" for c in ("WT", "KO") for t in (0, 2, 6)]},
        {"time": ["baseline", "2h", "6h"] * 2, "condition": ["WT", "KO"]},
        {"time": [f"{t} hours post infection" for t in TIMES], "condition": ["WT", "KO"]},
        {"Time": TIMES, "Replicate": range(1, 7), "WT": [1, 0], "KO": [0, 1]},
        {"time:ch1": TIMES, "treatment:ch1": ["WT", "KO"]},
        {"Factor Value[time]": TIMES, "Characteristics[genotype]": ["WT", "KO"]},
        {"stage": ["P0", "P2", "P6"] * 2, "condition": ["WT", "KO"]},
    ],
)
def test_sheets_that_say_the_same(described):
    data = read(MATRIX, samples=sheet(**described))
    assert (columns(data), data.inputs) == (halves("WT", "KO"), ("KO",))


@pytest.mark.parametrize("name", ["strain", "tissue", "Cell type", "diet"])
def test_conditions_under_another_name(name):
    assert columns(read(MATRIX, samples=sheet(time=TIMES, **{name: ["east", "west"]}))) == halves("east", "west")


def test_a_tissue_is_crossed_with_the_treatment_unless_a_control_is_named():
    table = pd.DataFrame(
        [(tissue, drug, time, 0.5) for tissue in ("leaf", "root") for drug in ("mock", "aba") for time in (0, 1)],
        columns=["tissue", "treatment", "time", "A"],
    )
    assert [one.name for one in read(table).series] == ["leaf aba", "leaf mock", "root aba", "root mock"]
    with pytest.warns(BingoWarning, match="differ in 'tissue'"):
        assert len(read(table, control="mock").series) == 2


def test_a_baseline_of_all_indicators_is_shared():
    data = read(MATRIX, samples=sheet(time=[0, 2, 6, 0, 2, 6], Control=[1, 1, 1, 1, 0, 0], Cold=[1, 0, 0, 1, 1, 1]))
    assert columns(data) == {"Cold": ([0, 0, 2, 6], [0, 3, 4, 5]), "Control": ([0, 0, 2, 6], [0, 3, 1, 2])}


@pytest.mark.parametrize("clock", [{"ZT": TIMES}, {"CT": TIMES}, {"time": ["ZT0", "ZT2", "ZT6"] * 2}])
@pytest.mark.parametrize("layout", ["sheet", "plain", "long"])
def test_a_day_and_a_clock_are_one_time(clock, layout):
    about = sheet(day=[3, 4], **clock)
    table = about.join(MATRIX.T, on="sample")
    long = table.melt(list(about), var_name="gene").drop(columns="sample")
    data = read(MATRIX, samples=about) if layout == "sheet" else read(table if layout == "plain" else long)
    assert (columns(data), data.genes) == ({"1": ([0, 2, 6, 24, 26, 30], [*range(6)])}, ("A", "B"))


@pytest.mark.parametrize(
    ("described", "message"),
    [
        ({"time": TIMES, "medium": ["rich", "poor"]}, "unused column 'medium' splits the time points"),
        ({"time": TIMES, "treated": [0, 1]}, "unused column 'treated'"),
        ({"time": TIMES, "day": [1, 2]}, "unused column 'day'.*second time"),
        ({"time": TIMES, "condition": list("abcdef")}, "one time of their own|too few time points"),
        ({"time": [0, 2, 6, 0, 2, 6], "condition": ["a", "b", "c"] * 2}, "one time of their own: 'b' at 2, 'c' at 6"),
        ({"time": TIMES, "series": NAMES}, "series of its own"),
        ({"group": [1, 2, 3] * 2}, "no column called 'time'"),
        ({"dose": TIMES}, "no column called 'time'"),
    ],
)
def test_designs_that_no_lab_would_run(described, message):
    with pytest.raises(InputError, match=message) as caught:
        read(MATRIX, samples=sheet(**described))
    assert "sample,condition,time\nlibu,," in str(caught.value)


def test_a_column_that_splits_a_long_table_is_not_lost():
    long = sheet(time=TIMES, medium=["rich", "poor"]).join(MATRIX.T, on="sample").drop(columns="sample")
    long = long.melt(["time", "medium"], var_name="gene")
    with pytest.raises(InputError, match="unused column 'medium'"):
        read(long)
    assert columns(read(long, control="rich")) == halves("rich", "poor")


@pytest.mark.parametrize(
    ("described", "options"),
    [
        ({"sex": ["F", "M"]}, {}),
        ({"flowcell": ["x", "y"]}, {}),
        ({"n": [1, 2]}, {}),
        ({"quality": [7.1, 8.2, 9.3, 7.4, 8.5, 9.6]}, {}),
        ({"medium": ["rich", "poor"]}, {"covariates": "medium"}),
    ],
)
def test_columns_that_only_tell_replicates_apart(described, options):
    data = read(MATRIX, samples=sheet(time=TIMES, **described), **options)
    assert columns(data) == {"1": ([0, 0, 2, 2, 6, 6], [0, 3, 1, 4, 2, 5])}


def test_a_row_for_each_lane():
    one = sheet(time=TIMES, condition=["WT", "KO"])
    lanes = pd.concat([one.assign(lane=lane, fastq_1=one["sample"] + lane) for lane in "12"], ignore_index=True)
    assert columns(read(MATRIX, samples=lanes[:-1])) == halves("WT", "KO")
    lanes.loc[6, "condition"] = "KO"
    with pytest.raises(InputError, match="A8.*'libu' is listed twice, with different 'condition'"):
        read(MATRIX, samples=lanes)


@pytest.mark.parametrize("style", ["star/{}Aligned.sortedByCoord.out.bam", "{}/hits.bam", "X.bam.{}_S4.dedup.bam"])
def test_samples_that_are_named_by_their_files(style):
    data = read(MATRIX.rename(columns=style.format), samples=sheet(time=TIMES, condition=["WT", "KO"]))
    assert columns(data) == halves("WT", "KO")


def test_the_table_of_a_design():
    table = design_table(read(MATRIX, samples=sheet(time=[0, 0, 2, 2, 6, 6], condition=["mock", "drug"])))
    assert table.to_dict("split") == {"index": ["drug", "mock"], "columns": [0, 2, 6], "data": [[2, 1, 2], [2, 1, 0]]}


def contents(data):
    return data.genes, data.inputs, data.covariates, [repr(vars(one)) for one in data.series]


@pytest.mark.parametrize(
    ("described", "options", "header"),
    [
        ({"time": TIMES}, {}, "sample,condition,time"),
        ({"time": [0, 0, 2, 2, 6, 6], "condition": ["mock", "drug"]}, {}, "sample,condition,time"),
        ({"time": [0, 1, 2, 0, 1, 2], "condition": ["", "a", "a", "", "b", "b"]}, {}, "sample,condition,time"),
        (
            {"time": [0, 0.1, 1 / 3, 0.1, 1, 2], "arm": ["cool", "hot"]},
            {"control": "cool"},
            "sample,series,time,input:hot",
        ),
        (
            {"time": TIMES, "strain": ["east", "west"], "batch": [1, 2, 3] * 2},
            {},
            "sample,series,time,batch,input:west",
        ),
        ({"time": TIMES, "knocked_down": ["", "B"], "rin": np.arange(6) + 0.5}, {"covariates": "rin"}, None),
        ({"time": TIMES, "run": ["x", "y"], "light": [0, 0, 0, 1, 2.5, 0]}, {"series": "run", "inputs": "light"}, None),
    ],
)
@pytest.mark.parametrize("layout", ["sheet", "plain"])
def test_the_inferred_sheet_gives_the_same_data(tmp_path, described, options, header, layout):
    about = sheet(**described)
    source = MATRIX if layout == "sheet" else about.join(MATRIX.T, on="sample")
    data = read(source, **options, samples=about if layout == "sheet" else None)
    sample_sheet(data).to_csv(path := tmp_path / "sheet.csv", index=False)
    assert header in (None, path.read_text().splitlines()[0])
    for again in ({}, options):
        assert contents(read(source, samples=path, **again)) == contents(data)


def test_a_corrected_sheet_has_the_last_word():
    source = MATRIX.set_axis([f"{c}_{t}h" for c in ("WT", "KO") for t in (0, 2, 6)], axis=1)
    corrected = sample_sheet(read(source)).replace({"time": {6: 8}, "condition": {"KO": "mutant"}})
    assert columns(read(source, samples=corrected))["mutant"] == ([0, 2, 8], [3, 4, 5])


def test_one_sheet_for_several_files():
    about = sheet(time=TIMES, condition=["WT", "KO"])
    data = read(MATRIX[NAMES[:3]], MATRIX[NAMES[3:]], samples=about)
    assert (columns(data), data.inputs) == (halves("WT", "KO"), ("KO",))
    with pytest.raises(InputError, match="'libz' is not in any of the files"):
        read(MATRIX[NAMES[:3]], MATRIX[NAMES[3:5]], samples=about)


def test_samples_without_names_have_no_sheet():
    with pytest.raises(InputError, match="no names"):
        sample_sheet(read(pd.DataFrame({"time": [0, 1], "A": [0.5, 1.5]})))

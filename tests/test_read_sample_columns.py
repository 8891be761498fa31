"""Columns about samples are neither genes nor lost. " / " ends a line."""

import numpy as np
import pytest
import writers

from bingo_jax import BingoWarning, InputError, read

pytestmark = pytest.mark.quick


def times(data):
    return {one.name: one.times.tolist() for one in data.series}


def two_levels(column, first, second):
    return f"time,{column},A / 0,{first},1.1 / 0,{second},1.2 / 2,{first},1.3 / 2,{second},1.4"


@pytest.mark.parametrize("column", ["dose", "Temp (C)", "concentration_uM"])
def test_a_setting_that_splits_the_time_points_is_no_gene(csv, column):
    path = csv(two_levels(column, 1, 2))
    with pytest.raises(InputError, match="splits the time points"):
        read(path)
    data = read(path, control="1")
    assert (data.genes, times(data)) == (("A",), {"1": [0, 2], "2": [0, 2]})


def test_a_setting_that_changes_in_time_is_pointed_out(csv):
    path = csv("time,temperature,A / 0,20,1.1 / 1,37,1.2 / 2,37,1.3")
    with pytest.warns(BingoWarning, match="'temperature' changes within a series.*`inputs`"):
        assert read(path).genes == ("A",)
    assert read(path, inputs="temperature").inputs == ("temperature",)


@pytest.mark.parametrize(("column", "is_gene"), [("mouse", 0), ("Animal ID", 0), ("sex-1", 1), ("run", 1), ("RIN", 1)])
def test_numbered_animals_are_no_genes(csv, column, is_gene):
    assert read(csv(two_levels(column, 1, 2))).genes == (*[column] * is_gene, "A")


def test_columns_of_0_and_1_in_a_plain_table(csv):
    data = read(csv(two_levels("Control,Cold", "1,0", "0,1")))
    assert (data.genes, data.inputs) == (("A",), ("Cold",))


@pytest.mark.parametrize("header", ["time,unit", "pert_time,pert_time_unit", "Factor Value[time],Unit[time unit]"])
def test_units_in_a_column_of_their_own(csv, header):
    sheet = csv(f"sample,{header} / a,0,minute / b,30,minute / c,2,hour", "sheet.csv")
    assert times(read(csv("gene,a,b,c / A,1.1,1.2,1.3"), samples=sheet)) == {"1": [0, 0.5, 2]}


def test_numbered_days_beside_a_clock_are_no_replicates(csv):
    sheet = csv("sample,sampling_day,ZT / a,1,0 / b,1,12 / c,2,0 / d,2,12", "sheet.csv")
    with pytest.raises(InputError, match="'sampling_day' splits"):
        read(csv("gene,a,b,c,d / A,1.1,1.2,1.3,1.4"), samples=sheet)


def test_an_age_is_not_taken_for_the_time(csv):
    matrix = csv("gene,a_0h,b_0h,a_6h,b_6h / A,1.1,1.2,1.3,1.4")
    sheet = csv("sample,age / a_0h,8 weeks / b_0h,9 weeks / a_6h,8 weeks / b_6h,9 weeks", "sheet.csv")
    with pytest.raises(InputError, match="times in 'age', and others in names"):
        read(matrix, samples=sheet)
    sheet = csv("sample,age,time post infection / a_0h,8w,0 / b_0h,8w,0 / a_6h,8w,5 / b_6h,8w,5", "sheet.csv")
    assert times(read(matrix, samples=sheet)) == {"1": [0, 0, 5, 5]}


def test_units_of_sequencing_are_lanes(csv):
    sheet = csv("sample,unit,time / a,1,0 / a,2,0 / b,1,3 / b,2,3", "sheet.csv")
    assert times(read(csv("gene,a,b / A,1.1,1.2"), samples=sheet)) == {"1": [0, 3]}


@pytest.mark.parametrize("in_titles", [True, False])
def test_geo_records_in_running_text(tmp_path, in_titles):
    cells = [(agent, time) for agent in ("mock", "LPS") for time in (0, 4)]
    titles = [f"Macrophage, {agent}, {time} hr" if in_titles else f"x{agent}{time}x" for agent, time in cells]
    about = [] if in_titles else [[f"treatment: {agent}; time: {time}h" for agent, time in cells]]
    values = np.arange(12).reshape(4, 3) + 100
    data = read(*writers.geo(tmp_path, values, titles, about), counts=False)
    assert (times(data), data.inputs) == ({"LPS": [0, 4], "mock": [0, 4]}, ("LPS",))


@pytest.mark.parametrize(
    ("header", "more"),
    [
        ("Sample Name,Target Name,CT", ""),
        ("Sample,Gene,Ct,Ct SD", ",0.1"),
        ("Sample,Primer,Ct,Tm", ",80"),
        ("Sample,Target,Cq (dRn),Well", ",A1"),
    ],
)
def test_trimmed_qpcr_exports(csv, header, more):
    rows = ["0h,A,20.1", "0h,B,22.2", "2h,A,21.3", "2h,B,23.4"]
    data = read(csv(" / ".join([header, *(row + more for row in rows)])))
    assert (data.genes, data.series[0].values.tolist()) == (("A", "B"), [[20.1, 22.2], [21.3, 23.4]])


def test_a_missing_symbol_names_no_gene(csv):
    data = read(csv("entrez,symbol,0h,2h / 11,Aa,1.1,1.2 / 25,NA,2.1,2.2"))
    assert (data.genes, data.symbols) == (("11", "25"), ("Aa", ""))


def test_a_first_gene_that_rises_from_zero(csv):
    with pytest.raises(InputError, match="header is missing"):
        read(csv("Actb,0,1.37,2.81,5.93 / Myc,3.1,3.2,3.3,3.4"))
    with pytest.warns(BingoWarning, match="first row .* was read as the times"):
        read(csv("Actb,0,12,48 / Myc,30,31,32 / Fos,7,8,9"))


def test_scaters_totals_are_no_pseudotimes(csv):
    cells = " / ".join(f"c{i},{900 + i},{70 + i},{i // 2}" for i in range(4))
    with pytest.raises(InputError, match="does not show which"):
        read(csv("gene,c0,c1,c2,c3 / A,1.1,1.2,1.3,1.4"), pseudotime=csv(f",sum,detected,path / {cells}", "p.csv"))


def test_the_unit_of_another_column_is_not_that_of_the_time(csv):
    sheet = csv("sample,Time (h),age,unit / a,0,8,weeks / b,3,8,weeks", "sheet.csv")
    assert times(read(csv("gene,a,b / A,1.1,1.2"), samples=sheet)) == {"1": [0, 3]}


def test_numbered_animals_are_no_genes_of_steady_states(csv):
    data = read(csv(two_levels("mouse", 1, 2)), wildtype=csv("mouse,A / 1,1.5 / 2,1.6", "wild.csv"))
    assert data.genes == ("A",)
    assert data.steady_states

"""Designs from sample names, which are read together."""

import numpy as np
import pandas as pd
import pytest

from bingo_jax import InputError, read

pytestmark = pytest.mark.quick


def matrix(names):
    """The first gene's value tells which column a sample came from."""
    names = names.split() if isinstance(names, str) else names
    values = np.arange(len(names)) + np.array([[0.5], [20.25], [40.75]])
    return pd.DataFrame(values, pd.Index(["A", "B", "C"], name="gene"), names)


def columns(data):
    return {
        one.name: [*zip(one.times.tolist(), one.values[:, 0].astype(int).tolist(), strict=True)] for one in data.series
    }


def spelled(style, conditions, replicates=2):
    cells = [(c, t, r) for c in conditions for t in (0, 2, 12) for r in range(1, replicates + 1)]
    names = [style.format(c=c, t=t, r=r, n=n + 1, L=" ABCD"[r]) for n, (c, t, r) in enumerate(cells)]
    return names, {c or "1": [(t, n) for n, (own, t, _) in enumerate(cells) if own == c] for c in conditions}


STYLES = """{c}{r}_{t}h {c}_{r}_{t}h {c}_{L}_{t}h {t}h_{r}_{c} {t}h_{c}{r} {c}.{t}h.{r} {c}.rep{r}.{t}h {c}{t}h{r}
{c}_{t}h{L} {c}_T{t}R{r} {c}_{t}hrep{r} {c}_T{t}.{r} {c}_day{t}.{r} {c}_rep{r}_day{t} {c}_{r}_day_{t} {n}_{c}_{t}h
GSM10{n}_{c}_{t}h.CEL.gz S{n}_{c}_{t}h_{r} {c}_{t}h_{r}_S{n}_L001 {c}_{t}h_{r}_SRR55{n} {c}_ZT{t}_M{r} {c}_ZT{t}_M{n}
{c}_M{r}_ZT{t} {c}_{t}h_mouse{r} {c}_{t}h_{r}_TPM X.data.bam.{c}_{t}h_{r}.bam out/{c}/{t}h_{r}/accepted_hits.bam
{c}_{t}DAP_{r} {c}_P{t}_{r} {c}_{t}dpi_BR{r} {c}_{t}h_donor{r} {c}_{t}h_{r}_1 {c}_{t}h_bio{r}"""
SPACED = ["{c}, {t} h, biological rep{r}", "{c} ({t}h) #{r}", "{c} at T{t}, replicate {L}"]


@pytest.mark.parametrize("style", STYLES.split() + SPACED)
def test_two_conditions(style):
    names, expected = spelled(style, ["WT", "KO"])
    data = read(matrix(names))
    assert (columns(data), data.inputs) == (expected, ("KO",))


@pytest.mark.parametrize(
    "style", ["CT{t}.{r}", "X{t}.{r}", "{t}.{r}", "ZT{t}{L}", "T{t}_{L}", "{t}h{L}", "ZT{t}_F{r}", "{r}_{t}h"]
)
def test_one_condition_in_four_replicates(style):
    names, expected = spelled(style, [""], 4)
    assert columns(read(matrix(names))) == expected


@pytest.mark.parametrize(
    ("style", "conditions"),
    [
        ("{c}_{t}h", "M1 M2"),
        ("{c}_{t}h", "SD LD"),
        ("{c}_{t}h", "upper lower"),
        ("{c}_{t}h", "R1881 EtOH"),
        ("{c}_{t}h", "dose_1 dose_2"),
        ("{c}_{t}h", "E2 veh"),
        ("{c}_T{t}", "35S WT"),
        ("{c}.{t}h", "Col0 Ler1"),
        ("{t}h_{c}", "T1 T2"),
        ("ZT{t}_{c}", "F M"),
    ],
)
def test_conditions_that_look_like_something_else(style, conditions):
    names, expected = spelled(style, conditions.split(), 1)
    assert columns(read(matrix(names))) == expected


@pytest.mark.parametrize(
    ("names", "times"),
    [
        ("CT2 CT2.1 CT2.2 CT6 CT6.1", [2, 2, 2, 6, 6]),
        ("X0 X0.1 X0.5 X0.5.1 X1 X1.1", [0, 0, 0.5, 0.5, 1, 1]),
        ("0 0.1 0.2 0.5 1 1.5", [0, 0.1, 0.2, 0.5, 1, 1.5]),
        ([f"T{i / 10}" for i in range(14)], [i / 10 for i in range(14)]),
        ("T0p5.1 T0p5.2 T4.1", [0.5, 0.5, 4]),
        ("T0 T0p5 T1", [0, 0.5, 1]),
        ("WT_0h WT_0_5h WT_1h WT_1_5h", [0, 0.5, 1, 1.5]),
        ("E9.5_a E9.5_b E12_a E12_b", [9.5, 9.5, 12, 12]),
        ("D3_ZT4 D3_ZT16 D4_ZT4 D4_ZT16", [4, 16, 28, 40]),
        ("day1_08:30 day2_08:30 day2_20:00", [8.5, 32.5, 44]),
        ("D1_CT18 D2_CT30 D2_CT42", [18, 30, 42]),
        ("7d_ZT0 7d_ZT6 7d_ZT12", [0, 6, 12]),
        ("untreated_A untreated_B 1h_A 1h_B", [0, 0, 1, 1]),
        ("WT_pre WT_30min WT_1h", [0, 0.5, 1]),
        ("0h 2h 4h 0h_sd 2h_sd 4h_sd", [0, 2, 4]),
        (["WT 0h", "WT 2h", "Log FC 0h", "log2(fold change) 2h"], [0, 2]),
        ("0h_mean 2h_mean 0h_SE 2h_SE", [0, 2]),
        ("logFC_2h logFC_6h PValue_2h PValue_6h", [2, 6]),
        ("0h_1 0h_2 2h_1 2h_2 mean_0h mean_2h FC_2h 2h_vs_0h.t log2FoldChange padj", [0, 0, 2, 2]),
    ],
)
def test_times(names, times):
    assert list(columns(read(matrix(names))).values()) == [[(time, j) for j, time in enumerate(times)]]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("0h 1h 1_5h 2h", "'1_5h' may hold a fraction"),
        ("CT2.1 CT2.2 CT2.4 CT6.1 CT6.2", "'CT2.1' may end in a fraction"),
        ("Heat1_0h Heat2_0h Cold1_0h Cold2_0h Heat1_2h Heat2_2h Cold1_2h Cold2_2h", "may be a replicate"),
        ("0h_10 0h_100 2h_10 2h_100", "may end in a dose"),
        ("Day1_0h Day1_6h Day2_0h Day2_6h", "two times"),
        ("7d_ZT0 7d_ZT6 14d_ZT0 14d_ZT6", "two times"),
        ("E16.5 E18.5 P0 P7", "from birth"),
        ("E1 E2 E3", "no times"),
        ("Control 1h 2h 4h", "'Control' holds no time"),
        ("1h 2h Reference 4h", "'Reference' holds no time"),
        ("0h_count 2h_count 0h_fpkm 2h_fpkm", "several measures"),
        ("WT_0h WT_0-5h WT_1h WT_2h", "one time of their own: 'WT_0' at 5"),
        ("WT_0h_1 WT_2h_1 WT_2h_2_redo WT_6h_1", "one time of their own: 'WT_2_redo'"),
        ("0-2h 2-4h 4-6h", "series of its own"),
        ("1_WT 2_WT 3_KO 4_KO", "look like ids"),
        ("CT2.1 CT6.1 CT10.1", "may end in a fraction"),
        ("900101 900102 900103", "look like ids"),
        ("3.27 1.11 8.93 2.71", "look like measurements"),
    ],
)
def test_a_doubt_is_refused_with_the_sheet_to_fill_in(names, message):
    with pytest.raises(InputError, match=message) as caught:
        read(matrix(names))
    assert f"sample,condition,time\n{names.split()[0]},," in str(caught.value)


def test_what_was_decided_is_said():
    assert "not as fractions" in read(matrix("CT2.1 CT2.2 CT6.1 CT6.2")).summary()
    assert "'Baseline' had no time" in read(matrix("Baseline 1h 2h")).summary()
    assert "unused columns: 'FDR_2h'" in read(matrix("0h 2h FDR_2h")).summary()


@pytest.mark.parametrize(
    ("names", "times"),
    [
        ("WT_0h WT_1h WT_1h30 WT_2h", [0, 1, 1.5, 2]),
        ("0h00_1 0h45_1 0h45_2 2h00_1", [0, 0.75, 0.75, 2]),
        ("E10_5 E11_5 E12_5", [10.5, 11.5, 12.5]),
        ("E9_5_1 E9_5_2 E11_1 E11_2", [9.5, 9.5, 11, 11]),
        ("T0 T0_5 T1 T2", [0, 0.5, 1, 2]),
        ("T0_1 T0_2 T0_5_1 T0_5_2 T1_1 T1_2", [0, 0, 0.5, 0.5, 1, 1]),
        ("T0_1 T0_2 T0_5 T1_1 T1_2", [0, 0, 0, 1, 1]),
        ("00h 05h 10h", [0, 5, 10]),
        ("Day1_8am Day1_12pm Day1_8pm Day2_12am Day2_8:30am", [8, 12, 20, 24, 32.5]),
        ("0hAPF 6hAPF", [0, 6]),
        ("1WAP 3WAP", [1, 3]),
        ("ZT0_A1 ZT0_A2 ZT6_A1 ZT6_A2", [0, 0, 6, 6]),
        ("day0_pig1 day0_pig2 day6_pig1 day6_pig2", [0, 0, 6, 6]),
        ("0h_1 0h_2 2h_1 2h_2 t.2h B.2h P.Value.2h", [0, 0, 2, 2]),
        ("0h_1 0h_2 2h_1 2h_2 0h_lower 0h_upper 2h_lower 2h_upper 2h_CI95", [0, 0, 2, 2]),
        ("0h_A 0h_B 2h_A 2h_B FDR_2h", [0, 0, 2, 2]),
    ],
)
def test_parts_of_times_and_labels_become_no_conditions(names, times):
    assert list(columns(read(matrix(names))).values()) == [[(time, j) for j, time in enumerate(times)]]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("0h 05h 1h 2h", "'05h' may hold a fraction"),
        ("T0 T1 T1_5 T2", "'T1_5' may hold a fraction"),
        ("2w 4w 3m 6m", "'3m' may be in months"),
    ],
)
def test_times_with_two_readings(names, message):
    with pytest.raises(InputError, match=message):
        read(matrix(names))


@pytest.mark.parametrize("style", ["Sample_{n}_{c}_{t}h", "20240131_{c}_{t}h_{r}", "{c}_{t}h_{r}_quant"])
def test_a_label_of_the_run_does_not_hide_the_control(style):
    names, expected = spelled(style, ["WT", "KO"])
    data = read(matrix(names))
    assert (columns(data), data.inputs) == (expected, ("KO",))


def test_the_case_tells_the_acidity_from_a_gene_of_the_fly():
    table = pd.DataFrame({"time": range(4), "pH": 7.4, "ph": [2.5, 1, 4, 2], "A": [0.5, 3, 2, 2]})
    assert read(table).genes == ("ph", "A")

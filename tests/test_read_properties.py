"""A random design, in any format and style of names, comes back the same or is refused: it never becomes another."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import writers
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bingo_jax import InputError, read
from bingo_jax.io.sheets import sample_sheet

pytestmark = pytest.mark.quick
seeded = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))

CONDITIONS = ["WT", "KO", "mock", "heat", "Col0", "IL6", "cold_shock", "35S", "SD"]
CLOCKS = ["{}h", "{}hr", "{}min", "{}dpi", "{}DAP", "T{}", "ZT{}", "CT{}", "day{}", "D{}"]
LABELS = ["_{r}", "_rep{r}", ".{r}", "-R{r}", "_{L}", "{L}", "_M{r}", "_mouse{n}", "_{r}_S{n}", "_rep{r}_L001"]
ORDERS = ["{c}_{t}{label}", "{c}.{t}{label}", "{c}-{t}{label}", "{t}_{c}_rep{r}", "{c}_rep{r}_{t}", "GSM9{n}_{c}_{t}"]


@st.composite
def designs(draw):
    """Each sample's condition, time and replicate, in any order. One replicate may have failed."""
    conditions = draw(st.lists(st.sampled_from(CONDITIONS), min_size=1, max_size=3, unique=True))
    times = draw(st.lists(st.sampled_from([0, 0.5, 1, 1.5, 2, 3, 4, 8, 12, 48]), min_size=2, max_size=4, unique=True))
    replicates = draw(st.integers(1, 3))
    samples = [(c, t, r) for c in conditions for t in sorted(times) for r in range(1, replicates + 1)]
    if replicates > 1 and draw(st.booleans()):
        del samples[draw(st.integers(0, len(samples) - 1))]
    return draw(st.permutations(samples)) if draw(st.booleans()) else samples


def values_of(samples):
    return np.arange(3 * len(samples)).reshape(-1, 3) + 100


def design_in(data):
    """Each sample's series and time, by the sample's number in its first value. A label that all share may stay."""
    rows = [
        (int(row[0] - 100) // 3, one.name.removesuffix("_M1"), time)
        for one in data.series
        for row, time in zip(one.values, one.times, strict=True)
    ]
    return [row[1:] for row in sorted(rows)]


def comes_back(samples, /, *sources, **options):
    try:
        data = read(*sources, **options, counts=False)
    except InputError:
        return False
    expected = [(condition, time) for condition, time, _ in samples]
    if len({condition for condition, _ in expected}) == 1:  # a lone series may have any name
        expected = [(design_in(data)[0][0], time) for _, time in expected]
    assert design_in(data) == expected
    assert design_in(read(*sources, samples=sample_sheet(data), counts=False)) == expected
    return True


@pytest.mark.parametrize("writer", writers.WRITERS)
def test_designs_in_names(tmp_path, writer):
    outcomes = []

    @settings(seeded, max_examples=50 if writer is writers.matrix else 5)
    @given(designs(), *map(st.sampled_from, (CLOCKS, LABELS, ORDERS, ".p")))
    def check(samples, clock, label, order, mark):
        names = []
        for n, (c, time, r) in enumerate(samples, start=1):
            fields = {"c": c, "t": clock.format(f"{time:g}".replace(".", mark)), "r": r, "n": n, "L": " ABC"[r]}
            names.append(order.format(label=label.format(**fields), **fields))
        folder = Path(tempfile.mkdtemp(dir=tmp_path))
        outcomes.append(comes_back(samples, *writer(folder, values_of(samples), names)))

    check()
    assert np.mean(outcomes) >= 0.6, "refusing everything would pass otherwise"


def test_designs_in_sheets():
    outcomes = []

    @settings(seeded, max_examples=30)
    @given(
        designs(),
        st.sampled_from(["condition", "strain", "treatment:ch1", "medium", "joined", "indicators"]),
        st.sampled_from(["time", "Time (h)", "hours", "timepoint"]),
        st.integers(1, 2),
    )
    def check(samples, kind, time, lanes):
        sheet = pd.DataFrame(samples, columns=[kind, time, "replicate"]).rename(lambda row: f"lib{row}x")
        if kind == "joined":
            sheet["group"] = sheet.pop(kind) + sheet[time].map("_{:g}h".format)
        elif kind == "indicators":
            sheet = sheet.join(pd.get_dummies(sheet.pop(kind), dtype=int))
        matrix = pd.DataFrame(values_of(samples), sheet.index, writers.GENES).T
        sheet = pd.concat([sheet.assign(lane=lane) for lane in range(lanes)]).rename_axis("sample")
        outcomes.append(comes_back(samples, matrix, samples=sheet))

    check()
    assert np.mean(outcomes) >= 0.6


@settings(seeded, max_examples=5)
@given(designs())
def test_designs_in_the_formats_that_have_their_own(tmp_path_factory, samples):
    folder, values = tmp_path_factory.mktemp("own"), values_of(samples)
    table = pd.DataFrame(samples, columns=["condition", "time", "replicate"])
    names = [f"lib{row}x" for row in table.index]
    about = [[name, *table[name]] for name in ("condition", "time")]
    gct = [["#1.3"], [3, len(names), 0, 2], ["id", *names], *about, *writers.by_gene(values)]
    assert comes_back(samples, writers.write(folder / "a.gct", gct))
    assert comes_back(
        samples, *writers.geo(folder, values, names, [[f"{tag}: {cell}" for cell in row] for tag, *row in about])
    )
    sheets = {
        f"{strain}_log2_expression": [["id", *own["time"]], *writers.by_gene(values[own.index])]
        for strain, own in table.groupby("condition")
    }
    assert comes_back(samples, writers.workbook(folder / "a.xlsx", sheets))

    table["condName"] = [f"{c}_{r}_{'abcd'[sorted({*table['time']}).index(t)]}" for c, t, r in samples]
    courses = table.sort_values("time").groupby(["condition", "replicate"])
    metadata = table[["condName"]].assign(prevCol=courses["condName"].shift(), **{"del.t": courses["time"].diff()})
    data = read(*writers.matrix(folder, values, table["condName"]), samples=metadata, counts=False)
    chained = table.assign(time=table["time"] - courses["time"].transform("min"))[courses["time"].transform("size") > 1]
    assert design_in(data) == [(f"{c}_{r}", t) for c, t, r, _ in chained.itertuples(index=False)]

"""Files as spreadsheets and people save them give what the clean file gives, or a clear error."""

import codecs
import datetime
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from bingo_jax import InputError
from bingo_jax.io import files, read, read_links, read_names, read_prior

pytestmark = [pytest.mark.quick, pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")]
seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck)
)

CLEAN = "series,time,Gène,B\na,0,0.5,1200.25\na,1.5,,-2.125\nb,0,0.75,3\nb,0,0.25,4\nb,2,1.5,5\n"
HEADER, *ROWS = CLEAN.splitlines()
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
MESSY = {
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1200", "1.200"),
    "thousands commas": CLEAN.replace("1200.25", '"1,200.25"'),
    "minus sign": CLEAN.replace("-", "−"),
    "separator hint": "sep=;\n" + GERMAN,
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "windows-1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "titles": "Heat shock, March\n# exported, by, the, plate, reader\n\n" + CLEAN,
    "titles with decimal commas": "Heat shock, March;;;\n;;;\n" + GERMAN,
    "footer": CLEAN + "Total,3.5,3,1210\n\nMeasured in March\n",
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "empty columns": "".join(f",{line.replace(',', ',,', 1)},,\n" for line in CLEAN.splitlines()),
    "unsorted": "\n".join([HEADER, *ROWS[::-1]]),
    "repeated header": "\n".join([HEADER, *ROWS[:2], HEADER, *ROWS[2:]]),
    "header case and spaces": CLEAN.replace(HEADER, " SERIES , Time\xa0, Gène ,B "),
    "annotation": "\n".join([HEADER + ",operator", *(row + ",Kim" for row in ROWS)]),
    **{gap: CLEAN.replace(",,", f",{gap},") for gap in ("NA", "NaN", "#N/A")},
}


def load(folder, content, name="data.csv", **options):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read(folder / name, **options)


def assert_is_clean(data):
    assert data.genes == ("Gène", "B")
    assert [(one.name, list(one.times)) for one in data.series] == [("a", [0, 1.5]), ("b", [0, 0, 2])]
    assert_array_equal(data.series[0].values, [[0.5, 1200.25], [np.nan, -2.125]])
    assert_array_equal(data.series[1].values, [[0.25, 4], [0.75, 3], [1.5, 5]])


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("kind", MESSY)
def test_messy_text(tmp_path, kind):
    assert_is_clean(load(tmp_path, MESSY[kind]))


def test_what_is_skipped_is_said(tmp_path):
    assert "rows 1, 2" in load(tmp_path, MESSY["titles"]).summary()
    assert "'operator'" in load(tmp_path, MESSY["annotation"]).summary()


@pytest.mark.parametrize(
    "text",
    [
        'time,A\n0,"1,500"\n1,120\n',
        "time;A\n0;1.500\n1;120\n",
        "time;A\n0;1,500\n1;120\n",
        "time;A\n0;1.500\n1;0,5\n",
    ],
)
def test_a_separator_that_could_be_either_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="cell B2.*decimal or a thousands separator"):
        load(tmp_path, text)


@pytest.mark.parametrize("mark", ".,")
def test_three_decimals_throughout_are_decimals(tmp_path, mark):
    data = load(tmp_path, f"time;A\n0;7{mark}125\n30;11{mark}500\n")
    assert_array_equal(data.series[0].values[:, 0], [7.125, 11.5])


def test_workbook(tmp_path):
    rows = [["a", 0, 0.5, 1200.25], ["a", 1.5, "#N/A", "-2.125"], [], ["b", 0, 0.75, 3], ["b", 0, 0.25, 4]]
    table = [["Heat shock"], [], *([None, *row] for row in [HEADER.split(","), *rows, ["b", 2, 1.5, 5]])]
    data = load(tmp_path, workbook(Pilot=[["time", "X"], [0, 0.5], [1, 1.5]], Data=table), "lab.xlsx")
    assert_is_clean(data)
    assert "set aside 'Pilot'" in data.summary()
    assert read(f"{tmp_path}/lab.xlsx#Pilot").genes == ("X",)
    with pytest.raises(InputError, match="no sheet 'Final'"):
        read(f"{tmp_path}/lab.xlsx#Final")


@pytest.mark.parametrize(
    ("row", "message"),
    [([datetime.date(2024, 3, 1), 1, 2], "cell A3.*looks like a date"), (["B", "=B2*2", 2], "cell B3.*=B2")],
)
def test_workbook_cells_that_lost_their_meaning(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, workbook(Data=[["gene", "0h", "1h"], ["A", 1, 2], row]), "lab.xlsx")


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.xlsx", "a.mat", "a.h5ad"])
@pytest.mark.parametrize("content", [b"\x1f\x8b\x08broken", b"PK\x03\x04broken", b"\xd0\xcf\x11\xe0\0\x81", b""])
def test_damaged_files(tmp_path, name, content):
    with pytest.raises(InputError, match=name):
        load(tmp_path, content, name)


def test_limits_on_size_and_expansion(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(files.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 500 MB"):
        read(tmp_path / "huge.csv")
    with pytest.raises(InputError, match="limit of 10,000,000 rows"):
        load(tmp_path, gzip.compress(b"\n" * (files.MAX_ROWS + 1), 1))
    with pytest.raises(InputError, match="50,000,000 cells"):
        load(tmp_path, "a," * 10**4 + "\n" + "1\n" * 10**4)
    monkeypatch.setattr(files, "MAX_BYTES", 10**6)
    with zipfile.ZipFile(zipped := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 2 * 10**6)
    for content in (gzip.compress(b"0," * 10**6), zipped.getvalue()):
        with pytest.raises(InputError, match="limit of 1 MB"):
            load(tmp_path, content)


@seeded
@given(
    values=arrays(float, (4, 3), elements=st.floats(-1e9, 1e9) | st.just(np.nan)),
    order=st.permutations(range(4)),
    style=st.sampled_from([",.", ";.", ";,", "\t.", "\t,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    layout=st.sampled_from(["columns", "rows", "long"]),
    title=st.sampled_from([[], [["Résumé"]], [["Run 3"], []]]),
)
def test_any_table_comes_back_exactly(tmp_path, values, order, style, encoding, newline, layout, title):
    delimiter, mark = style
    genes, times = ["Gène", "Oct-4", "NA1"], [0, 0.5, 2, 30]

    def number(value):
        return "NA" if np.isnan(value) else repr(float(value)).replace(".", mark)

    rows = [["time", *genes], *([number(times[i]), *map(number, values[i])] for i in order)]
    if layout == "long":
        rows = [
            ["gene", "time", "value"],
            *([g, row[0], row[j + 1]] for row in rows[1:] for j, g in enumerate(genes)),
        ]
    if layout == "rows":
        rows = [list(column) for column in zip(["gene", *genes], *rows[1:], strict=True)]
    data = load(tmp_path, newline.join(map(delimiter.join, title + rows)).encode(encoding))
    assert list(data.genes) == genes
    assert_array_equal(data.series[0].times, times)
    assert_array_equal(data.series[0].values, values)


WORDS = "time series gene value knocked_out condition replicate control regulator target A B 0 1 2 0.5 1,5 2h"
CELLS = st.sampled_from([*WORDS.split(), "", "", "NA", "inf", "-1", "#", '"', "1e999", "A;B", "²", "Total"])


@settings(seeded, max_examples=200)
@given(rows=st.integers(1, 4).flatmap(lambda n: st.lists(st.lists(CELLS, min_size=n, max_size=n + 1), max_size=6)))
def test_any_file_is_read_or_refused_clearly(tmp_path, rows):
    path, good = tmp_path / "any.csv", tmp_path / "good.csv"
    path.write_text("\n".join(map(",".join, rows)), encoding="utf-8")
    good.write_text("time,A,B\n0,1,2\n1,3,4\n")
    readers = [read, read_links, read_prior, read_names]
    readers += [lambda p, o=option: read(good, **{o: p}) for option in ("knockouts", "samples", "pseudotime")]
    readers += [lambda p, o=option: read(p, **{o: good}) for option in ("samples", "pseudotime")]
    for reader in readers:
        try:
            reader(path)
        except InputError as error:
            assert ".csv" in str(error)

"""The collected files of other tools give the results that their README states."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from bingo_jax import InputError, read
from bingo_jax.data.names import Names
from bingo_jax.io.sheets import sample_sheet

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")


def cases(shared):
    """Each folder with a call to `read`, its sources and options, and its right result."""
    folder = shared.parent / "cases" / "files"
    if not folder.is_dir():
        pytest.skip("the collected files are absent")
    for line in (folder / "README.md").read_text("utf-8").splitlines():
        if row := re.fullmatch(r"\| `(.+?)` \|.*?\| `read\((.*?)\)` \|.*\| (.*) \|", line):
            place, (given, *rest) = folder / row[1], re.split(r", (\w+)=", row[2])
            sources = sorted(place.iterdir()) if "..." in given else [place / given.strip('"')]
            options = {}
            for name, text in zip(rest[::2], rest[1::2], strict=True):
                texts = re.findall(r'"(.*?)"', text)
                options[name] = False if name == "counts" else texts if name == "genes" else texts[0]
                if name in ("samples", "pseudotime"):
                    options[name] = place / texts[0]
            yield row[1], sources, options, row[3]


def numbers(text):
    return [np.nan if word == "missing" else float(word) for word in re.split(", | and ", text)]


def test_every_case_gives_its_right_result(shared, tmp_path):
    found = list(cases(shared))
    assert len(found) >= 30
    for kind, sources, options, right in found:
        if right.startswith("A refusal"):
            with pytest.raises(InputError, match="header is missing"):
                read(*sources, **options)
            continue
        data = read(*sources, **options)
        *sizes, times = re.match(r"(\d+) genes, (\d+) series, (\d+) samples, times (.*?)\. ", right).groups()
        clock = np.concatenate([one.times for one in data.series])
        assert [len(data.genes), len(data.series), len(clock)] == [*map(int, sizes)], kind
        assert sorted(set(clock)) == numbers(times), kind
        if stated := re.search(r"(\w+)(?: in (\w+))? at ([\d. and]+): (.*?)(?:\.$|\. | \()", right):
            (gene,) = Names(data.genes, data.symbols).resolve([stated[1]], kind)
            (series,) = [one for one in data.series if stated[2] in (None, one.name)]
            values = series.values[np.isin(series.times, numbers(stated[3])), data.genes.index(gene)]
            assert_array_equal(np.sort(values), np.sort(numbers(stated[4])), kind)
        if stated := re.search(r"Inputs: (\w+) only|No inputs", right):
            assert data.inputs == tuple(filter(None, stated.groups())), kind
        if data.series[0].sample_names is not None:
            sample_sheet(data).to_csv(tmp_path / "sheet.csv", index=False)
            options.pop("time", None)
            again = read(*sources, **options | {"samples": tmp_path / "sheet.csv"})
            pd.testing.assert_frame_equal(sample_sheet(again), sample_sheet(data), obj=kind)

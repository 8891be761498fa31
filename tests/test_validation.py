"""The held-out check: what each kind of fold hides, and whole runs."""

import io

import numpy as np
import pandas as pd
import pytest

import bingo_jax as bingo
from bingo_jax.cli import main, process
from bingo_jax.validation import _folds, _shuffled


def treated_and_control():
    """A drug sets off a pulse in A, which runs down a chain to D. Three replicates at each of 12 times."""
    rng, frames = np.random.default_rng(0), []
    for condition, dose in (("control", 0), ("drug", 1)):
        levels, path = np.full(4, 0.2), []
        for step in range(120):
            path.append(levels)
            push = dose * (1 + np.sin(step / 9 - 1))
            levels = levels + 0.1 * (np.r_[0.2 + push, levels[:3]] - levels)
        values = np.repeat(path[::10], 3, axis=0) + 0.03 * rng.standard_normal((36, 4))
        frames.append(pd.DataFrame(values, columns=list("ABCD")).assign(condition=condition, time=np.arange(36) // 3))
    return pd.concat(frames)


def test_held_out_forecasts_beat_the_baselines():
    # Without one series, these data have the shape of `fitted`, whose programs are compiled already.
    table = bingo.held_out_check(bingo.example(series=6, knockouts=3)[0], max_sweeps=120, progress=False)
    means = table.mean()
    assert list(table.index) == [f"G{gene}" for gene in range(1, 9)]
    assert means["error"] < 0.9 * means["no_links"] < 0.9 * means["persistence"]
    assert means["error"] < 0.9 * means["shuffled"]
    assert 0.8 < means["coverage"] < 0.99


def test_the_command_validates_a_treated_series(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(process, "configure_jax", lambda: None)
    treated_and_control().to_csv(tmp_path / "drug.csv", index=False)
    flags = "--control control --hold-out times --max-sweeps 100 --chains 2 -q"
    assert main(["validate", str(tmp_path / "drug.csv"), *flags.split()]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out), sep="\t", index_col="gene")
    downstream = table.loc[["B", "C", "D"]].mean()
    assert downstream["error"] < 0.8 * downstream[["persistence", "no_links", "shuffled"]].min()


def samples(series):
    """Each measured sample, known by its first value."""
    return [value for one in series for value in one.values[:, 0] if not np.isnan(value)]


@pytest.mark.parametrize("hold_out", [None, "times", "replicates"])
def test_every_later_sample_is_forecast_once_and_never_seen_by_its_fit(hold_out):
    data = bingo.read(treated_and_control(), control="control")
    folds, forecast = _folds(data, hold_out), []
    for fold in folds:
        ahead = [
            value for one in fold.ahead for value in one.values[one.times > one.times[0], 0] if not np.isnan(value)
        ]
        assert set(ahead).isdisjoint(samples(fold.rest.series))
        forecast += ahead
    assert len(folds) == 3
    assert sorted(forecast) == sorted(samples(one.take(one.times > 0) for one in data.series))


def test_shuffled_regulators_are_as_many_and_are_others():
    names = list("abcde")
    probability = pd.DataFrame(0.01, names, names[1:])
    probability.loc["a", ["b", "c"]] = probability.loc["b", "c"] = 0.95
    prior = _shuffled(probability, 0)
    assert list(prior.sum()) == [1, 2, 0, 0] and (prior * probability).max(axis=None) == 0.01
    assert not any(prior.at[name, name] for name in names[1:])


@pytest.mark.parametrize(
    ("count", "points", "hold_out", "words"),
    [
        (2, 4, "series", "input of its own"),
        (1, 4, "series", "at least 2 series"),
        (2, 2, None, "3 time points"),
        (2, 4, "replicates", "replicates at two times"),
        (2, 4, "genes", "`hold_out` is 'genes'"),
    ],
)
def test_held_out_check_refuses_what_it_cannot_forecast(count, points, hold_out, words):
    values = np.random.default_rng(0).random((points, 3))
    series = [bingo.TimeSeries(values, range(points), inputs={name: 1}) for name in "ab"[:count]]
    with pytest.raises(bingo.InputError, match=words):
        bingo.held_out_check(bingo.Dataset(series), hold_out=hold_out, progress=False)

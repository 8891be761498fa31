"""Data sets and runs that several test files share. Every new shape of data costs a compilation."""

import functools
import warnings

import numpy as np
import pandas as pd

import bingo_jax as bingo

METHODS = {
    "robust": bingo.Robust(warmup=100),
    "paper": bingo.Paper(pseudo_inputs=8, steps=2, thinning=5, warmup=500, sampler="printed"),
}
GENES = ("A", "B", "C", "D", "E", "flat")
PRIOR = {("D", "C"): 1.0, ("C", "A"): 0.0, ("E", "D"): 0.6}
CHOICES = {"prior": PRIOR, "targets": ("A", "B", "C", "D", "flat")}
SWEEPS = {"robust": 600, "paper": 2500}


def _cascade(rng, times, light, knocked_out=None):
    """light → A → B ⊣ C. D decays, and E is an outside rhythm."""
    clock = np.arange(0, times[-1] + 0.05, 0.05)
    levels, path, phase = rng.uniform(0.1, 1.1, 4), [], rng.uniform(0, 6)
    intact = np.array([gene != knocked_out for gene in GENES[:4]])
    for now in clock:
        levels = levels * intact
        path.append([*levels, 1 + np.sin(now + phase), 2.0])
        bound = 1 / (1 + (0.5 / levels.clip(1e-3)) ** 3)
        production = [light[np.searchsorted(times, now, "right") - 1], bound[0], 1 - bound[1], 0.5]
        levels = levels + 0.05 * 0.6 * (0.1 + np.array(production) - levels) + rng.normal(0, 0.003, 4)
    values = np.array(path)[np.searchsorted(clock, times - 1e-6)]
    return values + rng.normal(0, 0.015, values.shape) * [1, 1, 1, 1, 1, 0]


def mixed():
    """Gaps, uneven times, replicates, an input, a knocked-out series, steady states and a constant gene."""
    rng, series = np.random.default_rng(0), []
    for number, length in enumerate((12, 11, 9, 8, 7)):
        times = np.cumsum(np.r_[0, rng.choice([0.7, 1.0, 1.4], length - 1)])
        times = np.sort(np.r_[times, times[2], times[2]])
        light = (np.sin(0.7 * times + 2 * number) > 0) * 1.0
        knocked_out = "B" if number == 4 else None
        values = _cascade(rng, times, light, knocked_out)
        values[rng.random(values.shape) < 0.06] = np.nan
        series.append(bingo.TimeSeries(values, times, {"light": light}, knocked_out or ()))
    steady = [
        bingo.SteadyState(_cascade(rng, np.array([0.0, 20]), [0, 0], gene)[-1], gene or ())
        for gene in (None, "A", "B", "C")
    ]
    return bingo.Dataset(series, GENES, steady)


def disguised(data, seed=0):
    """The same experiments in other units of time and expression, with genes, rows and series reordered."""
    rng = np.random.default_rng(seed)
    genes = list(np.roll(data.genes[::-1], 2))
    scales = 10 ** rng.uniform(-4, 5, len(genes))

    def table(values):
        return pd.DataFrame(values * scales, columns=data.genes)[genes]

    series = []
    for one in data.series[::-1]:
        rows = rng.permutation(len(one.times))
        inputs = {name: 7 * signal[rows] for name, signal in one.inputs.items()}
        times = 3600 * one.times[rows] + 1000
        series.append(bingo.TimeSeries(table(one.values[rows]), times, inputs, one.knocked_out))
    steady = [bingo.SteadyState(table(one.values), one.knocked_out) for one in data.steady_states[::-1]]
    return bingo.Dataset(series, genes, steady)


def large(genes=101, series=5):
    """The size of DREAM4's larger networks, with a prime number of genes."""
    rng = np.random.default_rng(0)
    walks = rng.standard_normal((series, 21, genes)).cumsum(1)
    walks[:, 1:, 1::2] += walks[:, :-1, :-1:2].cumsum(1)
    return bingo.Dataset([bingo.TimeSeries(values, np.arange(21)) for values in walks])


CULTURE_REGULATORS = [f"R{number}" for number in range(1, 9)]


def _culture(growth, effect, signal):
    rng, targets = np.random.default_rng(0), 112

    def smooth(columns):
        """series × time × column"""
        phases, rates = rng.uniform(0, 7, (8, 1, columns, 3)), rng.normal(0, 0.8, (8, 1, columns, 3))
        return np.cos(phases + rates * np.arange(7)[:, None, None]).sum(3) / np.sqrt(1.5)

    mrna, source = smooth(8), rng.choice(8, targets, p=np.arange(11, 3, -1) / 60)
    activity = 0.5 * mrna + 0.85 * smooth(8)
    weight = np.where(source == 1, -1, 1) * rng.uniform(0.6, 1.2, targets)
    values = np.concatenate([signal * mrna, effect * weight * activity[..., source]], axis=2)
    values += growth * 0.8 * smooth(2) @ rng.standard_normal((2, values.shape[2])) + rng.normal(10, 0.5, values.shape)
    return values, activity, source, weight


def culture(growth=1.0, effect=1.0, signal=1.0):
    """Log levels of 8 regulators and 112 targets, which at once follow activities that the mRNA shows only in part.

    Growth moves all genes. R2 represses. Returns the data and the true links.
    """
    values, _, source, weight = _culture(growth, effect, signal)
    targets = [f"T{number + 1}" for number in range(len(source))]
    links = pd.DataFrame(
        {"regulator": np.array(CULTURE_REGULATORS)[source], "target": targets, "sign": np.sign(weight)}
    )
    return bingo.Dataset([bingo.TimeSeries(one, np.arange(7)) for one in values], CULTURE_REGULATORS + targets), links


def culture_activities():
    return pd.DataFrame(_culture(1, 1, 1)[1].reshape(-1, 8), columns=CULTURE_REGULATORS)


def changed(data, change):
    series = [bingo.TimeSeries(change(one.values), one.times, one.inputs, one.knocked_out) for one in data.series]
    return data.replace(series=series)


def quietly(function, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bingo.BingoWarning)
        return function(*arguments, **keywords)


def fit(method="robust", data=None, **changes):
    """A run of fixed length on the mixed design. Settings in place of a method's name need `max_sweeps`."""
    keywords = {"method": METHODS.get(method, method), "max_sweeps": SWEEPS.get(method)}
    keywords |= {"tolerance": 0, "progress": False}
    return quietly(bingo.infer, data or mixed(), **keywords | CHOICES | changes)


fitted_mixed = functools.cache(fit)


def assert_same_bits(one, other):
    assert one.sweeps == other.sweeps
    pd.testing.assert_frame_equal(one.edges(), other.edges(), check_exact=True)
    assert one.to_xarray().identical(other.to_xarray())
    first, second = one._result.run, other._result.run
    np.testing.assert_equal((first.draws, first.acceptance), (second.draws, second.acceptance))

"""The rough network tells shifts of the measurements from series that settle apart."""

from dataclasses import replace

import experiments
import numpy as np
import pytest
from experiments import dataset

import bingo_jax as bingo
from bingo_jax.data.screening import further_amounts
from bingo_jax.data.screening.rough_network import ALTERNATION, Intervals, RoughNetwork, Whitened
from bingo_jax.data.screening.rows import Rows, measurements
from bingo_jax.data.screening.screening import Remedies, screen
from bingo_jax.methods.robust.method import RobustMethod
from bingo_jax.methods.robust.model import Model

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
HALVES, ALL = np.array([0, 1, 0, 1]), np.ones(10, bool)


def screened(data, *without):
    return screen(data, RobustMethod().remedies(bingo.Robust(model=Model().without(*without))))[0]


def switch(seed, start=None):
    """A tree that hangs on two mutual repressors, so that series settle in either of two states."""
    rng = np.random.default_rng(seed)
    links = experiments.tree(rng)
    links[0, 1] = links[1, 0] = -1
    return experiments.run(rng, links, start), rng


def uneven_with_replicates():
    values, rng = switch(0)
    rows = [0, 0, 1, 2, 2, 2, 3, 4, 6, 7, 9]
    return bingo.Dataset([bingo.TimeSeries(one[rows] + rng.normal(0, 0.01, (11, 10)), rows) for one in values])


def test_the_effect_of_a_change_is_that_on_the_steps_of_a_known_system():
    """With no noise to speak of, the fit finds x' = x + (1 − e^−½)(0.2 + 0.6 (u + u') / 2 − x)."""
    rng, reach = np.random.default_rng(0), -np.expm1(-0.5)
    values = rng.random((4, 10, 2))

    def unexplained(values):
        driver, own = np.moveaxis(values, 2, 0)
        return np.diff(own) - reach * (0.2 + 0.3 * (driver[:, 1:] + driver[:, :-1]) - own[:, :-1])

    for time in range(9):
        values[:, time + 1, 1] -= unexplained(values)[:, time]
    data, change = dataset(values), rng.normal(0, 1, values.shape)
    network = RoughNetwork.of(Intervals.of(Rows.of(data)), measurements(data), np.arange(2), np.zeros((40, 0)))
    expected, basis = unexplained(values + change).ravel(), network.basis[1]
    expected -= basis @ basis.T @ expected
    assert np.corrcoef(network.effect(change.reshape(40, 2))[1], expected)[0, 1] > 0.9999
    without_regulators = replace(network, slope=network.slope * [[[[1]]], [[[0]]], [[[0]]]])
    assert np.corrcoef(without_regulators.effect(change.reshape(40, 2))[1], expected)[0, 1] < 0.999


def test_a_round_gives_the_dense_gaussian_s_mean(monkeypatch):
    monkeypatch.setattr(further_amounts, "ROUNDS", 1)
    data = uneven_with_replicates()
    rows, values = Rows.of(data), measurements(data)
    column = 0.05 * HALVES[rows.series, None]
    network = RoughNetwork.of(Intervals.of(rows), values, np.arange(10), column)
    design = np.array([network.effect(column * one).ravel() for one in np.eye(10)]).T
    expected = design.T @ np.linalg.solve(design @ design.T + np.eye(len(design)), network.residuals.ravel())
    found = further_amounts.likeliest_amounts(rows, values, ALL, column.__mul__, column[:, 0].__matmul__, column)
    np.testing.assert_allclose(found, expected, atol=0.01 * np.abs(expected).max())


def test_whitening_is_generalised_least_squares_within_each_series():
    data = uneven_with_replicates()
    network = RoughNetwork.of(Intervals.of(Rows.of(data)), measurements(data), np.arange(10), np.zeros((44, 0)))
    change, white = np.random.default_rng(0).normal(size=(44, 10)), Whitened.of(network)
    apart = np.abs(np.subtract.outer(*[np.arange(7)] * 2))
    precision = np.kron(np.eye(4), np.linalg.inv((-ALTERNATION) ** apart))
    for basis, plain, found in zip(network.basis, network.effect(change), white.effect(change), strict=True):
        left = plain - basis @ np.linalg.pinv(basis.T @ precision @ basis) @ basis.T @ precision @ plain
        assert found @ found == pytest.approx(left @ precision @ left)
        assert found @ found != pytest.approx(plain @ plain)
    assert np.sum(white.blame(white.residuals) * change) == pytest.approx(
        np.sum(white.residuals * white.effect(change))
    )


def test_given_the_links_the_amounts_are_drawn_from_the_dense_gaussian(monkeypatch):
    data = uneven_with_replicates()
    rows, values = Rows.of(data), measurements(data)
    column, shifts = 0.02 * HALVES[rows.series, None], []
    fixed = RoughNetwork.of(Intervals.of(rows), values, np.arange(10), column)

    def linearised(intervals, shifted, *_):
        shifts.append((values - shifted)[rows.series == 1][0] / 0.02)
        return replace(fixed, residuals=fixed.residuals + fixed.effect(shifted - values))

    monkeypatch.setattr(RoughNetwork, "of", linearised)
    monkeypatch.setattr(further_amounts, "DRAWS", 400)
    found = further_amounts.mean_amounts(rows, values, ALL, column.__mul__, column[:, 0].__matmul__)
    white = Whitened.of(fixed)
    design = np.array([white.effect(column * one).ravel() for one in np.eye(10)]).T
    covariance = np.linalg.inv(design.T @ design + np.eye(10))
    spread, expected = np.sqrt(np.diag(covariance)), covariance @ design.T @ white.residuals.ravel()
    assert np.abs((found - expected) / spread).max() < 4 / np.sqrt(400) < np.abs(expected / spread).max()
    np.testing.assert_allclose(np.std(shifts, axis=0), spread, rtol=0.15)


def test_labelled_shifts_are_found_more_closely():
    def error(seed, *without):
        values, rng = switch(seed)
        shifted = dataset(values + HALVES[:, None, None] * rng.normal(0, 0.3, 10), batch=HALVES)
        return (screened(shifted, *without).values - values.reshape(40, 10)).std(0).mean()

    with_it, without = (np.mean([error(seed, *off) for seed in range(12)]) for off in ((), ("rough_network",)))
    assert with_it < 0.7 * without


def test_unlabelled_batches_are_found_among_series_that_settle_apart():
    def found(seed, size, *without):
        values, rng = switch(seed)
        labels = screened(dataset(values + HALVES[:, None, None] * rng.normal(0, size, 10)), *without).batches
        return labels is not None and np.array_equal(labels, HALVES)

    assert (
        sum(found(seed, 0.3) for seed in range(20)) >= 17 > sum(found(seed, 0.3, "rough_network") for seed in range(20))
    )
    assert sum(found(seed, 0) for seed in range(20)) <= 1


def test_the_paper_s_method_names_the_same_batches():
    for values, rng in map(switch, range(6)):
        data = dataset(values + HALVES[:, None, None] * rng.normal(0, 0.3, 10))
        np.testing.assert_array_equal(screen(data, Remedies())[0].batches, screened(data).batches)


def test_a_treatment_of_all_genes_after_a_common_start_is_no_batch():
    values, rng = switch(0, np.tile(np.linspace(0.2, 1, 10), (4, 1)))
    response = -np.expm1(-experiments.TIMES)[:, None] * rng.normal(0, 0.3, 10)
    assert screened(dataset(values + HALVES[:, None, None] * response)).batches is None


def test_loading_is_found_more_closely_after_the_first_samples():
    def error(seed, *without):
        values, rng = switch(seed)
        loading = rng.normal(0, 0.15, (4, 10))
        found = screened(dataset(values * np.exp(loading)[..., None]), *without).loading
        return (found.reshape(4, 10) - loading)[:, 1:].std()

    with_it, without = (np.mean([error(seed, *off) for seed in range(12)]) for off in ((), ("rough_network",)))
    assert with_it < 0.95 * without

"""Both methods from a data set to a posterior."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import designs
import jax
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from designs import assert_same_bits, fit, fitted_mixed
from jax import lax

import bingo_jax as bingo
from bingo_jax.engine import sizing
from bingo_jax.engine.records import Reservoir
from bingo_jax.engine.state import Layout
from bingo_jax.methods.robust.cost import MOST_SWEEPS
from bingo_jax.numerics.compilation import compiler_options, known_options

both_methods = pytest.mark.parametrize("method", designs.METHODS)


def all_links(posterior):
    return pd.concat([posterior.edges(), posterior.input_edges()]).set_index(["regulator", "target"]).sort_index()


def test_the_defaults_recover_the_example_and_stop_by_themselves(fitted):
    assert fitted.converged
    assert fitted.verdict.startswith("Converged")
    assert fitted.sweeps < MOST_SWEEPS
    assert bingo.score(fitted.edges(), bingo.example(knockouts=3)[1]).auroc > 0.8


@pytest.mark.quick
@both_methods
def test_every_kind_of_data_at_once(method):
    posterior = fitted_mixed(method)
    links, matrix = all_links(posterior), posterior.link_probability
    found = links.loc[[("light", "A"), ("A", "B"), ("B", "C")]]
    assert (found["probability"] > 0.8).all()
    assert list(found["sign"]) == ["activating", "activating", "repressing"]
    assert links.loc[[("B", "A"), ("C", "B"), ("E", "A"), ("E", "B")], "probability"].mean() < 0.3
    assert (tuple(matrix.index), tuple(matrix.columns)) == (designs.GENES, designs.CHOICES["targets"])
    assert (matrix.at["D", "C"], matrix.at["C", "A"]) == (1, 0)
    assert not matrix["flat"].any()
    assert not matrix.loc["flat"].any()
    assert links["probability"].between(0, 1).all()
    assert all(np.isfinite(values).all() for values in posterior._result.run.draws.values())
    assert all(0 < rate <= 1 for rate in posterior.diagnostics().acceptance.values())


@both_methods
def test_units_and_order_change_the_posterior_by_monte_carlo_error_only(method):
    def pooled(data, seeds):
        return all_links(bingo.pool(fit(method, data, seed=seed) for seed in seeds))

    def worst(other):
        # Chains that never visit a rare link agree exactly, so no error counts as less than that of a few visits.
        error = np.hypot(plain["mc_error"], other["mc_error"]).clip(lower=0.005)
        return ((plain["probability"] - other["probability"]).abs() / error).max()

    plain, data = pooled(designs.mixed(), range(4)), designs.disguised(designs.mixed())
    # Sixteen chains a side; a right sampler passes on all links but for one seed in a thousand.
    limit = scipy.stats.t.isf(1e-3 / 2 / len(plain), 15)
    assert worst(pooled(data, range(4, 8))) < limit
    # Wrong: one series keeps a unit of time of its own.
    longest = data.series[-1]
    slow = bingo.TimeSeries(longest.values, 4 * longest.times, longest.inputs)
    assert worst(pooled(data.replace(series=[*data.series[:-1], slow]), range(4, 8))) > limit


@both_methods
def test_a_seed_gives_the_same_bits(method):
    first = fit(method, max_sweeps=60)
    assert_same_bits(first, fit(method, max_sweeps=60))
    assert not first.to_xarray().identical(fit(method, max_sweeps=60, seed=1).to_xarray())
    assert len(np.unique(first.to_xarray()["log_density"][:, -1, 0])) == 4


@both_methods
def test_nothing_is_traced_again_for_other_values_seeds_or_lengths(method, monkeypatch):
    fitted_mixed(method)
    traces, layout_map = [], Layout.map
    # Every kernel maps over its targets, and Python runs that only while tracing.
    monkeypatch.setattr(Layout, "map", lambda *given: traces.append(1) or layout_map(*given))
    fit(method, designs.disguised(designs.mixed()), seed=5, max_sweeps=65)
    assert not traces


def test_importing_changes_no_setting_and_starts_no_backend():
    script = (
        "import jax, os; before = dict(jax.config.values), dict(os.environ); import bingo_jax; "
        "assert before == (dict(jax.config.values), dict(os.environ)); "
        "jax.config.update('jax_num_cpu_devices', 3); assert jax.device_count('cpu') == 3"
    )
    clean = {name: value for name, value in os.environ.items() if not name.startswith("JAX_")}
    subprocess.run([sys.executable, "-c", script], check=True, env=clean, timeout=400)


def test_a_block_that_runs_out_of_slots_is_repeated_with_more(monkeypatch):
    """Five links of one target are all but certain, and it starts with room for three."""
    prior = {(gene, "D"): 0.999 for gene in ("A", "B", "C", "E", "light")}
    roomy, size_of = fit("paper", prior=prior, max_sweeps=1000), bingo.inference.size_of
    monkeypatch.setattr(bingo.inference, "size_of", lambda *given: replace(size_of(*given), slots=3))
    grown = fit("paper", prior=prior, max_sweeps=1000)
    assert grown._result.run.draws["targets/source"].shape == roomy._result.run.draws["targets/source"].shape
    for posterior in (roomy, grown):
        assert all_links(posterior).loc[list(prior), "probability"].sum() > 3.5


@both_methods
def test_a_gene_knocked_out_in_every_series_still_regulates(method):
    data = designs.mixed()
    series = [bingo.TimeSeries(one.values, one.times, one.inputs, [*one.knocked_out, "A"]) for one in data.series]
    links = all_links(fit(method, data.replace(series=series)))["probability"]
    assert links["A", "B"] > 0.8
    assert links["light", "A"] < 0.8
    assert np.isfinite(links).all()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": "fast"}, "`method` is 'fast'"),
        ({"seed": -1}, "`seed`"),
        ({"seed": 1.5}, "`seed`"),
        ({"chains": 0}, "`chains`"),
        ({"chains": True}, "`chains`"),
        ({"max_sweeps": 0}, "`max_sweeps`"),
        ({"max_time": 0}, "`max_time`"),
        ({"tolerance": -0.1}, "`tolerance`"),
        ({"dtype": "float16"}, "`dtype`"),
        ({"devices": 999}, "JAX_NUM_CPU_DEVICES"),
        ({"devices": "gpu"}, "`devices`"),
        ({"devices": []}, "`devices`"),
        ({"regulators": Path("list.txt")}, "read_names"),
        ({"targets": []}, "listed targets"),
        ({"data": "expression.csv"}, "bingo_jax.read"),
    ],
)
def test_a_bad_argument_is_named(keywords, message):
    with pytest.raises(bingo.InputError, match=message):
        designs.quietly(bingo.infer, **{"data": designs.mixed()} | keywords)


@pytest.mark.parametrize(
    "keywords",
    [
        {"eta": 0},
        {"steps": 0},
        {"pseudo_inputs": 0},
        {"trajectory_move": "hmc"},
        {"bridges": "x"},
        {"knockout_noise": 0},
        {"thinning": 1.5},
    ],
)
def test_a_bad_setting_is_named(keywords):
    with pytest.raises(bingo.InputError, match=f"`{next(iter(keywords))}`"):
        bingo.Paper(**keywords)


@pytest.mark.parametrize(("genes", "method"), [(60_001, "robust"), (101, bingo.Paper(pseudo_inputs=None, steps=500))])
def test_a_problem_that_cannot_fit_is_refused_with_its_size(genes, method, monkeypatch):
    monkeypatch.setattr(sizing, "host_memory", lambda: 8e9)
    with pytest.raises(bingo.InputError, match=r"about [\d,.]+ GB.* has 8.0 GB.*`regulators`"):
        bingo.infer(designs.large(genes), method=method)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"max_sweeps": 20}, "Not converged.*limit on sweeps after 20 sweeps.*higher max_sweeps"),
        ({"max_time": 1e-6}, "Not converged.*time limit.*still warming up"),
    ],
)
def test_a_run_cut_short_says_so(keywords, message, capsys):
    with pytest.warns(bingo.BingoWarning) as warned:
        posterior = bingo.infer(designs.mixed(), method=designs.METHODS["robust"], **designs.CHOICES, **keywords)
    assert not posterior.converged
    assert str(warned[-1].message) == posterior.verdict
    assert pd.Series([posterior.verdict]).str.contains(message).all()
    printed = capsys.readouterr()
    assert "sweeps" in printed.err
    assert not printed.out


@pytest.mark.parametrize("capacity", [2, 7, 64])
def test_stored_draws_are_bounded_and_evenly_spaced(capacity):
    reservoir = Reservoir(capacity)
    for number in range(1, 1000):
        if reservoir.wants(number):
            reservoir.add(number, {})
        kept = list(reservoir.records)
        assert min(number, capacity // 2) <= len(kept) <= capacity
        assert len(set(np.diff([0, *kept]))) == 1


def own_chains(method):
    """A user's own program, on the hardest small case: the last gene is knocked out in the only series."""
    series = designs.mixed().series[0]
    data = bingo.Dataset(bingo.TimeSeries(series.values[:, :3], series.times, knocked_out="G3"))
    problem, state = designs.quietly(bingo.sampling.init, data, method=designs.METHODS[method])

    def chain(key):
        return lax.scan(lambda at, key: bingo.sampling.sweep(problem, key, at), state, jax.random.split(key, 50))

    return jax.jit(jax.vmap(chain), compiler_options=known_options(compiler_options("cpu", quickly=True)))


def test_a_sweep_runs_in_the_user_s_own_scan_and_vmap():
    final, info = jax.device_get(own_chains("paper")(jax.random.split(jax.random.key(0), 2)))
    assert info.overflow.shape == (2, 50, 3)
    assert not info.overflow.any()
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(final))
    assert (final.targets.decay[0] != final.targets.decay[1]).all()


def test_the_default_sweep_keeps_its_types_in_the_user_s_own_scan_and_vmap():
    _, info = jax.eval_shape(own_chains("robust"), jax.random.split(jax.random.key(0), 2))
    assert info.overflow.shape == (2, 50, 3)

"""Four defaults set against their alternatives, on simulations alone."""

from dataclasses import replace
from unittest.mock import patch

import common
import cultures
import datasets
import numpy as np
import pandas as pd
import simulations

import bingo_jax as bingo
from bingo_jax.data import logarithms
from bingo_jax.methods.robust.link_prior.knockout_effects import KnockoutEffects
from bingo_jax.methods.robust.model import Model
from bingo_jax.methods.robust.regulators import lags
from bingo_jax.methods.robust.survey import held_out
from bingo_jax.numerics.ranking import curves

POWERS = -np.inf, 0.5, logarithms.LEAST_POWER, 1.0


def _aupr(data: bingo.Dataset, truth: pd.DataFrame, **settings: str) -> float:
    return bingo.score(bingo.infer(data, method=bingo.Robust(**settings), **common.SHORT).link_probability, truth).aupr


def pseudotime() -> None:
    common.header("cells", "no lag of 0", "with it")
    for suite in ("cells", "branching-cells"):
        means = []
        for weight in (lags.RULED_OUT, 1):
            with patch.object(lags, "RULED_OUT", weight):
                means.append(np.mean([_aupr(*case) for case in datasets.suite(suite)]))
        common.row(suite, *means)


def _small_values(kind: str, number: int) -> simulations.Case:
    """Positive values under 2: concentrations, or the powers of such levels. Pulses fall to almost nothing."""
    rng, times = np.random.default_rng([number, *kind.encode()]), np.arange(12.0)
    if kind == "pulses":
        system, times = replace(simulations.oscillator(rng, 8), leak=0.002), np.arange(49.0)
        system.threshold /= 3
        values = system.run(rng, rng.uniform(0.05, 1, (1, 8)), times + 10, rng.uniform(0.02, 0.15))
        return bingo.Dataset(bingo.TimeSeries(values[:, 0], times)), system.truth()
    system = simulations.oscillator(rng, 8) if kind == "rhythms" else simulations.random_system(rng, 8, lag=True)
    values = system.run(rng, rng.uniform(0.05, 1, (4, 8)), times * (2 if kind == "rhythms" else 1), 0.03)
    values *= rng.lognormal(0, rng.uniform(0.03, 0.2), values.shape)
    if kind == "powers":
        values = np.exp2(rng.uniform(2, 8) * (values - values.max()))
    return bingo.Dataset([bingo.TimeSeries(one, times) for one in values.swapaxes(0, 1)]), system.truth()


def logarithm() -> None:
    common.header("small values", *(f"power over {power}" for power in POWERS), "never logged", "always logged")
    for kind in ("concentrations", "rhythms", "pulses", "powers"):
        rows = []
        for data, truth in (_small_values(kind, number) for number in range(32)):
            scores = [_aupr(data, truth, scale=scale) for scale in ("linear", "log")]
            rows.append([])
            for power in POWERS:
                with patch.object(logarithms, "LEAST_POWER", power):
                    rows[-1].append(scores[logarithms.look_unlogged(data)])
            rows[-1] += scores
        common.row(kind, *np.mean(rows, axis=0))


def knockout_effects() -> None:
    common.header("data", "by the share knocked out", "in full", "off")
    for suite in ("simulated-100+ko10", "simulated-100+ko50"):
        means = []
        for strength in (KnockoutEffects.strength, lambda *_: 1.0, lambda *_: 0.0):
            with patch.object(KnockoutEffects, "strength", strength):
                means.append(np.mean([_aupr(*case) for case in datasets.suite(suite)]))
        common.row(suite, *means)


def _with_a_poor_source(number: int, effect: float) -> tuple[float, float, int]:
    """A culture whose source lists five false links for each true one: the worth, the AUPR, and the false calls."""
    rng = np.random.default_rng(number)
    one = cultures.culture(rng, operons=150, series=4, effect=effect)
    network, targets = cultures.with_false_links(rng, one.links, one.data.genes, 5), one.data.genes[-96:]
    # Companions have a rule of their own.
    options = common.SHORT | {"method": bingo.Robust(model=Model().without("companions"))}
    posterior = bingo.infer(one.data, regulators=one.regulators, targets=targets, prior_network=network, **options)
    edges = common.labelled_edges(posterior, one.links.assign(value=1))
    false_calls = ((edges["probability"] > 0.9) & ~edges["true"]).sum()
    return (
        posterior.evidence().worth,
        curves(edges["probability"].to_numpy(), edges["true"].to_numpy()).average_precision,
        false_calls,
    )


def clear_gain() -> None:
    common.header("effect of a link", "rule", "worth", "AUPR", "false links over 0.9")
    for effect in (0, 1):
        for name, rule in (("a clear gain", held_out.clearly_better), ("any gain", lambda *_: True)):
            with patch.object(held_out, "clearly_better", rule):
                common.row(effect, name, *np.mean([_with_a_poor_source(number, effect) for number in range(8)], axis=0))


if __name__ == "__main__":
    parser, studies = (
        common.parser(__doc__),
        {one.__name__: one for one in (pseudotime, logarithm, clear_gain, knockout_effects)},
    )
    parser.add_argument("studies", nargs="+", choices=list(studies))
    for name in parser.parse_args().studies:
        studies[name]()

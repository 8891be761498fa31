"""The factor that a link gets from its regulator's own knockout."""

import experiments
import numpy as np
import pytest

import bingo_jax as bingo
from bingo_jax.data.study import make_study
from bingo_jax.methods.robust.link_prior.knockout_effects import KnockoutEffects

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")


def factors(change=lambda table: None, genes=10, knocked=9, part=KnockoutEffects(), **options):  # noqa: B008
    """regulator × target. The first genes are knocked out in turn, and all have a noise of 0.03."""
    values, _, rng = experiments.clean(0, genes)
    table = 0.6 + 0.03 * rng.standard_normal((knocked, genes))
    change(table)
    states = [bingo.SteadyState(row, knocked_out=f"G{gene + 1}") for gene, row in enumerate(table)]
    found = part.log_factors(make_study(experiments.dataset(values).replace(steady_states=states), **options))
    return None if found is None else found.T


def test_a_target_that_moves_gains_and_others_keep_about_their_odds():
    def change(table):
        table[0, 4], table[1, 5], table[2, 6] = 1.2, 0.05, np.nan

    found, part = factors(change), KnockoutEffects()
    assert found[0, 4] == found[1, 5] == pytest.approx(np.log(1 + (part.largest / part.doubling) ** 2))
    assert found[2, 6] == 0 and not found[9].any()
    assert np.median(found[:9]) < 0.3
    np.testing.assert_array_equal(factors(change, regulators=["G2", "G10"], targets=["G6"]), [[found[1, 5]], [0]])


def test_a_knockout_that_upsets_every_gene_singles_out_none():
    def change(table):
        table[0] += np.random.default_rng(0).normal(0, 0.3, 40)
        table[1, 20:25] += 0.3

    found = factors(change, genes=40, knocked=20)
    assert found[0].mean() < 0.5 and found[1, 20:25].min() > 2


def test_few_knockouts_or_the_switch_leave_the_links_alone():
    assert factors(knocked=7) is None and factors(part=KnockoutEffects(on=False)) is None


def test_the_temperature_rises_with_the_share_of_regulators_that_were_knocked_out():
    values, _, rng = experiments.clean(0, 20)
    states = [bingo.SteadyState(rng.normal(0.6, 0.03, 20), knocked_out=f"G{gene + 1}") for gene in range(20)]
    problems = (
        bingo.sampling.init(experiments.dataset(values).replace(steady_states=states[:n]))[0] for n in (0, 10, 20)
    )
    assert [one.settings.model.tempering.in_force for one in problems] == pytest.approx([1.3, 1.43, 1.56])

"""The factor that a link gets from its regulator's own knockout. Enumeration tests the move that it enters."""

import experiments
import numpy as np
import pytest

import bingo_jax as bingo
from bingo_jax.data.study import make_study
from bingo_jax.methods.robust.link_prior.knockout_effects import KnockoutEffects

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")
LARGEST = np.log(1 + (12 / 2) ** 2)


def knockouts(knocked, genes=40, change=lambda table: None):
    """The first genes are knocked out in turn, and all have a noise of 0.03."""
    values, _, rng = experiments.clean(0, genes)
    table = rng.normal(0.6, 0.03, (knocked, genes))
    change(table)
    states = [bingo.SteadyState(row, knocked_out=f"G{gene + 1}") for gene, row in enumerate(table)]
    return experiments.dataset(values).replace(steady_states=states)


def factors(data, **options):
    """regulator × target"""
    return KnockoutEffects().log_factors(make_study(data, **options)).T


def moves(table):
    table[0, 4], table[1, 5], table[2, 6] = 1.4, -0.2, np.nan


@pytest.mark.parametrize(("knocked", "strength"), [(39, 1), (20, 0.5)])
def test_a_target_that_moves_gains_and_others_keep_about_their_odds(knocked, strength):
    found = factors(knockouts(knocked, change=moves))
    assert [found[0, 4], found[1, 5]] == pytest.approx([strength * LARGEST] * 2)
    assert found[2, 6] == 0 and not found[knocked:].any()
    assert np.median(found[:knocked]) < 0.2


def test_chosen_regulators_and_targets_keep_their_own_factors():
    data = knockouts(40, change=moves)
    np.testing.assert_array_equal(factors(data, regulators=data.genes[1:], targets=["G6"]), factors(data)[1:, [5]])


def test_a_knockout_that_upsets_every_gene_singles_out_none():
    def change(table):
        table[0] += np.random.default_rng(0).normal(0, 0.3, 40)
        table[1, 20:25] += 0.3

    found = factors(knockouts(40, change=change))
    assert found[0].mean() < 0.5 and found[1, 20:25].min() > 2


def test_few_knockouts_few_genes_or_the_switch_leave_the_links_alone():
    for data, on in ((knockouts(10, genes=100), True), (knockouts(20, genes=20), True), (knockouts(40), False)):
        assert KnockoutEffects(on=on).log_factors(make_study(data)) is None


def test_the_temperature_rises_with_the_share_of_regulators_that_were_knocked_out():
    problems = (bingo.sampling.init(knockouts(knocked))[0] for knocked in (0, 20, 40))
    assert [one.settings.model.tempering.in_force for one in problems] == pytest.approx([1.3, 1.43, 1.56])

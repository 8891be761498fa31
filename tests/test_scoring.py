"""Which pairs `score` counts."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.metrics import average_precision_score, roc_auc_score

import bingo_jax as bingo

pytestmark = [pytest.mark.quick, pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")]

GENES = [f"G{number}" for number in range(200)]
RANDOM = pd.DataFrame(np.random.default_rng(0).random((10, 200)), GENES[:10], GENES)
LINKED = pd.DataFrame(np.random.default_rng(1).random((10, 200)) < 0.1, GENES[:10], GENES) & ~np.eye(
    10, 200, dtype=bool
)
LINKED.iloc[-1] = False


def listed(matrix):
    return matrix.rename_axis(index="regulator", columns="target").stack().reset_index(name="value")


GOLD = listed(LINKED).query("value")[["regulator", "target"]]


def assert_scores(found, pairs, gold=GOLD):
    pairs = pairs.query("regulator != target")
    linked = pairs.merge(gold.assign(link=1), how="left")["link"].notna()
    expected = roc_auc_score(linked, pairs["value"]), average_precision_score(linked, pairs["value"]), linked.mean()
    assert found == pytest.approx(expected)
    assert (found.pairs, found.links) == (len(pairs), linked.sum())


@pytest.mark.parametrize("ranking", [RANDOM, listed(RANDOM), RANDOM.reindex(GENES)], ids=["matrix", "list", "padded"])
def test_random_numbers_score_as_chance_with_few_regulators(ranking):
    found = bingo.score(ranking, GOLD)
    assert_scores(found, listed(RANDOM))
    assert found.pairs == 1990 and abs(found.auroc - 0.5) < 0.05 and found.aupr < 1.3 * found.density
    assert "pairs=1990" in repr(pickle.loads(pickle.dumps(found)))


def test_links_that_were_no_candidates_are_counted_in_a_warning():
    with pytest.warns(bingo.BingoWarning, match=f"{LINKED.iloc[:, 50:].to_numpy().sum()} of the gold standard's"):
        assert_scores(bingo.score(RANDOM.iloc[:, :50], GOLD), listed(RANDOM.iloc[:, :50]))
    with pytest.raises(bingo.InputError, match="marks 0 of the 199"):
        bingo.score(RANDOM.iloc[-1:], GOLD)


def test_a_short_list_is_not_forgiven_what_it_missed():
    for best in (GOLD[:1], GOLD.iloc[[0, -1]]):
        found = bingo.score(best.assign(value=1.0), GOLD)
        assert found.links == len(GOLD) and found.auroc == pytest.approx(0.5 + len(best) / len(GOLD) / 2)
    cut = listed(RANDOM).query("value > 0.9")
    found = bingo.score(cut, GOLD, regulators=[*GENES[:10], "absent"], targets=GENES)
    assert_scores(
        found,
        listed(RANDOM.clip(lower=0.9)).merge(
            pd.Series([*{*cut["target"], *GOLD["target"], *GENES[:10]}], name="target")
        ),
    )


def test_an_incomplete_gold_standard_scores_only_what_it_has_examined():
    examined = RANDOM.loc[LINKED.any(axis=1), LINKED.any(axis=0)]
    assert examined.shape[0] == 9 and examined.shape[1] < 150
    assert_scores(bingo.score(RANDOM, GOLD, incomplete=True), listed(examined))
    known = GOLD[GOLD["target"].isin(GENES[::2])]
    rest = examined.drop(columns=known["target"].unique())
    assert_scores(bingo.score(RANDOM, GOLD, incomplete=True, known=known), listed(rest))
    unknown = listed(RANDOM).merge(known, how="left", indicator=True).query("_merge == 'left_only'")
    assert_scores(bingo.score(RANDOM, GOLD, known=known), unknown)


def test_the_curves_follow_the_protocol():
    protocol = {"incomplete": True, "known": GOLD[::2]}
    scores, (roc, precision) = bingo.score(RANDOM, GOLD, **protocol), Figure().subplots(1, 2)
    x, y = bingo.report.plot_roc(RANDOM, GOLD, ax=roc, **protocol).lines[-1].get_data()
    assert np.trapezoid(y, x) == pytest.approx(scores.auroc)
    chance, curve = bingo.report.plot_precision_recall(RANDOM, GOLD, ax=precision, **protocol).lines
    assert np.diff(curve.get_xdata()) @ curve.get_ydata()[1:] == pytest.approx(scores.aupr)
    assert chance.get_ydata()[0] == scores.density != bingo.score(RANDOM, GOLD).density


def test_a_transposed_ranking_is_scored_as_the_reverse_with_a_warning():
    truth = pd.DataFrame({"regulator": ["A", "B"], "target": ["B", "C"]})
    found = pd.DataFrame(np.eye(3, k=1), *(pd.Index(list("ABC"), name=end) for end in truth))
    assert bingo.score(found, truth).aupr == 1
    with pytest.warns(bingo.BingoWarning, match="scored as regulators"):
        assert bingo.score(found.T, truth).auroc < 0.5

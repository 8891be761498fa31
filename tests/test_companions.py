"""Companions: their shares against an enumeration, and their use on simulated operons."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit
from scipy.stats import vonmises_fisher

import bingo_jax as bingo
from bingo_jax.engine.plan import make_plan
from bingo_jax.methods import METHODS
from bingo_jax.methods.robust.link_prior import companions
from bingo_jax.methods.robust.link_prior.companions import Closeness, Companions
from bingo_jax.methods.robust.link_prior.known_links import PSEUDO_LINKS, KnownLinks
from bingo_jax.methods.robust.model import Model

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")

FORM = Closeness(sharpness=5, level=0.4)
REGULATORS = [f"R{number}" for number in range(10)]


def small():
    """Eight genes in pairs. The first five have known links, of three regulators."""
    rng = np.random.default_rng(0)
    genes = rng.standard_normal((12, 4)).repeat(2, 1) + 0.5 * rng.standard_normal((12, 8))
    regulator, gene, none = np.array([0, 0, 1, 2, 1, 2]), np.array([0, 1, 2, 3, 4, 4]), np.zeros(6)
    known = KnownLinks(none.astype(int), regulator, gene, rng.uniform(0.4, 0.9, 6), none, none)
    return genes / np.sqrt(np.mean(genes**2, 0)), known


def enumerated(genes, known, target, with_itself=False):
    """Bayes's rule over who the companion is, if anyone."""
    others = [gene for gene in range(5) if with_itself or gene != target]
    links, directions = known.table(known.trust, np.arange(5), 3)[others], genes.T / np.sqrt(len(genes))
    usual, smoothing = (links.sum(0) + PSEUDO_LINKS) / (len(others) + 1), PSEUDO_LINKS / (len(others) + 1)
    axes = np.eye(len(genes))
    alone = vonmises_fisher(axes[0], FORM.sharpness).pdf([FORM.level, np.sqrt(1 - FORM.level**2)] @ axes[:2])
    chances = [vonmises_fisher(directions[gene], FORM.sharpness).pdf(directions[target]) for gene in others]
    return 0.9 * np.average([*(links + (1 - links) * smoothing), usual], 0, [*chances, alone]) + 0.1 * usual


def test_the_shares_are_the_enumerated_posterior_without_the_target_s_own_links(monkeypatch):
    monkeypatch.setattr(companions, "AT_ONCE", 3)
    genes, known = small()
    close = Companions().shares(genes, known, 3, np.arange(8), FORM)[0].T
    np.testing.assert_allclose(close, [enumerated(genes, known, target) for target in range(8)], atol=1e-5)
    assert np.abs(close[2] - enumerated(genes, known, 2, with_itself=True)).max() > 0.1


def test_the_factor_takes_the_usual_odds_to_the_companions_and_never_raises_a_listed_link():
    genes, known = small()
    close, usual, listed = company = Companions().company(genes, known, 3, np.arange(8), FORM)
    whole, halved = (expit(logit(usual) + company.log_factors(power)) for power in (1, 0.5))
    np.testing.assert_allclose(whole, np.where(listed, np.minimum(close, usual), close), rtol=1e-4)
    assert (close > usual)[listed].any()
    np.testing.assert_allclose(halved[:, 5:].sum(0), close[:, 5:].sum(0), rtol=0.02)


def operons(together=1.0, effect=0.4):
    """Sixty operons of four genes. Each follows one regulator, growth, and something of its own."""
    rng = np.random.default_rng(0)
    source = rng.integers(10, size=60).repeat(4)
    activity, growth = rng.standard_normal((6, 8, 10)), rng.standard_normal((6, 8, 3)).cumsum(1)
    own = together * rng.standard_normal((6, 8, 60)).repeat(4, -1) + 0.5 * rng.standard_normal((6, 8, 240))
    values = np.concatenate([activity, effect * activity[..., source] + own], -1)
    values += 0.5 * growth @ rng.standard_normal((3, 250))
    targets = [f"T{number}" for number in range(240)]
    data = bingo.Dataset([bingo.TimeSeries(one, np.arange(8)) for one in values], REGULATORS + targets)
    return data, pd.DataFrame({"regulator": np.array(REGULATORS)[source], "target": targets})


DATA, LINKS = operons()
KNOWN, HIDDEN = LINKS[LINKS.index % 4 > 0], LINKS[::4]


def surveyed(data=DATA, known=KNOWN, **options):
    plan = make_plan(data, METHODS["robust"], bingo.Robust(), prior_network=known, regulators=REGULATORS, **options)
    return plan.findings


def run(known=KNOWN, **options):
    keywords = {"regulators": REGULATORS, "targets": list(LINKS["target"][:120]), "max_sweeps": 120, "tolerance": 0}
    return bingo.infer(DATA, prior_network=known, progress=False, **keywords | options)


def test_companions_find_hidden_links_and_the_stored_evidence_says_so(tmp_path):
    found, without = run(), run(method=bingo.Robust(model=Model().without("companions")))
    better, worse = (bingo.score(one.edges().merge(HIDDEN["target"]), HIDDEN[:30]).aupr for one in (found, without))
    assert better > max(0.8, worse + 0.2)
    assert found.edges().merge(HIDDEN)["prior_probability"].max() < 0.3
    found.save(tmp_path / "run")
    assert "move with known targets" in str(bingo.load(tmp_path / "run").evidence())
    assert "move with known targets" not in str(without.evidence())


def test_false_links_that_are_listed_for_whole_operons_do_not_become_sure():
    false = LINKS[:40].assign(regulator=[f"R{(int(name[1]) + 1) % 10}" for name in LINKS["regulator"][:40]])
    found = run(pd.concat([KNOWN, false[false.index % 4 > 0]]))
    assert "move with known targets" in str(found.evidence())
    assert (found.edges().merge(false)["probability"] > 0.9).mean() < 0.1


def test_companions_are_not_used_where_they_do_not_find_known_links():
    shuffled = KNOWN.assign(target=np.random.default_rng(0).permutation(KNOWN["target"]))
    for found in (surveyed(known=shuffled), surveyed(operons(together=0, effect=0)[0])):
        assert found.log_factors is None
        assert found.recovery.without_companions is None


def test_a_target_s_factors_do_not_depend_on_the_other_targets():
    whole, few = surveyed(), surveyed(targets=["T5", "T4"])
    np.testing.assert_allclose(few.log_factors, whole.log_factors[14:16], atol=1e-4)

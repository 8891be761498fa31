"""What the data add to the prior, and how far each source of it is trusted."""

import html
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bingo_jax.data.findings import CLEAR_GAIN, Recovery
from bingo_jax.engine.result import Result

FEWEST_LINKS = 10
CLEAR_RATIO = 1.01
"""Of two rankings' precisions. Thousands of links are not independent, and reach a clear gain even by chance."""
LITTLE = 1.15
"""Below this ratio of the two rankings' precisions, what they add is called little."""
RANKINGS = {
    "with the data": "with_data",
    "the prior alone": "prior_alone",
    "a shuffled prior": "shuffled_prior",
    "chance": "chance",
}


@dataclass(frozen=True)
class Evidence:
    """Print it for the same in words.

    Attributes:
        worth: the weight, from 0 to 1, of the data's evidence for links between genes.
        effective_samples: that weight times the number of samples; replicates of one time count as one.
        data_add: whether the data helped to find known links that were hidden; None if too few are known.
        recovery: the average precision of those links: with the data, by the prior alone, with the data and a
            shuffled prior, and by chance. Empty without known links.
        trust: by source of the prior network: its links that are candidates, and the share of them that is
            expected to act.
    """

    worth: float
    effective_samples: float
    data_add: bool | None
    recovery: pd.Series
    trust: pd.DataFrame
    summary: str

    def __repr__(self) -> str:
        return self.summary

    def _repr_html_(self) -> str:
        return "".join(f"<p>{html.escape(line)}</p>" for line in self.summary.splitlines())


def _adds(recovery: Recovery | None) -> bool | None:
    if recovery is None or recovery.links < FEWEST_LINKS:
        return None
    return bool(recovery.gain > CLEAR_GAIN and recovery.with_data > CLEAR_RATIO * recovery.prior_alone)


def _recovery_in_words(recovery: Recovery | None, worth: float) -> list[str]:
    if recovery is None:
        return ["No known links were tested, so nothing checks the links found. A prior network would."]
    if (adds := _adds(recovery)) is None:
        return [f"Too few known links ({recovery.links}) to tell what the data add to the prior."]
    if adds:
        much = recovery.with_data > LITTLE * recovery.prior_alone
        finding = "The data add to the prior." if much else "The data add little to the prior."
    elif worth < 1:
        finding = "The data add nothing to the prior: either they or it say little, and the result is mostly the prior."
    else:
        finding = (
            "The data add nothing that a quick linear check can see to the prior. They count in full all the same."
        )
    lines = [
        finding,
        f"{recovery.links:,} known links were hidden in turn and sought again. Their average precision is "
        f"{recovery.with_data:.3f} with the data, {recovery.prior_alone:.3f} by the prior alone, "
        f"{recovery.shuffled_prior:.3f} with the data and a shuffled prior, and {recovery.chance:.3f} by chance.",
    ]
    if recovery.without_companions is not None:
        lines.append(
            "Genes that move with known targets, as in an operon, are taken to share their regulators, rightly listed "
            f"or not. Without that, the precision with the data is {recovery.without_companions:.3f}."
        )
    return lines


def _trust(result: Result) -> pd.DataFrame:
    """The mean probability of a source's links: the posterior's for the targets, and the prior's for other genes."""
    trust = result.findings.trust
    if trust is None:
        return pd.DataFrame({"links": [], "trust": []}, pd.Index([], name="source"))
    target = pd.Index(result.targets).get_indexer(trust.gene)
    probability = np.where(
        target >= 0, result.run.links.probability[target, trust.regulator], trust.probability[trust.source]
    )
    links = np.bincount(trust.source)
    columns = {"links": links, "trust": np.bincount(trust.source, probability) / links}
    return pd.DataFrame(columns, pd.Index(trust.names.tolist(), name="source"))


def evidence(result: Result) -> Evidence:
    found, data = result.findings, result.data
    samples = len(result.knot_times) + sum(len(one.values) for one in data.steady_states)
    worth = float(found.worth)
    lines = _recovery_in_words(found.recovery, worth)
    counted = "in full" if worth == 1 else f"as {worth * samples:.3g} independent ones"
    lines.append(f"As evidence for links between genes, the {samples} samples count {counted}.")
    if found.shared is not None:
        factors = "one factor" if len(found.shared) == 1 else f"{len(found.shared)} factors"
        lines.append(f"The genes share variation, which is modelled by {factors}.")
    if found.activities is not None:
        lines.append(f"{len(found.activities.nodes)} regulators act through activities that their known targets show.")
    trust = _trust(result)
    for name, links, share in trust.itertuples():
        lines.append(f"Trust in {name!r}: about {share:.0%} of its {links:,} links are expected to act in these data.")
    if (screening := result.screening) is not None and screening.series_apart:
        lines.append("Series of one condition keep to different levels, which is weak evidence for links.")
    if found.repeats:
        lines.append(
            "The series repeat one course, so a gene cannot be told from anything unmeasured with the same timing. The "
            "links keep their order but lose probability. Knockouts or other conditions would settle them."
        )
    if result.scaling.logged.any() and not result.scaling.relogged:
        lines.append("The model works on the logarithms of the values.")
    scores = (
        {} if found.recovery is None else {name: getattr(found.recovery, field) for name, field in RANKINGS.items()}
    )
    return Evidence(
        worth, worth * samples, _adds(found.recovery), pd.Series(scores, dtype=float), trust, "\n".join(lines)
    )

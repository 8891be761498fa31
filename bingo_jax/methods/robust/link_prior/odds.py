"""Every link's prior: from the hubs, the prior networks and the stated probabilities."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float, Int
from scipy.special import expit, logit

from bingo_jax.data.findings import Trust
from bingo_jax.data.study import Study
from bingo_jax.methods.robust.link_prior.hubs import KnownHubs
from bingo_jax.methods.robust.link_prior.known_links import KnownLinks
from bingo_jax.methods.robust.model import Model

MOST_PROBABLE = 0.8
"""Networks alone make no link confident, however many list it: that takes the target's own data."""


@dataclass(frozen=True)
class LinkOdds:
    """A link that is not `fixed` has its regulator's log-odds, less where a source has looked and found none."""

    fixed: Float[np.ndarray, "target regulator"]  # a probability, or NaN
    hubs: KnownHubs
    group: Int[np.ndarray, " target"]  # targets that the same sources list
    offsets: Float[np.ndarray, "group regulator"]
    trust: Trust | None
    source: Int[np.ndarray, "target regulator"] | None  # of those that set a link's prior, the most trusted; or −1

    def probability(self) -> Float[np.ndarray, "#target regulator"]:
        """Before the target's own data are seen; one row if that serves all targets, self-links aside."""
        usual = expit(logit(self.hubs.probability()) + self.offsets).astype(np.float32)
        return (
            usual
            if np.isnan(self.fixed).all() and len(usual) == 1
            else np.where(np.isnan(self.fixed), usual[self.group], self.fixed)
        )


def _capped(probability: np.ndarray) -> np.ndarray:
    """Below `MOST_PROBABLE`, in the same order, and all but unchanged up to half of that."""
    return probability / (1 + probability**6 * (MOST_PROBABLE**-6 - 1)) ** (1 / 6)


def _listed(missed: np.ndarray, usual: np.ndarray, typical: float) -> np.ndarray:
    """A long list may mean a hub or a loose motif, so it makes none of its own links surer."""
    return _capped(np.maximum(1 - missed * (1 - typical), usual))


def expected_links(study: Study, model: Model, eta: float | None, known: KnownLinks | None) -> float:
    """For each target. A dense source that is trusted raises the default."""
    if eta is not None:
        return eta * study.candidate_genes
    listed = (
        0
        if known is None
        else known.table(known.trust, np.unique(known.gene), len(study.prior.regulators)).sum(1).mean()
    )
    return max(model.hubs.links_per_target, listed)


def link_odds(study: Study, model: Model, eta: float | None, known: KnownLinks | None) -> LinkOdds:
    targets, regulators = study.prior.targets, len(study.prior.regulators)
    links, is_input = expected_links(study, model, eta, known), study.prior.regulators >= len(study.data.genes)
    sources = {} if known is None else {int(one): known.where(known.source == one) for one in np.unique(known.source)}
    reaches = {number: model.sources.reach(own, study, links) for number, own in sources.items()}
    hubs = model.hubs.given(links / study.candidate_genes, list(reaches.values()), is_input)
    networks = [number for number in sources if number >= 0]
    if known is None or not networks:
        return LinkOdds(study.prior.stated, hubs, np.zeros(len(targets), int), np.zeros((1, regulators)), None, None)

    groups, group = np.unique([reaches[number].listed[targets] for number in networks], axis=1, return_inverse=True)
    offsets, missed = np.zeros((groups.shape[1], regulators)), np.ones((len(targets), regulators), np.float32)
    source, highest = np.full(missed.shape, -1), np.zeros_like(missed)
    usual, probabilities = hubs.probability(), []
    typical = usual[~is_input].mean()
    for place, (number, listed) in enumerate(zip(networks, groups, strict=True)):
        reach, own = reaches[number], sources[number]
        examined = np.outer(
            np.where(listed, 1, reach.other_genes), np.where(reach.links > 0, 1, reach.other_regulators)
        )
        offsets += np.log1p(-reach.sensitivity * examined * ~is_input)
        trusts = own.table(own.trust, targets, regulators)
        source[(trusts > highest) & np.isnan(study.prior.stated)] = place
        missed, highest = missed * (1 - trusts), np.maximum(highest, trusts)
        probabilities.append(np.mean(_listed(1 - own.trust, usual[own.regulator], typical)))
    listed = np.where(missed < 1, _listed(missed, usual, typical), np.nan)
    fixed = np.where(np.isnan(study.prior.stated), listed, study.prior.stated).astype(np.float32)
    names = np.array([study.prior.networks[number].name for number in networks])
    links_of = known.where(known.source >= 0)
    trust = Trust(
        names, np.array(probabilities), np.searchsorted(networks, links_of.source), links_of.regulator, links_of.gene
    )
    return LinkOdds(fixed, hubs, group.ravel(), offsets, trust, source if source.max() >= 0 else None)

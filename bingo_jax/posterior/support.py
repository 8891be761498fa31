"""Whether the data support any link between genes."""

import numpy as np

from bingo_jax.engine.result import Result

SUPPORTED = 0.5
LEAST_ODDS_RATIO = 2
"""A link that the prior alone puts near 0.5, or above, is found only if the data raise its odds so many times."""
LEAST_RISE = 0.03
"""Near 1, the Monte Carlo error alone can double a link's odds."""


def has_supported_link(result: Result) -> bool:
    """An old result kept no prior, so any probable link counts: better to say nothing than to deny a finding."""
    links = result.run.links.probability
    target, regulator = np.nonzero(links >= SUPPORTED)
    between_genes = result.regulator_is_gene[regulator] & (result.regulators[regulator] != result.targets[target])
    probability = links[target, regulator]
    prior = np.nan_to_num(np.broadcast_to(result.findings.prior, links.shape)[target, regulator])
    lifted = probability * (1 - prior) >= LEAST_ODDS_RATIO * prior * (1 - probability)
    return bool(np.any(between_genes & lifted & (probability - prior >= LEAST_RISE)))

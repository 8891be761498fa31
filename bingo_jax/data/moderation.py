"""Variances drawn towards those of like genes (Smyth 2004), so that none is small by luck."""

import numpy as np
from jaxtyping import Float
from scipy.special import digamma, polygamma

ByGene = Float[np.ndarray, " gene"]
GENES_A_BIN = 200
PRIOR_FREEDOMS = np.geomspace(0.5, 50, 60)


def moderated(squares: ByGene, freedom: ByGene, level: ByGene) -> tuple[ByGene, ByGene]:
    """The variances and their degrees of freedom, from sums of squares. Genes at a like `level` are alike."""
    logs = np.log(squares / freedom) - digamma(freedom / 2) + np.log(freedom / 2)
    usual = np.empty_like(logs)
    for alike in np.array_split(np.argsort(level, kind="stable"), max(len(level) // GENES_A_BIN, 1)):
        usual[alike] = logs[alike].mean()
    excess = np.mean((logs - usual) ** 2 - polygamma(1, freedom / 2))
    # The others cannot lend more than they have.
    prior = min(PRIOR_FREEDOMS[np.argmin(np.abs(polygamma(1, PRIOR_FREEDOMS / 2) - excess))], freedom.sum() / 2)
    typical = np.exp(usual + digamma(prior / 2) - np.log(prior / 2))
    return (squares + prior * typical) / (freedom + prior), freedom + prior

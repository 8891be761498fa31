"""The links of many targets at once, as a sum of single effects (Wang, Sarkar, Carbonetto and Stephens 2020)."""

import numpy as np
from jaxtyping import Float

Table = Float[np.ndarray, "regulator target"]
EFFECTS, ROUNDS = 3, 3
WIDTH = 0.3
"""The prior variance of a weight, between columns of unit variance."""


def log_bayes_factors(correlation: Table, samples: float, size: Float[np.ndarray, "#regulator 1"] | float = 1) -> Table:
    """Of one link against none, if the data are worth so many samples."""
    precision = samples * size + 1 / WIDTH
    return 0.5 * ((samples * correlation) ** 2 / precision - np.log(precision * WIDTH))


def link_probabilities(
    gram: Float[np.ndarray, "regulator regulator"], cross: Table, odds: Table, samples: float
) -> Table:
    """`gram` and `cross` are mean products of the regulators with one another and with the targets.

    The noise is held at the target's whole variance. That bounds what any link can gain, as tempering does in the
    sampler.
    """
    gram, cross = gram.astype(np.float32), cross.astype(np.float32)
    size = np.diag(gram)[:, None]
    log_odds, shrink = np.log(odds / EFFECTS + 1e-30, dtype=np.float32), samples / (samples * size + 1 / WIDTH)
    chosen, fitted = np.zeros((2, EFFECTS, *cross.shape), np.float32)
    for _ in range(ROUNDS):
        for effect in range(EFFECTS):
            rest = cross - fitted.sum(0) + fitted[effect]
            log_gain = log_bayes_factors(rest, samples, size) + log_odds
            top = log_gain.max(0).clip(0)
            gain = np.exp((log_gain - top).clip(-60))  # Smaller numbers would be denormal, and slow.
            chosen[effect] = gain / (gain.sum(0) + np.exp(-top))
            fitted[effect] = gram @ (chosen[effect] * rest * shrink)
    return -np.expm1(np.log1p(-np.minimum(chosen, 1 - 1e-6)).sum(0, dtype=float))

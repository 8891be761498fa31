"""The amounts of a shift that is still in the values, as a rough network shows them.

They are standard normal beforehand. `shift` is linear, and says what amounts do to the values; `gather` is its
transpose.
"""

from collections.abc import Callable

import numpy as np
from jaxtyping import Bool

from bingo_jax.data.screening.rough_network import Intervals, RoughNetwork, Whitened
from bingo_jax.data.screening.rows import Columns, Rows, TimedTable

Shift = Callable[[np.ndarray], TimedTable]
Gather = Callable[[TimedTable], np.ndarray]
ROUNDS = 4
DRAWS, DISCARDED = 40, 2


def _step(network: RoughNetwork | Whitened, shift: Shift, gather: Gather, pull: np.ndarray) -> np.ndarray:
    """Of Gauss and Newton, along that gradient of the log-posterior."""
    from scipy.sparse.linalg import LinearOperator, cg

    def curvature(flat: np.ndarray) -> np.ndarray:
        return flat + gather(network.blame(network.effect(shift(flat.reshape(pull.shape))))).ravel()

    operator = LinearOperator((pull.size,) * 2, curvature, dtype=float)
    return cg(operator, pull.ravel(), rtol=1e-3, maxiter=100)[0].reshape(pull.shape)


def likeliest_amounts(
    rows: Rows,
    values: TimedTable,
    regulators: Bool[np.ndarray, " gene"],
    shift: Shift,
    gather: Gather,
    doubtful: Columns,
) -> np.ndarray:
    intervals, amounts = Intervals.of(rows), np.zeros_like(gather(values))
    for _ in range(ROUNDS):
        network = RoughNetwork.of(intervals, values - shift(amounts), np.flatnonzero(regulators), doubtful)
        amounts += _step(network, shift, gather, gather(network.blame(network.residuals)) - amounts)
    return amounts


def mean_amounts(
    rows: Rows, values: TimedTable, regulators: Bool[np.ndarray, " gene"], shift: Shift, gather: Gather
) -> np.ndarray:
    """Links and amounts are drawn in turn. With an amount for each sample, the likeliest would bend to a wrong link."""
    # Not the run's seed: a resumed run, and runs that are pooled, must find the same amounts.
    generator, intervals = np.random.default_rng(0), Intervals.of(rows)
    drawn, sources = [np.zeros_like(gather(values))], np.flatnonzero(regulators)
    for _ in range(DISCARDED + DRAWS):
        network = Whitened.of(RoughNetwork.of(intervals, values - shift(drawn[-1]), sources, values[:, :0], generator))
        # With unit noise on the residuals and on the prior's mean, the Gaussian's mode is a draw from it.
        pull = gather(network.blame(generator.normal(network.residuals))) - generator.normal(drawn[-1])
        drawn.append(drawn[-1] + _step(network, shift, gather, pull))
    return np.mean(drawn[-DRAWS:], axis=0)

"""Idle regulators, which bring a problem to a size that others share.

Each is an input that is ruled out for every target. The hubs' likelihood of it is flat, so it tells the priors that
the real ones share nothing. Works on host arrays.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from bingo_jax.engine.state import CERTAIN
from bingo_jax.methods.robust.state import RobustProblem


def add_regulators(problem: RobustProblem, count: int) -> RobustProblem:
    def padded(part: Any, axis: int, **fills: float) -> Any:
        """The part, with those of its fields lengthened along their axis of regulators."""
        longer = {}
        for name, fill in fills.items():
            if (field := getattr(part, name, None)) is not None:
                widths = [(0, count * (one == axis)) for one in range(field.ndim)]
                longer[name] = np.pad(field, widths, constant_values=fill)
        return None if part is None else replace(part, **longer)

    if not count:
        return problem
    targets = padded(problem.targets, 1, log_odds=-CERTAIN, lean=0, credit=1, log_factors=0, source=-1)
    data = padded(problem.shared, 0, regulators=0, is_input=True, acting=1, first_hubs=0.5)
    data = padded(data, 1, lagged=0, ahead=0, offsets=0)
    return replace(
        problem,
        targets=replace(targets, own=padded(targets.own, 1, share=0)),
        shared=replace(data, hub_prior=padded(data.hub_prior, 0, log_odds=0, log_rest=0, weight=1)),
    )

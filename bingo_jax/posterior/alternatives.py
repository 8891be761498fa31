"""Sets of look-alike regulators, one of which acts on a target though the data cannot say which."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from bingo_jax.engine.result import Result
from bingo_jax.posterior.activities import standard_activities
from bingo_jax.posterior.draws import drawn_links, require_level
from bingo_jax.posterior.links import between_genes

LEAST_CORRELATION = 0.5
"""Of a member's activity with the first member's."""
LEAST_PROBABILITY = 0.02
MOST_MEMBERS = 8
MOST_OVERLAP = 0.5
"""A member must stand in for the others: it may share only so many of its draws with them."""


def _sets(
    probability: Float[np.ndarray, " candidate"],
    held: Bool[np.ndarray, "draw candidate"],
    alike: Bool[np.ndarray, "candidate candidate"],
    level: float,
) -> Iterator[tuple[list[int], float]]:
    """The candidates come most probable first. The draws are few, so they only tell how far links overlap."""
    free = held.any(0) & (probability < level)
    for lead in np.flatnonzero(free):
        if not free[lead]:
            continue
        members, covered, chance = [int(lead)], held[:, lead], probability[lead]
        for other in np.flatnonzero(free & alike[lead] & (np.arange(len(free)) > lead)):
            if (overlap := covered[held[:, other]].mean()) <= MOST_OVERLAP:
                members.append(int(other))
                covered, chance = covered | held[:, other], chance + probability[other] * (1 - overlap)
            if chance >= level or len(members) == MOST_MEMBERS:
                break
        if chance >= level:
            free[members] = False
            yield members, min(chance, 1.0)


def alternatives(result: Result, level: float) -> pd.DataFrame:
    require_level(level)
    probability, drawn = result.run.links.probability * between_genes(result), drawn_links(result)
    rows, found = standard_activities(result, result.observe()), []
    for target, chances in enumerate(probability):
        places: Int[np.ndarray, " candidate"] = np.flatnonzero(chances >= LEAST_PROBABILITY)
        places = places[np.argsort(-chances[places], kind="stable")]
        nodes, held = result.regulators[places], (drawn[:, target, :, None] == places).any(1)
        alike = np.abs(rows[:, nodes].T @ rows[:, nodes]) >= LEAST_CORRELATION * len(rows)
        for members, chance in _sets(chances[places], held, alike, level):
            found.append((result.nodes[result.targets[target]], tuple(result.nodes[nodes[members]]), float(chance)))
    table = pd.DataFrame(found, columns=["target", "one_of", "probability"]).astype({"probability": float})
    return table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)

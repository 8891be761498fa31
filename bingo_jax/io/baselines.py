"""Which series borrow their samples at time 0, and from which."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from jaxtyping import Float


class Group(NamedTuple):
    """What the samples of one series have in common. Only the treatments may differ from its baseline's."""

    treatments: tuple[str, ...]
    genotypes: tuple[str, ...]
    labels: tuple[str, ...]
    knocked_out: tuple[str, ...]
    knocked_down: tuple[str, ...]


Groups = dict[Group, list[int]]


def share_baselines(groups: Groups, times: Float[np.ndarray, " row"], controls: tuple[str | None, ...]) -> Groups:
    """The time-zero rows that each group without any borrows. A mere baseline leaves `groups`.

    Args:
        controls: the reference level of each treatment.
    """
    at_zero = {group: own for group, rows in groups.items() if (own := [row for row in rows if times[row] == 0])}
    mere = [group for group, rows in at_zero.items() if rows == groups[group]]
    baselines, lenders = {}, set()
    for group, rows in groups.items():
        if times[rows].min() > 0 and (donors := _donors(group, list(at_zero), mere, controls)):
            baselines[group] = [row for donor in donors for row in at_zero[donor]]
            lenders.update(donors)
    for group in lenders.intersection(mere):
        del groups[group]
    return baselines


def _donors(group: Group, starting: list[Group], mere: list[Group], controls: tuple[str | None, ...]) -> list[Group]:
    """Of the groups with samples at time 0: those measured only then, or else the control, or else the only one."""
    starting = [donor for donor in starting if donor.genotypes == group.genotypes]
    donors = [donor for donor in starting if donor in mere] or [
        donor for donor in starting if donor.treatments == controls
    ]
    if not donors and len({donor.treatments for donor in starting}) == 1:
        donors = starting
    if len(controls) > 1:  # The control of one treatment may be under the other, as "mock" in the cold.
        donors += [
            donor
            for donor in starting
            if donor not in donors
            and all(
                level in (*pair, "") for level, *pair in zip(donor.treatments, group.treatments, controls, strict=True)
            )
        ]
    alike = {
        donor: sum(a == b for a, b in zip(donor.treatments, group.treatments, strict=True))
        for donor in donors
        if donor[1:] == group[1:]
    }
    return [donor for donor, count in alike.items() if count == max(alike.values())]

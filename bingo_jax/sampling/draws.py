"""A bounded, evenly spaced record of a run of any length."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bingo_jax.sampling.method import pad_slots

Record = dict[str, np.ndarray]
EMPTY_SLOT = {"source": -1, "steepness": 1}


@dataclass
class Reservoir:
    """Keeps the records whose numbers are multiples of a stride, which doubles whenever they get too many."""

    capacity: int
    records: dict[int, Record] = field(default_factory=dict)

    def _stride(self, number: int) -> int:
        return 1 << (number // (self.capacity + 1)).bit_length()

    def wants(self, number: int) -> bool:
        return number % self._stride(number) == 0

    def add(self, number: int, record: Record) -> None:
        stride = self._stride(number)
        self.records = {kept: old for kept, old in self.records.items() if kept % stride == 0} | {number: record}


def widened(records: Sequence[Record]) -> list[Record]:
    """The records with equally many slots, since slots are added as a run needs them."""
    widths = {name: max(record[name].shape[-1] for record in records) for name in records[0]}
    return [
        {name: pad_slots(values, widths[name], EMPTY_SLOT.get(name, 0)) for name, values in record.items()}
        for record in records
    ]


def stacked(records: Sequence[Record]) -> Record:
    """Arrays with the axes chain, draw, ..."""
    records = widened(records)
    return {name: np.stack([record[name] for record in records], axis=1) for name in records[0]}

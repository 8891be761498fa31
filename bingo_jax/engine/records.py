"""A bounded, evenly spaced record of a run of any length."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

Record = dict[str, np.ndarray]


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


def pad_slots(values: np.ndarray, slots: int, fill: float = 0) -> np.ndarray:
    if values.shape[-1] == slots:
        return values
    widths = [(0, 0)] * (values.ndim - 1) + [(0, slots - values.shape[-1])]
    return np.pad(values, widths, constant_values=fill)


def widened(records: Sequence[Record], empty_slot: Mapping[str, float]) -> list[Record]:
    """The records with equally many slots, since slots are added as a run needs them."""
    widths = {name: max(record[name].shape[-1] for record in records) for name in records[0]}
    return [
        {name: pad_slots(values, widths[name], empty_slot.get(name, 0)) for name, values in record.items()}
        for record in records
    ]


def stacked(records: Sequence[Record], empty_slot: Mapping[str, float]) -> Record:
    """Arrays with the axes chain, draw, ..."""
    records = widened(records, empty_slot)
    return {name: np.stack([record[name] for record in records], axis=1) for name in records[0]}


def is_by_target(name: str) -> bool:
    """Whether that field of a stored draw has an axis of targets."""
    return name.startswith("targets/")


def spaced_draws(draws: Record, most: int, targets: np.ndarray | slice = slice(None)) -> Record:
    """Up to `most` evenly spaced draws of those targets, on one leading axis."""
    chains, length = next(iter(draws.values())).shape[:2]
    chain, draw = np.divmod(np.linspace(0, chains * length - 1, min(most, chains * length)).astype(int), length)
    return {
        name: (values[:, :, targets] if is_by_target(name) else values)[chain, draw] for name, values in draws.items()
    }

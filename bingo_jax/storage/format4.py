"""From format 4 to format 5, in which the default model smooths its regulators."""

from bingo_jax.storage.format1 import Arrays, Header
from bingo_jax.storage.format2 import add_settings

SETTINGS: dict[str, Header] = {"paper": {}, "robust": {"model/smoothing/on": False}}


def upgrade(header: Header, arrays: Arrays) -> tuple[Header, Arrays]:
    add_settings(header, SETTINGS)
    return header, arrays

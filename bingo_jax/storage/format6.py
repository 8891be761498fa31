"""From format 6 to format 7, in which the default method's warm-up begins hot among many regulators."""

from bingo_jax.storage.format1 import Arrays, Header
from bingo_jax.storage.format2 import add_settings

SETTINGS: dict[str, Header] = {"paper": {}, "robust": {"model/annealing/on": False}}


def upgrade(header: Header, arrays: Arrays) -> tuple[Header, Arrays]:
    add_settings(header, SETTINGS)
    return header, arrays

"""From format 5 to format 6, in which the paper's Hamiltonian sampler moves whole genes and is a default."""

from bingo_jax.storage.format1 import Arrays, Header
from bingo_jax.storage.format2 import add_settings

SETTINGS: dict[str, Header] = {"paper": {"model/whole_genes": False}, "robust": {}}


def upgrade(header: Header, arrays: Arrays) -> tuple[Header, Arrays]:
    add_settings(header, SETTINGS)
    return header, arrays

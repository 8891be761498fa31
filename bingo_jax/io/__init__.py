"""Files in and out, one format or job a module."""

from bingo_jax.io.exports import export, to_networkx, to_table, to_varp
from bingo_jax.io.gene_lists import read_names
from bingo_jax.io.networks import read_links, read_prior
from bingo_jax.io.prior_networks import read_network
from bingo_jax.io.reading import read

__all__ = [
    "export",
    "read",
    "read_links",
    "read_names",
    "read_network",
    "read_prior",
    "to_networkx",
    "to_table",
    "to_varp",
]

"""From format 3 to format 4, in which a checkpoint counts the samples of each target."""

import numpy as np

from bingo_jax.storage.format1 import Arrays, Header


def upgrade(header: Header, arrays: Arrays) -> tuple[Header, Arrays]:
    if header["kind"] == "checkpoint":
        arrays["per_target/tally/samples"] = np.full_like(arrays["per_target/tally/numerical"], header["tallied"])
    return header, arrays

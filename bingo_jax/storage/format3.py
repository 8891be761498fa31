"""From format 3 to format 4, in which a checkpoint counts samples by target, and each model has new parts."""

import numpy as np

from bingo_jax.storage.format1 import Arrays, Header
from bingo_jax.storage.format2 import add_settings

SETTINGS: dict[str, Header] = {
    "paper": {"knockout_noise": None, "model/knockout_noise": 1.0},
    "robust": {"model/companions/on": False, "model/modules/on": False, "model/worth/saturates": False},
}


def upgrade(header: Header, arrays: Arrays) -> tuple[Header, Arrays]:
    add_settings(header, SETTINGS)
    if header["kind"] == "checkpoint":
        arrays["per_target/tally/samples"] = np.full_like(arrays["per_target/tally/numerical"], header["tallied"])
    return header, arrays

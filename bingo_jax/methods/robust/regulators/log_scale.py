"""Intensities and normalised counts are read on a log scale, where their noise is even."""

from dataclasses import dataclass

import numpy as np

from bingo_jax.data.experiments import Dataset
from bingo_jax.data.logarithms import look_unlogged
from bingo_jax.errors import InputError, warn
from bingo_jax.methods.robust.part import OptionalPart


@dataclass(frozen=True, kw_only=True)
class LogScale(OptionalPart):
    def applies(self, data: Dataset, scale: str) -> bool:
        if scale == "log":
            for values in [one.values for one in data.series] + [one.values for one in data.steady_states]:
                if (negative := (values < 0).any(0)).any():
                    gene = data.genes[np.argmax(negative)]
                    raise InputError(f"`scale` is 'log', but gene {gene!r} has a negative value. Use scale='linear'.")
        elif scale == "auto" and self.on and look_unlogged(data):
            warn(
                "The values look like intensities or counts that were never logged, so the model works on their "
                "logarithms; answers keep your units. Set the method's `scale` to 'log' to confirm this, or to "
                "'linear' to keep the values as they are."
            )
            return True
        return scale == "log"

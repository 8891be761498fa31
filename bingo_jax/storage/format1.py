"""From format 1 to format 2. It spells out every name and number, so that later changes to the code leave it right."""

import hashlib
import re
from typing import Any

import numpy as np

from bingo_jax.storage.fields import flattened, prefixed

Header = dict[str, Any]
Arrays = dict[str, np.ndarray]


def _parameter(*numbers: float) -> dict[str, float]:
    return dict(zip(("centre", "doubt", "spread", "step"), numbers, strict=True))


LATER_PARTS = (
    "slow_sampling",
    "resting_start",
    "log_scale",
    "shared_variation",
    "worth",
    "sources",
    "activities",
    "signs",
    "heavy_tails",
    "loading",
    "covariates",
    "counting_noise",
    "silencing",
    "series_offsets",
    "twins",
)
ROBUST_MODEL = flattened(
    {
        "series": {
            "log_decay": _parameter(-0.3, 1.0, 0.6, 0.25),
            "log_noise": _parameter(-2.3, 1.0, 1.0, 0.06),
            "slowest_rate": 0.1,
        },
        "measurement_noise": {"on": True, "log_process_ratio": _parameter(-1.0, 1.0, 1.0, 0.7), "floor": 0.01},
        "hidden_forcing": {
            "on": True,
            "log_forcing": _parameter(-3.0, 1.0, 0.7, 0.3),
            "log_damping": _parameter(-1.0, 0.7, 0.5, 0.3),
            "log_frequency": _parameter(-1.0, 0.7, 0.5, 0.3),
        },
        "level_noise": {"on": True, "noise_exponent": _parameter(1.0, 0.7, 0.5, 0.3)},
        "steady_states": {
            "on": True,
            "log_steady_noise": _parameter(0.0, 0.7, 0.6, 0.2),
            "log_multifactorial_noise": _parameter(1.0, 0.7, 0.7, 0.5),
        },
        "responses": {"log_effect": _parameter(-0.7, 0.5, 0.3, 0.3), "input_effect": 0.9},
        "sigmoids": {"on": True, "threshold_margin": 0.1, "flattest": 1.0, "steepest": 16.0},
        "interactions": {"on": True, "log_interaction": _parameter(-1.0, 0.3, 0.5, 0.5), "probability": 0.15},
        "lags": {
            "on": True,
            "times": [0.4, 0.8, 1.6, 3.2],
            "usual": 0.8,
            "free_share": 0.6,
            "link_spread": 0.5,
            "regulator_spread": 1.0,
        },
        "denoising": {"on": True, "shift_odds": 0.03},
        "hubs": {
            "on": True,
            "links_per_target": 1.5,
            "concentration": 0.7,
            "concentration_doubt": 1.1,
            "density_doubt": 0.5,
            "input_probability": 0.2,
            "input_concentration": 2.0,
        },
        "tempering": {"on": True, "temperature": 1.3},
        "search": {"candidates": 32, "updates": 8, "form_moves": 2},
        **{part: {"on": False} for part in LATER_PARTS},
    }
)
"""The constants of the default method, which format 1 did not store."""

NO_NETWORK = hashlib.sha256().hexdigest()
UNKNOWN_DENSITY = 2.0**100
COMMON_DRAWS = {name: f"targets/{name}" for name in ("basal", "decay", "source")}
PAPER_DRAWS = {
    **{
        name: f"targets/{name}"
        for name in ("process_noise", "measurement_noise", "relevance", "pseudo_weights", "path")
    },
    "pseudo_inputs": "shared",
}
ROBUST_DRAWS = {
    "measurement_noise": "targets/noise/measurement",
    "process_noise": "targets/noise/process",
    "noise_exponent": "targets/noise/exponent",
    **{f"hidden_{name}": f"targets/forcing/{name}" for name in ("variance", "damping", "frequency")},
    "lag": "targets/lag",
    **{name: f"targets/responses/{name}" for name in ("weight", "threshold", "steepness")},
}
INTERACTION_DRAWS = {
    "relevance": "targets/interactions/relevance",
    "pseudo_weights": "targets/interactions/weights",
    "pseudo_inputs": "shared",
}


def _draws(arrays: Arrays, identity: Header) -> Arrays:
    """Both methods stored every field of either. Each keeps its own, and drops the fillers."""
    names = COMMON_DRAWS | (PAPER_DRAWS if identity["method"] == "paper" else ROBUST_DRAWS)
    if identity["method"] == "robust" and identity["pseudo_inputs"]:
        names |= INTERACTION_DRAWS
    renamed = {}
    for key, values in arrays.items():
        folder, _, name = key.rpartition("/")
        if not key.startswith("draws/"):
            renamed[key] = values
        elif name in names:
            renamed[f"{folder}/{names[name]}"] = values
    return renamed


def _state(arrays: Arrays, method: str) -> Arrays:
    """A name such as "per_target/['tally'].links" becomes "per_target/tally/links"."""
    arrays = {re.sub(r"/?(?:\['(.*?)'\]|\.(\w+))", r"/\1\2", key): values for key, values in arrays.items()}
    if method == "robust":
        for name in ("per_target/targets/hyperparameters", "shared/mean"):
            arrays[f"{name}/values"] = arrays.pop(name)
        arrays["per_target/targets/density_known"] = arrays["per_target/targets/log_density"] != UNKNOWN_DENSITY
    return arrays


def upgrade(header: Header, arrays: Arrays) -> tuple[Header, Arrays]:
    is_result = header["kind"] == "result"
    identity = header["provenance"]["problem"] if is_result else header["identity"]
    if identity["method"] == "robust":
        for settings in (identity, header["settings"]) if is_result else (identity,):
            settings.update(prefixed("model", ROBUST_MODEL), scale="auto", outliers="doubt")
    identity["prior network"] = NO_NETWORK
    if is_result:
        header["unmeasured"] = 0
        arrays["scaling/pseudocount"] = np.full(len(arrays["scaling/low"]), np.nan)
        arrays |= {"findings/prior": np.full((1, 1), np.nan), "findings/worth": np.ones(())}
    else:
        header["default_model"], arrays = True, _state(arrays, identity["method"])
    return header, _draws(arrays, identity)

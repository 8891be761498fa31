"""From format 2 to format 3, in which the paper's method has a choice of samplers, and both have new constants."""

from bingo_jax.storage.format1 import Arrays, Header

PAPER = {"sampler": "auto", "model/full_covariance": False, "model/later_moves": False, "model/joint_chance": 1.0}
ROBUST = {
    "model/lags/few_regulators": None,
    "model/shared_variation/fleeting": None,
    "model/rough_network/on": False,
    "model/knockout_effects/on": False,
}
SETTINGS: dict[str, Header] = {"paper": PAPER, "robust": ROBUST}


def add_settings(header: Header, by_method: dict[str, Header]) -> None:
    is_result = header["kind"] == "result"
    identity = header["provenance"]["problem"] if is_result else header["identity"]
    for settings in (identity, header["settings"]) if is_result else (identity,):
        settings.update(by_method[identity["method"]])


def upgrade(header: Header, arrays: Arrays) -> tuple[Header, Arrays]:
    add_settings(header, SETTINGS)
    return header, arrays

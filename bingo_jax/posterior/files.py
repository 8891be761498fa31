"""A result as one archive in a folder; docs/formats.md lists its contents."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bingo_jax.data.experiments import Dataset, SteadyState, TimeSeries
from bingo_jax.data.findings import Findings
from bingo_jax.data.link_prior import COLUMNS, prior_table
from bingo_jax.data.scaling import Scaling
from bingo_jax.data.screening.screening import Screening
from bingo_jax.engine.agreement import LinkEstimate
from bingo_jax.engine.result import Provenance, Result, RunRecord
from bingo_jax.errors import InputError
from bingo_jax.methods import METHODS, method_of
from bingo_jax.posterior.soundness import LINK_ARRAYS, SCALING_ARRAYS, require_sound
from bingo_jax.storage.archive import read_archive, require_writable, write_archive
from bingo_jax.storage.fields import prefixed, rebuild, section, stored_fields

FILE_NAME = "result.npz"
RUN_FIELDS = ("acceptance", "numerical_rejections", "sweeps", "warmup")


def _pick(source: object, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}


def _pack_data(data: Dataset) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    arrays = {f"steady/{number}": state.values for number, state in enumerate(data.steady_states)}
    for number, series in enumerate(data.series):
        inputs = np.reshape(list(series.inputs.values()), (-1, len(series.times)))
        arrays |= prefixed(f"series/{number}", {"values": series.values, "times": series.times, "inputs": inputs})
        optional = _pick(series, ("depth", "sample_names"))
        optional |= {f"covariates/{place}": column for place, column in enumerate(series.covariates.values())}
        arrays |= prefixed(f"series/{number}", {name: one for name, one in optional.items() if one is not None})
    header = _pick(data, ("genes", "symbols", "steps", "notes")) | {
        "series": [
            _pick(one, ("name", "knocked_out", "knocked_down"))
            | {"inputs": list(one.inputs), "covariates": list(one.covariates)}
            for one in data.series
        ],
        "steady_states": [_pick(one, ("knocked_out", "knocked_down", "multifactorial")) for one in data.steady_states],
        "prior": None if data.prior is None else prior_table(data.prior).to_numpy().tolist(),
    }
    return header, arrays


def _unpack_data(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Dataset:
    series = []
    for number, fields in enumerate(header["series"]):
        own = section(arrays, f"series/{number}")
        inputs = dict(zip(fields["inputs"], own["inputs"], strict=True))
        covariates = {name: own[f"covariates/{place}"] for place, name in enumerate(fields.get("covariates", ()))}
        series.append(
            TimeSeries(
                own["values"],
                own["times"],
                inputs,
                fields["knocked_out"],
                fields["name"],
                knocked_down=fields.get("knocked_down", ()),
                covariates=covariates,
                depth=own.get("depth"),
                sample_names=own.get("sample_names"),
            )
        )
    steady = [
        SteadyState(arrays[f"steady/{number}"], **fields) for number, fields in enumerate(header["steady_states"])
    ]
    prior = None if header["prior"] is None else pd.DataFrame(header["prior"], columns=COLUMNS)
    about = {"steps": header["steps"], "notes": header["notes"], "symbols": header.get("symbols")}
    return Dataset(series, header["genes"], steady, prior=prior, **about)


def save_result(result: Result, folder: Path, overwrite: bool) -> None:
    require_writable(folder)
    if (folder / FILE_NAME).exists() and not overwrite:
        raise InputError(f"{folder} already holds a result. Choose another folder, or pass overwrite=True.")
    run = result.run
    data_header, arrays = _pack_data(result.data)
    arrays |= _pick(result, ("regulators", "targets")) | prefixed("scaling", _pick(result.scaling, SCALING_ARRAYS))
    arrays |= prefixed("links", _pick(run.links, LINK_ARRAYS))
    arrays |= prefixed("traces", run.traces) | prefixed("draws", run.draws)
    for part, tree in (("findings", result.findings), ("screening", result.screening)):
        fields = {} if tree is None else stored_fields(tree)
        arrays |= prefixed(part, {name: one for name, one in fields.items() if one is not None})
    header = {
        "data": data_header,
        "unmeasured": result.unmeasured,
        "time_unit": result.scaling.time_unit,
        "method": method_of(result.settings).name,
        "settings": stored_fields(result.settings),
        "links": _pick(run.links, ("chains", "samples")),
        "run": _pick(run, RUN_FIELDS),
        "provenance": dataclasses.asdict(result.provenance),
    }
    write_archive(folder / FILE_NAME, "result", header, arrays)


def load_result(path: Path) -> Result:
    file = path if path.is_file() else path / FILE_NAME
    if not file.exists():
        raise InputError(
            f"There is no result in {path}. Give a folder written by `save` or by `bingo-jax infer -o`; "
            "finish an unfinished run with --resume."
        )
    stored = read_archive(file, "result")
    try:
        result = _unpack_result(*stored)
        require_sound(result)
    except (LookupError, TypeError, ValueError, AttributeError, StopIteration) as error:
        raise InputError(
            f"{file} is damaged: a part is missing or unknown ({error}). Restore it, or run again."
        ) from None
    return result


def _unpack_result(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Result:
    scaling: dict[str, Any] = section(arrays, "scaling") | {"time_unit": header["time_unit"]}
    scaling["relogged"] = bool(arrays.get("screening/relogged", False))
    links = LinkEstimate(**section(arrays, "links") | header["links"])
    return Result(
        _unpack_data(header["data"], arrays),
        Scaling(**scaling),
        arrays["regulators"],
        arrays["targets"],
        rebuild(METHODS[header["method"]].settings_type, header["settings"]),
        RunRecord(links, section(arrays, "traces"), section(arrays, "draws"), **header["run"]),
        Provenance(**header["provenance"] | {"seeds": tuple(header["provenance"]["seeds"])}),
        rebuild(Findings, section(arrays, "findings")),
        header["unmeasured"],
        rebuild(Screening, screening) if (screening := section(arrays, "screening")) else None,
    )

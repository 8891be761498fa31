"""Whether the parts of a stored result fit together, so that damage shows on loading and not at some later question."""

import dataclasses
import typing
from numbers import Integral, Real
from typing import Any

import numpy as np

from bingo_jax.engine.records import is_by_target
from bingo_jax.engine.result import Result
from bingo_jax.posterior.draws import systems
from bingo_jax.storage.fields import stored_fields

LINK_ARRAYS = ("probability", "signed", "scatter")
SCALING_ARRAYS = ("low", "span", "varies", "pseudocount")
TRACES = ("log_density", "links", "decay", "process_noise", "measurement_noise")
PLAIN_TYPES = {int: Integral, float: Real, str: str, dict: dict, tuple: tuple}


def _require(sound: object, part: str) -> None:
    if not sound:
        raise ValueError(f"{part} does not fit the rest")


def _require_shape(name: str, values: Any, shape: tuple[int | None, ...], kinds: str = "fiub") -> None:
    """None stands for any length."""
    fits = values.ndim == len(shape) and all(
        wanted in (None, length) for wanted, length in zip(shape, values.shape, strict=True)
    )
    _require(fits and values.dtype.kind in kinds, name)


def _require_places(name: str, places: np.ndarray, count: int) -> None:
    _require(places.dtype.kind in "iu" and ((places >= 0) & (places < count)).all(), name)


def _require_plain_fields(part: Any) -> None:
    """What came from the JSON header may be of any type."""
    for field in dataclasses.fields(part):
        if kind := PLAIN_TYPES.get(typing.get_origin(field.type) or field.type):  # type: ignore[arg-type]
            _require(isinstance(getattr(part, field.name), kind), field.name)


def require_sound(result: Result) -> None:
    """Raises a ValueError or a KeyError that names the first damaged part."""
    run, nodes = result.run, len(result.nodes)
    for part in (result, result.scaling, result.provenance, run, run.links):
        _require_plain_fields(part)
    _require(0 <= result.unmeasured < len(result.data.genes), "unmeasured")
    _require(result.scaling.time_unit > 0, "time_unit")
    for name, count in (("regulators", nodes), ("targets", len(result.measured))):
        places = getattr(result, name)
        _require_places(name, places, count)
        _require(places.ndim == 1 and 0 < len(set(places)) == len(places), name)
    for name in SCALING_ARRAYS:
        _require_shape(f"scaling/{name}", getattr(result.scaling, name), (nodes,), "b" if name == "varies" else "f")
    _require(np.isfinite(result.scaling.low + result.scaling.span).all(), "scaling")
    for name in LINK_ARRAYS:
        _require_shape(f"links/{name}", getattr(run.links, name), (len(result.targets), len(result.regulators)), "f")
    _require((np.abs(run.links.probability - 0.5) < 0.501).all(), "links/probability")
    _require_chains(result)
    _require_findings(result)


def _require_chains(result: Result) -> None:
    run, targets = result.run, len(result.targets)
    _require(all(isinstance(rate, Real) for rate in run.acceptance.values()), "acceptance")
    for name in TRACES:
        _require_shape(f"traces/{name}", run.traces[name], (run.links.chains, run.traces["decay"].shape[1], targets))
    leading = (run.links.chains, run.draws["targets/decay"].shape[1], targets)
    for name, values in run.draws.items():
        axes = 3 if is_by_target(name) else 2
        _require(values.shape[:axes] == leading[:axes] and values.dtype.kind in "fiub", f"draws/{name}")
    systems(result, 1)  # It fails if a field of the method's `System` is missing.


def _require_findings(result: Result) -> None:
    data, findings = result.data, result.findings
    genes, steady = len(data.genes), sum(len(one.values) for one in data.steady_states)
    samples = steady + sum(len(one.times) for one in data.series)
    rows = steady + len(result.knot_times)
    active = None if findings.activities is None else len(findings.activities.nodes)
    sources, links = (None, None) if findings.trust is None else (len(findings.trust.names), len(findings.trust.gene))
    stored = stored_fields(findings) | ({} if result.screening is None else stored_fields(result.screening))
    for shape, names in (
        ((None, None), "prior shifted"),
        ((None, 2), "wild"),
        ((None, rows), "shared"),
        ((rows, active), "activities/mean activities/spread"),
        ((len(data.inputs), active), "activities/by_input"),
        ((active,), "activities/nodes activities/coupling activities/resting activities/scatter"),
        ((sources,), "trust/probability"),
        ((links,), "trust/source trust/regulator trust/gene"),
        ((samples,), "sample_weight loading"),
        ((samples, genes), "values weight"),
        ((genes,), "silent"),
        ((len(data.series),), "batches"),
        ((), "worth repeats recovery/links recovery/gain recovery/with_data recovery/prior_alone recovery/chance"),
        ((), "recovery/shuffled_prior activities/lag looks_unlogged doubts_heeded loading_is_factor loading_removed"),
        ((), "series_apart relogged batches_removed"),
    ):
        for name in names.split():
            if stored.get(name) is not None:
                _require_shape(name, stored[name], shape)
    np.broadcast_to(findings.prior, result.run.links.probability.shape)  # It fails if the prior has another shape.
    counts = {"activities/nodes": genes, "trust/gene": genes, "trust/regulator": len(result.regulators)}
    for name in counts.keys() & stored.keys():
        _require_places(name, stored[name], counts[name])

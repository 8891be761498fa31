"""Everything that a run leaves behind, as plain data."""

import platform
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, Generic

import numpy as np
from jaxtyping import Bool, Float, Int

from bingo_jax.data.experiments import Dataset, as_names
from bingo_jax.data.findings import Findings
from bingo_jax.data.observations import Observations, observe
from bingo_jax.data.scaling import Scaling
from bingo_jax.data.screening.screening import Screening
from bingo_jax.engine.agreement import Agreement, LinkEstimate, agreement
from bingo_jax.engine.records import Record
from bingo_jax.engine.settings import SettingsT
from bingo_jax.errors import InputError, listing
from bingo_jax.version import __version__


@dataclass(frozen=True)
class RunRecord:
    """What the chains gave. Traces and draws have the axes chain, draw, target, ..."""

    links: LinkEstimate
    traces: Record
    draws: Record  # the stored fields of the method's `System`
    acceptance: dict[str, float]
    numerical_rejections: int
    sweeps: int  # of each chain, with warm-up
    warmup: int


@dataclass(frozen=True)
class Provenance:
    """How the run was made and how it ended."""

    seeds: tuple[int, ...]  # several once runs are pooled
    tolerance: float
    ending: str
    dtype: str
    devices: str
    seconds: float
    versions: dict[str, str]
    problem: dict[str, Any]  # equal for runs that sample one posterior


@dataclass(frozen=True)
class Result(Generic[SettingsT]):
    """`regulators` and `targets` index the nodes: the genes, then the inputs."""

    data: Dataset
    scaling: Scaling
    regulators: Int[np.ndarray, " regulator"]
    targets: Int[np.ndarray, " target"]
    settings: SettingsT
    run: RunRecord
    provenance: Provenance
    findings: Findings
    unmeasured: int = 0  # how many of the last genes are regulators that only a prior network names
    screening: Screening | None = None  # Format 1 has none.

    def adjusted(self, series: int) -> Float[np.ndarray, "row gene"]:
        """A series in the user's units, without loading and shifts. What was doubted stays as it was measured."""
        found, measured = self.screening, self.data.series[series].values
        if found is None or found.values is None:
            return measured
        genes, first = np.arange(measured.shape[1]), sum(len(one.times) for one in self.data.series[:series])
        scaled = (found.values[first : first + len(measured)] - self.scaling.low[genes]) / self.scaling.span[genes]
        return np.where(np.isnan(scaled), measured, self.external(scaled, genes))

    def observe(self) -> Observations:
        """The data as the method saw them."""
        return observe(self.data, self.scaling, self.screening)

    @property
    def nodes(self) -> np.ndarray:
        return np.array(self.data.genes + self.data.inputs, dtype=object)

    @property
    def regulator_is_gene(self) -> Bool[np.ndarray, " regulator"]:
        return self.regulators < len(self.data.genes)

    @property
    def regulator_genes(self) -> Int[np.ndarray, " candidate"]:
        """The regulators but for the inputs, which come last."""
        return self.regulators[self.regulator_is_gene]

    @property
    def knot_times(self) -> Float[np.ndarray, " knot"]:
        """The distinct times of each series in turn, in the data's unit."""
        return np.concatenate([np.unique(one.times) for one in self.data.series])

    def agreement(self) -> Agreement:
        return agreement(self.run.links, self.findings.prior)

    def find(self, names: str | Iterable[str], among: Iterable[int], what: str) -> Int[np.ndarray, " name"]:
        """The places of the names among those nodes."""
        places = {name: place for place, name in enumerate(self.nodes[list(among)])}
        names = as_names(names)
        if unknown := [name for name in names if name not in places]:
            choices = f"Choose from {listing(places)}." if places else "It has none."
            raise InputError(f"{listing(unknown)} is not among this result's {what}. {choices}")
        return np.array([places[name] for name in names], int)

    def internal(self, values: Float[np.ndarray, "... node"], nodes: Any) -> Float[np.ndarray, "... node"]:
        return self.scaling.internal(values, nodes)

    def external(self, values: Float[np.ndarray, "... node"], nodes: Any) -> Float[np.ndarray, "... node"]:
        return self.scaling.external(values, nodes)

    @property
    def measured(self) -> tuple[str, ...]:
        """The genes of the user's data."""
        return self.data.genes[: len(self.data.genes) - self.unmeasured]


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("jax", "jaxlib", "equinox", "numpy")}
    return {"bingo_jax": __version__, "python": platform.python_version(), **libraries}

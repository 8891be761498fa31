"""A request, checked and surveyed: all that a run needs but its devices and its seed."""

from collections.abc import Iterable
from dataclasses import dataclass

from bingo_jax.data.experiments import Dataset
from bingo_jax.data.findings import Findings
from bingo_jax.data.link_prior import Prior
from bingo_jax.data.networks import Networks
from bingo_jax.data.study import Study, make_study
from bingo_jax.engine.devices import single_threaded_lapack
from bingo_jax.engine.method import Method
from bingo_jax.engine.settings import Settings
from bingo_jax.engine.state import Layout, Problem


@dataclass(frozen=True)
class Plan:
    study: Study
    findings: Findings
    method: Method
    settings: Settings

    def build(self, layout: Layout) -> Problem:
        return self.method.build(self.study, self.findings, self.settings, layout)


def make_plan(
    data: Dataset,
    method: Method,
    settings: Settings,
    prior: Prior | None = None,
    regulators: Iterable[str] | None = None,
    targets: Iterable[str] | None = None,
    prior_network: Networks | None = None,
) -> Plan:
    # With one thread, a resumed run finds the very same numbers.
    with single_threaded_lapack():
        study = make_study(data, prior, regulators, targets, prior_network, method.remedies(settings))
        return Plan(study, method.survey(study, settings), method, settings)

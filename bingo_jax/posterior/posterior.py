"""The result of `infer`, and the questions that it answers."""

import html
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import TYPE_CHECKING

import pandas as pd
from numpy.typing import ArrayLike

from bingo_jax.data.experiments import Dataset
from bingo_jax.data.networks import with_genes
from bingo_jax.data.screening.report import sample_table
from bingo_jax.engine.devices import is_writer
from bingo_jax.engine.result import Result
from bingo_jax.engine.settings import Settings
from bingo_jax.errors import InputError, as_path
from bingo_jax.methods import method_of
from bingo_jax.posterior import diagnostics, links, prediction
from bingo_jax.posterior.activities import activities
from bingo_jax.posterior.alternatives import alternatives
from bingo_jax.posterior.differences import differences
from bingo_jax.posterior.evidence import Evidence, evidence
from bingo_jax.posterior.files import load_result, save_result
from bingo_jax.posterior.next_experiments import next_experiments
from bingo_jax.posterior.pooling import pool_results
from bingo_jax.posterior.regulators import regulators
from bingo_jax.posterior.requests import knockouts
from bingo_jax.posterior.response import response_curve
from bingo_jax.posterior.scenario import Knockdowns, Request, Start
from bingo_jax.posterior.screen import screen
from bingo_jax.posterior.strength import Strengths
from bingo_jax.posterior.trajectories import trajectories

if TYPE_CHECKING:
    import xarray


class Posterior:
    """Link probabilities and draws of the whole dynamical model. Made by `infer`, `load` and `pool`."""

    def __init__(self, result: Result) -> None:
        self._result = result
        self._data = with_genes(result.data, result.measured)
        self._strengths = Strengths(result)

    @property
    def data(self) -> Dataset:
        return self._data

    @property
    def method(self) -> Settings:
        return self._result.settings

    @property
    def sweeps(self) -> int:
        """Of each chain, with warm-up."""
        return self._result.run.sweeps

    @property
    def converged(self) -> bool:
        return diagnostics.has_converged(self._result)

    @property
    def verdict(self) -> str:
        """Whether the chains agree, on which links they do not, and what to do; and if no link is supported."""
        return diagnostics.verdict(self._result)

    @property
    def link_probability(self) -> pd.DataFrame:
        """The probability of each gene-to-gene link, with regulators in rows and targets in columns."""
        return links.matrix(self._result, self._result.run.links.probability)

    def edges(self, *, fdr: float | None = None) -> pd.DataFrame:
        """Links between different genes, the most probable first, and at most a million of them.

        The columns are regulator, target, probability, sign ("activating", "repressing" or "unclear"), mc_error,
        and fdr: the expected share of false links if the list ends at that row. Knockout steady states add mcz
        and probability_x_mcz. Then come prior_probability, strength and, if the data have symbols, regulator_symbol
        and target_symbol.

        The strength is how far the target moves, if the link exists, when the regulator is held at its highest
        and not its lowest for as long as the longest series. It is in the target's unit, or in log2 on a log scale.

        With `fdr`, the list is the longest whose expected share is at most that.
        """
        return links.gene_links(self._result, self._strengths, fdr)

    def input_edges(self) -> pd.DataFrame:
        """Links from the inputs to the genes, like `edges`."""
        return links.input_links(self._result, self._strengths)

    def evidence(self) -> Evidence:
        """What the data add to the prior, what they are worth, and the trust in each prior network."""
        return evidence(self._result)

    def activities(self, regulators: str | Iterable[str] | None = None, *, level: float = 0.9) -> pd.DataFrame:
        """Each regulator's activity in each sample: series, time, regulator, mean, lower, upper, from_targets.

        The unit is the regulator's standard deviation over the samples. `from_targets` says that known targets
        inform the activity; without them it is the measured mRNA.
        """
        return activities(self._result, regulators, level)

    def regulators(self, *, level: float = 0.9) -> pd.DataFrame:
        """A row for each regulator, those with the most expected targets first.

        The columns are regulator; targets, lower and upper; prior_targets, which the prior alone expects;
        activating, the share of its links that activate; and peak_series, peak_time and peak_change, where its
        activity is farthest from rest, in the unit of `activities`.
        """
        return regulators(self._result, level)

    def alternatives(self, *, level: float = 0.9) -> pd.DataFrame:
        """Targets that one of several look-alike regulators explains: target, one_of, probability.

        No member of `one_of` reaches `level` alone, but the probability that at least one acts does.
        """
        return alternatives(self._result, level)

    def differences(
        self,
        series: str | Iterable[str] | None = None,
        reference: str | Iterable[str] | None = None,
        *,
        level: float = 0.9,
    ) -> pd.DataFrame:
        """How each regulator's activity differs between conditions, the clearest first.

        The columns are condition, reference, regulator, mean, lower, upper, peak_time and fdr. The mean is over
        the times that both sides cover, in the unit of `activities`.

        Args:
            series: the series of one condition. Default: each other condition in turn.
            reference: the series to compare with. Default: those with no input and no knockout, or the first.
        """
        return differences(self._result, series, reference, level)

    def samples(self) -> pd.DataFrame:
        """A row for each sample: series, time, sample, weight, loading, doubted_genes, and the reason for any doubt.

        The weight is 1 unless the whole sample seems to have failed. `doubted_genes` had a wild value in it.
        """
        return sample_table(self._result.data, self._result.screening)

    def diagnostics(self) -> diagnostics.Diagnostics:
        """The split links, R-hat, effective sample sizes, acceptance rates and the count of numerical rejections."""
        return diagnostics.diagnose(self._result)

    def to_xarray(self) -> "xarray.Dataset":
        """Draws by chain, draw and target, for ArviZ. Rates and variances are in the data's units, or their log2's."""
        import xarray  # It takes long to import, and few runs need it.

        result = self._result
        square, unit = result.scaling.span[result.targets] ** 2, result.scaling.time_unit
        factors = {"decay": 1 / unit, "process_noise": square / unit, "measurement_noise": square}
        dims = ("chain", "draw", "target")
        draws = xarray.Dataset(
            {name: (dims, trace * factors.get(name, 1)) for name, trace in result.run.traces.items()}
        )
        counts = {dim: range(draws.sizes[dim]) for dim in dims[:2]}
        return draws.assign_coords(counts | {"target": result.nodes[result.targets].astype(str)})

    def trajectories(self, genes: str | Iterable[str] | None = None, *, level: float = 0.9) -> pd.DataFrame:
        """The genes' true paths at and between the measured times: series, time, gene, mean, lower, upper."""
        return trajectories(self._result, genes, level)

    def response(
        self, target: str, regulators: str | Iterable[str], *, points: int = 25, level: float = 0.9
    ) -> pd.DataFrame:
        """A target's rate of production, indexed by the level of one regulator or of two: mean, lower, upper.

        The other regulators are averaged over the measured states. A regulator whose activity comes from its targets
        has that activity for its level, in the unit of `activities`.
        """
        return response_curve(self._result, target, regulators, points, level)

    def simulate(
        self,
        times: ArrayLike,
        *,
        start: Start = None,
        inputs: Mapping[str, ArrayLike] | None = None,
        knocked_out: str | Iterable[str] = (),
        knocked_down: Knockdowns = (),
        as_measured: bool = False,
        level: float = 0.9,
        seed: int = 0,
        against_wild_type: bool = False,
    ) -> pd.DataFrame:
        """Predict an experiment: time, gene, mean, lower, upper.

        Args:
            times: increasing, in the data's unit; the first is the time of `start`.
            start: levels by name, or one for each gene. The others start from the wild type.
            inputs: by name, one value or one for each time. The others are 0.
            knocked_out: genes held at zero.
            knocked_down: genes whose production is halved, or {gene: the share that remains}.
            as_measured: take `start` as a noisy measurement, and give bands for new measurements.
            against_wild_type: add wild_type, the same experiment with nothing knocked out or down, and difference,
                difference_lower and difference_upper.
        """
        request = Request(start, inputs, knockouts(self._result, knocked_out), knocked_down)
        return prediction.simulate(self._result, request, times, level, seed, as_measured, against_wild_type)

    def steady_state(
        self,
        knocked_out: str | Iterable[str] = (),
        *,
        knocked_down: Knockdowns = (),
        inputs: Mapping[str, float] | None = None,
        start: Start = None,
        level: float = 0.9,
        against_wild_type: bool = False,
    ) -> pd.DataFrame:
        """Where the noise-free system settles, by gene: mean, lower, upper. The arguments are as in `simulate`."""
        request = Request(start, inputs, knockouts(self._result, knocked_out), knocked_down)
        return prediction.steady_state(self._result, request, level, against_wild_type)

    def screen(
        self,
        genes: str | Iterable[str] | None = None,
        *,
        regulators: str | Iterable[str] | None = None,
        inputs: Mapping[str, float] | None = None,
        level: float = 0.9,
    ) -> pd.DataFrame:
        """Knock out each regulator in turn: regulator, gene, mean, lower, upper, wild_type.

        The mean and its band are the gene's settled level less that of the wild type, in the data's unit.

        Args:
            genes: the targets to report. Default: all.
            regulators: those to knock out. Default: all.
            inputs: by name. The others are 0.
        """
        return screen(self._result, genes, regulators, inputs, level)

    def next_experiments(self, n: int = 10) -> pd.DataFrame:
        """The `n` knockouts that together would teach most about the links: gene, information, reason.

        The information is a rough count of the bits that a knockout adds to those above it.
        """
        return next_experiments(self._result, n)

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the whole result to a folder. Among several hosts, only the first writes."""
        if is_writer():
            save_result(self._result, as_path("folder", folder), overwrite)

    def _headline(self) -> str:
        result = self._result
        probable = (result.run.links.probability > 0.5) & links.between_genes(result)
        return (
            f"{method_of(result.settings).name} method, {len(result.regulator_genes)} regulators × "
            f"{len(result.targets)} targets, {probable.sum()} links above 0.5"
        )

    def __repr__(self) -> str:
        return f"Posterior: {self._headline()}\n{self.verdict}"

    def _repr_html_(self) -> str:
        table = links.strongest(self._result, 10).to_html(index=False, float_format="{:.3f}".format)
        return f"<p><b>Posterior</b>: {self._headline()}</p><p>{html.escape(self.verdict)}</p>{table}"


def load(folder: str | PathLike[str]) -> Posterior:
    """Open what `Posterior.save` or `bingo-jax infer -o` wrote."""
    return Posterior(load_result(as_path("folder", folder)))


def pool(posteriors: Iterable[Posterior]) -> Posterior:
    """Join runs that have the same data and settings, and different seeds."""
    if isinstance(posteriors, Posterior):
        raise InputError("`pool` takes a list of posteriors, and was given one alone. Write pool([first, second]).")
    posteriors = list(posteriors) if isinstance(posteriors, Iterable) else [posteriors]
    if not all(isinstance(posterior, Posterior) for posterior in posteriors):
        raise InputError("`pool` takes a list of posteriors. Open each folder with bingo_jax.load.")
    return Posterior(pool_results([posterior._result for posterior in posteriors]))

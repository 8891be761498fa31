"""Real data and simulated cultures as problems with priors, scored as befits an incomplete gold standard."""

import zlib
from dataclasses import dataclass, field, replace

import cultures
import numpy as np
import pandas as pd
from datasets import ROOT

import bingo_jax as bingo
from bingo_jax.io import read_links, read_names, read_network, read_prior
from bingo_jax.numerics.ranking import curves

FOLDERS = {"bsubtilis": "bsubtilis", "coldshock": "yeast_coldshock", "arabidopsis": "arabidopsis_nitrate"}
CULTURES = {"culture": {}, "plain-culture": {"growth": 0, "hidden": 0.1}, "weak-culture": {"effect": 0.1}}


@dataclass(frozen=True)
class Problem:
    data: bingo.Dataset
    regulators: list[str]
    gold: pd.DataFrame
    network: pd.DataFrame | None = None
    prior: pd.DataFrame | None = None
    given: frozenset[str] = field(default_factory=frozenset)  # the targets whose true links the network holds
    complete: bool = False  # every pair is scored, and not only the regulators and targets that have a link

    @property
    def truth(self) -> pd.DataFrame:
        """Of the scored regulators and targets."""
        linked = pd.crosstab(self.gold["regulator"], self.gold["target"]) > 0
        if self.complete:
            linked = linked.reindex(index=self.regulators, columns=list(self.data.genes), fill_value=False)
        return linked.loc[linked.index.isin(self.regulators), ~linked.columns.isin(self.given)]

    def some_targets(self, most: int | None) -> pd.Index:
        scored = self.truth.columns
        return scored[np.random.default_rng(0).permutation(len(scored))[:most]]

    def pairs(self, scores: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The scores of the scored pairs, and whether each is a link. Only the targets that have scores count."""
        truth = self.truth.loc[:, lambda table: table.columns.isin(scores.columns)]
        different = truth.index.to_numpy()[:, None] != truth.columns.to_numpy()
        return scores.reindex_like(truth).fillna(0).to_numpy(float)[different], truth.to_numpy()[different]

    def aupr(self, scores: pd.DataFrame) -> float:
        return curves(*self.pairs(scores)).average_precision

    def logs(self) -> pd.DataFrame:
        """Sample × gene, on a log scale."""
        parts = [one.values for one in self.data.series] + [one.values for one in self.data.steady_states]
        values = pd.DataFrame(np.concatenate(parts), columns=list(self.data.genes))
        return np.log2(values + 1) if values.min(axis=None) >= 0 and values.max(axis=None) > 100 else values

    def correlation(self) -> pd.DataFrame:
        values = self.logs()
        values = (values - values.mean()) / values.std()
        return (values[self.regulators].T @ values).abs()

    def prior_alone(self) -> pd.DataFrame | None:
        """With half known, each regulator's number of known targets; otherwise the prior's own scores."""
        genes = list(self.data.genes)
        if self.given and self.network is not None:
            degree = self.network["regulator"].value_counts()
            return pd.DataFrame(np.repeat(degree.to_numpy()[:, None], len(genes), 1), degree.index, genes)
        links = self.network if self.prior is None else self.prior.rename(columns={"probability": "weight"})
        if links is None:
            return None
        scores = links.assign(weight=links.get("weight", 1)).pivot_table("weight", "regulator", "target", "max")
        return scores.reindex(columns=genes)


def _half_known(problem: Problem) -> Problem:
    given = frozenset(gene for gene in problem.data.genes if zlib.crc32(gene.encode()) % 2 == 0)
    known = problem.gold.loc[problem.gold["target"].isin(given), ["regulator", "target"]]
    return replace(problem, network=known, given=given)


def problem(name: str) -> Problem:
    """A data set or culture[-NUMBER], then any of +other, +half, +false, +motifs, +dapseq, +prior and +unlogged."""
    base, *extras = name.split("+")
    kind, _, number = base.rpartition("-") if base[-1].isdigit() else (base, "", "0")
    if kind in CULTURES:
        one = cultures.culture(np.random.default_rng(int(number)), **CULTURES[kind])
        found = Problem(one.data, one.regulators, one.links, complete=True)
    elif base == "rapamycin":
        folder = ROOT / "yeast_rapamycin"
        data = bingo.read(folder / "timeseries.csv", series="replicate")
        prior = read_prior(folder / "prior.csv") if "prior" in extras else None
        found = Problem(data, list(data.genes), read_links(folder / "reference_pairs.csv"), prior=prior, complete=True)
    else:
        folder = ROOT / "real" / FOLDERS[base]
        other = folder / "other_samples.csv.gz" if "other" in extras else None
        data = bingo.read(folder / "expression.csv.gz", multifactorial=other)
        gold = read_links(folder / ("goldstandard_dapseq.tsv" if "dapseq" in extras else "goldstandard.tsv"))
        regulators = [gene for gene in read_names(folder / "regulators.txt") if gene in set(data.genes)]
        motifs = read_network(folder / "motifs.tsv") if "motifs" in extras else None
        found = Problem(data, regulators, gold[gold["value"] != 0], motifs)
    if "unlogged" in extras:
        series = [bingo.TimeSeries(np.exp2(one.values), one.times) for one in found.data.series]
        found = replace(found, data=found.data.replace(series=series))
    if "half" in extras:
        found = _half_known(found)
    if "false" in extras:
        found = replace(
            found, network=cultures.with_false_links(np.random.default_rng(0), found.network, found.data.genes)
        )
    return found

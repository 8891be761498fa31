"""Whether a run can be trusted: the verdict in words, R-hat and effective sample sizes."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bingo_jax.engine.agreement import WORST_RATIO, Agreement, split_error
from bingo_jax.engine.driver import fewest_samples
from bingo_jax.engine.mixing import Unmixed, followed, highest_r_hat, mixing_of, unmixed
from bingo_jax.engine.result import Result
from bingo_jax.methods import method_of
from bingo_jax.posterior.support import SUPPORTED, has_supported_link

CAUSES = {
    "max_sweeps": "the run reached its limit on sweeps",
    "max_time": "the run reached its time limit",
    "interrupted": "the run was interrupted",
    "converged": "the run stopped by the laxer rule of an earlier version",
}
NAMED_LINKS = 3


@dataclass(frozen=True)
class Diagnostics:
    """
    Attributes:
        mc_error: the root-mean-square Monte Carlo error of the links above 0.1 that the prior does not pin.
        r_hat: split R-hat, by target and quantity. Values near 1 are good.
        ess: the effective sample size of the stored traces, by target and quantity.
        acceptance: the rate of each move.
        numerical_rejections: proposals rejected because a factorisation failed.
        worst_mc_error: the largest Monte Carlo error of a link above 0.1. The verdict rests on it and on `mc_error`.
        split_links: the links on which the chains are split, the worst first: regulator, target, probability, mc_error.
    """

    converged: bool
    verdict: str
    mc_error: float
    r_hat: pd.DataFrame
    ess: pd.DataFrame
    acceptance: dict[str, float]
    numerical_rejections: int
    worst_mc_error: float = np.nan
    split_links: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        columns = {"median R-hat": self.r_hat.median(), "highest R-hat": self.r_hat.max()}
        table = pd.DataFrame(columns | {"median ESS": self.ess.median(), "lowest ESS": self.ess.min()})
        rates = ", ".join(f"{move} {rate:.2f}" for move, rate in self.acceptance.items())
        return (
            f"{self.verdict}\n{table.round(2)}\nacceptance: {rates}\nnumerical rejections: {self.numerical_rejections}"
        )


def _is_long_enough(result: Result) -> bool:
    """Chains may agree at first for no good reason, so a very short run never counts."""
    run, fewest = result.run, fewest_samples(method_of(result.settings).defaults, len(result.targets))
    return run.sweeps > run.warmup and run.links.samples >= run.links.chains * fewest


def _unmixed(result: Result) -> list[Unmixed]:
    names = method_of(result.settings).must_mix(result.settings, len(result.regulators), len(result.targets))
    if not names:
        return []
    places = followed(result.observe(), result.scaling, result.targets)
    return unmixed(result.run.traces, names, places, result.provenance.tolerance)


def has_converged(result: Result) -> bool:
    return _is_long_enough(result) and result.agreement().meets(result.provenance.tolerance) and not _unmixed(result)


def _split_links(result: Result, agreed: Agreement) -> pd.DataFrame:
    places, probability = agreed.split(result.provenance.tolerance), result.run.links.probability
    target, regulator = np.divmod(places, probability.shape[1])
    return pd.DataFrame(
        {
            "regulator": result.nodes[result.regulators[regulator]],
            "target": result.nodes[result.targets[target]],
            "probability": probability[target, regulator].astype(float),
            "mc_error": agreed.errors[: len(places)],
        }
    )


def _split_in_words(result: Result, agreed: Agreement) -> str:
    split = _split_links(result, agreed)
    if split.empty:
        return ""
    named = ", ".join(
        f"{regulator} → {target} ({probability:.2f} ± {error:.2f})"
        for regulator, target, probability, error in split.head(NAMED_LINKS).itertuples(index=False)
    )
    count = "1 link" if len(split) == 1 else f"{len(split):,} links"
    rest = f" and {len(split) - NAMED_LINKS:,} more in diagnostics().split_links" if len(split) > NAMED_LINKS else ""
    return (
        f" The chains are split on {count}, with an error over {split_error(result.provenance.tolerance):g}: "
        f"{named}{rest}."
    )


def _support_in_words(result: Result, final: bool) -> str:
    if has_supported_link(result):
        return ""
    prior = "; the prior alone puts some there" if np.any(result.findings.prior >= SUPPORTED) else ""
    return (
        f" No link between genes is supported{'' if final else ' so far'}: the data lift none to a probability of "
        f"{SUPPORTED}{prior}."
    )


def verdict(result: Result) -> str:
    run, tolerance, agreed = result.run, result.provenance.tolerance, result.agreement()
    converged = has_converged(result)
    support = _support_in_words(result, final=converged)
    if run.links.chains == 1:
        return f"Convergence is unknown: one chain ({run.sweeps} sweeps) has none to agree with.{support} Run 4 chains."
    goal = f"tolerances {tolerance:g} and {WORST_RATIO * tolerance:g}" if tolerance else "tolerance 0"
    error = (
        f"the probabilities of the notable links are typically known to ±{agreed.typical:.3f}, and at worst to "
        f"±{agreed.worst:.3f} ({goal})"
    )
    split = _split_in_words(result, agreed)
    if converged:
        return f"Converged: after {run.sweeps} sweeps of {run.links.chains} chains, {error}.{split}{support}"
    if run.sweeps <= run.warmup:
        # The chains start apart, so a split means nothing yet.
        error, split = "it was still warming up", ""
    elif agreed.meets(tolerance) and _is_long_enough(result) and not np.isnan((worst := _unmixed(result)[0]).r_hat):
        r_hat, name, target = worst
        error += (
            f", but the chains disagree on the {name.replace('_', ' ')} of {result.nodes[result.targets[target]]} "
            f"(R-hat {r_hat:.2f}, goal {highest_r_hat(tolerance):g})"
        )
    elif agreed.meets(tolerance):
        error = "that is too few to judge whether the chains agree"
    return (
        f"Not converged: {CAUSES.get(result.provenance.ending, 'the runs ended')} after {run.sweeps} sweeps, and "
        f"{error}.{split}{support} Take the probabilities as provisional. Run for longer with a higher max_sweeps or "
        "max_time; with a checkpoint (--resume), the run goes on from here."
    )


def diagnose(result: Result) -> Diagnostics:
    run, varies = result.run, result.scaling.varies[result.targets]
    both = {name: mixing_of(run.traces, name) for name in run.traces}
    index = pd.Index(result.nodes[result.targets[varies]], name="target")
    r_hat, ess = (pd.DataFrame({name: pair[side][varies] for name, pair in both.items()}, index) for side in (0, 1))
    agreed = result.agreement()
    return Diagnostics(
        has_converged(result),
        verdict(result),
        agreed.typical,
        r_hat,
        ess,
        run.acceptance,
        run.numerical_rejections,
        agreed.worst,
        _split_links(result, agreed),
    )

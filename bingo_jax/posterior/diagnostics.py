"""Whether a run can be trusted: the verdict in words, R-hat and effective sample sizes."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from jaxtyping import Float

from bingo_jax.engine.agreement import WORST_RATIO, Agreement, split_error
from bingo_jax.engine.driver import fewest_samples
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


def has_converged(result: Result) -> bool:
    return _is_long_enough(result) and result.agreement().meets(result.provenance.tolerance)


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
    elif agreed.meets(tolerance):
        error = "that is too few to judge whether the chains agree"
    return (
        f"Not converged: {CAUSES.get(result.provenance.ending, 'the runs ended')} after {run.sweeps} sweeps, and "
        f"{error}.{split}{support} Take the probabilities as provisional. Run for longer with a higher max_sweeps or "
        "max_time; with a checkpoint (--resume), the run goes on from here."
    )


def _halves(draws: Float[np.ndarray, "chain draw target"]) -> Float[np.ndarray, "half draw target"]:
    length = draws.shape[1] // 2
    return np.concatenate([draws[:, :length], draws[:, -length:]]).astype(float)


def r_hat_and_ess(draws: Float[np.ndarray, "chain draw target"]) -> tuple[Float[np.ndarray, " target"], ...]:
    """Split R-hat and the ESS by Geyer's initial monotone sequence; NaN for what never changes."""
    if draws.shape[1] < 4:
        return (np.full(draws.shape[2], np.nan),) * 2
    halves = _halves(draws)
    count, length = halves.shape[:2]
    spectrum = np.fft.rfft(halves - halves.mean(1, keepdims=True), 2 * length, axis=1)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2, axis=1)[:, :length].mean(0) / length
    within = covariance[0] * length / (length - 1)
    pooled = covariance[0] + halves.mean(1).var(0, ddof=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        correlation = 1 - (within - covariance) / pooled
        correlation[0] = 1
        pairs = np.minimum.accumulate(correlation[: length - 1 : 2] + correlation[1::2]).clip(0)
        time = np.maximum(2 * pairs.sum(0) - 1, 1 / np.log10(count * length))
        return np.sqrt(pooled / within), np.where(pooled > 0, count * length / time, np.nan)


def diagnose(result: Result) -> Diagnostics:
    run, varies = result.run, result.scaling.varies[result.targets]
    # Variances are skewed, and their logs are not.
    both = {
        name: r_hat_and_ess((np.log(trace) if name.endswith("noise") else trace)[..., varies])
        for name, trace in run.traces.items()
    }
    index = pd.Index(result.nodes[result.targets[varies]], name="target")
    r_hat, ess = (pd.DataFrame({name: pair[side] for name, pair in both.items()}, index) for side in (0, 1))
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

"""Whether a run can be trusted: the verdict in words, R-hat and effective sample sizes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from jaxtyping import Float

from bingo_jax.engine.driver import fewest_samples
from bingo_jax.engine.result import Result

CAUSES = {
    "max_sweeps": "the run reached its limit on sweeps",
    "max_time": "the run reached its time limit",
    "interrupted": "the run was interrupted",
}


@dataclass(frozen=True)
class Diagnostics:
    """
    Attributes:
        mc_error: the root-mean-square Monte Carlo error of the links above 0.1, which the verdict rests on.
        r_hat: split R-hat, by target and quantity. Values near 1 are good.
        ess: the effective sample size of the stored traces, by target and quantity.
        acceptance: the rate of each move.
        numerical_rejections: proposals rejected because a factorisation failed.
    """

    converged: bool
    verdict: str
    mc_error: float
    r_hat: pd.DataFrame
    ess: pd.DataFrame
    acceptance: dict[str, float]
    numerical_rejections: int

    def __repr__(self) -> str:
        columns = {"median R-hat": self.r_hat.median(), "highest R-hat": self.r_hat.max()}
        table = pd.DataFrame(columns | {"median ESS": self.ess.median(), "lowest ESS": self.ess.min()})
        rates = ", ".join(f"{move} {rate:.2f}" for move, rate in self.acceptance.items())
        return (
            f"{self.verdict}\n{table.round(2)}\nacceptance: {rates}\nnumerical rejections: {self.numerical_rejections}"
        )


def has_converged(result: Result) -> bool:
    """Chains that start alike agree at first for no good reason, so a very short run never counts."""
    links = result.run.links
    long_enough = result.run.sweeps > result.run.warmup and links.samples >= links.chains * fewest_samples(
        len(result.targets)
    )
    return long_enough and links.disagreement <= result.provenance.tolerance


def verdict(result: Result) -> str:
    run, tolerance = result.run, result.provenance.tolerance
    links = run.links
    if links.chains == 1:
        return f"Convergence is unknown: one chain ({run.sweeps} sweeps) has none to agree with. Run 4 chains."
    error = f"the probabilities of the notable links are known to ±{links.disagreement:.3f} (tolerance {tolerance:g})"
    if has_converged(result):
        return f"Converged: after {run.sweeps} sweeps of {links.chains} chains, {error}."
    if run.sweeps <= run.warmup:
        error = "it was still warming up"
    elif links.disagreement <= tolerance:
        error = "that is too few to judge whether the chains agree"
    return (
        f"Not converged: {CAUSES.get(result.provenance.ending, 'the runs ended')} after {run.sweeps} sweeps, and "
        f"{error}. Take the probabilities as provisional. Run for longer with a higher max_sweeps or max_time; "
        "with a checkpoint (--resume), the run goes on from here."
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
    return Diagnostics(
        has_converged(result),
        verdict(result),
        run.links.disagreement,
        r_hat,
        ess,
        run.acceptance,
        run.numerical_rejections,
    )

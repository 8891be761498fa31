"""Runs the chains until they agree or a limit is reached, with checkpoints and progress on the way."""

import math
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from tqdm import tqdm

from bingo_jax.engine.agreement import WORST_RATIO, Agreement
from bingo_jax.engine.checkpoint import save_checkpoint
from bingo_jax.engine.devices import is_writer, on_any_host
from bingo_jax.engine.identity import Identity
from bingo_jax.engine.interrupts import deferred_signals
from bingo_jax.engine.method import Defaults
from bingo_jax.engine.programs import BLOCK
from bingo_jax.engine.run import Run
from bingo_jax.errors import warn
from bingo_jax.storage.archive import write_remedy

Ending = Literal["converged", "max_sweeps", "max_time", "interrupted"]

CHECKPOINT_SECONDS = 20.0
USUAL_SAMPLES = 100
SMALL_TARGET_SAMPLES = 10_000
"""A small network has few links to judge agreement by, and cheap sweeps, so it runs for longer."""
LARGE_TARGET_SAMPLES, FEWEST_SAMPLES = 100_000, 40
"""A large one has many, and dear sweeps, so it may stop sooner."""


@dataclass(frozen=True)
class Limits:
    samples: int
    deadline: float  # on the monotonic clock
    tolerance: float


def fewest_samples(defaults: Defaults, targets: int) -> int:
    if_small = min(defaults.small_network_samples, SMALL_TARGET_SAMPLES // targets)
    if_large = min(USUAL_SAMPLES, LARGE_TARGET_SAMPLES // targets)
    return max(FEWEST_SAMPLES, if_small, if_large)


def is_check_due(run: Run) -> bool:
    """At fixed sweeps, about an eighth apart, so that a seed gives the same run on a fast day and a slow one."""
    kept = run.position - run.warmup
    stride = BLOCK << max(2, (kept // BLOCK).bit_length() - 4)
    return kept >= fewest_samples(run.method.defaults, run.targets) and kept % stride == 0


class Checkpointer:
    def __init__(self, path: Path | None, identity: Identity, default_model: bool) -> None:
        self.path, self.identity, self.default_model = path, identity, default_model
        self.next_time = -math.inf

    def save(self, run: Run) -> None:
        if self.path is None:
            return
        began = time.monotonic()
        try:
            save_checkpoint(self.path, run, self.identity, self.default_model)
        except OSError as error:
            warn(
                f"Could not write the checkpoint {self.path}: {error.strerror}. The last good one, if any, is "
                f"untouched, and sampling goes on. {write_remedy(error)}."
            )
        # Large checkpoints come less often, so that they take a small share of the time.
        self.next_time = time.monotonic() + max(CHECKPOINT_SECONDS, 40 * (time.monotonic() - began))


def drive(run: Run, limits: Limits, checkpointer: Checkpointer, progress: bool) -> Ending:
    thinning = run.settings.thinning
    bar = tqdm(
        desc="compiling",
        total=min(limits.samples, run.warmup + fewest_samples(run.method.defaults, run.targets)) * thinning,
        initial=run.sweeps,
        unit=" sweeps",
        mininterval=0.5,
        disable=not (progress and is_writer()),
    )
    ending: Ending | None = None
    with bar, deferred_signals(catch_termination=checkpointer.path is not None) as signals:
        while ending is None:
            now = time.monotonic()
            interrupted, late, stale = on_any_host(bool(signals), now > limits.deadline, now > checkpointer.next_time)
            agreed = run.agreement(limits.tolerance) if limits.tolerance and is_check_due(run) else None
            if agreed is not None and agreed.meets(limits.tolerance) and run.has_mixed(limits.tolerance):
                ending = "converged"
            elif run.position >= limits.samples:
                ending = "max_sweeps"
            elif run.position and (interrupted or late):
                ending = "interrupted" if interrupted else "max_time"
            else:
                if run.position and stale:
                    checkpointer.save(run)
                run.advance(limits.samples)
            _show(bar, run, limits, agreed, finished=ending == "converged")
        checkpointer.save(run)
    return ending


def _show(bar: tqdm, run: Run, limits: Limits, agreed: Agreement | None, finished: bool) -> None:
    """The bar's end is a forecast: the error falls as the root of the number of samples."""
    if bar.disable:
        return
    if run.chains == 1 or not limits.tolerance:
        bar.total = limits.samples * run.settings.thinning
    elif agreed is not None and agreed.meets(limits.tolerance) and not finished:
        bar.total = limits.samples * run.settings.thinning
        bar.set_postfix_str("the links agree, but the noises do not yet", refresh=False)
    elif agreed is not None:
        needed = run.warmup + 1.1 * (run.position - run.warmup) * (agreed.least_tolerance / limits.tolerance) ** 2
        bar.total = min(limits.samples, math.ceil(needed)) * run.settings.thinning
        errors = f"error {agreed.typical:.3f}, goal {limits.tolerance:g}"
        if agreed.least_tolerance > agreed.typical:
            errors = f"worst link's error {agreed.worst:.3f}, goal {WORST_RATIO * limits.tolerance:g}"
        bar.set_postfix_str(errors, refresh=False)
    bar.total = run.sweeps if finished else max(bar.total, run.sweeps)
    if bar.desc == "compiling":
        # The time remaining should not count the compilation.
        bar.initial = bar.n = bar.last_print_n = run.sweeps
        bar.last_print_t = time.time()
    bar.set_description_str("warm-up" if run.position <= run.warmup else "sampling", refresh=False)
    bar.update(run.sweeps - bar.n)

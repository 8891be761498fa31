"""Sweeps, warm-up, chains on devices and checkpoints. `init` and `sweep` serve those who write their own scan."""

from bingo_jax.sampling.single_chain import init, sweep

__all__ = ["init", "sweep"]

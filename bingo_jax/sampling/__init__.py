"""Sweeps, warm-up, chains on devices and checkpoints."""

"""Runs any `Method`: warm-up, chains on devices, convergence and checkpoints. It names no method."""

"""Metropolis-within-Gibbs kernels, one a file: (problem, key, state) -> (state, info)."""

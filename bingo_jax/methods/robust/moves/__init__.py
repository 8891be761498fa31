"""The kernels, (problem, key, state) -> (state, info), and their proposals."""

"""The kernels of the paper's method, one a file: (problem, key, state) -> (state, info)."""

"""The kernels of the paper's Algorithm 4.1, one a file: (problem, key, state) -> (state, info)."""

"""The kernels of the paper's Algorithm 4.1."""

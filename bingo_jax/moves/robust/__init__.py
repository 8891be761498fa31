"""The kernels of the robust method."""

"""Plots, which take and return matplotlib axes, and the HTML report."""

from bingo_jax.report.dynamics import plot_response, plot_traces, plot_trajectories
from bingo_jax.report.links import plot_histogram, plot_matrix, plot_precision_recall, plot_roc
from bingo_jax.report.network import plot_network
from bingo_jax.report.page import write_report

__all__ = [
    "plot_histogram",
    "plot_matrix",
    "plot_network",
    "plot_precision_recall",
    "plot_response",
    "plot_roc",
    "plot_traces",
    "plot_trajectories",
    "write_report",
]

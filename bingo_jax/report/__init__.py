"""Plots, which take and return matplotlib axes, and the HTML report."""

from bingo_jax.report.dynamics import plot_response, plot_traces, plot_trajectories
from bingo_jax.report.links import plot_histogram, plot_matrix, plot_precision_recall, plot_roc
from bingo_jax.report.network import plot_network
from bingo_jax.report.page import write_report
from bingo_jax.report.regulators import plot_activities, plot_differences, plot_regulators, plot_samples, plot_screen

__all__ = [
    "plot_activities",
    "plot_differences",
    "plot_histogram",
    "plot_matrix",
    "plot_network",
    "plot_precision_recall",
    "plot_regulators",
    "plot_response",
    "plot_roc",
    "plot_samples",
    "plot_screen",
    "plot_traces",
    "plot_trajectories",
    "write_report",
]

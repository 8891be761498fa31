"""Plots, and the HTML report."""

from bingo_jax.report.page import write_report

__all__ = ["write_report"]

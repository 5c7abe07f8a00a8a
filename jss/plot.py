"""Plots of fits, samples, posteriors, plans and sweeps. Each takes matplotlib axes as `ax`, and returns them."""

from jss.report.failures import failures
from jss.report.plan import assurance
from jss.report.plots import box, interference, posterior, pp, probability, profile, survival
from jss.report.sweep_plots import plot_sweep as sweep

__all__ = [
    "assurance",
    "box",
    "failures",
    "interference",
    "posterior",
    "pp",
    "probability",
    "profile",
    "survival",
    "sweep",
]

"""Plots of fits, samples, posteriors, plans and sweeps. Each takes matplotlib axes as `ax`, and returns them."""

from jss.report.conditions.modes import by_mode
from jss.report.conditions.plots import by_condition, life_stress
from jss.report.failures import failures
from jss.report.plan import assurance
from jss.report.plots import box, interference, posterior, pp, probability, profile, survival
from jss.report.sweep_plots import plot_sweep as sweep

__all__ = [
    "assurance",
    "box",
    "by_condition",
    "by_mode",
    "failures",
    "interference",
    "life_stress",
    "posterior",
    "pp",
    "probability",
    "profile",
    "survival",
    "sweep",
]

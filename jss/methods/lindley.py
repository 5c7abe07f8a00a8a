"""Lindley's approximation to the posterior mean, with the sd and interval of the normal approximation at the mode."""

from jss.inference.lindley import lindley
from jss.methods.bayesian.expansions import ExpansionMethod


class Lindley(ExpansionMethod):
    expand = lindley
    author = "Lindley's"


METHOD = Lindley()

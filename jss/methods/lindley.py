"""Lindley's approximation to the posterior mean, with the sd and interval of the normal approximation at the mode.

The expansion is at the posterior mode, in the parameters as the user names them. It is refused if that mode is on a
boundary, or if the result leaves the quantity's range or the 95% normal interval at the mode.
"""

from jss.inference.lindley import lindley
from jss.methods.bayesian.expansions import ExpansionMethod


class Lindley(ExpansionMethod):
    expand = lindley
    author = "Lindley's"


METHOD = Lindley()

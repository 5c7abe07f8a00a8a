"""The Laplace approximation of Tierney and Kadane (1986) to the posterior mean of a positive function g.

It is taken in the parameters as the user names them.

With L the log posterior and L* = L + log g, E(g) ≈ sqrt(det(-L'')/det(-L*''))·exp(L* - L), each at its own maximum.

Above 0.9999 it approximates the mean of the complement. Its limits are only the normal approximation at the mode.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.inference.lindley import Expansion
from jss.inference.mle import SINGULAR_PIVOT, MLEResult
from jss.inference.posterior import Density, Priors
from jss.methods.bayesian.expansions import ExpansionMethod
from jss.model.sample import Data
from jss.model.structure import Structure
from jss.numerics.derivatives import second_order, value_and_jacobian
from jss.numerics.linalg import invert_symmetric, times
from jss.numerics.logspace import softplus
from jss.numerics.newton import Box, Outcome, maximise
from jss.quantities.base import Quantity
from jss.quantities.integrals import STANDARD
from jss.quantities.links import Link

# Above these log odds, g is the complement of the probability, which would otherwise be lost in rounding.
_NEARLY_CERTAIN = 9.0


def _expand(
    structure: Structure, quantity: Quantity, checked_priors: Priors, data: Data, maximum: MLEResult
) -> Expansion:
    density, link = Density(structure, checked_priors, data, maximum), quantity.link
    mode, size = density.mode(of_values=True), len(structure.slots)

    def linked(y: Array) -> Array:
        return quantity.linked(structure.bind(density.stored(density.values(y)[0])), STANDARD).value

    at_mode, gradient = value_and_jacobian(linked, mode.z)
    inverse = invert_symmetric(-mode.hessian)
    sd, side = jnp.sqrt((gradient * times(inverse.matrix, gradient)).sum()), jnp.where(at_mode > _NEARLY_CERTAIN, -1, 1)

    def log_g(y: Array) -> Array:
        if link is Link.PROBABILITY:
            return -softplus(-side * linked(y))
        return linked(y) if link is Link.POSITIVE else jnp.log(linked(y) / at_mode)

    def height(y: Array, tilt: Array) -> Array:
        return density.of_values(density.values(y)[0]) + jnp.where(tilt, log_g(y), 0.0)

    def laplace(tilt: Array) -> tuple[Array, Array]:
        """The log of the integral, and whether it has a proper peak."""
        everywhere = Box(np.full(size, -np.inf), np.full(size, np.inf))

        def quadratic(y: Array) -> tuple[Array, Array, Array]:
            return second_order(lambda at: height(at, tilt), y)

        # The optimiser is run twice. The second run only evaluates the Hessian at the point where the first ended.
        top = jax.lax.fori_loop(0, 2, lambda _, last: maximise(quadratic, last.z, everywhere, 100), mode)
        peak = invert_symmetric(-top.hessian)
        valid = (top.outcome == Outcome.CONVERGED) & (peak.least_pivot > SINGULAR_PIVOT)
        return top.value - peak.log_determinant / 2 + density.values(top.z)[1], valid

    logs, valid = jax.lax.map(laplace, np.array([False, True]))
    log_mean = logs[1] - logs[0]
    if link is Link.PROBABILITY:
        mean = side * (log_mean - jnp.log(-jnp.expm1(log_mean)))
    else:  # a real-valued quantity can serve as g only if it is more than 3 sds from zero
        mean = (
            log_mean if link is Link.POSITIVE else jnp.where(abs(at_mode) > 3 * sd, at_mode * jnp.exp(log_mean), np.nan)
        )
    return Expansion(mean, at_mode, sd, valid.all(), density.centre, density.spread)


class TierneyKadane(ExpansionMethod):
    expand = _expand
    author = "Tierney and Kadane's"


METHOD = TierneyKadane()

"""The posterior density of one data set, in unconstrained coordinates, and its mode.

log p(y) = log-likelihood(θ(y)) + log prior(θ(y)) + log |dθ/dy|, up to a constant. Each θ is linear, exponential or
logistic in its own y, according to whether its range has no end, one or two. The mode is found by Newton's method.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.distributions.domains import Fraction, Location, Multiplier, NonNegative, Positive
from jss.inference.joint_priors import JointPrior
from jss.inference.mle import Block, MLEResult, Status, covariance_from
from jss.inference.prior_density import log_prior
from jss.model.likelihood import Likelihood, log_likelihood
from jss.model.sample import Data
from jss.model.structure import Structure
from jss.numerics.derivatives import second_order
from jss.numerics.logspace import softplus
from jss.numerics.newton import Ascent, Box, maximise
from jss.numerics.precision import rounded

# The least standard deviations of the default priors: in log units, or in the data's for a location.
_VAGUE, _VAGUE_LOCATION, _VAGUE_AT_EDGES = 2.5, 10.0, 1.5


class Range(NamedTuple):
    """Where both the parameter and its prior allow it to be. An end that is infinite is None."""

    low: Any
    high: Any
    log_low: Any = None  # set if both ends are positive, and the range is then covered in the log

    def value(self, y: Array, unit: Array) -> tuple[Array, Array]:
        """The parameter at coordinate y, and the log of its derivative in y up to a constant."""
        if self.low is None and self.high is None:
            return unit * y, jnp.zeros(())
        if self.low is None or self.high is None:
            return (self.high - jnp.exp(y) if self.low is None else self.low + jnp.exp(y)), y
        log_slope = y - 2 * softplus(y)
        if self.log_low is None:
            return self.low + (self.high - self.low) * jax.nn.sigmoid(y), log_slope
        log_value = self.log_low + (jnp.log(self.high) - self.log_low) * jax.nn.sigmoid(y)
        return jnp.exp(log_value), log_slope + log_value

    def coordinate(self, value: Array, unit: Array) -> Array:
        """The coordinate of a value, or of a point well inside the range if the value is not."""
        if self.low is None and self.high is None:
            return value / unit
        if self.low is None or self.high is None:
            end = self.high if self.low is None else self.low
            gap = end - value if self.low is None else value - end
            return jnp.log(jnp.where(gap > 0, gap, 0.1 * jnp.abs(end) + 0.1 * jnp.abs(value)))
        if self.log_low is None:
            share = (value - self.low) / (self.high - self.low)
        else:
            share = (jnp.log(value) - self.log_low) / (jnp.log(self.high) - self.log_low)
        share = jnp.where((share > 0) & (share < 1), share, jnp.clip(share, 0.1, 0.9))
        return jnp.log(share / (1 - share))


class Priors(NamedTuple):
    """The priors that the user gave, by parameter, and every parameter's range."""

    priors: Mapping[str, Any]
    ranges: tuple[Range, ...]
    code: Any = None  # a `PriorCode`
    joint: JointPrior | None = None  # in place of all the others

    @property
    def are_all_given(self) -> bool:
        return self.joint is not None or len(self.priors) == len(self.ranges)


def default_priors(structure: Structure, data: Data, maximum: MLEResult) -> tuple[Array, Array]:
    """The centre and the spread of each parameter's default prior, which is lognormal if it is positive, or normal.

    The centre is the estimate, and the prior holds at most a quarter of the information in one observation. Both
    follow the data into any units. A parameter that can be zero is centred on a moment estimate instead.
    A fraction's prior is uniform, and uses neither.
    """
    covariance, _ = covariance_from(structure, maximum)
    usable = maximum.status <= Status.BOUNDARY
    wide = jnp.where(usable, 2 * jnp.sqrt(sum(s.units for s in data.values()) * jnp.abs(jnp.diag(covariance))), 0.0)
    z, spreads = [], []
    for index, slot in enumerate(structure.slots):
        if isinstance(slot.domain, NonNegative):
            z.append(jnp.asarray(math.log(2) if isinstance(slot.domain, Multiplier) else 1.0))
            spreads.append(jnp.asarray(_VAGUE_AT_EDGES))
        else:
            z.append(jnp.where(usable, maximum.z[index], 0.0))
            spread = jnp.maximum(wide[index], _VAGUE_LOCATION if isinstance(slot.domain, Location) else _VAGUE)
            spreads.append(spread if isinstance(slot.domain, Positive) else spread * maximum.frame.unit[index])
    stored = Likelihood(structure, data, maximum.frame).stored(jnp.stack(z))
    return jnp.stack([slot.domain.value(held) for slot, held in zip(structure.slots, stored)]), jnp.stack(spreads)


class Density:
    """The log posterior density, up to a constant. Coordinates are zero at a point that the data suggest."""

    def __init__(self, structure: Structure, checked_priors: Priors, data: Data, maximum: MLEResult) -> None:
        self.structure, self.checked_priors, self.data, self.unit = structure, checked_priors, data, maximum.frame.unit
        self.centre, self.spread = default_priors(structure, data, maximum)
        self.ranges = list(checked_priors.ranges)
        for index in structure.edges:  # which cannot pass the nearest value
            span, limit = self.ranges[index], maximum.frame.offset[index]
            if structure.slots[index].domain.side > 0:  # type: ignore[attr-defined]
                self.ranges[index] = span._replace(high=limit if span.high is None else jnp.minimum(span.high, limit))
            else:
                self.ranges[index] = Range(limit if span.low is None else jnp.maximum(span.low, limit), span.high)
        self.origin = [span.coordinate(c, u) for span, c, u in zip(self.ranges, self.centre, self.unit)]

    def values(self, y: Any) -> tuple[list[Array], Array]:
        """The parameters as the user names them, and the log Jacobian."""
        pairs = [span.value(y[i] + self.origin[i], self.unit[i]) for i, span in enumerate(self.ranges)]
        return [value for value, _ in pairs], sum((log_slope for _, log_slope in pairs), jnp.zeros(()))

    def stored(self, values: Any) -> list[Array]:
        return [slot.domain.store(values[index]) for index, slot in enumerate(self.structure.slots)]

    def of_values(self, values: Any, float32: bool = False, block: Block | None = None) -> Array:
        """The log density of the parameters themselves, or a block's factor of it.

        If `float32`, each term of the likelihood is in float32.
        """
        roles, indices = block or (self.data, range(len(values)))
        distributions = self.structure.bind(self.stored(values))
        used = {part: own for part, own in distributions.items() if part in roles or part not in self.data}
        parts = used, {role: sample for role, sample in self.data.items() if role in roles}
        total = log_likelihood(*(lax.optimization_barrier(rounded(parts, np.float32)) if float32 else parts))
        if joint := self.checked_priors.joint:
            return total + joint.log_density(self.structure, self.data, values, self.unit)
        for index in indices:
            slot, value, centre, spread = (
                self.structure.slots[index],
                values[index],
                self.centre[index],
                self.spread[index],
            )
            if slot.name in self.checked_priors.priors:
                total += log_prior(self.checked_priors.priors[slot.name], value)
            elif isinstance(slot.domain, Positive):
                total -= 0.5 * (jnp.log(value / centre) / spread) ** 2 + jnp.log(value)
            elif not isinstance(slot.domain, Fraction):
                total -= 0.5 * ((value - centre) / spread) ** 2
        return total

    def __call__(self, y: Any, float32: bool = False) -> Array:
        """The log density of the coordinates. Where arithmetic overflows, it is zero."""
        values, log_jacobian = self.values(y)
        total = self.of_values(values, float32) + log_jacobian
        return jnp.where(total < jnp.inf, total, -jnp.inf)

    def blocks(self) -> Sequence[Block]:
        """Groups of coordinates whose posteriors are independent."""
        whole = self.structure.roles, range(len(self.ranges))
        return [whole] if self.checked_priors.joint else self.structure.blocks()

    def of_block(self, block: Block, own: Array, float32: bool) -> Array:
        """The log density of the coordinates of one of `blocks`."""
        values: list[Any] = list(self.centre)
        total: Any = 0.0
        for index, y in zip(block[1], own):
            values[index], log_slope = self.ranges[index].value(y + self.origin[index], self.unit[index])
            total += log_slope
        total += self.of_values(values, float32, block)
        return jnp.where(total < jnp.inf, total, -jnp.inf)

    def mode(self, of_values: bool = False) -> Ascent:
        """The coordinates at which their own density is greatest, or that of the parameters."""
        function = (lambda y: self.of_values(self.values(y)[0])) if of_values else self
        size = len(self.origin)
        everywhere = Box(np.full(size, -np.inf), np.full(size, np.inf))
        return maximise(lambda y: second_order(function, y), jnp.zeros(size), everywhere, 150)

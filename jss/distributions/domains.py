"""The sets that parameters live in, and the coordinate in which each is optimised."""

import math
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array


@dataclass(frozen=True)
class Domain:
    """The real line, and the base of the other domains.

    A parameter has three forms: its *value* as the user names it, the *stored* number that its family computes with,
    and the coordinate *z* that the optimiser moves. An offset and a unit taken from the data scale z.
    """

    description = "a finite number"
    low, high = -math.inf, math.inf  # of the value
    z_low, z_high = -math.inf, math.inf

    def contains(self, value: np.ndarray) -> np.ndarray:
        return (value > self.low) & (value < self.high)

    def keyword(self, name: str) -> str:
        """The argument under which a family's functions receive the stored number."""
        return name

    def store(self, value: Any) -> Any:
        return value

    def value(self, stored: Any) -> Any:
        return stored

    def frame(self, start: Array, spread: Array) -> tuple[Array, Array]:
        """The offset and unit of z, given a starting value and the spread of the data."""
        return start, jnp.ones_like(start)

    def decode(self, z: Array, offset: Array, unit: Array) -> Array:
        return offset + unit * z

    def encode(self, stored: Array, offset: Array, unit: Array) -> Array:
        return (stored - offset) / unit

    def guess(self, at: Array, centre: Array, spread: Array) -> Array:
        """Map a real number `at` to a stored value, for the search for starting values in `starts.search_start`."""
        # Linear up to ±40, to suit a log; exponential beyond, to reach any size.
        return at + jnp.sinh(at - jnp.clip(at, -40, 40))


class Location(Domain):
    """A position on the axis of the data."""

    def frame(self, start: Array, spread: Array) -> tuple[Array, Array]:
        return start, spread

    def guess(self, at: Array, centre: Array, spread: Array) -> Array:
        return centre + spread * at


@dataclass(frozen=True)
class Coefficient(Location):
    """A coefficient in the formula for the parameter `of`. The coordinates of one formula are mixed by `Frame`."""

    of: str = ""


class TailShape(Domain):
    """The shape of an extreme value family. The support ends at loc - scale/shape: above if it is negative."""

    irregular = -0.5  # below this the information is infinite, and below -1 the likelihood is too (Smith, 1985)


class Threshold(Location):
    """The lower endpoint of a support: value = offset - unit·exp(z), where the offset is the upper limit that the data
    allow.
    """

    def decode(self, z: Array, offset: Array, unit: Array) -> Array:
        return offset - unit * jnp.exp(z)

    def encode(self, stored: Array, offset: Array, unit: Array) -> Array:
        return jnp.log((offset - stored) / unit)


class Positive(Domain):
    description = "positive and finite"
    low = 0.0

    def frame(self, start: Array, spread: Array) -> tuple[Array, Array]:
        return jnp.zeros_like(start), start

    def decode(self, z: Array, offset: Array, unit: Array) -> Array:
        return unit * jnp.exp(z)

    def encode(self, stored: Array, offset: Array, unit: Array) -> Array:
        return jnp.log(stored / unit)

    def guess(self, at: Array, centre: Array, spread: Array) -> Array:
        return jnp.exp(at)


class Fraction(Domain):
    description = "between 0 and 1"
    low, high = 0.0, 1.0

    def decode(self, z: Array, offset: Array, unit: Array) -> Array:
        return jax.nn.sigmoid(z)

    def encode(self, stored: Array, offset: Array, unit: Array) -> Array:
        return jnp.log(stored / (1.0 - stored))

    def guess(self, at: Array, centre: Array, spread: Array) -> Array:
        return jax.nn.sigmoid(jnp.clip(at, -5, 5))


@dataclass(frozen=True)
class LaterWeight(Fraction):
    """A mixture's weight that follows `earlier` others. Its coordinate is the logit of its share of what they leave."""

    earlier: int = 1


class NonNegative(Positive):
    """Zero is a valid estimate, so z is linear in the value, not its log, and has a lower bound at 0."""

    description = "zero or positive, and finite"
    z_low = 0.0

    def contains(self, value: np.ndarray) -> np.ndarray:
        return (value >= 0) & (value < math.inf)

    def decode(self, z: Array, offset: Array, unit: Array) -> Array:
        return unit * z

    def encode(self, stored: Array, offset: Array, unit: Array) -> Array:
        return stored / unit


class InverseSquare(NonNegative):
    """A scale that may be infinite. It is stored as 1/scale², in which the family is smooth at that end."""

    description = "positive (inf is allowed)"

    def contains(self, value: np.ndarray) -> np.ndarray:
        return value > 0

    def keyword(self, name: str) -> str:
        return f"inverse_square_{name}"

    def store(self, value: Any) -> Any:
        return value**-2.0

    def value(self, stored: Any) -> Any:
        with np.errstate(divide="ignore"):
            return stored**-0.5


class Multiplier(NonNegative):
    """A parameter that can run to infinity while the family's non-negative ones shrink in proportion.

    Its coordinate is log(1 + value), and theirs are multiplied by 1 + value. That straightens the ridge of the
    likelihood, so the optimiser can follow it to the bound `z_high`, which stands for the limiting distribution.
    """

    z_high = math.log(1e7)

    def decode(self, z: Array, offset: Array, unit: Array) -> Array:
        return jnp.expm1(z)

    def encode(self, stored: Array, offset: Array, unit: Array) -> Array:
        return jnp.log1p(stored)


@dataclass(frozen=True)
class Within(Fraction):
    """Between any two finite ends."""

    low: float = 0.0
    high: float = 1.0

    @property
    def description(self) -> str:  # type: ignore[override]
        return f"between {self.low:g} and {self.high:g}"

    def decode(self, z: Array, offset: Array, unit: Array) -> Array:
        return self.low + (self.high - self.low) * jax.nn.sigmoid(z)

    def encode(self, stored: Array, offset: Array, unit: Array) -> Array:
        return jnp.log((stored - self.low) / (self.high - stored))

    def guess(self, at: Array, centre: Array, spread: Array) -> Array:
        return self.decode(jnp.clip(at, -5, 5), centre, spread)


@dataclass(frozen=True)
class AtLeast(NonNegative):
    """The range [low, inf), where `low` itself is a valid estimate. It is stored as value - low."""

    low: float = 0.0

    @property
    def description(self) -> str:  # type: ignore[override]
        return f"at least {self.low:g}, and finite"

    def contains(self, value: np.ndarray) -> np.ndarray:
        return (value >= self.low) & (value < math.inf)

    def store(self, value: Any) -> Any:
        return value - self.low

    def value(self, stored: Any) -> Any:
        return stored + self.low


def domain_between(low: float, high: float) -> Domain:
    return AtLeast(low) if high == math.inf else Within(low, high)


@dataclass(frozen=True)
class Edge(Domain):
    """An end of the support, at which the density jumps. `side` is 1 for the lower end and -1 for the upper.

    The offset is the most extreme value that the data allow. z >= 0 measures the distance outwards from it, and the
    estimate is usually at the bound z = 0.
    """

    side: int = 1
    z_low = 0.0

    def decode(self, z: Array, offset: Array, unit: Array) -> Array:
        return offset - self.side * unit * z

    def encode(self, stored: Array, offset: Array, unit: Array) -> Array:
        return self.side * (offset - stored) / unit


class LocationEdge(Edge, Location):
    pass


class PositiveEdge(Edge, Positive):
    def decode(self, z: Array, offset: Array, unit: Array) -> Array:
        return offset * jnp.exp(-self.side * z * unit / (offset + unit))

    def encode(self, stored: Array, offset: Array, unit: Array) -> Array:
        return self.side * jnp.log(offset / stored) * (offset + unit) / unit


DOMAINS = {
    "positive": Positive(),
    "nonnegative": NonNegative(),
    "real": Domain(),
    "location": Location(),
    "fraction": Fraction(),
}

"""One fitted data set inside a compiled program: what a method's kernel is given."""

import functools
from collections.abc import Mapping

from jax import Array

from jss.distributions.base import Distribution
from jss.inference.delta import Linearised, linearise
from jss.inference.mle import Maximum
from jss.methods.core.options import Options
from jss.model.sample import Data
from jss.model.structure import Structure
from jss.numerics.random import key_from
from jss.quantities.base import Quantity
from jss.quantities.integrals import STANDARD, Rule


class Case:
    """`samples` has each role's padded values `x` and their `weight`. Work that several methods need is done once."""

    def __init__(
        self,
        structure: Structure,
        quantity: Quantity,
        samples: Data,
        maximum: Maximum,
        words: Array,
        options: Options,
        rule: Rule = STANDARD,
    ) -> None:
        self.structure, self.quantity, self.samples, self.maximum = structure, quantity, samples, maximum
        self.words, self.options, self.rule = words, options, rule

    @property
    def key(self) -> Array:
        """A random key that belongs to this data set."""
        return key_from(self.words)

    @property
    def distributions(self) -> dict[str, Distribution]:
        """Each role's distribution at the maximum of the likelihood."""
        return self.structure.bind(self.maximum.stored)

    @property
    def estimate(self) -> Array:
        """The quantity there."""
        return self.quantity.link.undo(self.linearised.value)

    @property
    def se(self) -> Array:
        """Its standard error, by the delta method."""
        return self.quantity.link.slope(self.linearised.value) * self.linearised.se

    def value_at(self, distributions: Mapping[str, Distribution]) -> Array:
        """The quantity for other distributions."""
        return self.quantity.link.undo(self.quantity.linked(distributions, STANDARD).value)

    @functools.cached_property
    def linearised(self) -> Linearised:
        return linearise(self.structure, self.quantity, self.maximum, rule=self.rule)

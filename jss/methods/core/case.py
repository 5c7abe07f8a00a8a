"""One fitted data set inside a compiled program: what a method's kernel is given."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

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
        beliefs: Any = None,
    ) -> None:
        self.structure, self.quantity, self.samples, self.maximum = structure, quantity, samples, maximum
        self.words, self.options, self.rule, self.beliefs = words, options, rule, beliefs
        self._done: dict[Any, Any] = {}
        self.is_inexact: Any = False  # whether an integral so far has fallen short of the rule's tolerance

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

    def once(self, work: Callable[["Case"], Any]) -> Any:
        """`work(self)`, which several methods may ask for."""
        if work not in self._done:
            self._done[work] = work(self)
        return self._done[work]

    @functools.cached_property
    def linearised(self) -> Linearised:
        return self.linearised_at(self.maximum)

    def linearised_at(self, maximum: Maximum) -> Linearised:
        estimate = linearise(self.structure, self.quantity, maximum, rule=self.rule)
        self.is_inexact |= ~(estimate.error < self.rule.effort.tolerance)
        return estimate

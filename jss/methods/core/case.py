"""One fitted data set inside a compiled program: what a method's kernel is given."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jss.distributions.base import Distribution
from jss.inference.delta import Linearised, expected_information, linearise
from jss.inference.mle import MLEResult
from jss.inference.profile import Endpoint, Target, profile_endpoint
from jss.methods.core.options import Options
from jss.methods.core.problem import Problem
from jss.model.sample import Data
from jss.model.structure import Structure
from jss.numerics.random import key_from
from jss.quantities.base import Quantity
from jss.quantities.integrals import FLOAT32, STANDARD, Rule, uses_fixed_rule


class Case:
    """`samples` has each role's padded values `x` and their `weight`. Work that several methods need is done once.

    It also stands in for a `Batch` of one, so that a sweep can trace a method's `run` as a first attempt. Where a batch
    would retry, a case gives up, and the sweep then runs the same code on a real batch.
    """

    def __init__(
        self,
        structure: Structure,
        quantity: Quantity,
        samples: Data,
        maximum: MLEResult,
        key_data: Array,
        options: Options,
        rule: Rule = STANDARD,
    ) -> None:
        self.structure, self.quantity, self.samples, self.maximum = structure, quantity, samples, maximum
        self.key_data, self.options, self.rule = key_data, options, rule
        self.data = samples
        self.problem = Problem(structure, quantity, {role: own.scheme for role, own in samples.items()}, {}, options)
        self.gave_up: Any = False
        self.is_inexact: Any = False  # whether an integral so far has fallen short of the rule's tolerance

    @property
    def key(self) -> Array:
        """A random key that belongs to this data set."""
        return key_from(self.key_data)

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
        return self._linearised_at(self.maximum)

    @property
    def profile_start(self) -> Linearised:
        return self.linearised

    def linearised_under(self, information: str) -> Linearised:
        if information == "observed":
            return self.linearised
        units = {role: sample.units for role, sample in self.samples.items()}
        expected = expected_information(self.structure, self.maximum, units)
        return self._linearised_at(self.maximum._replace(information=expected))

    def retry(self, first: Any, unsettled: Any, careful: Any) -> Any:
        self.gave_up |= unsettled
        return first

    def map(self, kernel: Callable[[Data], Any], data: Data) -> Any:
        return kernel(data)

    def map_cases(self, kernel: Callable[[Any, "Case"], Any], method: Any) -> Any:
        return kernel(method, self)

    def profile_ends(self, targets: Sequence[Target], wanted: Sequence[Any], higher_order: bool) -> list[Endpoint]:
        """Both ends side by side, with any integral at first in float32."""
        is_costly = uses_fixed_rule(functools.partial(self.quantity.linked, self.distributions), self.rule)
        rules = {"rule": self.rule, "first_rule": FLOAT32 if is_costly and self.structure.suits_float32 else None}
        problem = (self.structure, self.quantity, self.samples, self.maximum, self.linearised)

        def end_at(target: Target, is_wanted: Array) -> Endpoint:
            end, there = profile_endpoint(*problem, target, higher_order=higher_order, **rules)  # type: ignore[arg-type]
            end = end._replace(found=end.found & self.quantity.is_settled(there.error, self.rule))
            return jax.tree.map(functools.partial(jnp.where, is_wanted), end, Endpoint.at(self.linearised))

        levels = jnp.stack([target.level for target in targets])
        ends = jax.vmap(end_at, (Target(0, None), 0))(Target(levels, targets[0].corrected), jnp.stack(wanted))
        return [Endpoint._make(own) for own in zip(*ends)]

    def _linearised_at(self, maximum: MLEResult) -> Linearised:
        estimate = linearise(self.structure, self.quantity, maximum, rule=self.rule)
        self.is_inexact |= ~self.quantity.is_settled(estimate.error, self.rule)
        return estimate

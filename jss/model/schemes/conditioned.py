"""Rows that differ in their distribution: by the conditions of their test, or by their size.

The terms of a regression's formulas are columns of the sample, and so is `size`. A specimen of size s is the weakest of
s units, so its survival function is S(x)^s.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.combinators import Derived, Series
from jss.distributions.domains import Domain
from jss.distributions.regression import Regression
from jss.model.sample import Sample
from jss.model.schemes.base import Layered

EXPONENT = "size_exponent"


class SizeExponent(Derived):
    """A family whose specimens act as size^γ units, with γ to estimate. The weakest-link law is tested against it."""

    keeps_parts = True

    def __init__(self, base: Distribution) -> None:
        super().__init__(base, None)

    @property
    def parameter_domains(self) -> Any:  # type: ignore[override]
        return {**self.base.parameter_domains, EXPONENT: Domain()}

    @property
    def stored_values(self) -> Any:  # type: ignore[override]
        return {**self.base.stored_values, EXPONENT: self.setting}

    def with_stored(self, stored: Mapping[str, Any]) -> Self:
        return self.tree_unflatten(None, (self.base.with_stored(stored), stored.get(EXPONENT, self.setting)))


def for_rows(distribution: Any, sample: Sample) -> Any:
    """A variable's distribution with parameters for each row."""
    if isinstance(distribution, Regression):
        distribution = distribution.for_rows(sample.columns)
    if "size" not in sample.columns:
        return distribution
    if isinstance(distribution, SizeExponent):
        return Series.tree_unflatten(None, (distribution.base, sample.columns["size"] ** distribution.setting))
    return Series.tree_unflatten(None, (distribution, sample.columns["size"]))


class Conditioned(Layered):
    """The inner scheme, applied to each row's own distribution."""

    kind: str = "from several conditions"
    has_like_rows = False

    @property
    def supports(self) -> frozenset[str]:
        return self.inner.supports - {"complete"}

    @property
    def description(self) -> str:
        return self.kind if "complete" in self.inner.supports else f"{self.inner.description} and {self.kind}"

    def acting(self, distribution: Any, sample: Sample) -> Any:
        return self.inner.acting(for_rows(distribution, sample), sample)

    def log_terms(self, distribution: Distribution, sample: Sample) -> Array:
        return self.inner.log_terms(for_rows(distribution, sample), sample)

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        return self.inner.draw(for_rows(distribution, sample), key, sample)

    def split(self, distribution: Distribution, key: Array, drawn: Sample, pattern: Sample) -> Sample:
        return self.inner.split(for_rows(distribution, drawn), key, drawn, pattern)

    def directions(self, member_at: Callable[..., Distribution], z: Sequence[Array], sample: Sample) -> list[Array]:
        return self.inner.directions(lambda *at: for_rows(member_at(*at), sample), z, sample)

    def responses(self, distribution: Distribution, sample: Sample) -> Array:
        return self.inner.responses(for_rows(distribution, sample), sample)

"""Units whose failure mode, or part of a mixture, is known wholly or in part. A column for each part marks the rows
that may be its own.

A row adds log P(one of its marked parts | its value) to the inner scheme's term. That takes a label to be missing for
reasons that do not depend on the mode.

For r*, the label is a discrete observation. Differentiating the expected log-likelihood in the true parameters gives it
the term Σ ∂p·log p over its possible outcomes, with ∂p taken at the fit.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.composite import Composite, composite_in, log_sum
from jss.distributions.mixture import Mixture
from jss.distributions.regression import Regression
from jss.model.sample import Sample
from jss.model.schemes.base import Layered, Scheme, has_plain_units
from jss.numerics.derivatives import partial_derivative, value_and_slope
from jss.numerics.logspace import log_add, log_between
from jss.numerics.random import open_uniform
from jss.numerics.special import log_ndtr

_SCORES: Any = np.linspace(-6.5, 6.5, 40)[:, None]  # the trapezoid rule in normal scores, within an interval
_UNLIKELY = 1e-100  # a value this unlikely to be a part's is too far out in its tail to have a direction
_NEVER = -1e30  # stands for log 0, where -inf would make a NaN


def mode_key(part: str) -> str:
    """The key of a part's marks among a sample's columns."""
    return f"mode {part}"


class ByMode(Layered):
    all_known: bool = False  # whether every failure has just one mark
    has_limits: bool = False  # whether any censored row is marked

    @property
    def supports(self) -> frozenset[str]:
        return self.inner.supports - {"complete"}

    @property
    def description(self) -> str:
        return (
            "labelled by mode"
            if "complete" in self.inner.supports
            else f"{self.inner.description} and labelled by mode"
        )

    def log_terms(self, distribution: Distribution, sample: Sample) -> Array:
        return self.inner.log_terms(distribution, sample) + self._of_labels(distribution, sample)

    def log_shares(self, distribution: Distribution, sample: Sample) -> list[Array]:
        """For each part, the log probability that each row is its own, given the row's value or limits."""
        whole = _whole(distribution)
        shares = whole.log_shares(sample.x)
        if self.has_limits:
            exact, limits = sample.columns["exact"], self.limits(sample)
            lower, upper = jnp.where(exact, -jnp.inf, limits[0]), jnp.where(exact, jnp.inf, limits[1])
            within = _shares_within(distribution, whole, lower, upper)
            shares = [jnp.where(exact, at_value, between) for at_value, between in zip(shares, within)]
        return [jnp.where(share > _NEVER, share, _NEVER) for share in shares]

    def _of_labels(self, distribution: Distribution, sample: Sample) -> Array:
        marks, shares = _marks(distribution, sample), self.log_shares(distribution, sample)
        marked = log_sum([jnp.where(mark, share, -jnp.inf) for mark, share in zip(marks, shares)])
        return jnp.where(marks.all(0), 0.0, marked)

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        drawn = self.inner.draw(distribution, key, sample)
        if "simulation" not in self.supports:  # the rows were resampled with their labels
            return drawn
        chances = jnp.exp(jnp.stack(self.log_shares(distribution, drawn)))
        uniform = open_uniform(jax.random.fold_in(key, 2), (sample.width, 2))
        part = (uniform[:, 0] > chances.cumsum(0)[:-1]).sum(0)
        return self._labelled(distribution, drawn, sample, part, uniform[:, 1])

    def split(self, distribution: Distribution, key: Array, drawn: Sample, pattern: Sample) -> Sample:
        chances = jnp.exp(jnp.stack(self.log_shares(distribution, drawn), 1))
        counts, parts = jax.random.multinomial(key, drawn.weight, chances), chances.shape[1]
        spread = drawn.with_rows(lambda column: jnp.repeat(column, parts, -1), drawn.size * parts)
        part = jnp.where(counts > 0, np.arange(parts), chances.argmax(1)[:, None]).ravel()  # so that no term is -inf
        uniform = open_uniform(jax.random.fold_in(key, 2), (drawn.width,)).repeat(parts)
        return self._labelled(distribution, spread.with_values(spread.x, counts=counts.ravel()), pattern, part, uniform)

    def _labelled(self, distribution: Distribution, drawn: Sample, real: Sample, part: Array, uniform: Array) -> Sample:
        """Mark each drawn row's part as closely as its row of the real data was marked.

        If that was a survivor with no label, the part is known as often as those of the real failures were.
        """
        marks, failed = _marks(distribution, drawn), real.columns.get("exact", jnp.ones(real.width, bool))
        known = (_marks(distribution, real).sum(0) == 1) @ (real.weight * failed) / (real.weight @ failed)
        had_none = marks.all(0) & ~jnp.repeat(failed, drawn.width // real.width)
        own, is_known = np.arange(len(marks))[:, None] == part, (marks.sum(0) == 1) | (had_none & (uniform < known))
        marks = jnp.where(is_known, own, jnp.where((marks & own).any(0), marks, ~marks))
        marks |= ~jnp.asarray(drawn.columns.get("exact", True)) & (not self.has_limits)
        return drawn.with_values(drawn.x, **dict(zip(map(mode_key, _whole(distribution).parts), marks)))

    def _outcomes(self, distribution: Distribution, sample: Sample) -> Array:
        """The log probability of each outcome of a row's label: each part, or else its marks and the rest."""
        marks, shares = _marks(distribution, sample), jnp.stack(self.log_shares(distribution, sample))
        sides = [log_sum(list(jnp.where(side, shares, _NEVER))) for side in (marks, ~marks)]
        coarse = jnp.stack([*sides, *[jnp.full(sample.width, _NEVER)] * (len(marks) - 2)])
        return jnp.where(marks.all(0), _NEVER, jnp.where(marks.sum(0) == 1, shares, coarse))

    def directions(self, member_at: Callable[..., Distribution], z: Sequence[Array], sample: Sample) -> list[Array]:
        def chances(*at: Array) -> Array:
            return jnp.exp(self._outcomes(member_at(*at), sample)) * sample.weight

        moving = self.inner.directions(member_at, z, sample)
        return [jnp.column_stack([own, partial_derivative(chances, i)(*z).T]) for i, own in enumerate(moving)]

    def responses(self, distribution: Distribution, sample: Sample) -> Array:
        outcomes = self._outcomes(distribution, sample)
        return jnp.column_stack([self.slopes(distribution, sample), jnp.where(outcomes > _NEVER / 2, outcomes, 0.0).T])

    def slopes(self, distribution: Distribution, sample: Sample) -> Array:
        """The inner scheme's responses, with the label's term added to the slope of each exact value."""
        inner = self.inner.responses(distribution, sample)
        slope = value_and_slope(lambda x: self._of_labels(distribution, sample.with_values(x)), sample.x)[1]
        inner = inner.reshape(sample.width, -1)
        inner += jnp.where(sample.columns.get("exact", True), slope, 0.0)[:, None] * (np.arange(inner.shape[1]) == 0)
        return inner


class ByPart(Layered):
    """A mixture's rows as r* should see them. Each moves as it would within each part, by its chance of being there.

    Holding the whole CDF fixed instead would move the values beside a gap between the parts without limit. The weights
    act on the counts and not on the values, so their term is each row's score times its log-likelihood.
    """

    def directions(self, member_at: Callable[..., Distribution], z: Sequence[Array], sample: Sample) -> list[Array]:
        fitted: Any = member_at(*z)
        plain = self.inner.inner if isinstance(self.inner, ByMode) else self.inner
        logs = jnp.stack(ByMode(plain, has_limits="exact" in sample.columns).log_shares(fitted, sample))
        chances = jax.nn.softmax(logs if plain is self.inner else jnp.where(_marks(fitted, sample), logs, _NEVER), 0)
        totals: list[Any] = [0.0] * len(z)
        for name, chance in zip(fitted.parts, chances[..., None]):

            def log_weight(*at: Array, name: str = name) -> Array:
                return jnp.log(member_at(*at).weights[name]) * sample.weight  # type: ignore[attr-defined]

            moving = plain.directions(lambda *at, name=name: _whole(member_at(*at)).parts[name], z, sample)
            for index, own in enumerate(moving):
                both = jnp.column_stack([own, partial_derivative(log_weight, index)(*z)])
                totals[index] += jnp.where(chance > _UNLIKELY, chance * both, 0.0)
        return totals

    def responses(self, distribution: Distribution, sample: Sample) -> Array:
        labels = self.inner if isinstance(self.inner, ByMode) else None
        slopes = labels.slopes(distribution, sample) if labels else self.inner.responses(distribution, sample)
        return jnp.column_stack([slopes, self.log_terms(distribution, sample)])


def by_part(family: Distribution, sample: Sample) -> Sample:
    """The sample under `ByPart`, if its rows are plain or censored draws from a mixture."""

    def layered(scheme: Scheme) -> Scheme:
        if isinstance(scheme, Layered) and not isinstance(scheme, ByMode):
            return replace(scheme, inner=layered(scheme.inner))
        return ByPart(scheme) if has_plain_units(scheme) else scheme

    is_mixture = isinstance(family.base if isinstance(family, Regression) else family, Mixture)
    return (
        replace(sample, scheme=layered(sample.scheme))
        if is_mixture and not {"size", "below"} & sample.columns.keys()
        else sample
    )


def modes_in(scheme: Scheme) -> ByMode | None:
    """The layer of a scheme that holds labels of modes."""
    while isinstance(scheme, Layered) and not isinstance(scheme, ByMode):
        scheme = scheme.inner
    return scheme if isinstance(scheme, ByMode) else None


def _whole(distribution: Distribution) -> Composite:
    whole = composite_in(distribution)
    assert whole is not None
    return whole


def _marks(distribution: Distribution, sample: Sample) -> Array:
    return jnp.stack([sample.columns[mode_key(name)] for name in _whole(distribution).parts])


def _shares_within(distribution: Distribution, whole: Composite, lower: Array, upper: Array) -> list[Array]:
    """Each part's log share of the units between two limits: the mean of its share at a value, over that range."""

    def tails(own: Distribution) -> tuple[Any, Any]:
        return (own.logcdf(lower), own.logcdf(upper)), (own.logsf(lower), own.logsf(upper))

    if isinstance(distribution, Mixture):
        masses = distribution.weighted([log_between(*tails(part)) for part in whole.parts.values()])
        return [mass - log_sum(masses) for mass in masses]
    mass = log_between(*(ends := tails(distribution)))
    log_p, log_q = log_add(ends[0][0], mass + log_ndtr(_SCORES)), log_add(ends[1][1], mass + log_ndtr(-_SCORES))
    weights = jax.nn.log_softmax(-(_SCORES**2) / 2, 0)
    shares = whole.log_shares(distribution.quantile_at_logs(log_p, log_q))
    return [jax.nn.logsumexp(weights + jnp.where(share > _NEVER, share, _NEVER), 0) for share in shares]

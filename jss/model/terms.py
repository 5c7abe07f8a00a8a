"""The `Term` base class: what dependence between rows or between variables adds to the log-likelihood.

The log-likelihood is a sum. Each sample gives one term, by its scheme, and each `Term` gives one more.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array

from jss.digests import is_built_in
from jss.distributions.base import Distribution
from jss.distributions.domains import DOMAINS, Domain, Edge, Threshold, domain_between
from jss.distributions.edges import with_edges
from jss.distributions.parametric import Parametric
from jss.distributions.users_code import explaining
from jss.distributions.values import spec_name
from jss.engine.versions import version_of
from jss.errors import InputError, unknown
from jss.model.sample import Data, Sample
from jss.model.schemes.base import Scheme
from jss.model.schemes.complete import Complete
from jss.model.schemes.life_tests import Planned
from jss.numerics.derivatives import value_and_jacobian
from jss.numerics.precision import is_traced
from jss.numerics.random import open_uniform

Parts = Mapping[str, Any]  # each variable's distribution and each term, by name
Columns = Mapping[str, Array]  # a number for each row of each variable that a term joins


class Term(Parametric):
    """A term of the log-likelihood that joins the rows of one or more samples, with parameters of its own.

    Give it to `Model` under any name. Each variable keeps its family as its marginal distribution. A subclass sets
    `joins` and `parameters`, and writes `log_terms`. `from_uniforms` adds the bootstrap and studies, and `to_uniforms`
    then adds r*. The samples must be complete, and of one size.

    Parameters
    ----------
    *args, **given
        A parameter that is given is fixed, and one left out is estimated. The methods read them from `self.params`.

    Attributes
    ----------
    joins
        The names of the variables.
    parameters
        Each parameter's range: a pair of ends, or a word as for a family.
    independent_rows
        Whether each row's term depends on that row alone. If so, the checks of fit apply, and r* is quicker.

    Raises
    ------
    InputError
        If a parameter is unknown, or outside its range.

    Examples
    --------
    >>> import jax.numpy as jnp
    >>> import jss
    >>> class Fgm(jss.Term):
    ...     joins = ("wind", "wave")
    ...     parameters = {"theta": (-1, 1)}
    ...
    ...     def log_terms(self, distributions, samples):
    ...         u, v = (distributions[name].cdf(samples[name].x) for name in self.joins)
    ...         return jnp.log1p(self.params["theta"] * (1 - 2 * u) * (1 - 2 * v))
    >>> jss.Model(wind=jss.Rayleigh(), wave=jss.Rayleigh(), storm=Fgm()).parameters
    ('wind.scale', 'wave.scale', 'storm.theta')
    """

    joins: ClassVar[tuple[str, ...]] = ()
    parameters: ClassVar[Any] = ()
    independent_rows: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        jax.tree_util.register_pytree_node(cls, cls.tree_flatten, cls.tree_unflatten)
        if "name" not in vars(cls):
            cls.name = spec_name(cls).removesuffix("_copula")

    def log_terms(self, distributions: Parts, samples: Data) -> Array:
        """What each row adds to the log-likelihood, beyond the log densities of its values taken apart.

        Parameters
        ----------
        distributions, samples
            Each variable's, by name. A sample's values are `x`. They end in padding, whose terms are left out.

        Returns
        -------
        jax.Array
            A number for each row.

        Examples
        --------
        A term that adds nothing:

        >>> import jss
        >>> class Apart(jss.Term):
        ...     joins = ("load",)
        ...
        ...     def log_terms(self, distributions, samples):
        ...         return 0 * samples["load"].x
        >>> jss.Model(load=jss.Exponential(), extra=Apart()).fit(load=[1, 3]).status
        'ok'
        """
        raise NotImplementedError("it is not defined")

    def from_uniforms(self, distributions: Parts, uniforms: Columns) -> Columns:
        """Turn independent uniform numbers into values with this dependence: the inverse of Rosenblatt's transform.

        Parameters
        ----------
        distributions, uniforms
            Each joined variable's distribution, and its number for each row, by name.

        Returns
        -------
        dict
            Each joined variable's values. A row's must not depend on later rows, which may be padding.

        Raises
        ------
        InputError
            If the subclass does not define it.

        Examples
        --------
        >>> import jss
        >>> class Apart(jss.Term):
        ...     def from_uniforms(self, distributions, uniforms):
        ...         return {name: distributions[name].quantile(u) for name, u in uniforms.items()}
        >>> float(Apart().from_uniforms({"load": jss.Normal(10, 2)}, {"load": 0.5})["load"])
        10.0
        """
        raise InputError(f"Data cannot be drawn with {type(self).__name__}. Define its from_uniforms method.")

    def to_uniforms(self, distributions: Parts, samples: Data) -> Columns:
        """The inverse of `from_uniforms`, which gives the pivots that r* holds fixed.

        Parameters
        ----------
        distributions, samples
            As for `log_terms`.

        Returns
        -------
        dict
            Each joined variable's uniform numbers.

        Examples
        --------
        >>> import jss
        >>> class Apart(jss.Term):
        ...     def to_uniforms(self, distributions, samples):
        ...         return {name: distributions[name].cdf(samples[name].x) for name in self.joins}
        """
        raise NotImplementedError("it is not defined")

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A copula or term cannot be changed. Make a new one, as in {type(self).__name__}(...).")

    # What the rest of jss calls.

    @property
    def abilities(self) -> tuple[str, ...]:
        """What the joined samples still support, in the words of `Scheme.supports`."""
        draws, pivots = (getattr(type(self), f) is not getattr(Term, f) for f in ("from_uniforms", "to_uniforms"))
        return (
            ("directions",) * (draws and pivots)
            + ("resamples", "simulation") * draws
            + ("residuals",) * self.independent_rows
        )

    def check_families(self, name: str, families: Mapping[str, Distribution]) -> None:
        """Refuse a model's variables if the term, under this name, cannot join them."""
        if isinstance(self.joins, str) or not self.joins:
            raise InputError(f'{type(self).__name__}.joins must be a tuple of variables, such as ("strength",).')
        for role in self.joins:
            if role not in families or families[role].fixed_value is not None:
                raise InputError(f"{name} joins {' and '.join(self.joins)}, so the model needs {role}, with scatter.")
            if families[role].is_discrete:
                raise InputError(f"{name} joins continuous variables, and {role} is discrete. Leave the {name} out.")
            domains = with_edges(families[role]).parameter_domains
            if any(isinstance(domains[free], Threshold | Edge) for free in families[role].free_parameters):
                raise InputError(f"With {name}, the end of the support of {role} cannot be estimated. Give it a value.")

    def check_samples(self, schemes: Mapping[str, Scheme], sizes: Mapping[str, int]) -> None:
        """Refuse samples whose rows the term cannot join."""
        for role in self.joins:
            if type(schemes.get(role)) is not Complete or sizes[role] != sizes[self.joins[0]]:
                raise InputError(
                    f"{self.name} joins {' and '.join(self.joins)} row by row, and {role} does not have one exact "
                    "value in each row. Give complete samples of one size, or leave the term out."
                )

    def rows(self, parts: Parts, data: Data) -> Array:
        """`log_terms`, with whatever goes wrong in it put into words."""
        usage = "Write it as log_terms(self, distributions, samples), returning a number for each row."
        with explaining(f"{type(self).__name__}.log_terms", usage, type(self)):
            if jnp.shape(terms := self.log_terms(parts, data)) != data[self.joins[0]].x.shape:
                raise TypeError(f"its result has the shape {jnp.shape(terms)}")
        return terms

    def starting_values(self, distributions: Parts, data: Data) -> Mapping[str, Any]:
        """Stored values to start a fit from, given the variables' starts."""
        zero, one = jnp.zeros(()), jnp.ones(())
        return {name: domain.guess(0.1 * one, zero, one) for name, domain in self.parameter_domains.items()}

    def draw(self, parts: Parts, keys: Mapping[str, Array], patterns: Data) -> dict[str, Sample]:
        """New samples of the joined variables, each observed as in its pattern."""
        schemes = {role: getattr(patterns[role].scheme, "inner", patterns[role].scheme) for role in self.joins}
        patterns, first = {role: replace(patterns[role], scheme=schemes[role]) for role in self.joins}, self.joins[0]
        if any("simulation" not in scheme.supports for scheme in schemes.values()):  # so whole rows are resampled
            rows = (open_uniform(keys[first], (patterns[first].width,)) * patterns[first].size).astype(int)
            return {role: own.with_rows(lambda column: column[..., rows], own.size) for role, own in patterns.items()}
        values = self._values(parts, {role: open_uniform(keys[role], (own.width,)) for role, own in patterns.items()})
        return {role: _observed(values[role], keys[role], pattern) for role, pattern in patterns.items()}

    def directions(self, at: Callable[[Array], tuple[Self, Parts]], z: Array, data: Data) -> list[Array]:
        """For r*, V = ∂x/∂z with the uniforms held fixed, for each joined variable. `at(z)` is the term and parts."""
        usage = "Write it as to_uniforms(self, distributions, samples), returning a dict of arrays."
        with explaining(f"{type(self).__name__}.to_uniforms", usage, type(self)):
            uniforms = self.to_uniforms(at(z)[1], data)
        moves = value_and_jacobian(lambda z: Term._values(*at(z), uniforms), z)[1]
        return [jnp.where(data[role].weight[:, None] > 0, moves[role], 0.0) for role in self.joins]

    def _values(self, parts: Parts, uniforms: Columns) -> Columns:
        usage = "Write it as from_uniforms(self, distributions, uniforms), returning a dict of arrays."
        with explaining(f"{type(self).__name__}.from_uniforms", usage, type(self)):
            values = self.from_uniforms(parts, uniforms)
            return {role: values[role].reshape(uniforms[role].shape) for role in self.joins}

    @property
    def parameter_domains(self) -> Mapping[str, Domain]:  # type: ignore[override]
        declared = (self.parameters,) if isinstance(self.parameters, str) else self.parameters
        kinds = declared if isinstance(declared, Mapping) else dict.fromkeys(declared, "positive")
        return {name: _domain(type(self).__name__, kind) for name, kind in kinds.items()}

    @property
    def is_users(self) -> bool:
        return not is_built_in(type(self))

    def tree_flatten(self) -> tuple[tuple[Any, ...], Any]:
        children = tuple(self.stored_values.values())
        return children, version_of(type(self), look=not is_traced(children)) if self.is_users else None


class _Drawn(NamedTuple):
    """Stands in for a distribution whose values have been drawn already."""

    x: Array

    def draw_vector(self, key: Array, width: int) -> Array:
        return self.x


def _observed(x: Array, key: Array, pattern: Sample) -> Sample:
    """These values, in this order, as the pattern's scheme would observe them."""
    if isinstance(scheme := pattern.scheme, Planned):
        return replace(scheme.stopped(x, pattern), scheme=scheme)
    # A further column tells the scheme that the order of its rows matters.
    drawn = scheme.draw(_Drawn(x), key, pattern.with_values(pattern.x, pair=x))  # type: ignore[arg-type]
    return replace(drawn, columns={name: drawn.columns[name] for name in pattern.columns})


def _domain(owner: str, kind: Any) -> Domain:
    if isinstance(kind, tuple | list) and len(kind) == 2 and -math.inf < kind[0] < kind[1]:
        return domain_between(float(kind[0]), float(kind[1]))
    if not isinstance(kind, str) or kind not in DOMAINS:
        raise unknown(f"range in {owner}.parameters:", kind, [*DOMAINS, "(low, high)"])
    return DOMAINS[kind]

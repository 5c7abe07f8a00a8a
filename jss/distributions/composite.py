"""What `CompetingRisks` and `Mixture` share: named parts, whose parameters are called like "bond.shape"."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.combinators import Derived
from jss.distributions.domains import Edge, Threshold
from jss.distributions.edges import with_edges
from jss.distributions.regression import Regression
from jss.distributions.values import same_leaves
from jss.errors import InputError
from jss.numerics.logspace import log1mexp, log_add
from jss.numerics.precision import is_traced

_MOST_PARTS = 8


def log_sum(terms: Sequence[Array]) -> Array:
    return functools.reduce(log_add, terms)


def from_smaller(direct: Array, other_tail: Array) -> Array:
    """The log of a tail. One that is near 1 keeps its digits only as the complement of the other."""
    is_large = other_tail < -1.0
    return jnp.where(is_large, log1mexp(jnp.where(is_large, other_tail, -1.0)), direct)


class Composite(Distribution):
    """A subclass says how its parts combine, in `log_densities` and the two tails."""

    ordered_at: ClassVar[float]  # like parts are named in the order of their quantiles at this probability
    _parts: Mapping[str, Distribution]
    _own: Mapping[str, Any]  # the stored values of the parameters that are no part's
    _like: tuple[tuple[str, ...], ...]

    def __new__(cls, *args: Any, **parts: Any) -> Any:
        """Parts that depend on conditions make the whole depend on them, so that a `Regression` is always outermost."""
        regressed = {name: part for name, part in parts.items() if isinstance(part, Regression)}
        if not regressed:
            return super().__new__(cls)
        if any(part.has_coefficients for part in regressed.values()):
            raise InputError(f"Give known coefficients to a regression of the whole {cls.name}, or use offset(...).")
        formulas = {f"{name}.{own}": text for name, part in regressed.items() for own, text in part.formulas.items()}
        return Regression(cls(*args, **parts | {name: part.base for name, part in regressed.items()}), **formulas)

    def __init__(self, *args: Any, **parts: Any) -> None:
        if args or not 2 <= len(parts) <= _MOST_PARTS:
            raise InputError(
                f"{self.name} takes from 2 to {_MOST_PARTS} named parts, as in {self.name}(a=weibull, b=weibull)."
            )
        for name, part in parts.items():
            _check_part(self.name, name, part)
        self.__dict__.update(_parts=parts, _own={}, _like=_like_parts(parts))

    @property
    def parts(self) -> dict[str, Distribution]:
        return dict(self._parts)

    def log_densities(self, x: Array) -> list[Array]:
        """For each part, the log density of failing at x and by that part. The densities add up to the whole."""
        raise NotImplementedError

    def log_shares(self, x: Array) -> list[Array]:
        """For each part, the log probability that a failure at x is its own."""
        whole = log_sum(densities := self.log_densities(x))
        return [each - whole for each in densities]

    def logpdf_inside(self, x: Array) -> Array:
        return log_sum(self.log_densities(x))

    def of_parts(self, function: str, x: Array) -> list[Array]:
        """Each part's "logpdf", "logcdf" or "logsf" within the whole's support, which may be wider than its own."""
        ends = [part.support for part in self._parts.values()]
        alike = all(type(end) is float for pair in ends for end in pair) and len(set(ends)) == 1
        return [getattr(part, function + "_inside" * alike)(x) for part in self._parts.values()]

    def like_parts(self) -> list[list[str]]:
        """The groups of parts that could change places, and leave the family as it is."""
        return [list(group) for group in self._like]

    @property
    def includes_low_end(self) -> bool:  # type: ignore[override]
        return all(part.includes_low_end for part in self._parts.values())

    def _end(self, side: int, extreme: Any) -> Any:
        ends = [part.support[side] for part in self._parts.values()]
        if not any(isinstance(end, jax.core.Tracer) or np.ndim(end) for end in ends):
            return float(extreme(ends))
        unbounded = (-np.inf, np.inf)[side]
        if extreme is (min, max)[side] and any(type(end) is float and end == unbounded for end in ends):
            return unbounded
        return functools.reduce(jnp.minimum if extreme is min else jnp.maximum, ends)

    @property
    def parameter_domains(self) -> Any:  # type: ignore[override]
        return self._prefixed("parameter_domains")

    @property
    def stored_values(self) -> Any:  # type: ignore[override]
        return {**self._prefixed("stored_values"), **self._own}

    def _prefixed(self, table: str) -> dict[str, Any]:
        return {f"{name}.{own}": x for name, part in self._parts.items() for own, x in getattr(part, table).items()}

    def with_stored(self, stored: Mapping[str, Any]) -> Self:
        parts = [part.with_stored(within(name, stored)) for name, part in self._parts.items()]
        own = [stored.get(name, held) for name, held in self._own.items()]
        return self.tree_unflatten(self.tree_flatten()[1], (parts, own))

    @property
    def spec(self) -> str:
        return f"{self.name}({', '.join(f'{name}={part.spec}' for name, part in self._parts.items())}{self._shown()})"

    def __repr__(self) -> str:
        parts = ", ".join(f"{name}={part!r}" for name, part in self._parts.items())
        return f"{type(self).__name__}({parts}{self._shown()})"

    def _shown(self) -> str:
        return ""

    @property
    def restarts_needed(self) -> int:
        return max(part.restarts_needed for part in self._parts.values())

    @property
    def has_costly_tails(self) -> bool:
        return any(part.has_costly_tails for part in self._parts.values())

    def check_values(self) -> None:
        for part in self._parts.values():
            part.check_values()

    def check_formulas(self) -> None:
        for part in self._parts.values():
            part.check_formulas()

    def jumping_ends(self) -> Any:
        return None

    def tree_flatten(self) -> tuple[tuple[Any, ...], Any]:
        return ([*self._parts.values()], [*self._own.values()]), ((*self._parts,), (*self._own,), self._like)

    @classmethod
    def tree_unflatten(cls, static: Any, children: Any) -> Self:
        made = object.__new__(cls)
        made.__dict__.update(_parts=dict(zip(static[0], children[0])), _own=dict(zip(static[1], children[1])))
        made.__dict__["_like"] = static[2]
        return made


def within(part: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """The entries that belong to one part, under the names that its own family uses."""
    return {name.removeprefix(f"{part}."): x for name, x in values.items() if name.startswith(f"{part}.")}


def composite_in(family: Any) -> Composite | None:
    """The family with parts that a variable has, perhaps under a regression or at another size."""
    while isinstance(family, Derived) and family.keeps_parts:
        family = family.base
    return family if isinstance(family, Composite) else None


def _like_parts(parts: Mapping[str, Distribution]) -> tuple[tuple[str, ...], ...]:
    free = {name: part for name, part in parts.items() if part.free_parameters and not is_traced(part)}
    groups = (tuple(name for name, other in free.items() if same_leaves(part, other)) for part in free.values())
    return tuple(group for group in dict.fromkeys(groups) if len(group) > 1)


def _check_part(whole: str, name: str, part: Any) -> None:
    if not name.isidentifier():
        raise InputError(f"{name!r} cannot name a part of {whole}. Use letters, digits and underscores.")
    if not isinstance(part, Distribution):
        raise InputError(f"{name} in {whole} must be a distribution, such as jss.Weibull(), not {part!r}.")
    if part.fixed_value is not None:
        raise InputError(f"{name} in {whole} must have some scatter, and {part.spec} has none.")
    if part.is_discrete:
        raise InputError(
            f"The parts of {whole} must be continuous, and {part.spec} is discrete. Write the whole as one "
            "jss.Discrete, with its log_pmf or log_survival."
        )
    domains = with_edges(part).parameter_domains
    for free in part.free_parameters:
        if isinstance(domains[free], Threshold | Edge):
            raise InputError(
                f"In {whole}, the end of a part's support cannot be estimated. Give {name}.{free} a value."
            )
    if part.free_parameters and composite_in(part.base if isinstance(part, Derived) else part):
        raise InputError(f"{name} in {whole} has parts of its own, which cannot be estimated. Give them values.")

"""The `Quantity` base class: a number computed from the distributions of the named roles."""

import functools
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jss.digests import is_built_in
from jss.distributions.base import Distribution
from jss.distributions.foreign import as_distribution
from jss.distributions.parametric import Parametric
from jss.distributions.values import check_broadcast, same_leaves, show_number
from jss.engine.programs import as_program
from jss.engine.versions import version_of
from jss.errors import EstimationError, InputError, JssWarning, unknown
from jss.numerics.derivatives import forward_only
from jss.numerics.logspace import log1mexp
from jss.numerics.precision import in_float64, is_traced
from jss.quantities.integrals import EXACT, Integral, Rule
from jss.quantities.links import Link
from jss.roles import ROLES

Roles = Mapping[str, Distribution]
Opposing = dict[str, tuple[Array, Array]]  # values, and the log odds of lying below them, under `limit_of` names
PROMISED_ERROR = 1e-8


class Evaluation(NamedTuple):
    """A quantity's value, its complement if it is a probability, and the estimated relative error of the smaller."""

    value: Any
    complement: Any
    error: Any


class Linked(NamedTuple):
    """A quantity on its link scale, and the estimated relative error of its integrals."""

    value: Array
    error: Array


def cancellation(log_probability: ArrayLike) -> Array:
    """The relative error that rounding leaves in a ratio of two probabilities whose logs are both about this."""
    return jax.lax.stop_gradient(jnp.where(jnp.isfinite(log_probability), 2e-15 * jnp.abs(log_probability), 0.0))


def odds_from_smaller(smaller: Integral, is_complement: Array, rule: Rule) -> Linked:
    """Log odds from a direct integral of the probability or its complement, whichever is not close to 1."""
    odds = smaller.log_value - log1mexp(smaller.log_value)
    # With shared nodes the side was chosen for the anchor (see `Rule`), and may be the larger probability for this
    # draw. The error is scaled up to allow for that.
    error = (smaller.error + 1e-6) * (1 + jnp.exp(odds)) if rule.shared else smaller.error
    return Linked(jnp.where(is_complement, -odds, odds), error)


class Quantity:
    """A function of the distributions of a model's variables, which every method can estimate.

    Call it with known distributions, by name, to get its value. For a quantity of your own, see `Custom`.

    Examples
    --------
    >>> import jss
    >>> round(float(jss.Reliability()(strength=jss.Exponential(1), stress=jss.Exponential(3))), 6)
    0.75
    """

    name: ClassVar[str]
    needed_roles: tuple[str, ...] = ("strength", "stress")
    link: Link = Link.PROBABILITY
    takes_other_roles: ClassVar[bool] = False  # whether a call may give it roles that it does not use
    suits_discrete: ClassVar[bool] = False  # whether `linked` allows for discrete variables
    error_allowed: float = 0.0  # if its integral is by sampling, and so has no finer rule to fall back on
    _static: ClassVar[tuple[str, ...]] = ()  # arguments that shape the computation; the rest are traced
    _optional: ClassVar[tuple[str, ...]] = ()  # arguments that are kept only if they are given
    _arguments: Mapping[str, Any]

    def __init_subclass__(cls) -> None:
        jax.tree_util.register_pytree_node(cls, cls.tree_flatten, cls.tree_unflatten)

    def __init__(self) -> None:
        self.keep_arguments()

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments that the quantity was made with."""
        return dict(self._arguments)

    @property
    def is_probability(self) -> bool:
        """Whether the quantity is a probability, and so comes with a complement."""
        return self.link is Link.PROBABILITY

    @property
    def spec(self) -> str:
        """The quantity as the command line and study files write it."""
        given = ", ".join(
            f"{name}={x if isinstance(x, str) else show_number(x)}"
            for name, x in self._arguments.items()
            if x is not None
        )
        return f"{self.name}({given})" if given else self.name

    def describe(self) -> str:
        """The quantity in words and symbols.

        Returns
        -------
        str

        Examples
        --------
        >>> import jss
        >>> jss.Quantile(0.1, "stress").describe()
        'the 0.1 quantile of stress'
        """
        raise NotImplementedError

    def replace(self, **arguments: Any) -> Self:
        """The same quantity with other arguments.

        Parameters
        ----------
        **arguments
            Any of those that its class takes.

        Returns
        -------
        Quantity

        Raises
        ------
        InputError
            If an argument is unknown or not valid.

        Examples
        --------
        >>> import jss
        >>> jss.Quantile(0.1).replace(p=0.01)
        Quantile(p=0.01)
        """
        names = dict.fromkeys([*self.arguments, *self._optional])
        for name in arguments:
            if name not in names:
                raise unknown(f"argument of {self.name}:", name, names)
        return type(self)(**{**self.arguments, **arguments})

    def __call__(self, **roles: Distribution) -> Array:
        """The value, as a JAX scalar, or an array if any parameter is one."""
        return self.evaluate(**roles).value

    def complement(self, **roles: Distribution) -> Array:
        """One minus a probability, computed directly so that it keeps its digits when the probability rounds to 1.

        Parameters
        ----------
        **roles
            As for `evaluate`.

        Returns
        -------
        jax.Array

        Raises
        ------
        InputError, EstimationError
            As `evaluate` does, or if the quantity is not a probability.

        Examples
        --------
        >>> import jss
        >>> print(f"{jss.Reliability().complement(strength=jss.Normal(50, 3), stress=jss.Normal(0, 4)):.3g}")
        7.62e-24
        """
        if not self.is_probability:
            raise InputError(f"{self.name} is not a probability, so it has no complement.")
        return self.evaluate(**roles).complement

    @in_float64
    def evaluate(self, **roles: Distribution) -> Evaluation:
        """The value with its complement and estimated error. Outside `jit`, warns if the error exceeds 1e-8.

        Parameters
        ----------
        **roles
            Each variable's distribution and any copula, by name, with every parameter given. These may be arrays.

        Returns
        -------
        Evaluation
            `value`, `complement` (None unless it is a probability) and `error`, which is relative to the smaller.

        Raises
        ------
        InputError
            If a role is missing, is not used, or has a parameter with no value.
        EstimationError
            If the quantity is undefined for these distributions.

        Examples
        --------
        >>> import jss
        >>> found = jss.Reliability().evaluate(strength=jss.Exponential(1), stress=jss.Exponential(3))
        >>> round(float(found.complement), 6)
        0.25
        """
        roles = self._checked(roles)
        result = _evaluate(self, roles)
        if not is_traced(result):
            self._vet(result, roles)
        return result

    def _checked(self, roles: Roles) -> dict[str, Distribution]:
        roles = {role: as_distribution(each) for role, each in roles.items() if role != "copula" or each is not None}
        for role, distribution in roles.items():
            if role == "copula":
                fixed = any(getattr(roles.get(each), "fixed_value", None) is not None for each in ROLES[:2])
                if fixed or not hasattr(distribution, "given_stress") or isinstance(distribution, type):
                    raise InputError("copula must be one such as jss.GaussianCopula(0.5), for roles with some scatter.")
            elif "copula" in roles and getattr(distribution, "is_discrete", False):
                raise InputError(f"A copula needs continuous variables, and {role} is discrete. Leave the copula out.")
            elif not isinstance(distribution, Distribution if role in ROLES else Parametric):
                example = (
                    f"jss.Constant({distribution})" if isinstance(distribution, int | float) else "jss.Weibull(2, 1)"
                )
                raise InputError(f"{role} must be a distribution, such as {example}.")
        self.check_parts(roles, exactly=True)
        for distribution in roles.values():
            distribution.require_known()
        check_broadcast((self, roles))
        return roles

    def __repr__(self) -> str:
        return type(self).__name__ + (self.spec.removeprefix(self.name) or "()")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and same_leaves(self, other)

    def __hash__(self) -> int:
        return hash(self.spec)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A quantity cannot be changed. Use replace() to make another.")

    def linked(self, roles: Roles, rule: Rule) -> Linked:
        """The quantity on its link scale, for scalar parameters."""
        raise NotImplementedError

    def is_settled(self, error: Any, rule: Rule) -> Any:
        """Whether a result with this error stands, or is to be computed again by a more careful rule."""
        return (error < rule.effort.tolerance) | bool(self.error_allowed)

    def opposing(self, roles: Roles) -> Opposing:
        """For checks of a quantity with no one strength and stress: the limit that each variable must not pass."""
        return {}

    @property
    def function(self) -> Callable[..., Any] | None:
        """The user's function behind it, if any."""
        return None

    def acting(self, roles: Roles) -> dict[str, Distribution]:
        """The effective distributions, after applying the quantity's repeated loads, thresholds or system structure."""
        return dict(roles)

    @property
    def repeats(self) -> dict[str, tuple[float, float]]:
        """The roles that enter as an order statistic of several draws, each with a pair (a, b).

        Failure is decided by the a-th worst of a + b - 1 draws, whose tail probability is Beta(a, b).
        """
        return {}

    def from_one_batch(self, in_batches: Collection[str]) -> tuple[str, ...]:
        """The roles in `in_batches` whose repeated draws all come from the same batch, and so are dependent."""
        return () if "batches" in self._arguments else tuple(role for role in self.repeats if role in in_batches)

    def drawn_once(self, roles: Collection[str]) -> "Quantity":
        """The same quantity with one draw of each of `roles`, for a caller that supplies the distribution of the
        deciding order statistic itself.
        """
        return self

    def in_model(self, slots: Sequence[Any]) -> Self:
        """The quantity, made ready for a model that estimates these parameters."""
        return self

    def stating_ties(self, families: Mapping[str, Any]) -> Self:
        """The quantity, with what a tie counts as made explicit if these variables can tie."""
        return self

    def roles_used(self, available: tuple[str, ...]) -> tuple[str, ...]:
        """Which of a model's roles the quantity is computed from."""
        return self.needed_roles

    @property
    def suits_pairs(self) -> bool:
        """Whether `linked` allows for a copula of strength and stress."""
        return False

    def allows_for(self, term: str) -> bool:
        """Whether `linked` allows for the dependence that the term of this name puts between its roles."""
        return term == "copula" and self.suits_pairs

    def parts_used(self, parts: Mapping[str, Any]) -> tuple[str, ...]:
        """The names of the parts that the quantity is given: `roles_used`, followed by all the model's dependence
        terms.
        """
        terms = [name for name, part in parts.items() if hasattr(part, "joins")]
        return (*self.roles_used(tuple(name for name in parts if name not in terms)), *terms)

    def check_parts(self, parts: Mapping[str, Any], exactly: bool = False) -> None:
        """`check_roles`, and refuse a term that joins two of the roles used unless the quantity allows for it."""
        terms = {name: part.joins for name, part in parts.items() if hasattr(part, "joins")}
        self.check_roles([name for name in parts if name not in terms or name in self.needed_roles], exactly)
        for role in () if self.suits_discrete else self.parts_used(parts):
            if getattr(parts.get(role), "is_discrete", False):
                raise InputError(
                    f"{self.name} needs continuous variables, and {role} is discrete. Choose reliability, conditional, "
                    "k_out_of_n or a parameter, or write a function of the distributions."
                )
        for name, joins in terms.items():
            if len({*joins} & {*self.parts_used(parts)}) > 1 and not self.allows_for(name):
                raise InputError(
                    f"{self.spec} has no meaning for {'pairs' if len(joins) == 2 else 'rows'} in which "
                    f"{' and '.join(joins)} depend on each other. Leave the {name} out, or choose another quantity. A "
                    f"function of your own must take `{name}`."
                )

    def check_roles(self, given: Any, exactly: bool = False) -> None:
        for role in self.needed_roles:
            if role not in given:
                raise InputError(
                    f"{self.name} needs the role {role!r}, which was not given. It takes roles by name, so add that "
                    f"one, or choose a quantity of {' and '.join(given) or 'those that there are'}."
                )
        for role in given if exactly and not self.takes_other_roles else ():
            if role not in self.needed_roles:
                raise InputError(
                    f"{self.name} uses {' and '.join(self.needed_roles)}, and not {role!r}. Leave that out."
                )

    def _vet(self, result: Evaluation, roles: Roles) -> None:
        if np.isnan(np.asarray(result.value)).any():
            raise EstimationError(
                f"{self.describe()} is undefined for these distributions: what it is conditioned on cannot happen, a "
                "spread is lost in rounding, a sign is wrong, a discrete tail is too heavy to sum, or a function "
                "returned NaN. Check the parameters, thresholds and any family of your own."
            )
        error = np.max(np.asarray(result.error))
        if not self.error_allowed and not error <= PROMISED_ERROR:
            warnings.warn(JssWarning(inaccuracy_note(self, error), "integration"), stacklevel=4)

    def keep_arguments(self, **arguments: Any) -> None:
        self.__dict__["_arguments"] = arguments

    def tree_flatten(self) -> tuple[list[Any], Any]:
        traced = [value for name, value in self._arguments.items() if name not in self._static]
        version = None if is_built_in(type(self)) else version_of(type(self))
        return traced, (tuple(self._arguments), tuple(map(self._arguments.get, self._static)), version)

    @classmethod
    def tree_unflatten(cls, layout: Any, children: Any) -> Self:
        names, static, _ = layout
        values = dict(zip(cls._static, static)) | dict(zip((n for n in names if n not in cls._static), children))
        made = object.__new__(cls)
        made.keep_arguments(**{name: values[name] for name in names})
        return made


def batches_argument(batches: Any) -> dict[str, str]:
    """The argument `batches`, which is kept only if it is not the default."""
    if batches not in ("one", "mixed"):
        raise unknown("choice of batches", batches, ("one", "mixed"))
    return {} if batches == "one" else {"batches": batches}


def inaccuracy_note(quantity: Quantity, error: float) -> str:
    """What to tell a user whose integral fell short."""
    return (
        f"{quantity.describe()} could be integrated only to a relative error of about {error:.0e}. The usual causes "
        "are a very heavy tail, a shape near zero, a condition that is all but impossible, or a spread that is tiny "
        "beside the values themselves."
    )


@as_program
def _evaluate(quantity: Quantity, roles: Roles) -> Evaluation:
    leaves, tree = jax.tree.flatten((quantity, roles))

    @functools.partial(jnp.vectorize, signature="(n)->(),()")
    @forward_only
    def linked(numbers: Array) -> tuple[Array, Array]:
        scalar_quantity, scalar_roles = jax.tree.unflatten(tree, list(numbers))
        return tuple(scalar_quantity.linked(scalar_roles, EXACT))

    value, error = linked(jnp.stack(jnp.broadcast_arrays(*leaves), -1).astype(float) if leaves else jnp.zeros(0))
    complement = quantity.link.undo(-value, jnp) if quantity.is_probability else None
    return Evaluation(quantity.link.undo(value, jnp), complement, error)

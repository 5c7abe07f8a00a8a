"""The `Distribution` base class: a family gives one function, and everything else follows from it."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jss.digests import is_built_in
from jss.distributions import checking, concavity, rewriting, signatures, whole_numbers
from jss.distributions.by_density import log_tails_from
from jss.distributions.by_moments import MOMENTS, parameters_from
from jss.distributions.domains import DOMAINS, Domain, TailShape
from jss.distributions.expectation import mean_and_variance
from jss.distributions.inversion import invert, invert_approximately, is_unbounded, tabulated_start
from jss.distributions.parametric import Parametric
from jss.distributions.starts import Points, search_start
from jss.distributions.users_code import call_users
from jss.distributions.values import check_broadcast, checked_number, spec_name
from jss.engine.programs import as_program
from jss.engine.store import Signed
from jss.engine.versions import version_of
from jss.errors import InputError, unknown
from jss.numerics.derivatives import value_and_slope
from jss.numerics.logspace import log1mexp
from jss.numerics.precision import in_float64, is_rounded, is_traced, library_of
from jss.numerics.random import as_key, open_uniform

_TAILS = ("log_survival", "log_cdf")
_HOOKS = (*_TAILS, "log_pmf", "log_density", "inverse", "moments", "start")
_HOOK_ARGUMENTS = {"inverse": ("log_p", "log_q"), "moments": (), "start": ("points",)}
_HOOK_RESULTS = {"moments": "the mean and the variance", "start": "a dict with a number for each parameter"}
_DEFINING = {*_TAILS, "log_pmf", "log_density", "support", "parameters"}
_DEFINING |= {"logsf_inside", "logcdf_inside", "logpdf_inside"}
_DECLARED = {*_HOOKS, "parameters", "support", "includes_low_end", "unimodal", "restarts", "pivotal", "_hooks"}
_DECLARED |= {
    "__module__",
    "__doc__",
    "__annotations__",
    "__firstlineno__",
    "__static_attributes__",
    "__init__",
    "__dict__",
    "__weakref__",
}
_RESTARTS, _MOST_RESTARTS = 192, 10_000
_versions_read: dict[type, str] = {}


def _entry_point(method: Callable[..., Array]) -> Callable[..., Array]:
    """Wrap a public method: run it in float64, require known parameters, and compile it if it is called outside a JAX
    trace.
    """
    program = as_program(method)

    def checked(x: ArrayLike) -> Any:
        if method.__name__.endswith("quantile"):
            return checked_number(x, "A probability", lambda p: (p >= 0) & (p <= 1), "from 0 to 1")
        return checked_number(x, f"The argument of {method.__name__}", lambda x: np.ones(x.shape, bool), "a number")

    @in_float64
    @functools.wraps(method)
    def wrapper(self: "Distribution", *args: ArrayLike, **kwargs: ArrayLike) -> Array:
        self.require_known()
        if is_rounded(self, args):
            return method(self, *args, **kwargs)
        numbers, named = [checked(x) for x in args], {name: checked(x) for name, x in kwargs.items()}
        check_broadcast((self, numbers, named))
        return (method if is_traced(self, args, kwargs) else program)(self, *numbers, **named)

    return wrapper


def log_cdf(self: "Distribution", x: Array, **_: Any) -> Array:
    """For a family that is given by its density alone."""
    return log_tails_from(self.logpdf_inside, self.support, x)[0]


def log_survival(self: "Distribution", x: Array, **_: Any) -> Array:
    return log_tails_from(self.logpdf_inside, self.support, x)[1]


class Distribution(Parametric, Signed):
    """A family of continuous distributions. A parameter that is given is fixed, and one left out is estimated.

    To define a family, subclass this, name its `parameters`, and write `log_survival`, `log_cdf` or `log_density` with
    `jax.numpy`. For speed a family may add `log_density(x, ...)`, `inverse(log_p, log_q, ...)`, `moments(...)` and
    `start(points, ...)`.

    Parameters
    ----------
    *args, **given
        The values of parameters, in order or by name. They may be arrays, which are broadcast together. In place
        of the last two, a family that they determine takes `mean` with `sd` or with `cov`, which is sd/mean. A `cov`
        alone sets a shape, and leaves the scale to be estimated.

    Attributes
    ----------
    parameters
        The parameters' names, or a mapping from each to "positive" (the default), "nonnegative", "real", "location" or
        "fraction".
    support
        The two ends of the range of values. It is (0, inf) unless the class sets it.
    params
        Each parameter's value, or None if it is to be estimated.
    spec
        The distribution as the command line and study files write it.

    Raises
    ------
    InputError
        If a parameter is unknown or out of range, or the class lacks its parameters or its function.

    Examples
    --------
    >>> import jax.numpy as jnp
    >>> import jss
    >>> class Lomax(jss.Distribution):
    ...     parameters = ("shape", "scale")
    ...
    ...     def log_survival(self, x, shape, scale):
    ...         return -shape * jnp.log1p(x / scale)
    >>> round(float(Lomax(shape=2, scale=10).sf(10)), 4)
    0.25
    """

    parameters: ClassVar[Any] = ()
    support: Any = (0.0, math.inf)
    includes_low_end = False  # whether the lower end of the support can be observed
    is_discrete = False  # if so, its values are whole numbers and its "density" is their probability
    # Traits, which are read with `trait`, as are `as_tail_power` and `log_odds_over`.
    unimodal: bool | None = None  # whether its likelihood has at most one maximum, so that any start leads to it
    restarts: int | None = None  # if not, how many scattered starts every fit also climbs from
    pivotal: tuple[str, ...] = ()  # its position and any spread, if it or its log is a location-scale family in them
    from_moments: Any = None  # a class method that gives all its parameters from `mean` and `sd`
    log_orders_with: Any = None  # if discrete: the log-probabilities of lying below, at and above another member
    _argument: ClassVar[str] = "x"  # as its functions name it
    _hooks: ClassVar[frozenset[str]]

    def __init_subclass__(cls) -> None:
        jax.tree_util.register_pytree_node(cls, cls.tree_flatten, cls.tree_unflatten)
        if "name" not in vars(cls):
            cls.name = spec_name(cls)
        cls._read_definition()

    @classmethod
    def _read_definition(cls) -> None:
        """Derive what follows from the class's body. A user's class is read again whenever it has changed."""
        if isinstance(vars(cls).get("support"), tuple | list):
            try:
                low, high = map(float, cls.support)
            except (TypeError, ValueError):
                raise InputError(f"{cls.__name__}.support must be two numbers, as in (0, math.inf).") from None
            cls.support = (low, high)
        if cls.restarts is not None and (type(cls.restarts) is not int or not 0 <= cls.restarts <= _MOST_RESTARTS):
            raise InputError(f"{cls.__name__}.restarts must be a whole number from 0 to {_MOST_RESTARTS:,}.")
        if "parameters" in vars(cls):
            declared = (cls.parameters,) if isinstance(cls.parameters, str) else cls.parameters
            kinds = declared if isinstance(declared, Mapping) else dict.fromkeys(declared, "positive")
            for kind in kinds.values():
                if not isinstance(kind, Domain) and kind not in DOMAINS:
                    raise unknown(f"domain in {cls.__name__}.parameters:", kind, DOMAINS)
            cls.parameter_domains = {
                name: kind if isinstance(kind, Domain) else DOMAINS[kind] for name, kind in kinds.items()
            }
        # A subclass that redefines the distribution must not inherit shortcuts that belong to its parent.
        hooks: set[str] = set()
        for ancestor in cls.__mro__:
            hooks |= {hook for hook in _HOOKS if hook in vars(ancestor)}
            if hooks & {*_TAILS, "log_pmf"}:
                break
        if "log_density" in hooks and not hooks.intersection(_TAILS):
            cls.log_cdf, cls.log_survival = log_cdf, log_survival  # type: ignore[attr-defined]
            hooks |= {*_TAILS}
        cls._hooks = frozenset(hooks)
        if any(tail in vars(cls) for tail in _TAILS):
            for shortcut in {"draw_vector", "approximate_quantiles"} - set(vars(cls)):
                setattr(cls, shortcut, getattr(Distribution, shortcut))

    @classmethod
    def _version(cls, look: bool = True) -> str | None:
        """A hash that changes with the code of a user's class, or None for a built-in one."""
        if is_built_in(cls):
            return None
        if version_of(cls, look=look) != _versions_read.get(cls):
            for ancestor in reversed(cls.__mro__):
                if issubclass(ancestor, Distribution) and not is_built_in(ancestor):
                    ancestor._read_definition()
            _versions_read[cls] = version_of(cls)
        return _versions_read[cls]

    @classmethod
    def signature(cls) -> str | None:
        own = (vars(kind) for kind in cls.__mro__[:-1] if not is_built_in(kind))
        replaced = {
            name for body in own for name, member in body.items() if member is not getattr(Distribution, name, member)
        }
        if not cls._hooks or replaced - _DECLARED:  # it does some of jss's work in its own way
            return None
        return signatures.signature_of(cls, cls._version(look=False))  # type: ignore[arg-type]

    def __init__(self, *args: Any, **given: Any) -> None:
        self._version()
        if "log_pmf" in self._hooks:
            raise InputError(f"{type(self).__name__} defines log_pmf, so make it a subclass of jss.Discrete.")
        if not hasattr(type(self), "parameter_domains") or not self._hooks.intersection(_TAILS):
            raise InputError(
                f"{type(self).__name__} is not a complete family. Set `parameters` to its parameters' names, and "
                "define `log_survival(self, x, <parameters>)`, or `log_cdf` or `log_density` in the same way."
            )
        stated = {name: given.pop(name) for name in MOMENTS if name in given and name not in self.parameter_domains}
        super().__init__(*args, **given)
        if stated := {name: value for name, value in stated.items() if value is not None}:
            found = parameters_from(self, stated)
            super().__init__(**{**self.params, **found})
        check_broadcast(self)
        if not is_traced(self):
            self.check_values()

    # The public methods.

    @_entry_point
    def logpdf(self, x: Array) -> Array:
        """The log of the density, which is -inf outside the support.

        Parameters
        ----------
        x
            A number or an array, which is broadcast against any array parameters.

        Returns
        -------
        jax.Array

        Raises
        ------
        InputError
            If a parameter has no value, or `x` is not a number.
        """
        return self._within_support(self.logpdf_inside, x, -jnp.inf, -jnp.inf, self.includes_low_end)

    @_entry_point
    def logcdf(self, x: Array) -> Array:
        """log P(X <= x), which keeps its digits far into the lower tail.

        Parameters
        ----------
        x
            A number or an array, which is broadcast against any array parameters.

        Returns
        -------
        jax.Array

        Raises
        ------
        InputError
            If a parameter has no value, or `x` is not a number.
        """
        return self._within_support(self.logcdf_inside, x, -jnp.inf, 0.0)

    @_entry_point
    def logsf(self, x: Array) -> Array:
        """log P(X > x), which keeps its digits far into the upper tail.

        Parameters
        ----------
        x
            A number or an array, which is broadcast against any array parameters.

        Returns
        -------
        jax.Array

        Raises
        ------
        InputError
            If a parameter has no value, or `x` is not a number.
        """
        return self._within_support(self.logsf_inside, x, 0.0, -jnp.inf)

    @_entry_point
    def pdf(self, x: Array) -> Array:
        """The density.

        Parameters
        ----------
        x
            A number or an array, which is broadcast against any array parameters.

        Returns
        -------
        jax.Array

        Raises
        ------
        InputError
            If a parameter has no value, or `x` is not a number.
        """
        return jnp.exp(self.logpdf(x))

    @_entry_point
    def cdf(self, x: Array) -> Array:
        """P(X <= x), the cumulative distribution function.

        Parameters
        ----------
        x
            A number or an array, which is broadcast against any array parameters.

        Returns
        -------
        jax.Array

        Raises
        ------
        InputError
            If a parameter has no value, or `x` is not a number.
        """
        return jnp.exp(self.logcdf(x))

    @_entry_point
    def sf(self, x: Array) -> Array:
        """P(X > x), the survival function.

        Parameters
        ----------
        x
            A number or an array, which is broadcast against any array parameters.

        Returns
        -------
        jax.Array

        Raises
        ------
        InputError
            If a parameter has no value, or `x` is not a number.
        """
        return jnp.exp(self.logsf(x))

    @_entry_point
    def hazard(self, x: Array) -> Array:
        """The hazard rate: the density divided by the survival function, or if discrete P(X = x)/P(X >= x).

        Parameters
        ----------
        x
            A number or an array, which is broadcast against any array parameters.

        Returns
        -------
        jax.Array

        Raises
        ------
        InputError
            If a parameter has no value, or `x` is not a number.
        """
        if self.is_discrete:
            return jnp.exp(self.logpdf(x) - self.logsf(x - 1))
        log_sf, slope = value_and_slope(self.logsf, x)
        # Far out the two logs are large and nearly equal, and only the slope keeps its digits.
        return jnp.where((log_sf < -1e3) & (slope < 0), -slope, jnp.exp(self.logpdf(x) - log_sf))

    @_entry_point
    def quantile(self, p: Array) -> Array:
        """The x with P(X <= x) = p.

        Parameters
        ----------
        p
            A probability, or an array of them.

        Returns
        -------
        jax.Array

        Raises
        ------
        InputError
            If a parameter has no value, or `p` is not from 0 to 1.
        """
        return self._quantile(jnp.log(p), jnp.log1p(-p))

    @_entry_point
    def upper_quantile(self, q: Array) -> Array:
        """The x with P(X > x) = q, accurate however small q is.

        Parameters
        ----------
        q
            A probability, or an array of them.

        Returns
        -------
        jax.Array

        Raises
        ------
        InputError
            If a parameter has no value, or `q` is not from 0 to 1.
        """
        return self._quantile(jnp.log1p(-q), jnp.log(q))

    @_entry_point
    def mean(self) -> Array:
        """The mean, or inf if the tail is too heavy to have one.

        Returns
        -------
        jax.Array

        Raises
        ------
        InputError
            If a parameter has no value.
        """
        return self.moments_inside()[0]

    @_entry_point
    def variance(self) -> Array:
        """The variance, or inf if the tail is too heavy to have one.

        Returns
        -------
        jax.Array

        Raises
        ------
        InputError
            If a parameter has no value.
        """
        return self.moments_inside()[1]

    @in_float64
    def sample(self, seed: Any, shape: int | tuple[int, ...] = ()) -> Array:
        """Random draws, by inversion of the CDF.

        Parameters
        ----------
        seed
            A whole number or a JAX key.
        shape
            The number of draws, or the shape of an array of them.

        Returns
        -------
        jax.Array
            Its shape is `shape`, followed by that of any array parameters.

        Raises
        ------
        InputError
            If a parameter has no value, or the seed or shape is not valid.
        """
        sizes = checked_number(shape, "The shape of a sample", lambda n: (n >= 0) & (n % 1 == 0), "whole numbers")
        batch = jnp.broadcast_shapes(*(jnp.shape(leaf) for leaf in jax.tree.leaves(self)))
        return self.quantile(open_uniform(as_key(seed), (*np.atleast_1d(sizes).astype(int).tolist(), *batch)))

    def to_numpyro(self) -> Any:
        """The same distribution as one of NumPyro's, for a latent or an observed site.

        The parameters may be arrays, and may be traced. Under `jit` or `grad`, as in MCMC, it needs 64-bit floats:
        call `numpyro.enable_x64()` first.

        Returns
        -------
        numpyro.distributions.Distribution
            It has `support`, `sample`, `log_prob`, `cdf`, `icdf`, `mean` and `variance`. A `Constant` gives a `Delta`.

        Raises
        ------
        InputError
            If a parameter has no value.

        Examples
        --------
        >>> import jss
        >>> round(float(jss.Weibull(shape=2, scale=1).to_numpyro().cdf(1.0)), 4)
        0.6321
        """
        from jss.distributions.for_numpyro import JssDiscrete, JssDistribution, dist  # NumPyro is slow to import

        self.require_known()
        kind = JssDiscrete if self.is_discrete else JssDistribution
        return kind(self) if self.fixed_value is None else dist.Delta(self.fixed_value)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A distribution cannot be changed. Make a new one, as in {type(self).__name__}(...).")

    # What the rest of jss calls, on points inside the support. Combinators override these.

    def logsf_inside(self, x: Array) -> Array:
        return self.call_hook("log_survival", x) if "log_survival" in self._hooks else log1mexp(self.logcdf_inside(x))

    def logcdf_inside(self, x: Array) -> Array:
        return self.call_hook("log_cdf", x) if "log_cdf" in self._hooks else log1mexp(self.logsf_inside(x))

    def logpdf_inside(self, x: Array) -> Array:
        if "log_density" in self._hooks:
            return self.call_hook("log_density", x)
        if self._is_users():
            return rewriting.log_density(self, x)
        tail = rewriting.first_tail(self)
        given = self.logsf_inside if tail == "log_survival" else self.logcdf_inside
        return rewriting.log_density_from(tail, *value_and_slope(given, jnp.asarray(x)))

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        """Both tails, for a family that computes them together. If it is discrete, x may lie anywhere."""
        return self.logcdf_inside(x), self.logsf_inside(x)

    def quantile_at_logs(self, log_p: Array, log_q: Array) -> Array:
        """The point whose lower and upper tail probabilities have these logs."""
        return invert(self, log_p, log_q) if (x := self._by_formula(log_p, log_q)) is None else x

    def draw_vector(self, key: Array, width: int) -> Array:
        """Draw `width` values. With the same key, a wider draw must begin with the same values, so that padding changes
        nothing.
        """
        uniform = open_uniform(key, (width,))
        logs = jnp.log(uniform), jnp.log(1 - uniform)  # that difference is exact
        is_one = self._hooks and not any(map(jnp.ndim, jax.tree.leaves(self)))  # and not one for each row
        if not is_one or self._by_formula(*logs) is not None:
            return self.quantile_at_logs(*logs)
        return invert(self, *logs, tabulated_start(self, *logs))

    def approximate_quantiles(self, log_p: Array, log_q: Array) -> Array:
        """Quantiles that need only be roughly right, to place the nodes of integrals."""
        return invert_approximately(self, log_p, log_q) if (x := self._by_formula(log_p, log_q)) is None else x

    def _by_formula(self, log_p: Array, log_q: Array) -> Array | None:
        if "inverse" in self._hooks:
            return self.call_hook("inverse", log_p, log_q)
        return rewriting.quantile(self, log_p, log_q) if self._hooks and self._is_users() else None

    def moments_inside(self) -> tuple[Array, Array]:
        if "moments" not in self._hooks:
            return (whole_numbers.mean_and_variance if self.is_discrete else mean_and_variance)(self)
        mean, variance, *_ = jnp.broadcast_arrays(*self.call_hook("moments"), *jax.tree.leaves(self))
        return mean, variance

    def starting_values(self, points: Points) -> list[Mapping[str, Array]]:
        """Stored values to start a fit from. A family whose likelihood has several maxima gives several."""
        if "start" not in self._hooks:
            return [search_start(self, points)]
        starts = self.call_hook("start", points)
        return [starts] if isinstance(starts, Mapping) else starts

    def as_tail_power(self) -> tuple[str, tuple[Any, ...], Array] | None:
        """Write the CDF or survival function as G(x)^a for a baseline G, as in a proportional hazards family.

        Returns "cdf" or "sf", the parameters of G, and log a, or None if the family has no such form.
        """
        return rewriting.tail_power(self) if self._hooks and self._is_users() else None

    def log_odds_over(self, other: Any) -> Array | None:
        """The log odds of exceeding another member of the same family, if there is a shortcut to it."""
        return None

    @property
    def fixed_value(self) -> Any:
        """The one value of a distribution with no scatter, or None."""
        return None

    @property
    def is_by_density(self) -> bool:
        return getattr(type(self), "log_cdf", None) is log_cdf

    @property
    def has_costly_tails(self) -> bool:
        """Whether the CDF costs far more than the density."""
        return self.is_by_density

    @property
    def has_moving_end(self) -> bool:
        """Whether its density may stop at a point that `support` does not show."""
        return any(isinstance(domain, TailShape) for domain in getattr(self, "parameter_domains", {}).values())

    @property
    def tail_shape(self) -> Any:
        """The least of the shapes that set such ends."""
        shapes = (
            self.stored_values[n] for n, domain in self.parameter_domains.items() if isinstance(domain, TailShape)
        )
        return functools.reduce(library_of(self).minimum, shapes)

    def jumping_ends(self) -> tuple[tuple[str | None, ...], tuple[float, float]] | None:
        """Find free parameters that are endpoints of the support at which the density jumps, as a Pareto's minimum is.

        Returns the parameter's name (or None) for each endpoint, and the widest support they allow. None if there are
        none.
        """
        if self.free_parameters and (version := self._version()) and self.has_users_formulas:
            return checking.jumping_ends(self, version)
        return None

    @property
    def has_own_start(self) -> bool:
        return "start" in self._hooks

    @classmethod
    def trait(cls, name: str) -> Any:
        """What the family declares of itself. A subclass that redefines the distribution does not inherit it."""
        owner = next(kind for kind in cls.__mro__ if name in vars(kind) or not _DEFINING.isdisjoint(vars(kind)))
        return vars(owner).get(name, vars(Distribution)[name])

    @property
    def is_unimodal(self) -> bool:
        """What the family declares. If a user's declares nothing, what can be shown of it."""
        if (declared := self.trait("unimodal")) is None and not self.restarts and self.has_users_formulas:
            kind: Any = type(self)
            return self._is_users() and concavity.is_log_concave_location_scale(kind, self._version(look=False))
        return bool(declared)

    @property
    def restarts_needed(self) -> int:
        """`restarts`, or else a guess: a user's family with many parameters, or a location, may have several maxima."""
        free = self.free_parameters
        is_doubtful = len(free) > 2 or any(self.parameter_domains[name].low < 0 for name in free)
        count = _RESTARTS * (is_doubtful and self.has_users_formulas) if self.restarts is None else self.restarts
        return count if free and count and not self.is_unimodal else 0

    @property
    def hooks(self) -> frozenset[str]:
        """The names of the functions that define the family."""
        return self._hooks

    @property
    def has_users_formulas(self) -> bool:
        """Whether anything that decides the distribution was written outside jss."""
        own = [vars(kind) for kind in type(self).__mro__ if not is_built_in(kind)]
        return bool(self._hooks) and any(name in body for body in own for name in (*_HOOKS[:-1], "support"))

    def check_formulas(self) -> None:
        """Refuse a user's family that is not a continuous distribution at its given values. Repeating this is cheap."""
        if (version := self._version()) and self.has_users_formulas:
            checking.check(self, version)

    def call_hook(self, hook: str, *args: Any) -> Any:
        """One of the functions that define the family, at its parameters."""
        if not self._is_users():
            return getattr(self, hook)(*args, **self._keywords)
        return self.as_written(hook, *args) if hook in _HOOK_RESULTS else rewriting.function_of(self, hook, *args)

    @property
    def _keywords(self) -> dict[str, Any]:
        return {self.parameter_domains[name].keyword(name): held for name, held in self.stored_values.items()}

    def _is_users(self) -> bool:
        """Whether the class was written outside jss. If its formulas were, they are checked before their first use."""
        if (version := self._version(look=False)) and self.has_users_formulas:
            checking.check_once(type(self), version)
        return version is not None

    def as_written(self, hook: str, *args: Any) -> Any:
        """A function of a user's class, before it is rewritten."""
        keywords = self._keywords
        signature = ", ".join(["self", *_HOOK_ARGUMENTS.get(hook, (self._argument,)), *keywords])
        usage = f"Write it as {hook}({signature}), returning {_HOOK_RESULTS.get(hook, 'a number for each element')}."

        def call() -> Any:
            return self._as_result(hook, getattr(self, hook)(*args, **keywords), args)

        return call_users(type(self), f"{type(self).__name__}.{hook}", usage, call)

    def _as_result(self, hook: str, result: Any, args: tuple[Any, ...]) -> Any:
        """What a user's function returned, as arrays of floats. An error from here is reported as that function's."""
        if result is None:
            raise TypeError("it returned None")
        if hook == "moments":
            mean, variance = result
            return jnp.asarray(mean, float), jnp.asarray(variance, float)
        if hook == "start":
            starts = [result] if isinstance(result, Mapping) else result
            return [{n: jnp.asarray(start[n], float).reshape(()) for n in self.free_parameters} for start in starts]
        shape = jnp.broadcast_shapes(*map(jnp.shape, (*args, *self.stored_values.values())))
        if jnp.iscomplexobj(result) or (hook in _TAILS and jnp.ndim(result) < jnp.ndim(args[0])):
            raise TypeError("it did not return a real number for each element")
        return jnp.broadcast_to(jnp.asarray(result, jnp.result_type(result, float)), shape)

    def _quantile(self, log_p: Array, log_q: Array) -> Array:
        if self.fixed_value is not None:
            return self.quantile_at_logs(log_p, log_q)
        at_end = (log_p == -jnp.inf) | (log_q == -jnp.inf)
        x = self.quantile_at_logs(jnp.where(at_end, -math.log(2), log_p), jnp.where(at_end, -math.log(2), log_q))
        x = jnp.where(at_end, jnp.where(log_p < log_q, self.support[0], self.support[1]), x)
        return jnp.where(jnp.isnan(log_p + log_q), jnp.nan, x)

    def _within_support(
        self, function: Callable[[Array], Array], x: Array, below: float, above: float, closed: bool = False
    ) -> Array:
        low, high = self.support
        is_below, is_above = (x < low, x > high) if self.is_discrete else ((x < low if closed else x <= low), x >= high)
        if is_unbounded(low):
            inside = 0.0 if is_unbounded(high) else high - 1.0
        else:
            inside = low + 1.0 if is_unbounded(high) else (low + high) / 2
        value = function(jnp.where(is_below | is_above, inside, x))
        return jnp.where(is_below, below, jnp.where(is_above, above, value))

    def tree_flatten(self) -> tuple[tuple[Any, ...], Any]:
        children = tuple(self.stored_values.values())
        if is_built_in(type(self)):
            return children, None
        # A user's code was checked for changes before tracing began, so it need not be checked again under the trace.
        return children, self._version(look=not any(isinstance(child, jax.core.Tracer) for child in children))

"""The numerical check of a user's family, made once for each version of its code and each set of given values.

A "member" is the family at one set of parameter values. Free parameters are given trial values. Each member's CDF is
tabulated by `probe`, and `faults` looks for errors in the table.

The log of a tail must be at most 0, and the CDF must never fall. The CDF must be 0 and 1 at the ends of `support`, to
1e-6, with no jump of over 0.004. A support that moves with an estimated parameter must have a jump in the density
there. A density that is given alone must integrate to 1, and the other functions must agree with the first, to 1e-5;
`moments` must agree to 0.3%.

A family need be a distribution at only some values. Given values, a study's true values and a fit's estimates are each
checked too. The estimates within a study or a bootstrap, and a posterior's draws, are not.

Rounding and overflow in a correct formula are not faults. If a fit fails where the formula has lost its digits, as
`log(1 - 1 / (1 + u))` does for small u, the error says so, and a study warns with the code `lost_digits`.
"""

import contextlib
import functools
import itertools
import math
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions import faults
from jss.distributions.by_density import total_mass
from jss.distributions.domains import Domain, Fraction, Positive
from jss.distributions.faults import MOVING_SUPPORT
from jss.distributions.probe import Curve, trace_curve
from jss.distributions.rewriting import first_tail
from jss.distributions.users_code import DIFFERENTIABLE, explained
from jss.engine.programs import as_program
from jss.errors import InputError, JssError
from jss.numerics.derivatives import value_and_slope
from jss.numerics.replacing import primitives_in

Family = Any  # a `Distribution`, or a user's attempt at one

_WIDTH = 512
# Trial values for free parameters. None is 1, and each parameter steps through them in its own order, because a value
# of 1 or two equal parameters would hide many mistakes in a formula.
_POSITIVE = (1.7, 0.6, 2.3, 1.25, 0.8, 3.4, 0.45, 1.45, 5.5, 0.13, 12.0)
_REAL = (0.4, -0.3, 0.75, 1.6, -0.65, 0.15, -1.4, 2.7, -0.12, 0.55, -2.2)
_FRACTIONS = (0.35, 0.7, 0.55, 0.2, 0.85, 0.45, 0.1, 0.62, 0.93, 0.28, 0.04)
_ENOUGH_MEMBERS, _MOST_OF_AN_ARRAY = 5, 8
# Operations that JAX may be unable to differentiate, or to differentiate again.
_DOUBTFUL = ("custom_", "callback", "while", "zeta", "polygamma", "igamma", "bessel", "nextafter", "ffi")
_here = threading.local()
_passed: set[tuple[type, str]] = set()

Values = tuple[float | None, ...]


def check(family: Family, version: str) -> None:
    """Refuse a family whose formulas are not those of a continuous distribution, at the values that it is given."""
    if is_probing():
        return
    held = list(family.stored_values.values())
    known = [index for index, x in enumerate(held) if x is not None and not isinstance(x, jax.core.Tracer)]
    if len(known) < sum(x is not None for x in held) and (type(family), version) in _passed:
        return  # traced values tell nothing new
    free = tuple(x is None for x in held)
    for row in some_rows([np.asarray(held[index]) for index in known]):
        given = dict(zip(known, row))
        _require(type(family), version, tuple(given.get(index) for index in range(len(held))), free)


def check_estimates(fitted: Mapping[str, Family]) -> None:
    """Refuse a fit that ended at values where a user's family is not a distribution."""
    for distribution in fitted.values():
        try:
            distribution.check_formulas()
        except InputError as error:
            raise InputError(
                f"The estimates cannot be used. {error} If the formula is right for other values, these data do not "
                "suit it: narrow the range in `parameters`, fix a parameter or choose another family."
            ) from None


def check_once(kind: Any, version: str) -> None:
    """Check a family at trial parameter values, unless this version of it has already passed a check."""
    if not is_probing() and (kind, version) not in _passed:
        size = len(kind.parameter_domains)
        _require(kind, version, (None,) * size, (False,) * size)


def jumping_ends(family: Family, version: str) -> Any:
    """What `Distribution.jumping_ends` gives for a user's family."""
    held = family.stored_values.values()
    if is_probing() or any(isinstance(x, jax.core.Tracer) or np.ndim(x) for x in held):
        return None
    return _jumping_ends(type(family), version, tuple(None if x is None else float(x) for x in held))  # type: ignore[arg-type]


@functools.lru_cache(maxsize=1024)
def _jumping_ends(kind: Any, version: str, values: Values) -> Any:
    with probing():
        members = (Member(kind.tree_unflatten(None, row)) for row in rows_to_try(kind, values))
        try:
            valid = list(itertools.islice((member for member in members if not member.tail_fault), _ENOUGH_MEMBERS))
        except Exception:  # the main check of the family reports this error
            return None
        free = [name for name, value in zip(kind.parameter_domains, values) if value is None]
        names = tuple(next((n for n in free if _is_jump(valid, n, side)), None) for side in (0, 1))
        if not any(names):
            return None
        domains = [None if name is None else kind.parameter_domains[name] for name in names]
        fixed = valid[0].support
        return names, (domains[0].low if domains[0] else fixed[0], domains[1].high if domains[1] else fixed[1])


def _is_jump(valid: list["Member"], name: str, side: int) -> bool:
    """Whether every member's mass ends at this parameter, with a density that is finite and positive there."""
    for member in valid:
        edge, abrupt = float(member.family.params[name]), faults.abrupt_ends(member.trusted)[side]
        if member.support[side] != edge and not (abrupt is not None and abs(abrupt - edge) < 1e-4 * abs(edge)):
            return False
        near, nearer = member.density(edge + (1 - 2 * side) * np.array([1e-6, 1e-9]) * abs(edge))
        if not abs(np.log(near / nearer)) < 0.01:
            return False
    return len(valid) > 1


def some_rows(columns: list[np.ndarray]) -> list[list[float]]:
    """Select rows of array parameters to check: those where each parameter is least and greatest, and a few others."""
    if not columns:
        return [[]]
    table = np.stack(np.broadcast_arrays(*columns), -1).reshape(-1, len(columns))
    table = table[~np.isnan(table).any(1)]  # a fit that failed
    if len(table) > _MOST_OF_AN_ARRAY:
        table = table[sorted({*table.argmin(0), *table.argmax(0), *range(0, len(table), len(table) // 4)})]
    return table.tolist()


def _require(kind: Any, version: str, values: Values, free: tuple[bool, ...]) -> None:
    if fault := _verdict(kind, version, values, free):
        raise InputError(fault)
    _passed.add((kind, version))


def is_probing() -> bool:
    return getattr(_here, "checking", False)


@contextlib.contextmanager
def probing() -> Iterator[None]:
    """Evaluate eagerly, even under a JAX trace, and with checks off so that checking a family does not recurse."""
    before, _here.checking = is_probing(), True
    try:
        with jax.core.eval_context(), jax.enable_x64(True), jax.debug_nans(False), np.errstate(all="ignore"):
            yield
    finally:
        _here.checking = before


@functools.lru_cache(maxsize=1024)
def _verdict(kind: Any, version: str, values: Values, free: tuple[bool, ...]) -> str | None:
    edged = any(free) and _jumping_ends(kind, version, values)
    with probing():
        members = [Member(kind.tree_unflatten(None, row)) for row in rows_to_try(kind, values)]
        try:
            fault = _fault_among(members, is_given=None not in values, is_fitted=any(free) and not edged)
            if not fault and any(free):
                _require_derivatives(members[0], free)
        except JssError:
            raise
        except Exception as error:
            raise explained(error, f"{kind.__name__}.{members[0].hook}", DIFFERENTIABLE) from error
    return fault


def rows_to_try(kind: Any, values: Values) -> list[list[Any]]:
    def trial(domain: Domain, member: int, place: int) -> float:
        options = _FRACTIONS if isinstance(domain, Fraction) else _POSITIVE if isinstance(domain, Positive) else _REAL
        return domain.store(options[(member + place * (1 + member % 3)) % len(options)])

    slots = list(enumerate(zip(kind.parameter_domains.values(), values)))
    return [
        [np.float64(trial(domain, member, place) if value is None else value) for place, (domain, value) in slots]
        for member in range(len(_POSITIVE) if None in values else 1)
    ]


def _fault_among(members: list["Member"], is_given: bool, is_fitted: bool) -> str | None:
    """The first error found, or None. A family may be invalid at some trial values, but its functions must agree with
    each other wherever it is valid.
    """
    valid = list(itertools.islice((member for member in members if not member.tail_fault), _ENOUGH_MEMBERS))
    if not valid:
        return members[0].refusal(members[0].tail_fault)
    for member in valid:
        if fault := member.disagreement(0.5 if is_given else 0.1):
            return member.refusal(fault)
    if is_fitted and len(valid) > 1:
        for ends in zip(*(faults.abrupt_ends(member.trusted) for member in valid)):
            found = [end for end in ends if end is not None]
            if len(found) >= 0.8 * len(ends) and np.ptp(found) > 0.05 * np.abs(found).max():
                return MOVING_SUPPORT.format(members[0].family.name)
    return None


def _require_derivatives(member: "Member", free: tuple[bool, ...]) -> None:
    """Trace the derivatives that a fit will need, so that a missing one is reported here and not from deep in JAX."""
    held, kind = list(member.family.stored_values.values()), type(member.family)

    def terms(step: Array) -> Array:
        moved = kind.tree_unflatten(None, [x + step if is_free else x for x, is_free in zip(held, free)])
        return moved.logpdf_inside(jnp.ones(2)) + moved.logsf_inside(jnp.ones(2))

    names = set(primitives_in(jax.make_jaxpr(lambda x: member.family.as_written(member.hook, x))(np.ones(2))))
    if any(part in name for name in names for part in _DOUBTFUL):
        jax.eval_shape(lambda at: value_and_slope(lambda step: value_and_slope(terms, step)[1], at), np.zeros(()))


@as_program
def _evaluate(family: Family, x: Array, log_p: Array, log_q: Array) -> dict[str, Array]:
    hook = first_tail(family)
    _support(family, jnp.asarray)  # it is read under a trace too
    found = dict(zip(("tail", "slope"), value_and_slope(lambda at: family.call_hook(hook, at), x)))
    arguments = {"log_cdf": (x,), "log_density": (x,), "inverse": (log_p, log_q)}
    arguments = {"inverse": arguments["inverse"]} if family.is_by_density else arguments
    found |= {
        name: family.call_hook(name, *given) for name, given in arguments.items() if name in family.hooks - {hook}
    }
    if family.is_by_density:
        found["mass"] = total_mass(family.logpdf_inside, family.support, x)
    if "moments" in family.hooks:
        found["moments"] = jnp.resize(jnp.stack(family.call_hook("moments")), x.shape)
    return {name: jnp.broadcast_to(values, x.shape) for name, values in found.items()}


def _support(family: Family, as_number: Callable[[Any], Any]) -> tuple[Any, Any]:
    try:
        low, high = map(as_number, family.support)
    except Exception as error:
        usage = "It must be two numbers, as in support = (0, math.inf)."
        raise explained(error, f"{type(family).__name__}.support", usage) from error
    return low, high


class Member:
    """A family at single values of its parameters. All members share one small program. Use it inside `probing`."""

    def __init__(self, family: Family) -> None:
        self.family, self.hook = family, first_tail(family)

    def evaluate(self, x: np.ndarray, cdf: np.ndarray | float = 0.5) -> dict[str, np.ndarray]:
        """The family's functions at any number of points, and its inverse at these probabilities."""
        blocks = max(1, math.ceil(x.size / _WIDTH))
        columns = (np.resize(column, (blocks, _WIDTH)) for column in (x, np.log(cdf), np.log1p(-cdf)))
        parts = [_evaluate(self.family, *block) for block in zip(*columns)]
        return {name: np.concatenate([np.asarray(part[name]) for part in parts])[: x.size] for name in parts[0]}

    def tail(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found = self.evaluate(x)
        return found["tail"], found["slope"]

    @functools.cached_property
    def support(self) -> tuple[float, float]:
        return _support(self.family, float)

    @functools.cached_property
    def curve(self) -> Curve:
        return trace_curve(self.tail, self.hook == "log_survival", *self.support)

    @functools.cached_property
    def trusted(self) -> faults.Trusted:
        return faults.trusted_part(self.curve)

    @functools.cached_property
    def tail_fault(self) -> str | None:
        if not self.support[0] < self.support[1]:
            return f"its support, {self.support}, is empty. Give the lower end first."
        if self.family.is_by_density:
            return faults.mass_fault(self.evaluate(faults.middle_of(self.curve))["mass"])
        return faults.tail_fault(self.hook, self.trusted, self.support)

    def disagreement(self, share: float) -> str | None:
        bulk = faults.bulk_of(self.trusted.curve)
        if bulk.x.size < 10 or not self.family.hooks - {self.hook, "start"}:
            return None
        found = self.evaluate(bulk.x, bulk.cdf)
        others = {name: values for name, values in sorted(found.items()) if name in self.family.hooks - {"moments"}}
        fault = faults.disagreement(self.hook, bulk, others, share)
        if not fault and "moments" in found:
            fault = faults.moments_fault(self.hook, self.trusted.curve, self.density, found["moments"])
        return fault

    def density(self, x: np.ndarray) -> np.ndarray:
        log_tail, slope = self.tail(x)
        return np.exp(log_tail) * np.abs(slope)

    def refusal(self, fault: str | None) -> str:
        values = ", ".join(f"{name} = {value:.6g}" for name, value in self.family.params.items())
        return f"{type(self.family).__name__} is not a valid distribution{f' at {values}' if values else ''}: {fault}"

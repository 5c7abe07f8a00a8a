"""A system of unlike parts under one common stress, which works while at least k of them hold.

Given the stress y, the number of parts of each kind that fail is binomial, and the total is the convolution of those:

    1 - R = ∫ P(at least n - k + 1 fail | y) dG(y)

Only the counts up to the one that decides are kept, so a series or a parallel system costs little however large it is.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.distributions.base import Distribution
from jss.distributions.expectation import log_tails
from jss.distributions.regression import in_effect
from jss.distributions.values import checked_count
from jss.errors import InputError
from jss.numerics.logspace import Tails, log1mexp
from jss.numerics.precision import huge, is_traced
from jss.quantities.base import Linked, Opposing, Quantity, Roles, batches_argument, odds_from_smaller
from jss.quantities.integrals import Rule, anchored, log_expectation, median
from jss.quantities.k_out_of_n import log_binomials
from jss.roles import HIGH, LOW, check_count, check_name, limit_of

_MOST_PARTS = 500
_SCORES = tuple(2 * np.sinh(np.linspace(-3.6, 3.6, 257)))


def _log_sum(terms: Array, kept: Any = True) -> Array:
    """Over the last axis."""
    terms = jnp.where(kept, terms, -huge(terms))
    top = lax.stop_gradient(terms.max(-1))
    return jnp.maximum(top + jnp.log(jnp.exp(terms - top[..., None]).sum(-1)), -huge(terms) / _MOST_PARTS**2)


def _log_at_least(least: int, counts: Sequence[int], chances: Sequence[Tails]) -> Tails:
    """The logs of the probabilities that at least so many events happen, and that fewer do."""
    like, states = chances[0][0], np.arange(least)
    floor = -huge(like) / _MOST_PARTS**2  # which stands for -inf, and stays finite when multiplied by a count
    enough, fewer = jnp.full_like(like, floor), jnp.zeros_like(like)[..., None]
    for count, chance in zip(counts, chances):
        events, before = np.arange(count + 1), states[: fewer.shape[-1]]
        log_p, log_q = (jnp.where(log > floor, log, floor)[..., None] for log in chance)
        own = log_binomials(count).astype(like.dtype) + events.astype(like.dtype) * log_p
        own += (count - events).astype(like.dtype) * log_q
        completing = _log_sum(own[..., None, :], events >= least - before[:, None])
        enough = _log_sum(jnp.concatenate([enough[..., None], fewer + completing], -1))
        added = states[: before.size + count, None] - before
        fewer = _log_sum(fewer[..., None, :] + own[..., np.clip(added, 0, count)], (added >= 0) & (added <= count))
    return tuple(jnp.where(log > floor / 2, log, -jnp.inf) for log in (enough, _log_sum(fewer)))  # type: ignore[return-value]


def _log_failing(least: int, counts: Sequence[int], parts: Sequence[Distribution], x: Array) -> Tails:
    """That at least so many parts are no stronger than x, and that fewer are. It counts whichever side is shorter."""
    chances, holding = [(part.logcdf(x), part.logsf(x)) for part in parts], sum(counts) - least + 1
    if least <= holding:
        return _log_at_least(least, counts, chances)
    return _log_at_least(holding, counts, [(log_q, log_p) for log_p, log_q in chances])[::-1]


class System(Quantity):
    """The probability that at least k of some unlike, independent parts bear one common `stress`.

    Parameters
    ----------
    k
        How many parts must hold. 1 is a parallel system, and the number of parts a series one. The load is not shared
        out again when one fails.
    parts
        The name of each kind's variable, with how many there are of it. A list of names counts one for each mention.
        There may be 500 in all.
    batches
        For data in batches, "mixed" says that each part of a kind comes from a batch of its own.

    Raises
    ------
    InputError
        Unless `k` and the counts are whole numbers from 1, and `k` is at most their total.

    Examples
    --------
    >>> import jss
    >>> joint = jss.System(k=4, parts={"bolt": 2, "rivet": 3})
    >>> parts = {"bolt": jss.Weibull(12, 60), "rivet": jss.Normal(50, 4)}
    >>> print(f"{joint.complement(stress=jss.Normal(30, 4), **parts):.2e}")
    3.25e-05
    """

    name = "system"
    _static = ("k", "parts", "batches")
    _optional = ("batches",)

    def __init__(self, k: int, parts: Mapping[str, int] | Iterable[str], *, batches: str = "one") -> None:
        if isinstance(parts, str) or not isinstance(parts, Iterable) or not (given := list(parts)):
            raise InputError('system needs its parts by name, as in parts={"bolt": 2, "rivet": 3}.')
        if not isinstance(parts, Mapping):
            is_pairs = all(isinstance(each, tuple) and len(each) == 2 for each in given)
            parts = dict(given) if is_pairs else {str(name): given.count(name) for name in given}  # type: ignore[arg-type]
        for name in parts:
            check_name(name, [*parts, "stress"])
            if name in ("stress", "copula", *self._static):
                raise InputError(f"A system's part cannot be called {name!r}. Give it another name.")
        check_count([*parts, "stress"])
        if is_traced(k, *parts.values()) or any(map(np.ndim, (k, *parts.values()))):
            raise InputError("system: k and each count must be one plain whole number.")
        counts = {name: int(checked_count(count, f"system: the count of {name}")) for name, count in parts.items()}
        k, n = int(checked_count(k, "system: k")), sum(counts.values())
        if not k <= n <= _MOST_PARTS:
            raise InputError(f"system needs k <= the number of parts <= {_MOST_PARTS}, but k is {k} and there are {n}.")
        self.keep_arguments(k=k, parts=tuple(counts.items()), **batches_argument(batches))

    @property
    def _counts(self) -> dict[str, int]:
        return dict(self._arguments["parts"])

    @property
    def _fatal(self) -> int:
        """How many parts must fail."""
        return sum(self._counts.values()) - self._arguments["k"] + 1

    @property
    def needed_roles(self) -> tuple[str, ...]:  # type: ignore[override]
        return (*self._counts, "stress")

    @property
    def spec(self) -> str:
        given = {"k": self._arguments["k"], **self._counts, "batches": self._arguments.get("batches")}
        return f"{self.name}({', '.join(f'{name}={value}' for name, value in given.items() if value)})"

    def __repr__(self) -> str:
        mixed = ", batches='mixed'" * ("batches" in self._arguments)
        return f"System(k={self._arguments['k']}, parts={self._counts}{mixed})"

    def describe(self) -> str:
        parts = ", ".join(f"{count} {name}" for name, count in self._counts.items())
        return f"P(at least {self._arguments['k']} of {parts} > stress)"

    @property
    def repeats(self) -> dict[str, tuple[float, float]]:
        needed = {name: min(count, self._fatal) for name, count in self._counts.items() if count > 1}
        return {name: (own, self._counts[name] - own + 1) for name, own in needed.items()}

    def drawn_once(self, roles: Collection[str]) -> Quantity:
        if not roles:
            return self
        raise InputError(
            f"The {' and '.join(roles)} data are in batches, and parts from one batch tend to fail together, which a "
            f'system of unlike parts does not allow for. If each is from another batch, ask for "'
            f'{self.replace(batches="mixed").spec}". For like parts from one batch, use k_out_of_n.'
        )

    def linked(self, roles: Roles, rule: Rule) -> Linked:
        stress, parts = in_effect(roles["stress"]), [in_effect(roles[name]) for name in self._counts]

        def tails(x: Array, *parts: Distribution) -> Tails:
            return _log_failing(self._fatal, [*self._counts.values()], parts, x)

        # If it mostly bears the median stress, the failure probability is at most 3/4, and is the one to integrate.
        stronger = tails(median(anchored(stress, rule)), *anchored(parts, rule))[0] < -math.log(2)
        smaller = log_expectation(lambda *at: jnp.where(stronger, *tails(*at)), stress, parts, rule)
        return odds_from_smaller(smaller, stronger, rule)

    def opposing(self, roles: Roles) -> Opposing:
        """A kind of part opposes a stress that breaks enough of the others too, and the stress opposes the system."""
        roles = {name: in_effect(roles[name]) for name in self.needed_roles}
        marks = [jnp.asarray(tail) for tail in log_tails(_SCORES)]

        def failing(least: int, names: Sequence[str], x: Array) -> Tails:
            return _log_failing(least, [self._counts[name] for name in names], [roles[name] for name in names], x)

        x = jnp.concatenate([roles[name].approximate_quantiles(*marks) for name in self._counts])
        found = {limit_of("stress", HIGH): (x, jnp.subtract(*failing(self._fatal, [*self._counts], x)))}
        loads = roles["stress"].quantile_at_logs(*marks)
        loads += 1e-12 * jnp.abs(loads) * np.array(_SCORES)  # so that a constant has distinct knots
        for name, count in self._counts.items():
            log_above = marks[1]
            if count < self._fatal:
                others = failing(self._fatal - count, [each for each in self._counts if each != name], loads)[0]
                steps = -np.diff(np.exp(log_tails(_SCORES)[1]), append=0.0)
                log_above = jnp.log(lax.cumsum(steps * jnp.exp(others), reverse=True))
            found[limit_of(name, LOW)] = loads, log1mexp(log_above) - log_above
        return found

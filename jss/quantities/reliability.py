"""The probability that strength exceeds stress, plain or given that each exceeds a threshold.

    R = ∫ S_strength(y)·f_stress(y) dy

Closed forms are used where they exist. Otherwise R or 1 - R is integrated, whichever is not close to 1. Results are log
odds, which keep the precision of both.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

import jss.quantities.paired as paired
import jss.quantities.series as series
from jss.distributions.base import Distribution
from jss.distributions.combinators import Parallel, Series, Truncated
from jss.distributions.regression import in_effect
from jss.distributions.values import checked_count, checked_number, show_number
from jss.errors import InputError
from jss.quantities.base import Linked, Quantity, Roles, batches_argument, cancellation, odds_from_smaller
from jss.quantities.integrals import Rule, anchored, log_expectation, median

_COUNTS = {"strength": "size", "stress": "loads"}


def _shortcut(name: str, distributions: Sequence[Distribution]) -> Callable[..., Any]:
    """Their family's method of this name. Unlike families have none."""
    families = {type(each) for each in distributions}
    return families.pop().trait(name) if len(families) == 1 else lambda *_: None


def common_tail_powers(*distributions: Distribution) -> tuple[str, list[Array]] | None:
    """If each distribution's CDF (or each survival function) is a power of one curve: which, and the powers' logs.

    Parameters count as equal only if they are the same traced value, as a model's shared ones are.
    """
    forms = [form for form in map(_shortcut("as_tail_power", distributions), distributions) if form]
    if not forms or any(mine is not theirs for form in forms for mine, theirs in zip(form[1], forms[0][1])):
        return None
    return forms[0][0], [form[2] for form in forms]


def _merit_as_density(distribution: Distribution) -> tuple[bool, bool]:
    """One variable enters the integral by its density, which had better not stop at a point that moves."""
    return not distribution.has_moving_end, distribution.has_costly_tails


def log_odds_of_exceeding(strength: Distribution, stress: Distribution, rule: Rule, ties: Any = None) -> Linked:
    """The log odds that strength exceeds stress. `ties` is the share of a tie that counts as doing so."""
    strength, stress = in_effect(strength), in_effect(stress)
    if strength.is_discrete or stress.is_discrete:
        return series.log_odds_of_exceeding(strength, stress, 0.0 if ties is None else ties, rule)
    if ties is not None and strength.fixed_value is not None and stress.fixed_value is not None:
        return Linked(jnp.subtract(*series.log_beside(strength.fixed_value, stress, ties)), jnp.zeros(()))
    if (load := stress.fixed_value) is not None:
        return Linked(strength.logsf(load) - strength.logcdf(load), jnp.zeros(()))
    if (capacity := strength.fixed_value) is not None:
        return Linked(stress.logcdf(capacity) - stress.logsf(capacity), jnp.zeros(()))
    if powers := common_tail_powers(strength, stress):
        tail, (mine, theirs) = powers
        return Linked(mine - theirs if tail == "cdf" else theirs - mine, jnp.zeros(()))
    if (odds := _shortcut("log_odds_over", [strength, stress])(strength, stress)) is not None:
        return Linked(odds, jnp.zeros(()))
    if _merit_as_density(strength) > _merit_as_density(stress):
        reverse = log_odds_of_exceeding(stress, strength, rule)  # which needs only the density of strength
        return reverse._replace(value=-reverse.value)

    # If the median of strength is the higher, the failure probability is at most 3/4, and is the one to integrate.
    stronger = median(anchored(strength, rule)) > median(anchored(stress, rule))

    def log_factor(x: Array, strength: Distribution) -> Array:
        return jnp.where(stronger, strength.logcdf(x), strength.logsf(x))

    return odds_from_smaller(log_expectation(log_factor, stress, [strength], rule), stronger, rule)


def log_odds_in(roles: Roles, rule: Rule, strength: Distribution | None = None) -> Linked:
    """`log_odds_of_exceeding` for a model's roles, with any copula. `strength` may be an increasing transform of the
    model's.
    """
    strength = roles["strength"] if strength is None else strength
    if "copula" in roles:
        return paired.log_odds_of_exceeding(roles, rule, strength)
    return log_odds_of_exceeding(strength, roles["stress"], rule)


class InService(Quantity):
    """A quantity of one part that is the weakest of `size` specimens, and meets the largest of `loads` stresses."""

    _optional: ClassVar[tuple[str, ...]] = ("loads", "size", "batches")
    _static = ("batches",)

    @property
    def service(self) -> dict[str, Any]:
        """The arguments that describe the part and its loads."""
        return {name: value for name, value in self._arguments.items() if name in InService._optional}

    @property
    def suits_pairs(self) -> bool:
        return not self._arguments.keys() & _COUNTS.values()

    @property
    def repeats(self) -> dict[str, tuple[float, float]]:
        counts = {role: float(self._arguments.get(name, 1)) for role, name in _COUNTS.items()}
        return {role: (1, count) for role, count in counts.items() if count != 1}

    def drawn_once(self, roles: Collection[str]) -> Quantity:
        return self.replace(**{_COUNTS[role]: None for role in roles})

    def _service(self, loads: Any, size: Any, batches: str) -> dict[str, Any]:
        given = {} if loads is None else {"loads": checked_count(loads, f"{self.name}: loads")}
        if size is not None:
            given["size"] = checked_number(size, f"{self.name}: size", lambda k: (k > 0) & (k < np.inf), "positive")
        return given | batches_argument(batches)

    def _named(self, role: str) -> str:
        count = self._arguments.get(_COUNTS[role])
        if count is None:
            return role
        return (
            f"strength at {show_number(count)} times the size"
            if role == "strength"
            else f"each of {show_number(count)} loads"
        )

    def acting(self, roles: Roles) -> dict[str, Distribution]:
        acting = dict(roles)
        for role, extreme in (("strength", Series), ("stress", Parallel)):
            if _COUNTS[role] in self._arguments and roles[role].fixed_value is None:
                acting[role] = extreme.tree_unflatten(None, (roles[role], self._arguments[_COUNTS[role]]))
        return acting


class Reliability(InService):
    """The stress-strength reliability, R = P(strength > stress). Its complement is the failure probability.

    Parameters
    ----------
    loads
        The number of independent stresses that one part must bear. The default is one.
    size
        The size of the part, in specimens. It fails at its weakest point, so its survival function is a specimen's to
        this power. It may be a fraction.
    batches
        For data in batches: "one" takes the whole part from one new batch, and all its loads from one too. "mixed"
        takes each piece and each load from a batch of its own.
    ties
        The share of a tie that counts as holding: 0 gives P(strength > stress), and 1 gives P(strength >= stress). Ties
        need a discrete variable that faces another or a constant. The default is then 0, and results say so. The
        method `empirical` counts half of a tie in other data, unless this is given.

    Raises
    ------
    InputError
        If `loads` is not a whole number from 1, `size` is not positive, `batches` is neither word, or `ties` is not
        from 0 to 1.

    Examples
    --------
    >>> import jss
    >>> parts = {"strength": jss.Normal(50, 3), "stress": jss.Normal(35, 4)}
    >>> round(float(jss.Reliability()(**parts)), 5)  # Φ(3)
    0.99865
    >>> round(float(jss.Reliability(loads=100)(**parts)), 3)
    0.923
    >>> round(float(jss.Reliability(ties=1)(strength=jss.Geometric(0.5), stress=jss.Geometric(0.5))), 4)
    0.6667
    """

    name = "reliability"
    suits_discrete = True
    _optional = (*InService._optional, "ties")

    def __init__(self, *, loads: Any = None, size: Any = None, batches: str = "one", ties: Any = None) -> None:
        given = self._service(loads, size, batches)
        if ties is not None:
            given["ties"] = checked_number(ties, "reliability: ties", lambda t: (t >= 0) & (t <= 1), "from 0 to 1")
        self.keep_arguments(**given)

    @property
    def ties(self) -> Any:
        """The share of a tie that counts as holding, or None if that was left unsaid."""
        return self._arguments.get("ties")

    def stating_ties(self, families: Mapping[str, Any]) -> Self:
        is_unsaid = self.ties is None and series.can_tie(*map(families.get, self.needed_roles))
        return self.replace(ties=0) if is_unsaid else self

    def describe(self) -> str:
        strength, stress = map(self._named, self.needed_roles)
        if self.ties is None or not np.any(self.ties):
            return f"P({strength} > {stress})"
        if np.all(self.ties == 1):
            return f"P({strength} >= {stress})"
        return f"P({strength} > {stress}) + {show_number(self.ties)} P(tie)"

    def linked(self, roles: Roles, rule: Rule) -> Linked:
        acting = self.acting(roles)
        if "copula" in roles:
            return log_odds_in(acting, rule)
        return log_odds_of_exceeding(acting["strength"], acting["stress"], rule, self.ties)


class Conditional(InService):
    """P(strength > stress), given that each exceeds its threshold. A threshold that is left out does not apply.

    Parameters
    ----------
    strength_above
        What the whole part is known to bear, as after a proof test.
    stress_above
        What every one of the loads exceeds, as peaks over a threshold do.
    loads, size, batches
        As for `Reliability`.

    Raises
    ------
    InputError
        If a threshold is not finite, or another argument is not valid.

    Examples
    --------
    A proof test at 48 cuts the failure probability from 1.3e-3.

    >>> import jss
    >>> proved = jss.Conditional(strength_above=48)
    >>> print(f"{proved.complement(strength=jss.Normal(50, 3), stress=jss.Normal(35, 4)):.1e}")
    9.9e-05
    """

    name = "conditional"
    suits_discrete = True

    def __init__(
        self,
        strength_above: Any = None,
        stress_above: Any = None,
        *,
        loads: Any = None,
        size: Any = None,
        batches: str = "one",
    ) -> None:
        def checked(name: str, threshold: Any) -> Any:
            if threshold is None or (isinstance(threshold, float) and threshold == -np.inf):
                return None
            return checked_number(threshold, f"conditional: {name}", np.isfinite, "finite")

        thresholds = {"strength_above": strength_above, "stress_above": stress_above}
        thresholds = {name: checked(name, threshold) for name, threshold in thresholds.items()}
        self.keep_arguments(**thresholds, **self._service(loads, size, batches))

    def describe(self) -> str:
        given = [f"{role} > {show_number(at)}" for role, at in self.thresholds().items() if at is not None]
        return f"P({self._named('strength')} > {self._named('stress')}{' | ' if given else ''}{', '.join(given)})"

    def thresholds(self) -> dict[str, Any]:
        return {role: self._arguments[f"{role}_above"] for role in self.needed_roles}

    def acting(self, roles: Roles) -> dict[str, Distribution]:
        # Truncating each specimen and then taking the minimum is the same as truncating the minimum.
        cut = {role: Truncated(roles[role], at) for role, at in self.thresholds().items() if at is not None}
        return super().acting({**roles, **cut})

    def drawn_once(self, roles: Collection[str]) -> Quantity:
        if "stress" in roles and self.thresholds()["stress"] is not None:
            raise InputError(
                "The batches of stress differ in how often a load exceeds stress_above, so a number of such loads from "
                "one batch has no one meaning. Give the number of all loads without stress_above, or batches=mixed."
            )
        return super().drawn_once(roles)

    def linked(self, roles: Roles, rule: Rule) -> Linked:
        if "copula" in roles:
            return paired.conditional_odds(roles, *self.thresholds().values(), rule)  # type: ignore[call-arg]
        given = self.acting(roles)
        odds = log_odds_of_exceeding(given["strength"], given["stress"], rule)
        log_given = sum(roles[role].logsf(at) for role, at in self.thresholds().items() if at is not None)
        return Linked(jnp.where(log_given > -jnp.inf, odds.value, jnp.nan), odds.error + cancellation(log_given))

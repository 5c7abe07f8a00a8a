"""A prior on all the parameters at once: a user's function of them, or Jeffreys's. It may be improper.

Jeffreys's prior is the square root of the determinant of the expected information, under each sample's own scheme.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.digests import digest_of
from jss.distributions.checking import probing
from jss.distributions.domains import Fraction, Positive
from jss.distributions.users_code import DIFFERENTIABLE, call_users, explaining
from jss.engine.programs import as_program
from jss.engine.versions import version_of
from jss.errors import InputError, unknown
from jss.inference.information import has_information, information
from jss.model.sample import Data
from jss.model.schemes.base import Scheme
from jss.model.structure import Structure
from jss.numerics.derivatives import second_order
from jss.numerics.linalg import invert_symmetric

JOINT = "joint"  # its key among priors by name
JEFFREYS = "jeffreys"
_LEAST_PIVOT = 1e-11  # below which the determinant is rounding
_TRIAL_LOGS = np.array([0.0, 0.4, -0.7, 1.5, -2.0, 3.0, -4.0, 6.0, -8.0, 12.0, -16.0, 25.0])


@jax.tree_util.register_static
@dataclass(frozen=True)
class JointPrior:
    """`function` gives the log prior, and is None for Jeffreys's. Programs are keyed on its `version`."""

    function: Callable[..., Any] | None = field(default=None, hash=False)
    version: str = ""

    @property
    def name(self) -> str:
        if self.function is None:
            return JEFFREYS
        name = getattr(self.function, "__name__", "")
        return name if name.isidentifier() else f"function {self.digest[:6]}"  # type: ignore[index]

    @property
    def digest(self) -> str | None:
        return None if self.function is None else digest_of(self.function, portable=True)

    def current(self) -> "JointPrior":
        """The same, after any change to the user's code."""
        return self if self.function is None else JointPrior(self.function, version_of(self.function))

    def log_density(self, structure: Structure, data: Data, values: Sequence[Array], unit: Array) -> Array:
        """At the parameters as users name them, up to a constant. `unit` has a scale for each that is not positive."""
        if self.function is None:
            return _log_jeffreys(structure, data, values, unit)
        return self.of_parameters(dict(zip(structure.names, values)))

    def of_parameters(self, values: Mapping[str, Array]) -> Array:
        params = _Parameters(self.name, values)
        usage = f'Write it as def log_prior(params), which reads values such as params["{next(iter(values))}"].'

        def call() -> Array:
            if (result := self.function(params)) is None or hasattr(result, "log_prob"):  # type: ignore[misc]
                raise InputError(
                    f"The prior {self.name} returned {'None' if result is None else 'a distribution'}. Return the log "
                    "of the joint density, as in Gamma(2, 1).log_prob(value)."
                )
            return jnp.asarray(result, float)

        total = call_users(self.function, f"The prior {self.name}", usage, call)
        if total.shape:
            raise InputError(
                f"The prior {self.name} must return one number, the log of the joint density, and not an array of "
                f"shape {total.shape}. Add up the parameters' log densities."
            )
        return total

    def check(self, structure: Structure) -> None:
        """Refuse a model that the prior cannot serve, or a function that can be seen not to be a log prior."""
        if self.function is not None:
            return _check_function(self, structure.slots)
        for name in (*structure.terms, *(structure.names[i] for i in (*structure.edges, *structure.thresholds))):
            raise InputError(
                f"Jeffreys's prior needs the expected information, which jss does not have for a model with {name}. "
                "Give the prior as a function of the parameters."
            )

    def check_schemes(self, structure: Structure, schemes: Mapping[str, Scheme]) -> None:
        for role, scheme in schemes.items() if self.function is None else ():
            if structure.coordinates_of(role) and not has_information(scheme, structure.families[role].is_discrete):
                kind = "from an adaptive test" if getattr(scheme, "adapts", False) else scheme.description
                raise InputError(
                    f"Jeffreys's prior needs the expected information, which jss does not have for data that are {kind}"
                    f", as those of {role} are. Give the prior as a function of the parameters."
                )


class _Parameters(dict[str, Array]):
    def __init__(self, owner: str, items: Any) -> None:
        super().__init__(items)
        self._owner = owner

    def __missing__(self, name: str) -> Array:
        raise InputError(f"The prior {self._owner} reads {name!r}, which is no parameter. Use one of {[*self]}.")


def by_name(priors: Any) -> Mapping[str, Any]:
    """What a `priors=` argument means, as a mapping. A joint prior is its one entry."""
    if priors is None or isinstance(priors, Mapping):
        return priors or {}
    if isinstance(priors, str):
        if priors.casefold() != JEFFREYS:
            raise InputError(
                f"{unknown('joint prior', priors, [JEFFREYS])} One of your own is a function, which the command and "
                "study files find by its name in the file of families."
            )
        return {JOINT: JointPrior()}
    if not callable(priors) or hasattr(priors, "log_prob"):
        raise InputError(
            'priors must map parameters to distributions, as in {"shape": Gamma(2, 0.5)}, or be "jeffreys" or a '
            "function of the dict of parameters."
        )
    return {JOINT: JointPrior(priors)}


def joint_in(priors: Mapping[str, Any]) -> JointPrior | None:
    return found.current() if isinstance(found := priors.get(JOINT), JointPrior) else None


@functools.lru_cache(maxsize=256)
def _check_function(prior: JointPrior, slots: tuple[Any, ...]) -> None:
    def trial(place: int, domain: Any) -> np.ndarray:
        logs = np.concatenate([_TRIAL_LOGS, np.roll(_TRIAL_LOGS, place + 1)])
        if isinstance(domain, Fraction):
            return domain.low + (domain.high - domain.low) / (1 + np.exp(-logs))
        return domain.low + np.exp(logs) if isinstance(domain, Positive) else np.sinh(logs)

    columns = {slot.name: trial(place, slot.domain) for place, slot in enumerate(slots)}
    with probing():
        found = np.asarray(_at_trials(prior, columns))
    if np.isnan(found).all():
        raise InputError(f"The prior {prior.name} is NaN wherever it was tried. Look for the log of a negative number.")
    if np.nanmin(found) >= 0 and np.nanmax(found) > np.nanmin(found):
        raise InputError(f"The prior {prior.name} is never negative. It seems to be the density: return its log.")


@as_program
def _at_trials(prior: JointPrior, columns: Mapping[str, Array]) -> Array:
    def at(row: Array) -> Array:
        return prior.of_parameters(dict(zip(columns, row)))

    # The derivatives are traced too, so that a function with none is reported here.
    with explaining(f"The prior {prior.name}", DIFFERENTIABLE):
        return jax.vmap(lambda row: second_order(at, row)[0])(jnp.stack([*columns.values()], 1))


def _log_jeffreys(structure: Structure, data: Data, values: Sequence[Array], unit: Array) -> Array:
    def step(index: int, domain: Any) -> Array:
        """A change of the parameter's own size, so that the information neither overflows nor vanishes."""
        if isinstance(domain, Fraction):
            return (values[index] - domain.low) * (domain.high - values[index])
        return values[index] - domain.low if isinstance(domain, Positive) else unit[index]

    steps, size = [step(index, slot.domain) for index, slot in enumerate(structure.slots)], len(values)
    total = jnp.zeros((size, size))
    for role in (role for role in data if structure.coordinates_of(role)):
        own = structure.coordinates_of(role)

        def member_at(z: Array, role: str = role, own: tuple[int, ...] = own) -> Any:
            moved = {index: values[index] + steps[index] * move for index, move in zip(own, z)}
            return structure.member(role, {i: structure.slots[i].domain.store(x) for i, x in moved.items()})

        places = np.equal.outer(np.arange(size), own).astype(float)
        total += places @ information(member_at, jnp.zeros(len(own)), data[role]) @ places.T
    inverse = invert_symmetric(total)
    log_root = jnp.where(inverse.least_pivot > _LEAST_PIVOT, inverse.log_determinant / 2, jnp.nan)
    return log_root - sum(map(jnp.log, steps))

"""A population made of several, each unit from one of them: F(x) = Σ w_m·F_m(x)."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.composite import Composite, from_smaller, log_sum
from jss.distributions.domains import Fraction, LaterWeight
from jss.distributions.values import checked_number, show_number
from jss.errors import InputError
from jss.numerics.precision import is_traced
from jss.numerics.random import open_uniform


class Mixture(Composite):
    """A population in which each unit belongs to one of several parts: F(x) = Σ w_m·F_m(x).

    Every part but the last has a parameter such as "weak.weight". A fit is the highest maximum, from many starts, at
    which no part has collapsed onto a few values. Parts of one family are named in the order of their medians, unless
    `Observed(values, mode=labels)` says which part some units are from.

    Parameters
    ----------
    *args
        None are taken, since each part needs a name.
    weights
        The parts' shares of the population, in order, if they are known. They add up to 1.
    **parts
        Each part's family, by name. Its parameters are then called like "weak.shape".

    Attributes
    ----------
    parts, weights
        Each part's distribution, and its share of the population or None, by name.

    Raises
    ------
    InputError
        If there are fewer than two parts, one is a constant or has a threshold to estimate, or the weights are wrong.

    Examples
    --------
    >>> import jss
    >>> lot = jss.Mixture(weak=jss.Normal(300, 20), strong=jss.Normal(500, 20), weights=[0.1, 0.9])
    >>> round(float(lot.mean())), round(float(lot.cdf(400)), 3)
    (480, 0.1)
    """

    ordered_at = 0.5

    def __init__(self, *args: Any, weights: Any = None, **parts: Any) -> None:
        super().__init__(*args, **parts)
        for name in (name for name, part in parts.items() if "weight" in part.parameter_domains):
            raise InputError(f"{name} has a parameter called weight, a name that the mixture needs. Rename it.")
        shares: Any = [None] * len(parts)
        if weights is not None:
            given = [weights.get(name) for name in parts] if isinstance(weights, dict) else weights
            if not np.iterable(given) or len(list(given)) != len(parts):
                raise InputError(f"weights must have a number for each of {', '.join(parts)}.")
            shares = [checked_number(w, "mixture: a weight", Fraction().contains, Fraction.description) for w in given]
            if not is_traced(shares) and not np.allclose(sum(shares), 1, 0, 1e-9):
                raise InputError("The weights of a mixture must add up to 1.")
            self.__dict__["_like"] = ()
        self.__dict__["_own"] = {f"{name}.weight": share for name, share in zip(parts, shares[:-1])}

    @property
    def parts(self) -> dict[str, Distribution]:
        """Each part's distribution."""
        return super().parts

    @property
    def weights(self) -> dict[str, Any]:
        """Each part's share of the population, or None if it is to be estimated."""
        shares = list(self._own.values())
        return dict(zip(self._parts, [*shares, None if any(w is None for w in shares) else 1 - sum(shares)]))

    @property
    def parameter_domains(self) -> Any:  # type: ignore[override]
        own = {name: LaterWeight(place) if place else Fraction() for place, name in enumerate(self._own)}
        return {**super().parameter_domains, **own}

    def check_values(self) -> None:
        super().check_values()
        if (last := list(self.weights.values())[-1]) is not None and not is_traced(last) and np.any(last <= 0):
            raise InputError(
                "The weights of a mixture leave nothing for its last part. Make them add up to less than 1."
            )

    def _shown(self) -> str:
        shares = self.weights.values()
        return "" if any(w is None for w in shares) else f", weights=[{', '.join(map(show_number, shares))}]"

    @property
    def support(self) -> Any:
        return self._end(0, min), self._end(1, max)

    def weighted(self, logs: list[Array]) -> list[Array]:
        return [jnp.log(weight) + own for weight, own in zip(self.weights.values(), logs)]

    def log_densities(self, x: Array) -> list[Array]:
        return self.weighted(self.of_parts("logpdf", x))

    def _tails(self, x: Array) -> list[Array]:
        return [log_sum(self.weighted(self.of_parts(tail, x))) for tail in ("logcdf", "logsf")]

    def logcdf_inside(self, x: Array) -> Array:
        return from_smaller(*self._tails(x))

    def logsf_inside(self, x: Array) -> Array:
        return from_smaller(*self._tails(x)[::-1])

    def draw_vector(self, key: Array, width: int) -> Array:
        uniform, drawn, below = open_uniform(jax.random.fold_in(key, 100), (width,)), jnp.zeros(width), 0.0
        for part, weight in zip(self._parts.values(), self.weights.values()):
            drawn, below = jnp.where(uniform > below, part.draw_vector(key, width), drawn), below + weight
        return drawn

    def moments_inside(self) -> tuple[Array, Array]:
        parts = [(weight, *part.moments_inside()) for weight, part in zip(self.weights.values(), self._parts.values())]
        mean: Any = sum(weight * own for weight, own, _ in parts)
        variance = sum(weight * (spread + (own - mean) ** 2) for weight, own, spread in parts)
        return mean, jnp.where(jnp.isinf(mean), jnp.inf, variance)

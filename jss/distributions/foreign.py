"""Frozen SciPy distributions and NumPyro ones, as known distributions of jss's own. Neither library is imported."""

import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions import DISCRETE, FAMILIES
from jss.distributions.base import Distribution
from jss.distributions.by_density import log_tails_from
from jss.distributions.combinators import Shifted
from jss.errors import InputError

# Maps SciPy's name to jss's family and a function that converts the shapes and scale. `loc` is handled separately.
_SCIPY: dict[str, tuple[str, Callable[..., tuple[Any, ...] | None]]] = {
    "norm": ("normal", lambda scale: (0.0, scale)),
    "gumbel_r": ("gumbel_max", lambda scale: (0.0, scale)),
    "gumbel_l": ("gumbel_min", lambda scale: (0.0, scale)),
    "genextreme": ("gev", lambda c, scale: (0.0, scale, -c)),
    "genpareto": ("gen_pareto", lambda c, scale: (scale, c)),
    "uniform": ("gen_pareto", lambda scale: (scale, -1.0)),
    "lognorm": ("lognormal", lambda s, scale: (np.log(scale), s)),
    "weibull_min": ("weibull", lambda c, scale: (c, scale)),
    "fisk": ("loglogistic", lambda c, scale: (c, scale)),
    "gamma": ("gamma", lambda a, scale: (a, scale)),
    "erlang": ("gamma", lambda a, scale: (a, scale)),
    "chi2": ("gamma", lambda df, scale: (df / 2, 2 * scale)),
    "expon": ("exponential", lambda scale: (1 / scale,)),
    "rayleigh": ("rayleigh", lambda scale: (scale,)),
    "logistic": ("gen_logistic", lambda scale: (1.0, 1 / scale)),
    "genlogistic": ("gen_logistic", lambda c, scale: (c, 1 / scale)),
    "exponweib": ("gen_exponential", lambda a, c, scale: (a, 1 / scale) if np.all(c == 1) else None),
}
_NUMPYRO: dict[str, tuple[str, Callable[[Any], tuple[Any, ...]]]] = {
    "Normal": ("normal", lambda d: (d.loc, d.scale)),
    "LogNormal": ("lognormal", lambda d: (d.loc, d.scale)),
    "Weibull": ("weibull", lambda d: (d.concentration, d.scale)),
    "Gamma": ("gamma", lambda d: (d.concentration, 1 / np.float64(d.rate))),
    "Exponential": ("exponential", lambda d: (d.rate,)),
    "Gumbel": ("gumbel_max", lambda d: (d.loc, d.scale)),
}
_FAR_TAIL = 1e-6  # beyond which a CDF has too few digits, and the density is integrated instead


def is_foreign(given: Any) -> bool:
    return any(kind.__module__.startswith(("scipy.stats", "numpyro.")) for kind in type(given).__mro__)


def as_distribution(given: Any) -> Any:
    """The equivalent of another library's distribution. Anything else is returned as it is."""
    if not is_foreign(given):
        return given
    if isinstance(getattr(given, "family", None), Distribution):  # from `to_numpyro`
        return given.family
    return _from_numpyro(given) if hasattr(given, "log_prob") else _from_scipy(given)


def _from_scipy(frozen: Any) -> Distribution:
    name = getattr(getattr(frozen, "dist", None), "name", None)
    if name in ("poisson", "geom"):
        given = {"loc": 0} | dict(zip((frozen.dist.shapes, "loc"), frozen.args)) | frozen.kwds
        counts = DISCRETE["poisson" if name == "poisson" else "geometric"](given[frozen.dist.shapes])
        by = given["loc"] + (name == "geom")  # SciPy's begins at 1
        return Shifted(counts, by) if np.any(by) else counts
    if name not in _SCIPY:
        raise InputError(
            f"A SciPy distribution must be frozen, as in stats.norm(0, 1), and be one of {', '.join(_SCIPY)}, "
            f"poisson and geom. For {name or 'another'}, write a jss.Distribution or use NumPyro's."
        )
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0} | dict(zip(names, frozen.args)) | frozen.kwds
    *shapes, loc, scale = (np.asarray(given[each], float) for each in names)
    family, convert = _SCIPY[name]
    with np.errstate(all="ignore"):
        if (values := convert(*shapes, scale)) is None:
            raise InputError("Of SciPy's exponweib, jss has only the case c = 1. Write a jss.Distribution for others.")
    if family in ("normal", "gumbel_max", "gumbel_min", "gev"):
        return FAMILIES[family](loc, *values[1:])
    return Shifted(FAMILIES[family](*values), loc) if loc.any() else FAMILIES[family](*values)


def _from_numpyro(source: Any) -> Distribution:
    name = type(source).__name__
    if source.batch_shape or source.event_shape or source.support.is_discrete:
        raise InputError(f"NumPyro's {name} must be a continuous distribution of one number to serve as a role.")
    if name in _NUMPYRO and type(source).__module__.startswith("numpyro."):
        family, values = _NUMPYRO[name]
        return FAMILIES[family](*values(source))
    try:
        with jax.enable_x64(True):
            jax.eval_shape(source.cdf, np.ones(2))
    except Exception:
        raise InputError(f"NumPyro's {name} has no CDF that jss can use. Write it as a jss.Distribution.") from None
    return _family_for(source)()


@functools.lru_cache(maxsize=64)
def _family_for(source: Any) -> type[Distribution]:
    """Wrap a NumPyro distribution as a user-defined family, so that it gets the same checks and the same cache keys."""
    support = (
        float(getattr(source.support, "lower_bound", -math.inf)),
        float(getattr(source.support, "upper_bound", math.inf)),
    )

    def tails(x: Array) -> tuple[Array, Array]:
        cdf = source.cdf(x)
        far, logs = jnp.minimum(cdf, 1 - cdf) < _FAR_TAIL, log_tails_from(source.log_prob, support, x)
        return jnp.where(far, logs[0], jnp.log(cdf)), jnp.where(far, logs[1], jnp.log1p(-cdf))

    body = {
        "__module__": "numpyro_roles",
        "parameters": (),
        "support": support,
        "source": source,
        "log_cdf": lambda self, x: tails(x)[0],
        "log_survival": lambda self, x: tails(x)[1],
        "log_density": lambda self, x: source.log_prob(x),
    }
    return type(type(source).__name__, (Distribution,), body)

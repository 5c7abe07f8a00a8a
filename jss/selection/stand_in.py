"""One distribution that stands in for the usual two-parameter families, so that all their pairs share one program.

Each is a location-scale family in x or in log x, with location `centre` and scale `spread`. The choice of standard
distribution (`law`) and of x or log x are array parameters, so changing them needs no compilation. The gamma's exact
CDF would make the program several times larger, so it is approximated, well enough only to rule the gamma out.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.distributions import Distribution, Gamma, GumbelMax, GumbelMin, LogLogistic, LogNormal, Normal, Weibull
from jss.distributions.starts import Points
from jss.engine.mapping import FEW_ROWS
from jss.numerics.derivatives import value_and_slope
from jss.numerics.logspace import log_minus_log, log_one_minus_exp_exp, softplus
from jss.numerics.sparse import staged
from jss.numerics.special import LOG_SQRT_2PI, log_ndtr, normal_score

_EXTREME, _NORMAL, _LOGISTIC, _GAMMA = range(4)
Laws = tuple[Callable[[], Array], ...]  # a function of each law, in that order
# The law, whether it is that of the logs, and -1 if it is mirrored. A gamma's shape is 1/spread².
_FORMS = {
    Weibull: (_EXTREME, 1, 1),
    LogNormal: (_NORMAL, 1, 1),
    Normal: (_NORMAL, 0, 1),
    Gamma: (_GAMMA, 1, 1),
    LogLogistic: (_LOGISTIC, 1, 1),
    GumbelMin: (_EXTREME, 0, 1),
    GumbelMax: (_EXTREME, 0, -1),
}
_MEANS, _SDS = np.array([-np.euler_gamma, 0, 0, 0]), np.array([math.pi / 6**0.5, 1, math.pi / 3**0.5, 1])
_NARROW = 0.25
_FLOOR = 700.0  # this many spreads below the centre, every law's probability is negligible


def stand_in(family: Distribution, unit: float, data_sets: int = 1) -> Distribution:
    """The family in this form if it has one, or else itself. `unit` is roughly the scatter of the data."""
    if type(family) not in _FORMS or len(family.free_parameters) < 2:
        return family
    law, logged, side = map(float, _FORMS[type(family)])
    return (_Switching if data_sets > FEW_ROWS else StandIn)(law=law, logged=logged, side=side, unit=unit)


def is_approximate(family: Distribution) -> bool:
    """Whether its stand-in only approximates it."""
    return type(family) is Gamma and len(family.free_parameters) == 2


def approximation_error(stored: np.ndarray) -> np.ndarray:
    """For each row, a safety margin: over ten times the error in the approximate gamma's normal scores."""
    return 0.3 * stored[:, 1] ** 3


def needs_floor(member: Distribution, stored: np.ndarray) -> bool:
    """Whether a stand-in, at any of these parameters, is a positive law so wide that integrals must be cut at 0."""
    return isinstance(member, StandIn) and member.stored_values["logged"] > 0 and bool((stored[:, 1] > _NARROW).any())


def with_floor(member: Distribution) -> Distribution:
    if not isinstance(member, StandIn):
        return member
    return (_FlooredSwitching if member.switches else _Floored).tree_unflatten(None, member.stored_values.values())


class StandIn(Distribution):
    """The stand-in family. Its declared support is the whole line even in logs, which keeps its programs small."""

    parameters: ClassVar = {"centre": "real", "spread": "positive"} | dict.fromkeys(
        ("law", "logged", "side", "unit"), "real"
    )
    support = (-math.inf, math.inf)
    unimodal = True
    switches = False

    def log_cdf(self, x: Array, **form: Array) -> Array:
        return _log_tail(x, form, 1.0, self.switches)

    def log_survival(self, x: Array, **form: Array) -> Array:
        return _log_tail(x, form, -1.0, self.switches)

    def log_density(self, x: Array, **form: Array) -> Array:
        return _log_density(x, form, self.switches)

    def inverse(self, log_p: Array, log_q: Array, **form: Array) -> Array:
        return _quantile(log_p, log_q, form, 3)

    def approximate_quantiles(self, log_p: Array, log_q: Array) -> Array:
        return _quantile(log_p, log_q, dict(self.stored_values), 0)

    def start(self, points: Points, **form: Any) -> dict[str, Array]:
        least = jnp.where(points.x > 0, points.x, jnp.inf).min()  # a censored value may have been scattered below 0
        x = jnp.where((form["logged"] > 0) & (points.x <= 0), least / 2, points.x)
        mean, sd = points.mean_and_sd(_on_axis(x, form))
        spread = sd / jnp.asarray(_SDS)[_law(form)]
        return {"centre": mean - form["side"] * jnp.asarray(_MEANS)[_law(form)] * spread, "spread": spread}


class _Floored(StandIn):
    """The same with a support that begins where the family's does, or else too far down to matter."""

    @property
    def support(self) -> Any:  # type: ignore[override]
        centre, spread, _, logged, _, unit = self.stored_values.values()
        if centre is None:
            return StandIn.support
        return lax.stop_gradient(jnp.where(logged > 0, 0.0, unit * (centre - _FLOOR * spread))), math.inf


class _Switching(StandIn):
    """For many data sets. It runs only its own law's branch, which is quicker but takes longer to trace."""

    switches = True


class _FlooredSwitching(_Floored):
    switches = True


def _law(form: Any) -> Array:
    return jnp.asarray(form["law"]).astype(jnp.int32)


def _on_axis(x: Array, form: Any) -> Array:
    return jnp.where(form["logged"] > 0, jnp.log(x), x / form["unit"])


def _standard(x: Array, form: Any) -> Array:
    return (_on_axis(x, form) - form["centre"]) * (form["side"] / form["spread"])


def _normal_scores(z: Array, spread: Array) -> tuple[Array, Array]:
    """The signed root deviance r of a gamma, and the corrected r*, whose Φ approximates its CDF. Both are z for a
    spread of 0.
    """
    d = jnp.minimum(spread * z, 300.0)
    near, far = jnp.abs(d) < 0.01, jnp.expm1(d) / d
    stretch = jnp.sqrt(jnp.where(near, 1 + d * (1 / 3 + d * (1 / 12 + d * (1 / 60 + d / 360))), 2 * (far - 1) / d))
    shift = jnp.where(near, 1 / 3 + d * (1 / 36 - d / 1620), jnp.log(far / stretch) / d)
    return z * stretch, z * stretch + spread * shift / stretch


def _by_law(form: Any, extreme: Array, logistic: Array, normal: Array) -> Array:
    return jnp.where(form["law"] == _EXTREME, extreme, jnp.where(form["law"] == _LOGISTIC, logistic, normal))


def _log_tails(z: Array, spread: Array, sign: Array) -> Laws:
    return (
        lambda: jnp.where(sign > 0, log_one_minus_exp_exp(z), -jnp.exp(z)),
        lambda: log_ndtr(sign * z),
        lambda: -softplus(-sign * z),
        lambda: log_ndtr(sign * _normal_scores(z, spread)[1]),
    )


def _log_densities(z: Array, spread: Array) -> Laws:
    return (
        lambda: z - jnp.exp(z),
        lambda: -(z**2) / 2 - LOG_SQRT_2PI,
        lambda: z - 2 * softplus(z),
        lambda: -(_normal_scores(z, spread)[0] ** 2) / 2 - (LOG_SQRT_2PI + spread**2 / 12),
    )


@functools.cache
def _switched(laws: Callable[..., Laws]) -> Callable[..., Array]:
    return staged(lambda law, *args: lax.switch(law, laws(*args)))


def _of_law(laws: Callable[..., Laws], x: Array, form: Any, switches: bool, *more: Array) -> Array:
    z, spread = _standard(x, form), jnp.where(form["law"] == _GAMMA, form["spread"], 0.0)
    if switches:
        return _switched(laws)(_law(form), z, spread, *more)
    extreme, _, logistic, gamma = laws(z, spread, *more)
    return _by_law(form, extreme(), logistic(), gamma())


# These are jitted so that each is traced once, however often a program calls it.


@functools.partial(jax.jit, static_argnums=3)
def _log_tail(x: Array, form: Any, sign: float, switches: bool) -> Array:
    """The lower tail for a sign of 1, and the upper for -1."""
    inside = _of_law(_log_tails, x, form, switches, sign * form["side"])
    return jnp.where((form["logged"] > 0) & (x <= 0), jnp.where(sign > 0, -jnp.inf, 0.0), inside)


@functools.partial(jax.jit, static_argnums=2)
def _log_density(x: Array, form: Any, switches: bool) -> Array:
    stretch = jnp.log(form["spread"]) + jnp.log(jnp.where(form["logged"] > 0, x, form["unit"]))
    return jnp.where((form["logged"] > 0) & (x <= 0), -jnp.inf, _of_law(_log_densities, x, form, switches) - stretch)


@functools.partial(jax.jit, static_argnums=3)
def _quantile(log_p: Array, log_q: Array, form: Any, refinements: int) -> Array:
    log_p, log_q = jnp.where(form["side"] > 0, log_p, log_q), jnp.where(form["side"] > 0, log_q, log_p)
    score, spread = normal_score(log_p, log_q), form["spread"]
    # For a gamma: Wilson and Hilferty's cube or the lower tail's power law, and then Newton's method.
    cube = 3 * jnp.log(jnp.maximum(1 + spread * (score / 3 - spread / 9), 1e-300))
    z = jnp.where(form["law"] == _GAMMA, jnp.maximum(cube, spread**2 * log_p - 1) / spread, score)
    for _ in range(refinements):
        reached, slope = value_and_slope(
            lambda at: _normal_scores(at, jnp.where(form["law"] == _GAMMA, spread, 0.0))[1], z
        )
        z -= (reached - score) / slope
    y = form["centre"] + form["side"] * spread * _by_law(form, log_minus_log(log_q, log_p), log_p - log_q, z)
    return jnp.where(form["logged"] > 0, jnp.exp(y), y * form["unit"])

"""One distribution that stands in for the usual two-parameter families, so that all their pairs share one program.

Each of them is a standard law placed by a `centre` and a `spread`, on the axis of the data or on that of their logs.
Which law and which axis are numbers, so changing them compiles nothing.
"""

import math
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.distributions import Distribution, Gamma, GumbelMax, GumbelMin, LogLogistic, LogNormal, Normal, Weibull
from jss.distributions.starts import Points
from jss.numerics.logspace import log_minus_log, log_one_minus_exp_exp, softplus
from jss.numerics.special import LOG_SQRT_2PI, log_gamma_kernel, log_incomplete_gamma, log_ndtr, normal_score

_EXTREME, _NORMAL, _LOGISTIC, _GAMMA = range(4)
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
_FLOOR = 700.0  # spreads below the centre, beyond which no law has a probability that a float can hold


def stand_in(family: Distribution, unit: float) -> Distribution:
    """The family in this form if it has one, or else itself. `unit` is roughly the scatter of the data."""
    if type(family) not in _FORMS or len(family.free_parameters) < 2:
        return family
    law, logged, side = map(float, _FORMS[type(family)])
    return StandIn(law=law, logged=logged, side=side, unit=unit)


class StandIn(Distribution):
    parameters: ClassVar = {"centre": "real", "spread": "positive"} | dict.fromkeys(
        ("law", "logged", "side", "unit"), "real"
    )

    @property
    def support(self) -> Any:
        centre, spread, _, logged, _, unit = self.stored_values.values()
        if centre is None:
            return -math.inf, math.inf
        return lax.stop_gradient(jnp.where(logged > 0, 0.0, unit * (centre - _FLOOR * spread))), math.inf

    def log_cdf(self, x: Array, **form: Array) -> Array:
        return _log_tails(x, form)[0]

    def log_survival(self, x: Array, **form: Array) -> Array:
        return _log_tails(x, form)[1]

    def log_density(self, x: Array, **form: Array) -> Array:
        return _log_density(x, form)

    def inverse(self, log_p: Array, log_q: Array, **form: Array) -> Array:
        return _quantile(log_p, log_q, form, "quantile_at_logs")

    def rough_quantiles(self, log_p: Array, log_q: Array) -> Array:
        return _quantile(log_p, log_q, dict(self.stored_values), "rough_quantiles")

    def start(self, points: Points, **form: Any) -> dict[str, Array]:
        least = jnp.where(points.x > 0, points.x, jnp.inf).min()  # a censored value may have been scattered below 0
        x = jnp.where((form["logged"] > 0) & (points.x <= 0), least / 2, points.x)
        mean, sd = points.mean_and_sd(_on_axis(x, form))
        spread = sd / jnp.asarray(_SDS)[_law(form)]
        return {"centre": mean - form["side"] * jnp.asarray(_MEANS)[_law(form)] * spread, "spread": spread}


def _law(form: Any) -> Array:
    return jnp.asarray(form["law"]).astype(jnp.int32)


def _on_axis(x: Array, form: Any) -> Array:
    return jnp.where(form["logged"] > 0, jnp.log(x), x / form["unit"])


def _standard(x: Array, form: Any) -> Array:
    return (_on_axis(x, form) - form["centre"]) * (form["side"] / form["spread"])


def _for_gamma(z: Array, spread: Array) -> tuple[Array, Array]:
    """The shape, and the log of x/scale."""
    return spread**-2, spread * z - 2 * jnp.log(spread)


# These are jitted so that each is traced once, however often a program calls it.


@jax.jit
def _log_tails(x: Array, form: Any) -> tuple[Array, Array]:
    laws = [
        lambda z, _: (log_one_minus_exp_exp(z), -jnp.exp(z)),
        lambda z, _: tuple(log_ndtr(jnp.stack([z, -z]))),
        lambda z, _: tuple(-softplus(jnp.stack([-z, z]))),
        lambda z, spread: log_incomplete_gamma(*_for_gamma(z, spread)),
    ]
    below, above = lax.switch(_law(form), laws, _standard(x, form), form["spread"])
    return jnp.where(form["side"] > 0, below, above), jnp.where(form["side"] > 0, above, below)


@jax.jit
def _log_density(x: Array, form: Any) -> Array:
    laws = [
        lambda z, _: z - jnp.exp(z),
        lambda z, _: -z * z / 2 - LOG_SQRT_2PI,
        lambda z, _: z - 2 * softplus(z),
        lambda z, spread: log_gamma_kernel(*_for_gamma(z, spread)) + jnp.log(spread),
    ]
    stretch = jnp.log(form["spread"]) + jnp.log(jnp.where(form["logged"] > 0, x, form["unit"]))
    return lax.switch(_law(form), laws, _standard(x, form), form["spread"]) - stretch


def _quantile(log_p: Array, log_q: Array, form: Any, how: str) -> Array:
    def of_gamma(log_p: Array, log_q: Array, spread: Array) -> Array:
        unit_mean = Gamma().with_stored({"shape": spread**-2, "scale": spread**2})
        return jnp.log(getattr(unit_mean, how)(log_p, log_q)) / spread

    laws = [
        lambda log_p, log_q, _: log_minus_log(log_q, log_p),
        lambda log_p, log_q, _: normal_score(log_p, log_q),
        lambda log_p, log_q, _: log_p - log_q,
        of_gamma,
    ]
    tails = jnp.where(form["side"] > 0, log_p, log_q), jnp.where(form["side"] > 0, log_q, log_p)
    y = form["centre"] + form["side"] * form["spread"] * lax.switch(_law(form), laws, *tails, form["spread"])
    return jnp.where(form["logged"] > 0, jnp.exp(y), y * form["unit"])

"""Published families, written as they are printed, with no care for rounding or overflow."""

import math

import jax.numpy as jnp
from jax.numpy import arctan, exp, log, pi, sqrt
from jax.scipy import stats
from jax.scipy.special import betainc, erf, gammainc, gammaincc

import jss

LINE, UNIT = (-math.inf, math.inf), (0, 1)


def family(name, parameters, support=None, **formulas):
    """A class from functions that take no `self`."""
    body = {hook: staticmethod(formula) for hook, formula in formulas.items()}
    body["parameters"] = parameters.split() if isinstance(parameters, str) else parameters
    return type(name, (jss.Distribution,), body | ({"support": support} if support else {}))


def by_cdf(name, parameters, cdf, support=None):
    return family(name, parameters, support, log_cdf=lambda x, **values: log(cdf(x, **values)))


def by_sf(name, parameters, sf, support=None):
    return family(name, parameters, support, log_survival=lambda x, **values: log(sf(x, **values)))


LOCATED = {"m": "location", "s": "positive"}
PUBLISHED = {
    made.__name__: made
    for made in (
        by_sf("Lindley", "r", lambda x, r: (1 + r + r * x) / (1 + r) * exp(-r * x)),
        by_cdf("PowerLindley", "a r", lambda x, a, r: 1 - (1 + r * x**a / (1 + r)) * exp(-r * x**a)),
        by_cdf("GenLindley", "a r", lambda x, a, r: (1 - (1 + r + r * x) / (1 + r) * exp(-r * x)) ** a),
        by_cdf("InverseLindley", "r", lambda x, r: (1 + r / ((1 + r) * x)) * exp(-r / x)),
        by_sf("Akash", "r", lambda x, r: (1 + r * x * (r * x + 2) / (r**2 + 2)) * exp(-r * x)),
        by_cdf("ExpWeibull", "a k s", lambda x, a, k, s: (1 - exp(-((x / s) ** k))) ** a),
        by_cdf("BurrX", "a s", lambda x, a, s: (1 - exp(-((s * x) ** 2))) ** a),
        by_cdf("BurrXII", "c k", lambda x, c, k: 1 - (1 + x**c) ** -k),
        by_cdf("Dagum", "a b p", lambda x, a, b, p: (1 + (x / b) ** -a) ** -p),
        by_sf("Lomax", "a s", lambda x, a, s: (1 + x / s) ** -a),
        by_sf("Gompertz", "a b", lambda x, a, b: exp(-a / b * (exp(b * x) - 1))),
        by_sf("Defective", {"a": "positive", "b": "real"}, lambda x, a, b: exp(-a / b * (exp(b * x) - 1))),
        by_cdf("Chen", "b r", lambda x, b, r: 1 - exp(r * (1 - exp(x**b)))),
        by_cdf("NadarajahHaghighi", "a r", lambda x, a, r: 1 - exp(1 - (1 + r * x) ** a)),
        by_sf("MarshallOlkin", "a r", lambda x, a, r: a / (exp(r * x) - 1 + a)),
        by_cdf("HalfLogistic", "s", lambda x, s: (exp(x / s) - 1) / (exp(x / s) + 1)),
        by_cdf("FlexibleWeibull", "a b", lambda x, a, b: 1 - exp(-exp(a * x - b / x))),
        by_cdf("InverseWeibull", "a s", lambda x, a, s: exp(-((s / x) ** a))),
        by_cdf("AlphaPower", "a r", lambda x, a, r: (a ** (1 - exp(-r * x)) - 1) / (a - 1)),
        by_cdf("ExpPoisson", "a r", lambda x, a, r: (exp(a * exp(-r * x)) - exp(a)) / (1 - exp(a))),
        by_sf("ExpLog", {"p": "fraction", "r": "positive"}, lambda x, p, r: log(1 - (1 - p) * exp(-r * x)) / log(p)),
        by_cdf(
            "Transmuted",
            {"t": "real", "r": "positive"},
            lambda x, t, r: (1 + t) * (1 - exp(-r * x)) - t * (1 - exp(-r * x)) ** 2,
        ),
        by_cdf("LogCauchy", {"m": "real", "s": "positive"}, lambda x, m, s: 0.5 + arctan((log(x) - m) / s) / pi),
        by_sf("LogLomax", "a", lambda x, a: (1 + log(1 + x)) ** -a),
        by_cdf("Levy", "c", lambda x, c: 1 - erf(sqrt(c / (2 * x)))),
        by_cdf("BirnbaumSaunders", "a b", lambda x, a, b: stats.norm.cdf((sqrt(x / b) - sqrt(b / x)) / a)),
        by_cdf(
            "InverseGaussian",
            "m s",
            lambda x, m, s: (
                stats.norm.cdf(sqrt(s / x) * (x / m - 1)) + exp(2 * s / m) * stats.norm.cdf(-sqrt(s / x) * (x / m + 1))
            ),
        ),
        by_cdf("Nakagami", "m w", lambda x, m, w: gammainc(m, m * x**2 / w)),
        by_cdf("InverseGamma", "a s", lambda x, a, s: gammaincc(a, s / x)),
        by_cdf("BetaExponential", "a b r", lambda x, a, b, r: betainc(a, b, 1 - exp(-r * x))),
        by_sf("Piecewise", "a b", lambda x, a, b: exp(-jnp.where(x < 1, a * x, a + b * (x - 1)))),
        by_sf("GenPareto", {"k": "real", "s": "positive"}, lambda x, k, s: jnp.maximum(1 + k * x / s, 0) ** (-1 / k)),
        by_cdf("Beta", "a b", lambda x, a, b: betainc(a, b, x), UNIT),
        by_cdf("Kumaraswamy", "a b", lambda x, a, b: 1 - (1 - x**a) ** b, UNIT),
        by_cdf("ToppLeone", "a", lambda x, a: (x * (2 - x)) ** a, UNIT),
        by_cdf("UnitGompertz", "a b", lambda x, a, b: exp(-a * (x**-b - 1)), UNIT),
        by_cdf("Logistic", LOCATED, lambda x, m, s: exp((x - m) / s) / (1 + exp((x - m) / s)), LINE),
        by_cdf("Cauchy", LOCATED, lambda x, m, s: 0.5 + arctan((x - m) / s) / pi, LINE),
        by_cdf("Laplace", LOCATED, lambda x, m, s: 0.5 + 0.5 * jnp.sign(x - m) * (1 - exp(-abs(x - m) / s)), LINE),
        by_cdf("StudentTwo", LOCATED, lambda x, m, s: 0.5 + (x - m) / (2 * sqrt(2 * s**2 + (x - m) ** 2)), LINE),
    )
}

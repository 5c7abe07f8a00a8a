"""Every family again, without JAX: the definitions that the tests and checks hold jss to.

Each is written once and evaluated either with NumPy and SciPy (`DOUBLE`, for arrays) or with mpmath (`EXACT`, for one
number at the working precision).
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from types import SimpleNamespace

import mpmath
import numpy as np
from scipy import special


def _exact_log_gamma_tail(a, x, upper):
    """mpmath's own function does not always converge at large shapes, so sum the series or the continued fraction."""
    with mpmath.extradps(30):
        kernel = a * mpmath.log(x) - x - mpmath.loggamma(a)
        if x < a + 10:
            direct, is_upper = kernel + mpmath.log(mpmath.hyp1f1(1, a + 1, x, maxterms=10**7) / a), False
        else:
            fraction = c = x + 1 - a
            d, k = 0, 0
            while k == 0 or abs(c * d - 1) > 1000 * mpmath.eps:
                k += 1
                d = 1 / (x + 2 * k + 1 - a + k * (a - k) * d)
                c = x + 2 * k + 1 - a + k * (a - k) / c
                fraction *= c * d
            direct, is_upper = kernel - mpmath.log(fraction), True
        return direct if upper == is_upper else EXACT.complement(direct)


def _double_gamma_density(a, x):
    """a·log x - x - log Γ(a) cancels at large shapes, so there it is expanded about x = a."""
    stirling = (1 / 12 - (1 / 360 - 1 / (1260 * a * a)) / (a * a)) / a
    expanded = a * (np.log(x / a) - (x / a - 1)) + np.log(a / (2 * np.pi)) / 2 - stirling
    return np.where(a > 100, expanded, a * np.log(x) - x - special.gammaln(a)) - np.log(x)


def _double_log_gamma_tail(a, x, upper):
    # At huge shapes SciPy's series stops early in the lower tail. Temme's expansion holds there.
    mu = np.asarray(x / a - 1)
    eta = -np.sqrt(2 * (mu - np.log1p(mu)))
    terms = 1 / mu - 1 / eta + (eta**-3 - mu**-3 - mu**-2 - 1 / (12 * mu)) / a
    temme = special.ndtr(eta * np.sqrt(a)) - np.exp(-a * eta**2 / 2) * terms / np.sqrt(2 * np.pi * a)
    far = (a > 2e4) & (mu * np.sqrt(a) < -4) & (mu > -0.5)
    lower_tail, upper_tail = (
        np.where(far, temme, special.gammainc(a, x)),
        np.where(far, 1 - temme, special.gammaincc(a, x)),
    )
    wanted, other = (upper_tail, lower_tail) if upper else (lower_tail, upper_tail)
    return np.where(wanted < 0.5, np.log(wanted), np.log1p(-other))


DOUBLE = SimpleNamespace(
    number=np.float64,
    exp=np.exp,
    log=np.log,
    expm1=np.expm1,
    log1p=np.log1p,
    pi=np.pi,
    softplus=lambda x: np.logaddexp(0, x),
    complement=lambda log_p: np.where(log_p > -1, np.log(-np.expm1(np.minimum(log_p, 0))), np.log1p(-np.exp(log_p))),
    log_ndtr=special.log_ndtr,
    log_gamma_tail=_double_log_gamma_tail,
    log_gamma_density=_double_gamma_density,
)
EXACT = SimpleNamespace(
    number=mpmath.mpf,
    exp=mpmath.exp,
    log=mpmath.log,
    expm1=mpmath.expm1,
    log1p=mpmath.log1p,
    pi=mpmath.pi,
    softplus=lambda x: mpmath.log1p(mpmath.exp(x)),
    complement=lambda log_p: mpmath.log(-mpmath.expm1(log_p)) if log_p > -1 else mpmath.log1p(-mpmath.exp(log_p)),
    log_ndtr=lambda z: mpmath.log(mpmath.ncdf(z)) if z < 0 else mpmath.log1p(-mpmath.ncdf(-z)),
    log_gamma_tail=_exact_log_gamma_tail,
    log_gamma_density=lambda a, x: (a - 1) * mpmath.log(x) - x - mpmath.loggamma(a),
)


@dataclass(frozen=True)
class Reference:
    """A distribution with support `ends`, moved by `shift`. The three functions hold inside the unmoved support."""

    density: Callable
    lower: Callable
    upper: Callable
    ends: tuple = (0.0, math.inf)
    shift: float = 0.0

    def logpdf(self, x):
        return self._at(self.density, x, -math.inf, -math.inf)

    def logcdf(self, x):
        return self._at(self.lower, x, -math.inf, 0.0)

    def logsf(self, x):
        return self._at(self.upper, x, 0.0, -math.inf)

    def moved(self, by):
        return replace(self, shift=self.shift + by)

    def above(self, threshold):
        """The distribution, given that it exceeds the threshold. For `DOUBLE` only."""
        if threshold is None or threshold - self.shift <= self.ends[0]:
            return self
        cut, kept = self.logcdf(threshold), self.logsf(threshold)

        def lower(x):
            from_below = self.lower(x) + DOUBLE.complement(cut - self.lower(x)) - kept
            from_below = np.where(self.lower(x) > cut, from_below, -np.inf)
            return np.where(self.lower(x) < -1, from_below, DOUBLE.complement(self.upper(x) - kept))

        ends = (threshold - self.shift, self.ends[1])
        return Reference(lambda x: self.density(x) - kept, lower, lambda x: self.upper(x) - kept, ends, self.shift)

    def at_score(self, z):
        """The quantiles at these standard normal scores, by bisection. For `DOUBLE` only."""
        (start, stop), z = self.ends, np.asarray(z, float)
        target = special.log_ndtr(-np.abs(z))
        point = np.sinh if start == -math.inf else lambda v: start + np.exp(v)
        low, high = np.full(z.shape, -700.0), np.full(z.shape, 700.0)
        unmoved = replace(self, shift=0.0)
        below = z < 0
        for _ in range(100 if start == -math.inf else 62):
            middle = (low + high) / 2
            x = point(middle)
            short = below.any() and below & (unmoved.logcdf(x) < target)
            short |= not below.all() and ~below & (unmoved.logsf(x) > target)
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.minimum(point(high), stop) + self.shift

    @functools.cached_property
    def marks(self):
        """Quantiles a quarter of a normal score apart, as far out as floats go."""
        return self.at_score(np.arange(-37.0, 37.1, 0.25))

    def _at(self, function, x, below, above):
        x, (start, stop) = x - self.shift, self.ends
        if isinstance(x, mpmath.mpf):
            return mpmath.mpf(below) if x <= start else mpmath.mpf(above) if x >= stop else function(x)
        with np.errstate(all="ignore"):
            return np.where(x <= start, below, np.where(x >= stop, above, function(np.asarray(x, float))))


LINE = (-math.inf, math.inf)


def _from_hazard(m, cumulative, log_hazard, ends=(0.0, math.inf)):
    return Reference(
        lambda x: log_hazard(x) - cumulative(x), lambda x: m.complement(-cumulative(x)), lambda x: -cumulative(x), ends
    )


def _from_cdf(m, lower, density, ends=(0.0, math.inf)):
    return Reference(density, lower, lambda x: m.complement(lower(x)), ends)


def exponential(m, rate):
    return _from_hazard(m, lambda x: rate * x, lambda x: m.log(rate))


def rayleigh(m, scale):
    return _from_hazard(m, lambda x: (x / scale) ** 2 / 2, lambda x: m.log(x / scale**2))


def weibull(m, shape, scale):
    return _from_hazard(
        m, lambda x: (x / scale) ** shape, lambda x: m.log(shape / scale) + (shape - 1) * m.log(x / scale)
    )


def exp_rayleigh(m, rate, scale):
    return _from_hazard(m, lambda x: rate * x + (x / scale) ** 2 / 2, lambda x: m.log(rate + x / scale**2))


def ext_linear_exponential(m, a, b, alpha):
    def inner(x):
        return x * (a + b * x / 2)

    return _from_hazard(
        m,
        lambda x: inner(x) - alpha * m.expm1(-inner(x)),
        lambda x: m.log(a + b * x) + m.log1p(alpha * m.exp(-inner(x))),
    )


def gen_exponential(m, shape, rate):
    return parallel(m, exponential(m, rate), shape)


def gen_logistic(m, shape, rate):
    return parallel(m, logistic(m, 0, 1 / rate), shape)


def gamma(m, shape, scale):
    return Reference(
        lambda x: m.log_gamma_density(shape, x / scale) - m.log(scale),
        lambda x: m.log_gamma_tail(shape, x / scale, False),
        lambda x: m.log_gamma_tail(shape, x / scale, True),
    )


def normal(m, mean, sd):
    return Reference(
        lambda x: -(((x - mean) / sd) ** 2) / 2 - m.log(sd) - m.log(2 * m.pi) / 2,
        lambda x: m.log_ndtr((x - mean) / sd),
        lambda x: m.log_ndtr((mean - x) / sd),
        LINE,
    )


def logistic(m, loc, scale):
    return Reference(
        lambda x: -m.softplus((loc - x) / scale) - m.softplus((x - loc) / scale) - m.log(scale),
        lambda x: -m.softplus((loc - x) / scale),
        lambda x: -m.softplus((x - loc) / scale),
        LINE,
    )


def gumbel_min(m, loc, scale):
    return _from_hazard(m, lambda x: m.exp((x - loc) / scale), lambda x: (x - loc) / scale - m.log(scale), LINE)


def gumbel_max(m, loc, scale):
    mirror = gumbel_min(m, -loc, scale)
    return Reference(lambda x: mirror.density(-x), lambda x: mirror.upper(-x), lambda x: mirror.lower(-x), LINE)


def gen_pareto(m, scale, shape):
    def cumulative(x):
        return m.log1p(shape * x / scale) / shape if shape else x / scale

    ends = (0.0, -scale / shape if shape < 0 else math.inf)
    return _from_hazard(m, cumulative, lambda x: -m.log(scale + shape * x), ends)


def gev(m, loc, scale, shape):
    """A Gumbel distribution in log(1 + shape·z)/shape."""
    if not shape:
        return gumbel_max(m, loc, scale)
    base, end = gumbel_max(m, 0, 1), loc - scale / shape

    def reduced(x):
        return m.log1p(shape * (x - loc) / scale) / shape

    return Reference(
        lambda x: base.density(reduced(x)) - m.log(scale + shape * (x - loc)),
        lambda x: base.lower(reduced(x)),
        lambda x: base.upper(reduced(x)),
        (end, math.inf) if shape > 0 else (-math.inf, end),
    )


def _exponentiated(m, base):
    return Reference(
        lambda x: base.density(m.log(x)) - m.log(x), lambda x: base.lower(m.log(x)), lambda x: base.upper(m.log(x))
    )


def lognormal(m, meanlog, sdlog):
    return _exponentiated(m, normal(m, meanlog, sdlog))


def loglogistic(m, shape, scale):
    return _exponentiated(m, logistic(m, m.log(scale), 1 / shape))


def frechet(m, shape, scale):
    return _exponentiated(m, gumbel_max(m, m.log(scale), 1 / shape))


def power_lindley(m, power, rate):
    """A mixture, in x^power, of an exponential and a gamma of shape 2."""

    def exponent(x):
        return m.exp(m.log(rate) + power * m.log(x))

    def density(x):
        t = exponent(x)
        return m.log(power / x) + m.log(t) + m.log(rate + t) - m.log1p(rate) - t

    def upper(x):
        return m.log1p(exponent(x) / (1 + rate)) - exponent(x)

    def lower(x):
        t = exponent(x)
        if m is EXACT and t > 1:
            return m.complement(upper(x))
        return m.log(-rate * m.expm1(-t) + m.exp(m.log_gamma_tail(2, t, False))) - m.log1p(rate)

    return Reference(density, lower, upper)


def kumaraswamy(m, a, b):
    def upper(x):
        return b * m.complement(a * m.log(x))

    def density(x):
        return m.log(a * b) + (a - 1) * m.log(x) + (b - 1) / b * upper(x)

    return Reference(density, lambda x: m.complement(upper(x)), upper, (0.0, 1.0))


def parallel(m, base, n):
    def lower(x):
        return n * base.lower(x)

    def density(x):
        return m.log(n) + (n - 1) * base.lower(x) + base.density(x)

    return replace(_from_cdf(m, lower, density, base.ends), shift=base.shift)


def series(m, base, n):
    largest = parallel(m, replace(base, lower=base.upper, upper=base.lower), n)
    return replace(largest, lower=largest.upper, upper=largest.lower)


def shifted(m, base, by):
    return base.moved(by)


def _of_two(m, a, b, weight):
    """Competing risks if `weight` is None, and else a mixture. The parts have one support."""

    def total(*logs):
        return m.log(sum(m.exp(log) for log in logs))

    def tails(x):
        if weight is None:
            return total(a.lower(x), a.upper(x) + b.lower(x)), a.upper(x) + b.upper(x)
        return [
            total(m.log(weight) + f(x), m.log1p(-weight) + g(x)) for f, g in ((a.lower, b.lower), (a.upper, b.upper))
        ]

    def tail(x, side):
        own, other = tails(x)[:: 1 - 2 * side]
        return np.where(other < -1, m.complement(other), own)[()]

    def density(x):
        factors = (b.upper(x), a.upper(x)) if weight is None else (m.log(weight), m.log1p(-weight))
        return total(a.density(x) + factors[0], b.density(x) + factors[1])

    return Reference(density, lambda x: tail(x, 0), lambda x: tail(x, 1), a.ends)


_BUILT_IN = (exponential, rayleigh, gen_exponential, gen_logistic, exp_rayleigh, ext_linear_exponential, weibull, gamma)
_MORE = (loglogistic, normal, lognormal, gumbel_max, gumbel_min, power_lindley, frechet, logistic, kumaraswamy)
_MORE += (gev, gen_pareto)
DEFINITIONS = {define.__name__: define for define in (*_BUILT_IN, *_MORE, parallel, series, shifted)}


def reference_for(distribution, m=DOUBLE, **params):
    """The reference for a jss distribution, of which it reads only names and numbers. `params` replace its own."""
    if distribution.name in ("competing_risks", "mixture", "regression"):
        values = {name: m.number(value) for name, value in (distribution.params | params).items()}
        if distribution.name == "regression":  # of a Weibull's scale on x
            x = m.number(distribution._setting[1]["term x"])
            return weibull(m, values["shape"], m.exp(values["scale.intercept"] + values["scale.x"] * x))
        parts = distribution.parts.items()
        a, b = (reference_for(part, m, **{own: values[f"{name}.{own}"] for own in part.params}) for name, part in parts)
        return _of_two(m, a, b, values.get("a.weight"))
    define = DEFINITIONS[distribution.name]
    if define in (parallel, series, shifted):
        return define(m, reference_for(distribution._base, m, **params), m.number(distribution._setting))
    return define(m, **{name: m.number(value) for name, value in (distribution.params | params).items()})

"""Limit states with known failure probabilities.

Those named RP are from TNO's Black-box Reliability Challenge (Rózsás and Slobbe, 2019). They, the four-branch system
and the beam are stated as in the otbenchmark 0.2.1 collection by Baudin and others, which gives the `published` values.
Some of those have few digits, so `references.limit_states` computes each one again.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from scipy import integrate, optimize, special, stats

import jss


class Problem(NamedTuple):
    formula: object
    variables: dict  # a family's name, its mean and its sd
    published: float
    pivot: str = ""  # the variable that the reference integrates exactly, if not the last
    exact: float = 0.0  # where a formula gives it, and so replaces that reference

    def distributions(self):
        return {name: _ours(*each) for name, each in self.variables.items()}

    def laws(self):
        return {name: _scipy(*each) for name, each in self.variables.items()}


def _ours(family, mean, sd):
    if family == "uniform":
        return jss.Shifted(jss.GenPareto(sd * math.sqrt(12), -1), mean - sd * math.sqrt(3))
    kinds = {"normal": jss.Normal, "lognormal": jss.LogNormal, "gumbel": jss.GumbelMax, "weibull": jss.Weibull}
    return {**kinds, "gamma": jss.Gamma}[family](mean=mean, sd=sd)


def _scipy(family, mean, sd):
    ratio = 1 + (sd / mean) ** 2 if mean else None
    match family:
        case "uniform":
            return stats.uniform(mean - sd * math.sqrt(3), sd * math.sqrt(12))
        case "lognormal":
            return stats.lognorm(math.sqrt(math.log(ratio)), scale=mean / math.sqrt(ratio))
        case "gumbel":
            return stats.gumbel_r(mean - np.euler_gamma * sd * math.sqrt(6) / math.pi, sd * math.sqrt(6) / math.pi)
        case "gamma":
            return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
        case "weibull":
            shape = optimize.brentq(
                lambda k: special.gamma(1 + 2 / k) / special.gamma(1 + 1 / k) ** 2 - ratio, 0.2, 500
            )
            return stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))
    return stats.norm(mean, sd)


def _numbered(*variables):
    return {f"x{place}": each for place, each in enumerate(variables, 1)}


def _normals(*moments):
    return _numbered(*(("normal", *each) for each in moments))


def _standard(count):
    return _normals(*[(0, 1)] * count)


def _all(pattern, count, joint=" + "):
    return joint.join(pattern.format(f"x{place}") for place in range(1, count + 1))


def _rp110(x1, x2, xp=jnp):
    return xp.minimum(xp.where(x1 <= 3.5, 0.85 - 0.1 * x1, 4 - x1), xp.where(x2 <= 2, 2.3 - x2, 0.5 - 0.1 * x2))


def _rp77(x1, x2, x3, xp=jnp):
    return xp.where(x3 <= 5, x1 - x2 - x3, x3 - x2)


def _rp77_exact():
    below = integrate.quad(lambda x: stats.norm.pdf(x, 4) * _tail((10 - x) / 1.25**0.5), -5, 5, epsabs=0)[0]
    return below + integrate.quad(lambda x: stats.norm.pdf(x, 4) * _tail(x), 5, 15, epsabs=0)[0]


_tail = stats.norm.sf
_ACROSS, _ALONG = "(x1 - x2)", "(x1 + x2) / sqrt(2)"
PUBLISHED = {
    "RP8": Problem(
        "x1 + 2*x2 + 2*x3 + x4 - 5*x5 - 5*x6",
        _numbered(*[("lognormal", 120, 12)] * 4, ("lognormal", 50, 10), ("lognormal", 40, 8)),
        7.8979e-4,
        "x5",
    ),
    "RP14": Problem(
        "x1 - 32 / (pi * x2^3) * sqrt(x3^2 * x4^2 / 16 + x5^2)",
        _numbered(
            ("uniform", 75, 10 / math.sqrt(12)),
            ("normal", 39, 0.1),
            ("gumbel", 1500, 350),
            ("normal", 400, 0.1),
            ("normal", 250_000, 35_000),
        ),
        7.7285e-4,
        "x3",
    ),
    "RP22": Problem(f"2.5 - {_ALONG} + 0.1 * {_ACROSS}^2", _standard(2), 4.2073e-3),
    "RP24": Problem(f"2.5 - 0.2357 * {_ACROSS} + 0.00463 * (x1 + x2 - 20)^4", _normals((10, 3), (10, 3)), 2.86e-3),
    "RP25": Problem("max(x1^2 - 8*x2 + 16, -16*x1 + x2 + 32)", _standard(2), 4.1486e-5),
    "RP28": Problem("x1 * x2 - 146.14", _normals((78064, 11710), (0.0104, 0.00156)), 1.4533e-7),
    "RP31": Problem("2 - x2 + 256 * x1^4", _standard(2), 3.2267e-3),
    "RP33": Problem("min(-x1 - x2 - x3 + 3*sqrt(3), -x3 + 3)", _standard(3), 2.57e-3),
    "RP35": Problem("min(2 - x2 + exp(-0.1 * x1^2) + (0.2*x1)^4, 4.5 - x1*x2)", _standard(2), 3.4789e-3),
    "RP38": Problem(
        "15.59e4 - x1 * x2^3 / (2 * x3^3) * (x4^2 - 4*x5*x6*x7^2 + x4 * (x6 + 4*x5 + 2*x6*x7))"
        " / (x4 * x5 * (x4 + x6 + 2*x6*x7))",
        _normals(*((mean, mean / 10) for mean in (350, 50.8, 3.81, 173, 9.38, 33.1, 0.036))),
        8.1e-3,
        "x3",
    ),
    "RP53": Problem("sin(5*x1/2) + 2 - (x1^2 + 4) * (x2 - 1) / 20", _normals((1.5, 1), (2.5, 1)), 3.13e-2),
    "RP55": Problem(
        f"min(0.2 + 0.6 * {_ACROSS}^4 - abs{_ACROSS} / sqrt(2), 5/sqrt(2) - 2.2 - abs{_ACROSS})",
        _numbered(*[("uniform", 0, 2 / math.sqrt(12))] * 2),
        0.56001,
    ),
    "RP57": Problem("min(max(-x1^2 + x2^3 + 3, 2 - x1 - 8*x2), (x1 + 3)^2 + (x2 + 3)^2 - 4)", _standard(2), 2.84e-2),
    "RP60": Problem(
        "min(x1 - x5, max(min(x2, x3, x4) - x5/2, x4 - x5, min(x2, x3) - x5))",
        _numbered(*(("lognormal", mean, mean / 10) for mean in (2200, 2100, 2300, 2000)), ("lognormal", 1200, 480)),
        4.56e-2,
    ),
    "RP75": Problem("3 - x1 * x2", _standard(2), 9.8193e-3),
    "RP77": Problem(_rp77, _normals((10, 0.5), (0, 1), (4, 1)), 2.87e-7, exact=_rp77_exact()),
    "RP89": Problem("min(-x1^2 - x2 + 8, -x1/5 - x2 + 6)", _standard(2), 5.43e-3),
    "RP91": Problem(
        "min(0.847 + 0.96*x2 + 0.986*x3 - 0.216*x4 + 0.077*x2^2 + 0.11*x3^2 + 7/378*x4^2 - x3*x2 - 0.106*x2*x4"
        " - 0.11*x3*x4, 84000*x1 / sqrt(x3^2 + x4^2 - x3*x4 + 3*x5^2) - 1, 84000*x1 / abs(x4) - 1)",
        _normals((0.07433, 0.005), (0.1, 0.01), (13, 60), (4751, 48), (-684, 11)),
        6.97e-4,
        "x1",
    ),
    "RP107": Problem(f"5*sqrt(10) - ({_all('{}', 10)})", _standard(10), 2.92e-7, exact=_tail(5)),
    "RP110": Problem(_rp110, _standard(2), 3.19e-5, exact=1 - _tail(-4) * _tail(-5)),
    "RP111": Problem("12.5 - abs(x1 * x2)", _standard(2), 7.65e-7),
    "Four branches": Problem(
        f"min(3 + 0.1 * {_ACROSS}^2 - abs({_ALONG}), 7/sqrt(2) - abs{_ACROSS})", _standard(2), 2.2228e-3
    ),
    "Axial beam": Problem("x1 - x2 / (100*pi)", _numbered(("lognormal", 300, 30), ("normal", 75e3, 5e3)), 2.9198e-2),
}

_SDLOG = math.sqrt(math.log(1.04))
_LOGNORMALS = [("lognormal", math.sqrt(1.04), 0.2 * math.sqrt(1.04))]  # whose median is 1
# Here `published` is exact. They go down to 1e-12, and have what published problems lack.
EXACT = {
    "Plane": Problem(f"7*sqrt(12) - ({_all('{}', 12)})", _standard(12), _tail(7)),
    "Product": Problem("11 - x1 * x2 / x3", _numbered(*_LOGNORMALS * 3), _tail(math.log(11) / _SDLOG / math.sqrt(3))),
    "Sum of three, low": Problem("x1 + x2 + x3 - 2e-4", _numbered(*[("gamma", 1, 1)] * 3), stats.gamma.cdf(2e-4, 3)),
    "Sum of three, high": Problem("34 - x1 - x2 - x3", _numbered(*[("gamma", 1, 1)] * 3), stats.gamma.sf(34, 3)),
    "Sum of twelve, low": Problem(f"{_all('{}', 12)} - 2", _numbered(*[("gamma", 1, 1)] * 12), stats.gamma.cdf(2, 12)),
    "Sum of eight, high": Problem(f"30 - ({_all('{}', 8)})", _numbered(*[("gamma", 1, 1)] * 8), stats.gamma.sf(30, 8)),
    "Series of twelve": Problem(
        f"6 - max({_all('abs({})', 12, ', ')})", _standard(12), -math.expm1(12 * math.log1p(-2 * _tail(6)))
    ),
    "Series in unlike units": Problem(
        "min(1e9 * (5 - x1), 1e-6 * (5.2 + x2), 4.9 - x3)",
        _standard(3),
        -math.expm1(np.log1p(-_tail([5, 5.2, 4.9])).sum()),
    ),
    "Parallel of three": Problem("4 - min(x1, x2, x3)", _standard(3), _tail(4) ** 3),
    "Parallel of six": Problem(f"2 - min({_all('{}', 6, ', ')})", _standard(6), _tail(2) ** 6),
    "Parallel behind a plane": Problem(
        "min(5.5 + x4, 2.6 - min(x1, x2, x3))", _standard(4), 1 - _tail(-5.5) * (1 - _tail(2.6) ** 3)
    ),
    "Parallel behind a plane, in unlike units": Problem(
        "min(max(1e-3 * (1.2 + x1), 650 * (5 + x2)), 3 * (5.5 + x3))",
        _standard(3),
        1 - _tail(-5.5) * (1 - _tail(1.2) * _tail(5)),
    ),
    "Circle": Problem("7 - hypot(x1, x2)", _standard(2), stats.chi.sf(7, 2)),
    "Sphere": Problem("6 - hypot(x1, x2, x3)", _standard(3), stats.chi.sf(6, 3)),
    "Sphere in eight": Problem(f"6 - hypot({_all('{}', 8, ', ')})", _standard(8), stats.chi.sf(6, 8)),
    "Small disc": Problem("hypot(x1 - 3, x2 - 2) - 0.2", _standard(2), stats.ncx2.cdf(0.04, 2, 13)),
    "Thin band": Problem("abs(x1 + x2 - 4) - 0.02", _standard(2), _tail(3.98 / 2**0.5) - _tail(4.02 / 2**0.5)),
    "One variable": Problem("(x1 + 6) * (7 - x1)", _standard(1), _tail(6) + _tail(7)),
    "On the surface": Problem("x1 + x2 - x3", _standard(3), 0.5),
}

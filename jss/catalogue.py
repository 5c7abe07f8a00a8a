"""The built-in families as text, so that they can be listed without loading JAX. Tests hold each entry to its class."""

from typing import NamedTuple


class Entry(NamedTuple):
    python: str
    parameters: str
    formula: str  # F is the CDF, S the survival function and Φ the standard normal CDF
    values: str
    scipy: str  # the matching call in `scipy.stats`, or nothing


CATALOGUE = {
    "weibull": Entry(
        "Weibull", "shape, scale", "S = exp(-(x/scale)^shape)", "x > 0", "weibull_min(shape, scale=scale)"
    ),
    "normal": Entry("Normal", "mean, sd", "F = Φ((x - mean)/sd)", "any x", "norm(mean, sd)"),
    "lognormal": Entry(
        "LogNormal", "meanlog, sdlog", "F = Φ((log(x) - meanlog)/sdlog)", "x > 0", "lognorm(sdlog, scale=exp(meanlog))"
    ),
    "gamma": Entry("Gamma", "shape, scale", "F = gammainc(shape, x/scale)", "x > 0", "gamma(shape, scale=scale)"),
    "loglogistic": Entry(
        "LogLogistic", "shape, scale", "S = 1/(1 + (x/scale)^shape)", "x > 0", "fisk(shape, scale=scale)"
    ),
    "exponential": Entry("Exponential", "rate", "S = exp(-rate*x)", "x ≥ 0", "expon(scale=1/rate)"),
    "rayleigh": Entry("Rayleigh", "scale", "S = exp(-(x/scale)^2/2)", "x > 0", "rayleigh(scale=scale)"),
    "gumbel_max": Entry("GumbelMax", "loc, scale", "F = exp(-exp(-(x - loc)/scale))", "any x", "gumbel_r(loc, scale)"),
    "gumbel_min": Entry("GumbelMin", "loc, scale", "S = exp(-exp((x - loc)/scale))", "any x", "gumbel_l(loc, scale)"),
    "gev": Entry(
        "GEV",
        "loc, scale, shape",
        "F = exp(-(1 + shape*(x - loc)/scale)^(-1/shape))",
        "1 + shape*(x - loc)/scale > 0",
        "genextreme(-shape, loc, scale)",
    ),
    "gen_pareto": Entry(
        "GenPareto",
        "scale, shape",
        "S = (1 + shape*x/scale)^(-1/shape)",
        "x ≥ 0, with 1 + shape*x/scale > 0",
        "genpareto(shape, scale=scale)",
    ),
    "gen_exponential": Entry(
        "GenExponential", "shape, rate", "F = (1 - exp(-rate*x))^shape", "x > 0", "exponweib(shape, 1, scale=1/rate)"
    ),
    "gen_logistic": Entry(
        "GenLogistic", "shape, rate", "F = (1 + exp(-rate*x))^(-shape)", "any x", "genlogistic(shape, scale=1/rate)"
    ),
    "exp_rayleigh": Entry("ExpRayleigh", "rate, scale", "S = exp(-rate*x - (x/scale)^2/2)", "x ≥ 0", ""),
    "ext_linear_exponential": Entry(
        "ExtLinearExponential", "a, b, alpha", "S = u*exp(-alpha*(1 - u)), u = exp(-a*x - b*x^2/2)", "x ≥ 0", ""
    ),
    "poisson": Entry("Poisson", "rate", "S = gammainc(x + 1, rate)", "x = 0, 1, 2, ...", "poisson(rate)"),
    "geometric": Entry("Geometric", "p", "S = (1 - p)^(x + 1)", "x = 0, 1, 2, ...", "geom(p, loc=-1)"),
}
BUILT_FROM_THEM = {
    "constant(30)": "a fixed value, which may be written as a bare number",
    "shifted(weibull, by=300)": "a family plus a constant, or with no `by` a threshold to estimate",
    "series(weibull, n=3)": "the least of n",
    "parallel(weibull, n=3)": "the greatest of n",
    'regression(weibull, scale="log(volts)")': "parameters that depend on the conditions",
    "competing_risks(bond=weibull, wire=weibull)": "the first of several ways to fail",
    "mixture(weak=weibull, strong=weibull)": "several populations",
}

"""A model and its truth for each method that does not take the usual ones, for the checks that run every method."""

import jss

_POWERS = (
    jss.Model(strength=jss.Weibull(shape=2), stress=jss.Rayleigh()),
    {"strength.scale": 2, "stress.scale": 1},
)
_NORMALS = (
    jss.Model(strength=jss.Normal(), stress=jss.Normal(), shared=["sd"]),
    {"sd": 1, "strength.mean": 2, "stress.mean": 0},
)
_PAIRS = (
    jss.Model(strength=jss.Exponential(), stress=jss.Exponential(), copula=jss.FrankCopula()),
    {"strength.rate": 1, "stress.rate": 3, "copula.theta": 2},
)
OWN_DESIGNS = {
    "exact": _POWERS,
    "umvue": _POWERS,
    "noncentral_t": _NORMALS,
    "reiser_guttman": _NORMALS,
    "two_step": _PAIRS,
}

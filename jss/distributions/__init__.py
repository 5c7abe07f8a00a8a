"""Distribution families, one to a file, and the combinators that build on them."""

from jss.distributions.base import Distribution
from jss.distributions.combinators import Parallel, Series, Shifted
from jss.distributions.competing_risks import CompetingRisks
from jss.distributions.constant import Constant
from jss.distributions.exp_rayleigh import ExpRayleigh
from jss.distributions.exponential import Exponential
from jss.distributions.ext_linear_exponential import ExtLinearExponential
from jss.distributions.extreme_value import GEV, GenPareto
from jss.distributions.gamma import Gamma
from jss.distributions.gen_exponential import GenExponential
from jss.distributions.gen_logistic import GenLogistic
from jss.distributions.geometric import Geometric
from jss.distributions.gumbel import GumbelMax, GumbelMin
from jss.distributions.loglogistic import LogLogistic
from jss.distributions.lognormal import LogNormal
from jss.distributions.mixture import Mixture
from jss.distributions.normal import Normal
from jss.distributions.poisson import Poisson
from jss.distributions.rayleigh import Rayleigh
from jss.distributions.regression import Regression
from jss.distributions.weibull import Weibull

FAMILIES: dict[str, type[Distribution]] = {
    family.name: family
    for family in (
        Exponential,
        Rayleigh,
        GenExponential,
        GenLogistic,
        ExpRayleigh,
        ExtLinearExponential,
        Weibull,
        Gamma,
        LogLogistic,
        Normal,
        LogNormal,
        GumbelMax,
        GumbelMin,
        GEV,
        GenPareto,
    )
}
DISCRETE: dict[str, type[Distribution]] = {family.name: family for family in (Poisson, Geometric)}
# What a spec may name besides the families that can be fitted.
FIXED: dict[str, type[Distribution]] = {Constant.name: Constant}
COMBINATORS: dict[str, type[Distribution]] = {
    kind.name: kind for kind in (Parallel, Series, Shifted, Regression, CompetingRisks, Mixture)
}

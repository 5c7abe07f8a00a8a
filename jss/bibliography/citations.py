"""Which works are the source of each method, family, quantity and scheme, by its name in specs and results.

Where the first source of a textbook model or method is not listed, a book or paper that sets it out is.
"""

from collections.abc import Iterable

from jss.bibliography.works import WORKS

_MCMC = "tierney1994 chen1999 geyer1992"
_PROGRESSIVE = "balakrishnan2014"

SOURCES = {
    "method": {
        "auto": "barndorff1986 fraser1999 venzon1988 weerahandi1993",
        "delta": "kotz2003",
        "delta_link": "meeker1998",
        "profile": "venzon1988",
        "profile_t": "venzon1988",
        "rstar": "barndorff1986 fraser1999 skovgaard1996",
        "bootstrap": "efron1993",
        "bootstrap_t": "efron1993",
        "bca": "efron1987",
        "mps": "cheng1983",
        "ls": "swain1988",
        "wls": "swain1988",
        "cvm": "parr1980 luceno2006",
        "ad": "anderson1952 luceno2006",
        "moments": "pearson1894",
        "empirical": "mann1947 delong1988 wilson1927 clopper1934",
        "bayes": _MCMC,
        "bayes_plugin": _MCMC,
        "lindley": "kizilaslan2019",
        "tierney_kadane": "tierney1986",
        "pivotal": "weerahandi1993",
        "fiducial": "weerahandi1993 hannig2016",
        "exact": "kotz2003",
        "umvue": "kotz2003 downton1973 bhattacharyya1974",
        "noncentral_t": "reiser1986",
        "reiser_guttman": "reiser1986",
        "percentile_ls": "gupta2001",
        "two_step": "joe1996",
        "nonparametric_bootstrap": "efron1993",
        "zero_failure": "meeker1998",
    },
    "family": {
        "exponential": "johnson1994",
        "rayleigh": "johnson1994",
        "gen_exponential": "gupta1999",
        "gen_logistic": "johnson1995",
        "exp_rayleigh": "bain1974",
        "ext_linear_exponential": "jsap2015",
        "weibull": "weibull1951",
        "gamma": "johnson1994",
        "loglogistic": "fisk1961",
        "normal": "johnson1994",
        "lognormal": "johnson1994",
        "gumbel_max": "gumbel1958",
        "gumbel_min": "gumbel1958",
        "gev": "coles2001 smith1985",
        "gen_pareto": "coles2001 smith1985",
        "poisson": "johnson2005",
        "geometric": "johnson2005",
        "regression": "nelson1990 meeker1998",
        "competing_risks": "meeker1998",
        "mixture": "mclachlan2000",
    },
    "quantity": {
        "reliability": "kotz2003",
        "k_out_of_n": "bhattacharyya1974",
        "limit_state": "koutsourelakis2004 hasofer1974",
        "system": "kotz2003",
        "conditional": "saber2021",
        "between": "saber_yousof",
        "mean_remaining": "kizilaslan2019",
        "remaining_cdf": "kizilaslan2019",
        "remaining_pdf": "kizilaslan2019",
    },
    "scheme": {
        "life_test": "lawless1982 balakrishnan2014",
        "type_i": "lawless1982",
        "type_ii": "lawless1982",
        "hybrid_i": _PROGRESSIVE,
        "hybrid_ii": _PROGRESSIVE,
        "progressive": _PROGRESSIVE,
        "progressive_hybrid": _PROGRESSIVE,
        "adaptive_progressive": _PROGRESSIVE,
        "progressive_first_failure": _PROGRESSIVE,
        "records": "arnold1998",
        "ranked_set": "mcintyre1952",
        "record_ranked_set": "arnold1998 mcintyre1952",
    },
    "copula": dict.fromkeys(("gaussian", "frank", "clayton", "gumbel"), "nelsen2006"),
    "prior": {"jeffreys": "jeffreys1946 efron1990"},
    "kernel": {"mixture": "cappe2008", "nuts": "hoffman2014"},
    "basis value": {
        "normal": "cmh2012",
        "lognormal": "cmh2012",
        "weibull": "cmh2012 lawless1975",
        "anova": "cmh2012",
        "nonparametric": "cmh2012 hanson1964 vangel1994",
    },
    "check": {
        "AICc": "hurvich1989",
        "Anderson-Darling": "anderson1952 scholz1987",
        "probability plots": "kaplan1958 turnbull1976",
        "one maximum": "pratt1981",
    },
    "numerics": {
        "integrals": "davis1984 takahasi1974 trefethen2014",
        "line sampling": "joe2008 matousek1998 chandrupatla1997 fritsch1980",
        "optimisation": "nocedal2006 liu1989 goodnight1979 press2007 nelder1965",
        "random numbers": "salmon2011 marsaglia",
        "special functions": "abramowitz1964 wichura1988",
    },
    "data set": {
        "carbon_fibres": "bader1982",
        "ball_bearings": "lawless1982 saber2021",
        "air_conditioning": "saber2021",
        "insulating_fluid": "nelson1990",
        "motorettes": "meeker1998",
        "capacitors": "meeker1998",
        "shock_absorbers": "oconnor1985",
    },
}


def references_for(used: Iterable[tuple[str, str]]) -> dict[str, tuple[str, ...]]:
    """The works behind each (kind, name), under a heading such as "method rstar". One with no source is left out."""
    return {
        f"{kind} {name}": tuple(WORKS[key] for key in SOURCES[kind][name].split())
        for kind, name in used
        if name in SOURCES[kind]
    }

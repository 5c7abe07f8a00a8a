"""Slips that a researcher would make. Each message names their function, and says how to fix it."""

import math

import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.special import gammaln
from numpyro import distributions as dist
from scipy import special, stats

import jss

MODEL = jss.Model(strength=jss.Exponential(), stress=jss.Exponential())
TRUTH = {"strength.rate": 1, "stress.rate": 2}


def poisson(k, rate):
    return k * jnp.log(rate) - rate - gammaln(k + 1)


FAMILIES = {
    "no self": ({"log_pmf": poisson}, r"Mine\.log_pmf failed.*log_pmf\(self, k, rate\)"),
    "another name": ({"log_pmf": lambda self, k, mu: poisson(k, mu)}, r"Mine\.log_pmf.*log_pmf\(self, k, rate\)"),
    "NumPy": ({"log_survival": lambda self, k, rate: -(k + 1) * np.log1p(rate)}, r"Mine\.log_survival.*Use jax\.numpy"),
    "SciPy": ({"log_pmf": lambda self, k, rate: -special.gammaln(k + 1)}, r"Mine\.log_pmf.*jax\.scipy\.special"),
    "a factorial": ({"log_pmf": lambda self, k, rate: -math.log(math.factorial(k))}, r"Mine\.log_pmf.*jax\.scipy"),
    "an if": ({"log_pmf": lambda self, k, rate: -k if rate > 1 else k}, r"Mine\.log_pmf.*jnp\.where"),
    "no constant": ({"log_pmf": lambda self, k, rate: poisson(k, rate) + rate}, r"Mine\.log_pmf add up.*normalising"),
    "no log": ({"log_pmf": lambda self, k, rate: jnp.exp(poisson(k, rate))}, r"Mine\.log_pmf.*return its log"),
    "from 1": (
        {"log_pmf": lambda self, k, rate: jnp.log(-jnp.expm1(-rate)) - (k - 1) * rate},
        r"Mine\.log_pmf add up.*support = \(1, math\.inf\)",
    ),
    "no sum": ({"log_pmf": lambda self, k, rate: -jnp.log(k + 1 + rate)}, r"Mine\.log_pmf have no sum.*fall to 0"),
    "off by one": ({"log_survival": lambda self, k, rate: -k * rate}, r"Mine\.log_survival.*off by one.*k \+ 1"),
    "off by one beside its pmf": (
        {
            "log_survival": lambda self, k, rate: -k * rate,
            "log_pmf": lambda s, k, rate: jnp.log(1 - jnp.exp(-rate)) - k * rate,
        },
        r"Mine\.log_survival and Mine\.log_pmf disagree.*off by one",
    ),
    "the other tail": (
        {"log_survival": lambda self, k, rate: jnp.log1p(-jnp.exp(-(k + 1) * rate))},
        r"Mine\.log_survival moves the wrong way.*P\(X > k\)",
    ),
    "a density": ({"log_density": lambda self, k, rate: poisson(k, rate)}, r"Rename Mine\.log_density to log_pmf"),
    "no function": ({"pmf_of": lambda self, k, rate: poisson(k, rate)}, r"Mine is not a complete family.*log_pmf"),
}


ENDLESS = ("no log", "no sum")  # whose sums run until they give up


@pytest.mark.parametrize(
    "slip", [pytest.param(name, marks=[pytest.mark.slow] * (name in ENDLESS)) for name in FAMILIES]
)
def test_a_slip_in_a_discrete_family(slip):
    body, words = FAMILIES[slip]
    family = type("Mine", (jss.Discrete,), {"parameters": ("rate",), "__module__": __name__, **body})
    with pytest.raises(jss.InputError, match=words):
        jss.Study(jss.Model(strength=family(), stress=jss.Poisson()), truth=TRUTH, sizes=[10])


def test_a_pmf_in_a_continuous_family():
    with pytest.raises(jss.InputError, match=r"Mine defines log_pmf.*jss\.Discrete"):
        type("Mine", (jss.Distribution,), {"parameters": ("rate",), "log_pmf": poisson})()


def named(name, function):
    function.__name__ = name
    return function


PRIORS = {
    "an unknown key": (lambda p: -jnp.log(p["rate"]), r"reads 'rate'.*'strength\.rate'"),
    "an argument for each": (lambda a, b: -jnp.log(a * b), r"def log_prior\(params\)"),
    "a position": (lambda p: -jnp.log(p[0]), r"reads 0.*'strength\.rate'"),
    "an array": (lambda p: -jnp.log(jnp.array([*p.values()])), "one number.*Add up"),
    "a density": (lambda p: 1 / (p["strength.rate"] * p["stress.rate"]), "return its log"),
    "a distribution": (lambda p: dist.Gamma(2, 1), "log_prob"),
    "SciPy": (lambda p: stats.gamma.logpdf(p["stress.rate"], 2), r"Use jax\.numpy"),
    "an if": (lambda p: 0.0 if p["stress.rate"] < 5 else -jnp.inf, r"jnp\.where"),
    "no return": (lambda p: None, "Return the log"),
    "a wrong sign": (lambda p: jnp.log(-p["stress.rate"]), "log of a negative"),
}


@pytest.mark.parametrize("slip", PRIORS)
def test_a_slip_in_a_joint_prior(slip):
    prior, words = PRIORS[slip]
    with pytest.raises(jss.InputError, match=f"The prior mine.*{words}"):
        jss.Study(MODEL, truth=TRUTH, sizes=[10], methods="bayes", priors=named("mine", prior))


LOSSES = {
    "one argument": (lambda error: error**2, r"loss\(estimate, value\)"),
    "no square": (lambda estimate, value: estimate - value, "no minimum.*missing square"),
    "a utility": (lambda estimate, value: -((estimate - value) ** 2), "no minimum.*wrong sign"),
    "a mean": (lambda estimate, value: np.mean((estimate - value) ** 2), "not their mean"),
    "an if": (lambda estimate, value: 1 if estimate > value else 2, r"jnp\.where"),
    "swapped": (lambda value, estimate: (estimate / value - 1) ** 2, "wrong way round"),
    "a root": (lambda estimate, value: (estimate - value) ** 0.5, "is NaN"),
}


@pytest.mark.parametrize("slip", LOSSES)
def test_a_slip_in_a_loss(slip):
    loss, words = LOSSES[slip]
    with pytest.raises(jss.InputError, match=f"The loss mine.*{words}"):
        jss.Study(MODEL, truth=TRUTH, sizes=[10], methods="bayes", loss=named("mine", loss))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"priors": "jeffrey"}, "jeffreys"),
        ({"priors": {"rate": "jeffreys"}}, "as `priors` itself"),
        ({"priors": dist.Gamma(2, 1)}, "must map parameters"),
        ({"loss": "balanced(2)"}, "from 0 to 1"),
        ({"loss": named("mine", lambda d, x: abs(d - x)), "methods": "lindley"}, "loss mine needs the whole posterior"),
        ({"censoring": {"strength": [jss.TypeII(2), jss.TypeII(3)]}}, r"jss\.InBlocks"),
        ({"censoring": {"strength": jss.Records([1, 2], k=2)}}, r"jss\.RecordValues"),
    ],
)
def test_a_slip_in_a_study(settings, words):
    with pytest.raises(jss.InputError, match=words):
        jss.Study(MODEL, truth=TRUTH, sizes=[10], **{"methods": "bayes", **settings})

import math

import pytest

import jss
from jss.distributions import FAMILIES
from jss.errors import InputError
from jss.io.specs import parse_distribution, parse_prior, parse_quantity


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("weibull", jss.Weibull()),
        (" Weibull( 2, scale = 1e3 ) ", jss.Weibull(shape=2, scale=1000)),
        ("GenExponential(rate=2)", jss.GenExponential(rate=2)),
        ("exp_rayleigh(1, inf)", jss.ExpRayleigh(rate=1, scale=math.inf)),
        ("lognormal(mean=400, sd=50)", jss.LogNormal(mean=400, sd=50)),
        ("shifted(parallel(exponential, n=3), -1.5)", jss.Shifted(jss.Parallel(jss.Exponential(), 3), -1.5)),
        ("series(d=rayleigh(2), n=4)", jss.Series(jss.Rayleigh(2), 4)),
        *((name, family()) for name, family in FAMILIES.items()),
    ],
)
def test_distributions_and_their_own_specs(text, expected):
    assert parse_distribution(text) == expected
    assert parse_distribution(expected.spec).spec == expected.spec


def test_quantities():
    assert parse_quantity("k_out_of_n(2, n=3)") == jss.KOutOfN(2, 3)
    assert parse_quantity("conditional(1, 0.5)") == jss.Conditional(strength_above=1, stress_above=0.5)


def test_a_prior_keeps_every_digit():
    prior = parse_prior("gamma(3, rate=0.665)")
    assert (float(prior.concentration), float(prior.rate)) == (3, 0.665)


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (parse_distribution, "weibul", "Did you mean 'weibull'"),
        (parse_distribution, "weibull(shap=2)", "Did you mean 'shape'"),
        (parse_distribution, "weibull(self=2)", "weibull"),
        (parse_distribution, "weibull(1, 2, 3)", "shape, scale"),
        (parse_distribution, "weibull(shape=nan)", "needs a number"),
        (parse_distribution, "weibull(shape=-1)", "shape must be"),
        (parse_distribution, "parallel(3, weibull)", "first argument"),
        (parse_distribution, "parallel(weibull)", "missing.*'n'"),
        (parse_quantity, "k_out_of_n(2)", "missing.*'n'"),
        (parse_quantity, "reliability(at=1)", "Unknown reliability argument"),
        (parse_prior, "jeffreys", "Unknown prior"),
    ],
)
def test_errors(parse, text, message):
    with pytest.raises(InputError, match=message):
        parse(text)

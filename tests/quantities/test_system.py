import numpy as np
import pytest
from scipy import integrate, stats

import jss
from jss.io.specs import parse_quantity

PARTS = {"bolt": jss.Weibull(12, 60), "rivet": jss.Normal(50, 4), "weld": jss.Shifted(jss.LogNormal(3, 0.3), 32)}
LAWS = {"bolt": stats.weibull_min(12, scale=60), "rivet": stats.norm(50, 4), "weld": stats.lognorm(0.3, 32, np.exp(3))}
COUNTS = {"bolt": 2, "rivet": 3, "weld": 1}


def failing(k, load):
    failures = np.ones(1)
    for name, count in COUNTS.items():
        failures = np.convolve(failures, stats.binom.pmf(range(count + 1), count, LAWS[name].cdf(load)))
    return failures[6 - k + 1 :].sum()


@pytest.mark.parametrize("k", [1, 3, 5, 6])
def test_against_scipy(k):
    system = jss.System(k, COUNTS)
    true = integrate.quad(lambda y: failing(k, y) * stats.norm.pdf(y, 25, 3), 0, 70, points=[32, 45], epsabs=0)[0]
    assert system.complement(stress=jss.Normal(25, 3), **PARTS) == pytest.approx(true, rel=1e-7)
    assert system.complement(stress=jss.Constant(40), **PARTS) == pytest.approx(failing(k, 40), rel=1e-10)


def test_like_parts_are_k_out_of_n():
    part, stress = jss.Weibull(8, 60), jss.GumbelMax(45, 5)
    true = jss.KOutOfN(30, 40)(strength=part, stress=stress)
    assert jss.System(30, {"a": 15, "b": 25})(a=part, b=part, stress=stress) == pytest.approx(float(true), rel=1e-9)


def test_a_part_of_fixed_strength():
    found = jss.System(2, ["pin", "rivet"]).complement(
        pin=jss.Constant(40), rivet=PARTS["rivet"], stress=jss.Normal(30, 3)
    )
    below = integrate.quad(lambda y: LAWS["rivet"].cdf(y) * stats.norm.pdf(y, 30, 3), 0, 40, epsabs=0)[0]
    assert found == pytest.approx(below + stats.norm.sf(40, 30, 3), rel=1e-8)


def test_its_spec_is_read_back():
    system = jss.System(k=3, parts={"bolt": 2, "rivet": 3}, batches="mixed")
    assert parse_quantity(system.spec) == system == system.replace(k=3)


@pytest.mark.parametrize(
    ("k", "parts", "message"),
    [
        (4, {"a": 3}, "k is 4 and there are 3"),
        (1, {"a": 0.5}, "whole"),
        (1, {}, "by name"),
        (1, {"stress": 2}, "called"),
    ],
)
def test_bad_systems(k, parts, message):
    with pytest.raises(jss.InputError, match=message):
        jss.System(k, parts)

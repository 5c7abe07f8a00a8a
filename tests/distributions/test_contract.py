"""What every distribution must do: built-in, combined, or a user's own. mpmath gives the right values."""

import functools
import math
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from scipy import special, stats

import jss
from examples.power_lindley import PowerLindley
from jss.distributions import COMBINATORS, FAMILIES
from jss.engine.programs import as_program
from references.distributions import EXACT, reference_for
from references.quantities import log_integral
from validation.cases.families import Frechet, Kumaraswamy, Logistic, stacked

inf = math.inf
# Each holds several members, as array parameters.
CASES = {
    "exponential": jss.Exponential([1, 3e-12, 4e11]),
    "rayleigh": jss.Rayleigh([1, 3e-12, 4e11]),
    "gen_exponential": jss.GenExponential([2, 0.3, 1, 1e50], [1, 1e-12, 7, 1e9]),
    "gen_logistic": jss.GenLogistic([2, 0.01, 1, 1e50], [1.25, 1e-12, 7, 1e9]),
    "exp_rayleigh": jss.ExpRayleigh([2, 0, 3e-12, 1e9], [0.5, 4e11, inf, 1e-3]),
    "ext_linear_exponential": jss.ExtLinearExponential(
        [1, 0, 2e9, 0.5, 1e-6], [2, 1e-20, 0, 1, 2e-6], [1, 4, 30, 0, 1e6]
    ),
    "weibull": jss.Weibull([2, 0.3, 1, 150, 1e5], [3, 1e12, 1e-12, 500, 2]),
    "gamma": jss.Gamma([2.5, 0.3, 1, 3.1, 40, 1e4], [3, 1e12, 1e-12, 1, 0.1, 0.05]),
    "loglogistic": jss.LogLogistic([5, 0.7, 1.5, 2.5, 1e5], [3, 1e12, 1e-12, 1, 2]),
    "normal": jss.Normal([0, -4e12, 500], [1, 1e12, 0.03]),
    "lognormal": jss.LogNormal([0, -27, 6], [1, 3.5, 1e-3]),
    "gumbel_max": jss.GumbelMax([0, -4e12, 500], [1, 1e12, 0.03]),
    "gumbel_min": jss.GumbelMin([0, -4e12, 500], [1, 1e12, 0.03]),
    # Their moving ends are in test_extreme_value.py.
    "gev": jss.GEV([0, -4e12, 500], [1, 1e12, 0.03], [0, 0, 0]),
    "gen_pareto": jss.GenPareto([1, 3e-12, 4e11], [0.2, 1e-9, 0]),
    "parallel": jss.Parallel(jss.Exponential([1.5, 1e-9, 2]), [60, 1, 1e6]),
    "series": jss.Series(jss.GumbelMax([0, 5e9, 2], [1, 1e9, 3]), [3, 1, 1e6]),
    "shifted": jss.Shifted(jss.Weibull([1.5, 4], [4, 1e-9]), [6, -1e-10]),
    "competing_risks": jss.CompetingRisks(a=jss.Weibull([0.7, 3], [900, 1e-9]), b=jss.Weibull([4, 10], [100, 2e-9])),
    "mixture": jss.Mixture(
        a=jss.Weibull([6, 1], [50, 1e9]), b=jss.Weibull([12, 2], [100, 4e9]), weights=[[0.2, 0.6], [0.8, 0.4]]
    ),
    "regression": stacked(
        [jss.Regression(jss.Weibull(k), scale="x", coefficients=[-13, 0.8]).placed({"x": 9 * k}) for k in (0.5, 3)]
    ),
    "log-survival only": PowerLindley([1.5, 0.5, 8], [0.7, 20, 0.05]),
    "log-CDF only": Frechet([5, 0.7, 1.5, 60], [3, 1e12, 1e-12, 500]),
    "whole line": Logistic([0, -4e12, 500], [1, 1e12, 0.03]),
    "bounded": Kumaraswamy([2, 0.5, 6], [5, 30, 4]),
}
SCORES = np.array([-18, -9, -5, -2, -0.3, 0, 0.5, 1.5, 3, 6, 9, 18])
# Beyond these, floats cannot tell a point from the end of the support.
REACH = {"shifted": (-3, 18), "bounded": (-18, 6)}
LOGS = ("logpdf", "logcdf", "logsf")
DRAWS = 1000
ORIGIN = reference_for(jss.Exponential(1))  # in an integral, it puts the edge of a panel at zero
everywhere = pytest.mark.parametrize("case", CASES)


def test_every_family_and_combinator_has_a_case():
    assert {*FAMILIES, *COMBINATORS} <= set(CASES)


def members_of(distribution):
    count = len(jax.tree.leaves(distribution)[0])
    return [jax.tree.map(lambda leaf, i=i: leaf[i], distribution) for i in range(count)]


@as_program
def everything(distribution, x, p, q):
    """Every method in one program, since tracing is what takes the time."""

    def smooth(d, x, p):
        return jnp.stack([d.logpdf(x), d.logcdf(x), d.logsf(x), d.quantile(p)])

    def with_gradient(d, x, p):
        values, pull_back = jax.vjp(lambda d: smooth(d, x, p), d)
        return values, jax.vmap(pull_back)(jnp.eye(4))[0].stored_values

    values, gradient = jax.vmap(jax.vmap(with_gradient), (None, 0, 0))(distribution, x, p)
    found = {name: getattr(distribution, name)(x) for name in ("pdf", "cdf", "sf", "hazard")}
    found |= dict(zip((*LOGS, "quantile"), jnp.moveaxis(values, -1, 0)))
    found |= {"mean": distribution.mean(), "variance": distribution.variance(), "gradient": gradient}
    return found | {"upper_quantile": distribution.upper_quantile(q), "sample": distribution.sample(7, DRAWS)}


@functools.cache
def evaluated(case):
    """The methods' values, with a row for each score, then two for points outside the support and two for its ends."""
    members = members_of(CASES[case])
    scores = np.clip(SCORES, *REACH.get(case, (-inf, inf)))
    x = np.stack([reference_for(member).at_score(scores) for member in members], 1)
    low, high = (np.broadcast_to(end, len(members)) for end in CASES[case].support)
    tails = (np.repeat(np.append(special.ndtr(z), [0, 1, 0, 1])[:, None], len(members), 1) for z in (scores, -scores))
    with jax.enable_x64(True):
        found = everything(CASES[case], np.vstack([x, low - 1, high + 1, low, high]), *tails)
    return SimpleNamespace(members=members, scores=scores, x=x, low=low, high=high, **jax.tree.map(np.asarray, found))


@functools.cache
def exact_logs(case):
    found = evaluated(case)
    with mpmath.workdps(40):
        references = [reference_for(member, EXACT) for member in found.members]
        rows = [[[getattr(r, name)(mpmath.mpf(at)) for r, at in zip(references, x)] for x in found.x] for name in LOGS]
    return dict(zip(LOGS, np.array(rows, float)))


@everywhere
@pytest.mark.slow
def test_density_and_tails_keep_their_digits_far_out(case):
    found, true, inside = evaluated(case), exact_logs(case), slice(len(SCORES))
    np.testing.assert_allclose(found.logpdf[inside], true["logpdf"], rtol=0, atol=5e-9)
    for name in ("logcdf", "logsf"):
        np.testing.assert_allclose(getattr(found, name)[inside], true[name], rtol=5e-9, err_msg=name)
    for name in ("pdf", "cdf", "sf"):
        np.testing.assert_allclose(getattr(found, name)[inside], np.exp(true[f"log{name}"]), rtol=5e-9, err_msg=name)
    np.testing.assert_allclose(found.hazard[inside], np.exp(true["logpdf"] - true["logsf"]), rtol=5e-9)


@everywhere
def test_quantiles_in_both_tails(case):
    found = evaluated(case)
    spread = np.where(np.isinf(found.low), found.x[7] - found.x[3], 0)
    for quantile, usable in ((found.quantile, found.scores < 3.5), (found.upper_quantile, found.scores > -3.5)):
        error = np.abs(quantile[: len(SCORES)] - found.x) / (np.abs(found.x) + spread)
        assert error[usable].max() < 1e-10


@everywhere
def test_outside_the_support_and_at_its_ends(case):
    found = evaluated(case)
    assert (found.pdf[-4:-2] == 0).all()
    assert (found.hazard[-4] == 0).all()
    assert (found.cdf[-4:].T == [0, 1, 0, 1]).all()
    assert (found.sf[-4:].T == [1, 0, 1, 0]).all()
    np.testing.assert_array_equal(found.quantile[-2:], [found.low, found.high])
    np.testing.assert_array_equal(found.upper_quantile[-2:], [found.high, found.low])


@everywhere
def test_mean_and_variance(case):
    found = evaluated(case)
    for member, mean, variance in zip(found.members, found.mean, found.variance):
        reference = reference_for(member)
        middle = float(reference.at_score(0))
        centred = reference.moved(-middle)

        def moment(power, side, centred=centred):
            def log_f(x, d, origin):
                distance = side * (x - origin.shift)
                return np.where(distance > 0, d.logpdf(x) + power * np.log(distance), -inf)

            return math.exp(log_integral(log_f, centred, ORIGIN))

        moments_below = member.params["shape"] if isinstance(member, jss.LogLogistic | Frechet) else inf
        above, below = (moment(1, 1), moment(1, -1)) if moments_below > 1 else (inf, 0)
        second = moment(2, 1) + moment(2, -1) - (above - below) ** 2 if moments_below > 2 else inf
        assert mean == pytest.approx(middle + above - below, rel=1e-10, abs=1e-10 * below)
        assert variance == pytest.approx(second, rel=1e-9, abs=0)


@everywhere
def test_draws_follow_the_distribution(case):
    found = evaluated(case)
    assert found.sample.shape == (DRAWS, len(found.members))
    uniform = np.stack([np.exp(reference_for(d).logcdf(x)) for d, x in zip(found.members, found.sample.T)])
    assert stats.kstest(uniform.ravel(), "uniform").pvalue > 1e-4
    assert abs(np.corrcoef(uniform)[0, 1]) < 4 / math.sqrt(DRAWS)


@everywhere
def test_reverse_mode_gradients(case):
    found = evaluated(case)
    assert all(np.isfinite(slopes[: len(SCORES)]).all() for slopes in found.gradient.values())
    for column, member in enumerate(found.members[:2]):
        for name, held in member.stored_values.items():
            for row in (1, 4, 5, 8, 10) if held else ():
                with mpmath.workdps(50):
                    x = mpmath.mpf(found.x[row, column])

                    def logs(step, x=x, name=name, member=member, held=held):
                        moved = reference_for(
                            member, EXACT, **{name: member.parameter_domains[name].value(held * (1 + step))}
                        )
                        return np.array([getattr(moved, method)(x) for method in LOGS])

                    step = mpmath.mpf("1e-15")
                    slopes, (log_density, log_cdf, log_sf) = (logs(step) - logs(-step)) / (2 * step), logs(0 * step)
                    true = np.array([*slopes, -slopes[1] * mpmath.exp(log_cdf - log_density)], float)
                mine, compared = held * found.gradient[name][row, column], 4 if found.scores[row] < 3.5 else 3
                slack = 1e-12 * np.array([1, -float(log_cdf), -float(log_sf), np.ptp(found.x[4:7, column])])
                assert (np.abs(mine - true) <= 1e-8 * np.abs(true) + slack)[:compared].all(), (member, name, row)

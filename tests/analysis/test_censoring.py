"""Censored fits against SciPy and surpyval, data with no maximum, and the schemes that sweeps draw from."""

import functools

import numpy as np
import pytest
from scipy import optimize, special, stats

import jss
from jss.sweeps.cell import Cell
from jss.sweeps.replicates import replicate_data
from validation.fits import fit_alone

N = 200
inf = np.inf
# Our family, SciPy's with the same two parameters, and their true values.
FAMILIES = {
    "weibull": (jss.Weibull(), lambda shape, scale: stats.weibull_min(shape, scale=scale), (2.5, 900)),
    "gamma": (jss.Gamma(), lambda shape, scale: stats.gamma(shape, scale=scale), (3.5, 0.02)),
    "lognormal": (jss.LogNormal(), lambda meanlog, sdlog: stats.lognorm(sdlog, scale=np.exp(meanlog)), (5, 0.05)),
    "gumbel_max": (jss.GumbelMax(), stats.gumbel_r, (400, 30)),
}
SCHEMES = ("random right", "99% right", "99% left", "heavy ties", "current status", "decades")


@functools.cache
def censored(name, scheme):
    _, frozen, truth = FAMILIES[name]
    rng = np.random.default_rng(0)
    x, other = np.sort(frozen(*truth).rvs(N, rng)), frozen(*truth).rvs(N, rng)
    if scheme == "random right":
        return jss.Censored.from_events(np.minimum(x, other), x <= other)
    if scheme == "99% right":
        return jss.Censored.from_events(np.minimum(x, x[1]), x <= x[1])
    if scheme == "99% left":
        return jss.Censored(np.where(x < x[-2], -inf, x), np.maximum(x, x[-2]))
    if scheme == "heavy ties":
        edges = np.array([-inf, *frozen(*truth).ppf([0.15, 0.7, 0.97]), inf])
        return jss.Censored(edges[np.searchsorted(edges, x) - 1], edges[np.searchsorted(edges, x)])
    if scheme == "current status":
        return jss.Censored(np.where(x < other, -inf, other), np.where(x < other, other, inf))
    widths = 10 ** rng.uniform(0, 4, (2, N)) * (np.arange(N) % 20 > 0)
    return jss.Censored(x / np.maximum(widths[0], 1), x * np.maximum(widths[1], 1))


def scipys_loglik(frozen, data):
    """SciPy's own censored likelihood, which its `fit` maximises."""
    shapes = (*frozen.args, 0, frozen.kwds["scale"]) if frozen.kwds else frozen.args
    return -frozen.dist._penalized_nnlf(shapes, stats.CensoredData.interval_censored(data.lower, data.upper))


@pytest.mark.filterwarnings("ignore:divide by zero")  # SciPy, at its trial points
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("name", FAMILIES)
def test_the_maximum_of_scipys_censored_likelihood(name, scheme):
    (family, frozen, truth), data = FAMILIES[name], censored(name, scheme)
    fit = fit_alone(family, data)
    estimate = list(fit.params.values())
    assert fit.status == "ok"
    assert fit.loglik == pytest.approx(scipys_loglik(frozen(*estimate), data), abs=1e-8)
    for start in (truth, estimate):
        best = optimize.minimize(
            lambda u: -scipys_loglik(frozen(*np.exp(u)), data), np.log(start), options={"maxiter": 8}
        )
        assert fit.loglik > -best.fun - 1e-6


@pytest.mark.parametrize("scheme", ["random right", "heavy ties", "current status"])
def test_estimates_agree_with_scipy_and_surpyval(scheme):
    import surpyval

    data = censored("weibull", scheme)
    estimate = list(fit_alone(jss.Weibull(), data).params.values())
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.interval_censored(data.lower, data.upper), 2, floc=0, scale=800
    )
    assert estimate == pytest.approx([shape, scale], rel=1e-4)
    limits = np.column_stack([data.lower, data.upper])
    flags = np.select([data.lower == data.upper, np.isinf(data.upper), np.isinf(data.lower)], [0, 1, -1], 2)
    theirs = surpyval.Weibull.fit(x=np.where(np.isinf(limits), limits[:, ::-1], limits), c=flags)
    assert estimate == pytest.approx(theirs.params[::-1], rel=1e-4)


VALUES = np.array([310.0, 355, 402, 420, 480])
NO_MAXIMUM = {
    "nothing failed": (VALUES, VALUES + inf, "no unit of strength failed"),
    "all failed unseen": (VALUES - inf, VALUES, "every value of strength is left-censored"),
    "only the largest failed": (VALUES, [inf, inf, inf, inf, 480], "the only failure of strength is its largest"),
    "stopped at the first failure": ([310] * 5, [310, inf, inf, inf, inf], "the only failure"),
    "one interval": ([300] * 5, [400] * 5, "one value fits all"),
    "intervals that touch": ([300, 300, 400, 400, 400], [400, 400, 500, 500, 500], "one value fits all"),
    "one inspection": ([-inf, -inf, 400, 400, 400], [400, 400, inf, inf, inf], "one value fits all"),
}


@pytest.mark.parametrize("case", NO_MAXIMUM)
@pytest.mark.parametrize("name", FAMILIES)
def test_no_maximum_is_said_and_no_huge_shape_is_given(name, case):
    lower, upper, cause = NO_MAXIMUM[case]
    with pytest.raises(jss.EstimationError, match=f"has no maximum.*{cause}"):
        fit_alone(FAMILIES[name][0], jss.Censored(lower, upper))


def test_with_the_shape_known_the_same_data_have_a_maximum():
    family = jss.Weibull(shape=3)
    last = fit_alone(family, jss.Censored(*NO_MAXIMUM["only the largest failed"][:2]))
    assert last.params["strength.scale"] == pytest.approx((VALUES**3).sum() ** (1 / 3), rel=1e-9)
    inspected = fit_alone(family, jss.Censored(*NO_MAXIMUM["one inspection"][:2]))
    assert inspected.params["strength.scale"] == pytest.approx(400 / (-np.log(0.6)) ** (1 / 3), rel=1e-9)
    with pytest.raises(jss.EstimationError, match="no unit of strength failed"):
        fit_alone(family, jss.Censored(VALUES, VALUES + inf))


def test_no_failure_still_tells_the_spread_when_the_location_is_known():
    fit = fit_alone(jss.GumbelMin(loc=470), jss.Censored(VALUES, VALUES + inf))
    best = optimize.minimize_scalar(lambda scale: -stats.gumbel_l.logsf(VALUES, 470, scale).sum(), (10, 30, 100))
    assert fit.params["strength.scale"] == pytest.approx(best.x, rel=1e-6)


def test_a_batch_marks_the_rows_without_a_maximum():
    events = np.array([[1, 0, 1, 0, 0], [0, 0, 0, 0, 0], [0, 0, 0, 0, 1]])
    fit = fit_alone(jss.Weibull(), jss.Censored.from_events(np.tile(VALUES, (3, 1)), events))
    assert list(fit.status) == ["ok", "no_maximum", "no_maximum"]
    assert list(np.isnan(fit.params["strength.shape"])) == [False, True, True]


def drawn(scheme, replicates=600):
    """The values and events of life tests of ten exponential units with rate 2."""
    model = jss.Model(strength=jss.Exponential(), stress=jss.Exponential(1))
    cell = Cell(model, {"strength.rate": 2.0}, {"strength": 10}, jss.Reliability(), censoring={"strength": scheme})
    rows = [replicate_data(cell, 0, 0, index)["strength"] for index in range(replicates)]
    return np.array([row.lower for row in rows]), np.array([row.lower == row.upper for row in rows])


@pytest.mark.slow
def test_type_one_censoring_stops_at_its_time():
    x, failed = drawn(jss.TypeI(0.4))
    share = -special.expm1(-0.8)
    assert (x[~failed] == 0.4).all()
    assert stats.binomtest(int(failed.sum()), failed.size, share).pvalue > 1e-3
    assert failed.sum(1).var() == pytest.approx(10 * share * (1 - share), rel=4 * np.sqrt(2 / len(x)))
    assert stats.kstest(x[failed], stats.truncexpon(0.8, scale=0.5).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("scheme", "removals"), [(jss.TypeII(4), [0, 0, 0, 6]), (jss.Progressive([3, 0, 2, 1]), [3, 0, 2, 1])]
)
@pytest.mark.slow
def test_gaps_between_failures_are_exponential_in_the_number_at_risk(scheme, removals):
    x, failed = drawn(scheme)
    times = np.sort(x[failed].reshape(len(x), 4))
    np.testing.assert_array_equal(np.sort(x[~failed].reshape(len(x), 6)), np.repeat(times, removals, 1))
    at_risk = 10 - np.cumsum([0, *np.add(removals[:-1], 1)])
    gaps = 2 * at_risk * np.diff(times, prepend=0)
    assert all(stats.kstest(column, "expon").pvalue > 1e-3 for column in gaps.T)
    assert np.abs(np.corrcoef(gaps.T) - np.eye(4)).max() < 4 / np.sqrt(len(x))

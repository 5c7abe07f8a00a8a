"""Discrete families against SciPy, mpmath and plain sums, and what refuses them."""

import json
import math

import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from click.testing import CliRunner
from jax.scipy.special import gammaln
from pytest import approx
from scipy import optimize, stats

import jss
from jss.cli.app import app

X, Y = np.array([7, 4, 6, 9, 5, 3, 8, 6, 5, 7]), np.array([2, 0, 3, 1, 4, 2, 1, 5])
MODEL, K = jss.Model(strength=jss.Poisson(), stress=jss.Poisson()), np.arange(400)


class DiscreteWeibull(jss.Discrete):
    parameters = {"q": "fraction", "shape": "positive"}  # noqa: RUF012

    def log_survival(self, k, q, shape):
        return (k + 1) ** shape * jnp.log(q)


class YuleSimon(jss.Discrete):
    parameters, support = ("rho",), (1, math.inf)

    def log_pmf(self, k, rho):
        return jnp.log(rho) + gammaln(k) + gammaln(rho + 1) - gammaln(k + rho + 1)


class Pareto(jss.Discrete):
    parameters = ("a",)

    def log_survival(self, k, a):
        return -a * jnp.log(k + 2)


class Inflated(jss.Discrete):
    """A binomial of 1,000 trials, or with a chance of 0.1 a zero."""

    parameters, support = {"p": "fraction"}, (0, 1000)

    def log_pmf(self, k, p):
        binomial = gammaln(1001.0) - gammaln(k + 1) - gammaln(1001 - k) + k * jnp.log(p) + (1000 - k) * jnp.log1p(-p)
        return jnp.logaddexp(jnp.log(0.9) + binomial, jnp.where(k == 0, jnp.log(0.1), -jnp.inf))


PEERS = {
    jss.Poisson(3): stats.poisson(3),
    jss.Poisson(1e4): stats.poisson(1e4),
    jss.Geometric(0.2): stats.geom(0.2, loc=-1),
    YuleSimon(3.5): stats.yulesimon(3.5),
}


@pytest.mark.parametrize("ours", PEERS, ids=repr)
def test_a_family_agrees_with_scipy(ours):
    theirs, p = PEERS[ours], np.array([1e-12, 0.01, 0.3, 0.5, 0.9, 1 - 1e-6, 1 - 1e-11])
    k = theirs.ppf(p)
    assert np.array_equal(ours.quantile(p), k)
    assert np.array_equal(ours.quantile(ours.cdf(k[:5])), k[:5])
    x = np.concatenate([k[:6], [-1.0]])
    for name in ("pmf", "cdf", "sf"):
        assert np.array(getattr(ours, name)(x)) == approx(getattr(theirs, name)(x), rel=1e-9, abs=0)
    assert (float(ours.pmf(k[3] + 0.5)), float(ours.cdf(k[3] + 0.5))) == approx((0, theirs.cdf(k[3])))
    assert (float(ours.mean()), float(ours.variance())) == approx(theirs.stats(), rel=1e-6)


def test_far_tails_huge_means_and_second_modes():
    assert float(jss.Poisson(3).logsf(200)) == approx(float(mpmath.log(mpmath.gammainc(201, 0, 3, regularized=True))))
    assert float(jss.Poisson(1e12).logcdf(1e12 - 7e6)) == approx(stats.poisson.logcdf(1e12 - 7e6, 1e12), rel=1e-9)
    assert float(YuleSimon(0.5).sf(1e4)) == approx(float(1e4 * mpmath.beta(1e4, 1.5)), rel=1e-8)
    assert float(YuleSimon(1.5).variance()) == math.inf
    k = np.array([5.0, 900, 999])
    assert np.array(Inflated(0.9).cdf(k)) == approx(0.1 + 0.9 * stats.binom.cdf(k, 1000, 0.9), rel=1e-9)


def failing(strength, stress, ties=0):
    """By a plain sum over the first 400 values."""
    return stress.pmf(K) @ (strength.cdf(K) - ties * strength.pmf(K))


@pytest.mark.parametrize("ties", [0, 0.25, 1])
def test_reliability_is_the_plain_sum(ties):
    cases = [
        (jss.Poisson(5), jss.Poisson(3), failing(stats.poisson(5), stats.poisson(3), ties)),
        (jss.Poisson(200), jss.Poisson(3), failing(stats.poisson(200), stats.poisson(3), ties)),  # about 1e-68
        (jss.Geometric(0.2), jss.Geometric(0.6), failing(stats.geom(0.2), stats.geom(0.6), ties)),
        (jss.Poisson(5), jss.Constant(3), stats.poisson.cdf(3, 5) - ties * stats.poisson.pmf(3, 5)),
        (jss.Constant(30), jss.Poisson(3), stats.poisson.sf(29, 3) - ties * stats.poisson.pmf(30, 3)),
        (jss.Normal(60, 2), stats.poisson(3), stats.poisson.pmf(K, 3) @ stats.norm.cdf(K, 60, 2)),
        (jss.Poisson(5), jss.Normal(2, 1), stats.poisson.pmf(K, 5) @ stats.norm.sf(K, 2, 1)),
    ]
    found = [float(jss.Reliability(ties=ties).complement(strength=x, stress=y)) for x, y, _ in cases]
    assert found == approx([expected for *_, expected in cases], rel=1e-9, abs=0)


@pytest.mark.slow
def test_long_sums_are_right_or_refused():
    failure = jss.Reliability().complement
    assert float(failure(strength=jss.Poisson(1e4), stress=jss.Poisson(9e3))) == approx(
        stats.skellam.cdf(0, 1e4, 9e3), rel=1e-9, abs=0
    )
    k = np.arange(999_950, 1_000_050)
    expected = stats.geom.cdf(k[0], 1e-6) + stats.geom.pmf(k + 1, 1e-6) @ stats.norm.sf(k, 1e6, 1)
    assert float(failure(strength=jss.Geometric(1e-6), stress=jss.Normal(1e6, 1))) == approx(expected, rel=1e-9)
    terms = lambda k: ((k + 1) ** -0.7 - (k + 2) ** -0.7) * (k + 2) ** -0.5  # noqa: E731
    expected = 1 - float(mpmath.nsum(terms, [0, mpmath.inf], method="euler-maclaurin"))
    assert float(failure(strength=Pareto(0.5), stress=Pareto(0.7))) == approx(expected, rel=1e-8)
    with pytest.raises((jss.EstimationError, jss.JssWarning), match="heavy"):
        failure(strength=Pareto(0.02), stress=Pareto(0.03))


@pytest.mark.slow
def test_other_quantities_are_their_plain_sums():
    x, y, parts = stats.poisson(5), stats.poisson(3), {"strength": jss.Poisson(5), "stress": jss.Poisson(3)}
    expected = {
        jss.KOutOfN(2, 3): y.pmf(K) @ stats.binom.sf(1, 3, x.sf(K)),
        jss.Reliability(loads=4, size=2, ties=1): np.diff(y.cdf(K) ** 4, prepend=0) @ x.sf(K - 1) ** 2,
        jss.Conditional(2, 1.5): y.pmf(K[2:]) @ x.sf(K[2:]) / x.sf(2) / y.sf(1),
    }
    assert [float(quantity(**parts)) for quantity in expected] == approx([*expected.values()], rel=1e-9)
    between = x.pmf(K) @ (y.cdf(K - 1) * (K < 8))
    assert float(jss.Between()(**parts, upper=jss.Constant(8))) == approx(between, rel=1e-9)


def test_fits_maximise_the_textbook_likelihoods():
    inf, sample = np.inf, np.array([1, 2, 3])
    likelihoods = {
        jss.Censored([0, 2, 3, -inf, 1], [inf, 2, 3, 0, 3]): lambda d: (
            d.logsf(0) + d.logpmf([2, 3, 0]).sum() + np.log(d.pmf([2, 3]).sum())
        ),
        jss.Observed(sample, count=[30, 10, 4], truncated_below=0): lambda d: (
            (d.logpmf(sample) - d.logsf(0)) @ [30, 10, 4]
        ),
    }
    for data, loglik in likelihoods.items():
        best = optimize.minimize_scalar(lambda p, f=loglik: -f(stats.geom(p, -1)), bounds=(0.01, 0.99))
        fit = jss.Model(x=jss.Geometric()).fit(x=data)
        assert (fit.params["x.p"], fit.loglik) == approx((best.x, -best.fun), rel=1e-4)
    best = optimize.minimize(
        lambda v: -np.log(np.exp(-((X / v[0]) ** v[1])) - np.exp(-(((X + 1) / v[0]) ** v[1]))).sum(), [7, 4]
    )
    fit = jss.Model(x=DiscreteWeibull()).fit(x=X)
    assert (fit.params["x.shape"], fit.loglik) == approx((best.x[1], -best.fun), rel=1e-4)


@pytest.mark.slow
def test_the_delta_method_and_the_count_of_pairs_state_their_ties():
    fit, a, b = MODEL.fit(strength=X, stress=Y), X.mean(), Y.mean()
    found = fit.estimate(method="delta")
    variance = stats.skellam.pmf(0, a, b) ** 2 * a / X.size + stats.skellam.pmf(1, a, b) ** 2 * b / Y.size
    assert (found.estimate, found.se) == approx((stats.skellam.sf(0, a, b), variance**0.5), rel=1e-8)
    assert fit.estimate(method="delta", information="expected").se == approx(found.se)
    assert found.quantity.spec == "reliability(ties=0)" and "ties=0" in repr(found)
    for ties, share in ((None, X[:, None] > Y), (1, X[:, None] >= Y)):
        assert fit.estimate(jss.Reliability(ties=ties), "empirical").estimate == approx(share.mean())


@pytest.mark.slow
def test_a_frequency_table_is_resampled_unit_by_unit():
    counts = np.array([1100, 1300, 500, 100])
    fit = jss.Model(x=jss.Geometric()).fit(x=jss.Observed(np.arange(4), count=counts))
    assert fit.estimate(jss.Parameter("p"), "bootstrap", resamples=200).se == approx(fit.se["x.p"], rel=4 / 400**0.5)
    assert [each.code for each in fit.warnings(jss.Parameter("p"))] == ["poor_fit"]
    large = jss.Model(x=jss.Geometric()).fit(x=jss.Observed(np.arange(4), count=10 * counts))
    with pytest.raises(jss.InputError, match="counts of over"):
        large.estimate(jss.Parameter("p"), "bootstrap")


@pytest.mark.slow
def test_the_test_of_fit_is_not_misled_by_ties():
    x = np.random.default_rng(0).geometric(0.6, 300) - 1
    assert jss.goodness_of_fit(jss.Geometric(), x, resamples=99).p_value.min() > 0.01
    assert jss.goodness_of_fit(jss.Geometric(), x + 1, resamples=99).p_value.max() == 0.01


@pytest.mark.slow
def test_a_study_of_ones_own_family_resumes_and_each_replicate_is_its_data_alone(tmp_path):
    model = jss.Model(strength=DiscreteWeibull(), stress=jss.Poisson())
    design = {"truth": {"strength.q": 0.95, "strength.shape": 1.7, "stress.rate": 2}, "sizes": [20]}
    design |= {"censoring": {"strength": jss.TypeI(8)}, "methods": "delta"}
    jss.Study(model, reps=4, **design).run(tmp_path)
    table = (study := jss.Study(model, reps=8, **design)).run(tmp_path)
    assert table.true[0] == approx(stats.poisson.pmf(K, 2) @ 0.95 ** ((K + 1) ** 1.7))
    assert "ties=0" in jss.sweep_table(table, format="latex")
    alone = [model.fit(**study.data(0, index)).estimate(method="delta").lower for index in (1, 6)]
    assert alone == approx(jss.StoredSweep(tmp_path).replicates().lower[[1, 6]].tolist(), rel=1e-6)
    with pytest.raises(jss.InputError, match="quantity"):
        jss.Study(model, quantity=jss.Reliability(ties=1), **design).run(tmp_path)


def test_draws_have_the_familys_probabilities():
    counts = np.bincount(np.minimum(np.array(jss.Poisson(40).sample(0, 20_000), int), 55).clip(26) - 26)
    expected = np.diff(stats.poisson.cdf(np.arange(26, 55), 40), prepend=0, append=1)
    assert stats.chisquare(counts, 20_000 * expected).pvalue > 1e-3


def fitted(**data):
    return jss.Model(strength=jss.Geometric(), stress=jss.Geometric()).fit(**{"strength": X, "stress": Y, **data})


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: fitted(stress=[1, 2.5, 3]), r"stress.*2\.5 is not a whole number"),
        (lambda: fitted(stress=[[1, 2], [3, 0.1]], strength=[[1, 2], [3, 4]]), r"0\.1 is not a whole number"),
        (lambda: fitted(stress=[1, -1]), "not a value of geometric"),
        (lambda: fitted(stress=[0, 0, 0]), "every value of stress is 0"),
        (lambda: fitted(stress=jss.Observed([0, 1], truncated_below=0)), "could not have been seen"),
        (lambda: fitted(stress=jss.Records([1, 2, 5])), "no two values tie"),
        (lambda: fitted(stress=jss.Blocks([[1], jss.RankedSet([1, 2], [1, 2], 2)])), "no two values tie"),
        (lambda: fitted(stress=jss.Observed([1, 2, 3, 4], batch=[1, 1, 2, 2])), "normal scores"),
        *[(lambda m=m: fitted().estimate(method=m), "is discrete") for m in ("rstar", "mps", "ls", "ad", "fiducial")],
        (lambda: fitted().estimate(jss.Quantile(0.1)), "needs continuous"),
        (lambda: fitted().estimate(jss.MeanRemaining()), "needs continuous"),
        (lambda: jss.plot.probability(fitted(), "stress"), "no probability plot"),
        (lambda: jss.Reliability(ties=2), "from 0 to 1"),
        (lambda: jss.Shifted(jss.Poisson()), "no threshold"),
        (lambda: jss.Shifted(jss.Poisson(), 0.5), "must be whole"),
        (lambda: jss.Mixture(a=jss.Poisson(), b=jss.Weibull()), "must be continuous"),
        (lambda: jss.Model(strength=jss.Poisson(), stress=jss.Normal(), copula=jss.FrankCopula()), "is discrete"),
        (lambda: jss.compare(strength=X, families=["poisson", "weibull"]), "cannot be compared"),
        (lambda: study(censoring={"strength": jss.TypeII(3)}), "no two values tie"),
        (lambda: study(generate=jss.Model(strength=jss.Exponential(), stress=jss.Poisson())), "both be discrete"),
    ],
)
def test_what_needs_continuous_values_refuses(make, words):
    with pytest.raises(jss.JssError, match=words):
        make()


def study(**settings):
    return jss.Study(MODEL, truth={"strength.rate": 5, "stress.rate": 2}, sizes=[6], **settings)


@pytest.mark.slow
def test_the_command_states_ties_and_names_the_row_that_is_not_whole(tmp_path):
    (path := tmp_path / "counts.csv").write_text("shocks\n" + "\n".join(map(str, X)))
    words = ["fit", str(path), "--strength", "shocks", "--family", "geometric", "--stress-family", "1"]
    result = CliRunner().invoke(app, [*words, "--json", "--report", str(page := tmp_path / "report.html")])
    record = json.loads(result.stdout)
    assert (record["quantity"], record["estimates"][0]["estimate"]) == ("reliability(ties=0)", approx((6 / 7) ** 2))
    assert "ties=0" in page.read_text(encoding="utf-8")
    path.write_text("shocks\n3\n4\n2.5\n6\n")
    result = CliRunner().invoke(app, words)
    assert result.exit_code and "row 4" in result.output and "not a whole number" in result.output

"""The estimators and intervals of the literature, against their textbook formulas in SciPy."""

import numpy as np
import pytest
from numpyro.distributions import Gamma
from pytest import approx
from scipy import integrate, optimize, special, stats

import jss
from examples.own_methods import umvue

slow = pytest.mark.slow
X = np.array([1.9, 2.4, 1.2, 3.1, 2.2, 1.7, 2.8, 0.9, 2.2, 3.6])
Y = np.array([0.6, 1.1, 0.4, 1.5, 0.9, 2.0, 0.7, 1.3])
N, RANKS = X.size, np.arange(1, X.size + 1)
WEIBULL = jss.Model(strength=jss.Weibull(), stress=jss.Constant(1))
EXPONENTIALS = jss.Model(strength=jss.Exponential(), stress=jss.Exponential())
PRIORS = {"rate": Gamma(2.0, 1.0)}
DISTANCES = {
    "ls": lambda p: ((p - RANKS / (N + 1)) ** 2).sum(),
    "wls": lambda p: ((N + 1) ** 2 * (N + 2) / (RANKS * (N - RANKS + 1)) * (p - RANKS / (N + 1)) ** 2).sum(),
    "cvm": lambda p: ((p - (2 * RANKS - 1) / (2 * N)) ** 2).sum(),
    "ad": lambda p: -((2 * RANKS - 1) * (np.log(p) + np.log1p(-p[::-1]))).sum() / N,
}


def least(distance, x):
    def objective(p):
        return distance(stats.weibull_min.cdf(np.sort(x), p[0], scale=p[1]))

    return optimize.minimize(objective, [3, 2], method="Nelder-Mead", options={"xatol": 1e-10, "fatol": 1e-16}).x


def parameters(found):
    return [found.details[name] for name in WEIBULL.parameters]


@slow
@pytest.mark.parametrize("method", DISTANCES)
def test_minimum_distance(method):
    shape, scale = least(DISTANCES[method], X)
    found = WEIBULL.fit(strength=X).estimate(method=method, resamples=200)
    assert parameters(found) == approx([shape, scale], rel=1e-6)
    assert found.estimate == approx(np.exp(-(scale**-shape)), rel=1e-6)
    assert found.lower < found.estimate < found.upper


@slow
def test_least_squares_under_progressive_censoring_and_with_counts():
    x, removals = np.unique(X)[:6], np.array([2, 0, 1, 0, 0, 3])
    at_risk = (removals + 1)[::-1].cumsum()[::-1]
    expected = least(lambda p: ((p - 1 + np.cumprod(at_risk / (at_risk + 1))) ** 2).sum(), x)
    found = WEIBULL.estimate(None, "ls", strength=jss.Observed(x, scheme=jss.Progressive(removals)), resamples=20)
    assert parameters(found) == approx(expected, rel=1e-6)
    many = WEIBULL.estimate(None, "cvm", strength=jss.Observed(X, count=10**6), resamples=20)
    assert parameters(many) == approx(least(DISTANCES["cvm"], X), rel=1e-6)


@slow
def test_moments():
    shape = optimize.brentq(lambda k: stats.weibull_min.std(k) / stats.weibull_min.mean(k) - X.std() / X.mean(), 1, 9)
    found = WEIBULL.fit(strength=X).estimate(method="moments", resamples=20)
    assert parameters(found) == approx([shape, X.mean() / special.gamma(1 + 1 / shape)], rel=1e-7)


@slow
def test_a_bootstrap_refits_by_its_own_objective():
    model, rng = jss.Model(strength=jss.Exponential()), np.random.default_rng(0)
    grid = np.geomspace(0.1, 10, 2001)[:, None]

    def rate(x):
        return grid[((-np.expm1(-grid * np.sort(x) / x.mean()) - RANKS / (N + 1)) ** 2).sum(1).argmin(), 0] / x.mean()

    ratios = np.array([rate(x) for x in rng.exponential(size=(4000, N))])
    found = model.fit(strength=X).estimate(jss.Parameter("rate"), "ls", resamples=4000, level=0.8)
    below = [np.mean(ratios * found.estimate < limit) for limit in (found.lower, found.upper)]
    assert below == approx([0.1, 0.9], abs=4 * (2 * 0.09 / 4000) ** 0.5)


@slow
@pytest.mark.parametrize("method", ["bootstrap_t", "bca"])
def test_second_order_bootstraps_come_close_to_an_exact_interval(method):
    found = jss.Model(strength=jss.Exponential()).fit(strength=X)
    found = found.estimate(jss.Parameter("rate"), method, resamples=20_000, level=0.9)
    shares = stats.gamma.cdf(np.array([found.lower, found.upper]) * X.sum(), N)
    # The percentile interval has 0.12 and 0.99 here. The two corrections of BCa double the Monte Carlo error.
    assert shares == approx([0.05, 0.95], abs=4 * 2 * (0.0475 / 20_000) ** 0.5)


def posterior_mean(g):
    ratio = stats.betaprime(2 + N, 2 + Y.size, scale=(1 + Y.sum()) / (1 + X.sum()))
    return integrate.quad(lambda t: g(1 / (1 + t)) * ratio.pdf(t), 0, np.inf, epsabs=0)[0]


@slow
@pytest.mark.parametrize(
    ("loss", "g", "undo"),
    [
        ("linex(8)", lambda r: np.exp(-8 * r), lambda m: -np.log(m) / 8),
        ("entropy(3)", lambda r: r**-3, lambda m: m ** (-1 / 3)),
    ],
)
def test_losses(loss, g, undo):
    posterior = EXPONENTIALS.posterior(strength=X, stress=Y, priors=PRIORS)
    found, expected = posterior.estimate(loss=loss), undo(posterior_mean(g))
    assert found.estimate == approx(expected, abs=4 * found.se / found.details["spread_ess"] ** 0.5)
    assert abs(expected - posterior_mean(lambda r: r)) > 8 * found.se / found.details["spread_ess"] ** 0.5
    assert posterior.estimate(method="tierney_kadane", loss=loss).estimate == approx(undo(tierney_kadane(g)), rel=1e-6)


def tierney_kadane(g):
    def laplace(tilt):
        def height(p):
            return (
                (N + 1) * np.log(p[0])
                - (1 + X.sum()) * p[0]
                + (Y.size + 1) * np.log(p[1])
                - (1 + Y.sum()) * p[1]
                + tilt * np.log(g(p[1] / (p[0] + p[1])))
            )

        def gradient(p):
            return np.array([height(p + 1e-30j * step).imag / 1e-30 for step in np.eye(2)])

        top = optimize.root(gradient, [0.5, 1], tol=1e-13).x
        hessian = [(gradient(top + 1e-5 * step) - gradient(top - 1e-5 * step)) / 2e-5 for step in np.eye(2)]
        return height(top) - np.log(np.linalg.det(hessian)) / 2

    return np.exp(laplace(1) - laplace(0))


@slow
def test_tierney_and_kadane():
    found = EXPONENTIALS.fit(strength=X, stress=Y).estimate(method="tierney_kadane", priors=PRIORS)
    assert found.estimate == approx(tierney_kadane(lambda r: r), rel=1e-6)


@pytest.mark.parametrize("loss", ["linex", "linex(0)", "entropy(nan)", "absolute", 2])
def test_a_bad_loss_is_refused(loss):
    with pytest.raises(jss.InputError, match="loss must be"):
        EXPONENTIALS.fit(strength=X, stress=Y).estimate(method="lindley", loss=loss)


def test_a_loss_is_never_ignored():
    with pytest.raises(jss.InputError, match="Bayesian"):
        EXPONENTIALS.fit(strength=X, stress=Y).estimate(method="delta", loss="linex(1)")


def test_the_umvue_is_unbiased_where_the_mle_is_not():
    truth = {"strength.rate": 1, "stress.rate": 4}
    table = jss.simulate(EXPONENTIALS, truth=truth, sizes=[4], methods=[umvue, "delta"], reps=20_000)
    scores = (table.bias / table.bias_mcse).abs()
    assert scores[0] < 4 < scores[1]


@slow
def test_a_sweep_gives_estimates_alone_unless_resamples_are_asked_for():
    methods = ["ls", {"method": "ls", "resamples": 40}]
    study = jss.Study(WEIBULL, truth={"strength.shape": 3, "strength.scale": 2}, sizes=[10], methods=methods, reps=20)
    table = study.run()
    assert table.coverage.isna().tolist() == [True, False]
    shape, scale = least(DISTANCES["ls"], study.data(0, 0)["strength"])
    assert study.replicates().estimate[0] == approx(np.exp(-(scale**-shape)), rel=1e-6)


def test_a_sweep_can_draw_from_another_family():
    source = jss.Model(strength=jss.Weibull(shape=3), stress=jss.Exponential(1))
    fitted = jss.Model(strength=jss.Exponential(), stress=jss.Exponential(1))
    study = jss.Study(fitted, generate=source, truth={"strength.scale": 2}, sizes=[30], methods="delta", reps=50)
    x, table = study.data(0, 0)["strength"], study.run()
    assert table.true[0] == approx(stats.weibull_min(3, scale=2).expect(lambda x: 1 - np.exp(-x)))
    assert study.replicates().estimate[0] == approx(x.mean() / (1 + x.mean()))
    assert x.std() / x.mean() < 0.6
    with pytest.raises(jss.InputError, match="support"):
        jss.Study(
            fitted,
            generate=jss.Model(strength=jss.Normal(sd=1), stress=jss.Exponential(1)),
            truth={"strength.mean": 2},
            sizes=[5],
        )


def test_tables_of_a_fit():
    fit = EXPONENTIALS.fit(strength=X, stress=Y)
    rates = 1 / np.array([X.mean(), Y.mean()])
    assert (
        approx(np.array([rates, rates / np.sqrt([N, Y.size])]))
        == fit.summary().loc[list(EXPONENTIALS.parameters), ["estimate", "se"]].to_numpy().T
    )
    assert fit.summary().upper["stress.rate"] == approx(rates[1] * np.exp(stats.norm.ppf(0.975) / Y.size**0.5))
    assert fit.covariance(labelled=True).loc["stress.rate", "stress.rate"] == approx(rates[1] ** 2 / Y.size)
    table = fit.estimates(methods=["delta", "empirical"])
    assert table.estimate.tolist() == approx(
        [rates[1] / rates.sum(), np.mean((X[:, None] > Y) + (X[:, None] == Y) / 2)]
    )
    assert "strength.rate" in fit._repr_html_()
    assert "<table" in fit.estimate(method="delta")._repr_html_()


@slow
def test_tables_of_a_posterior_and_of_a_batch():
    row = EXPONENTIALS.posterior(strength=X, stress=Y, priors=PRIORS).summary().loc["strength.rate"]
    exact = stats.gamma(2 + N, scale=1 / (1 + X.sum()))
    assert row["mean"] == approx(exact.mean(), abs=4 * row["mcse"])
    assert exact.cdf([row["lower"], row["upper"]]) == approx([0.025, 0.975], abs=4 * (0.025 / 1500) ** 0.5)
    table = EXPONENTIALS.fit(strength=[X, 2 * X], stress=[Y, Y]).summary()
    assert table.estimate[1, "strength.rate"] == approx(0.5 / X.mean())


@slow
def test_a_studentised_bootstrap_says_when_it_is_stretched_near_a_peak_of_the_quantity():
    # P(stress < strength < upper) is highest at a rate of log(2), where it has no slope.
    model = jss.Model(strength=jss.Exponential(), stress=jss.Normal(1, 0.01), upper=jss.Normal(2, 0.01))
    fit = model.fit(strength=X / X.mean() / 0.45)
    assert any("far out" in note for note in fit.estimate(jss.Between(), "bootstrap_t").notes)
    assert not any("far out" in note for note in fit.estimate(jss.Parameter("rate"), "bootstrap_t").notes)


@slow
def test_a_shared_mean_is_not_taken_for_the_mean_of_the_resamples():
    model = jss.Model(strength=jss.Normal(), stress=jss.Normal(), shared=["mean"])
    found = model.estimate(jss.Quantile(0.1), "ls", strength=50 + X, stress=50 + Y, resamples=100)
    assert found.lower < found.details["mean"] < found.upper < found.details["shared.mean"]
    assert 50 + Y.mean() < found.details["shared.mean"] < 50 + X.mean()

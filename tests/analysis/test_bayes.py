"""Posteriors against exact ones, and against references from two million independent draws."""

import numpy as np
import pytest
from numpyro import distributions as dist
from pytest import approx
from scipy import integrate, stats

import jss
from jss.inference.priors import PRIORS
from references import posteriors as exact_posteriors
from validation import calibration

KERNELS = ["independence", "mixture", "gibbs", "nuts"]
EXPONENTIALS = jss.Model(strength=jss.Exponential(), stress=jss.Exponential())
SMALL = {"strength": [3.1, 0.4, 7.7, 2.0, 5.2], "stress": [0.3, 1.1, 0.2, 2.4]}
HYPERPARAMETERS = {"strength": (3, 0.665, 2, 0.64), "stress": (2, 1.5, 2.5, 2.3)}


def assert_matches(result, mean, interval, rounding=0.0):
    assert result.details["mcse"] < 0.02 * result.se
    assert result.estimate == approx(mean, abs=4 * result.details["mcse"] + 0.1 * rounding + 0.003 * result.se)
    # An end of the shortest interval converges as the cube root of the number of draws.
    assert [result.lower, result.upper] == approx(
        interval, abs=4 * result.se * result.details["spread_ess"] ** (-1 / 3) + rounding
    )


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.slow
def test_every_kernel_matches_the_exact_exponential_rayleigh_mixture(real_data, kernel):
    data, priors, exact = real_data["example"], {}, {}
    for role, (a, b, sigma, mu) in HYPERPARAMETERS.items():
        priors |= {f"{role}.rate": dist.Gamma(a, b), f"{role}.scale": jss.RootInverseGamma(sigma, mu)}
        exact[role] = exact_posteriors.ExpRayleighPosterior(data[role], a, b, sigma, mu)
    means = [mean for role in exact for mean in exact[role].means()]
    assert means == approx([2.43894885386, 0.512988611754, 2.90558701642, 0.704345879642])

    model = jss.Model(strength=jss.ExpRayleigh(), stress=jss.ExpRayleigh())
    posterior = model.posterior(**data, priors=priors, kernel=kernel)
    for name, mean in zip(model.parameters, means):
        assert posterior.params[name] == approx(mean, abs=4 * posterior.mcse[name])
    rng = np.random.default_rng(0)
    values = exact_posteriors.exp_rayleigh_reliability(*(exact[role].draws(rng, 10**6) for role in exact))
    result = posterior.estimate()
    assert_matches(result, values.mean(), [0.374, 0.650], 0.001)
    assert result.se == approx(values.std(), rel=4 / np.sqrt(2 * result.details["spread_ess"]))
    assert posterior.estimate(method="bayes_plugin").estimate == approx(0.516790199442, abs=4 * result.details["mcse"])
    assert posterior.kernel == kernel


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.slow
def test_every_kernel_matches_the_fluid_references(real_data, kernel):
    family = jss.GenLogistic()
    model = jss.Model(strength=family, stress=family, upper=family, shared=["rate"])
    for hyperparameters, mean, hpd, equal_tailed in [
        ([(5, 0.1), (13, 1), (5.5, 3), (25, 0.08)], 0.8323, [0.781, 0.881], [0.776, 0.877]),
        ([(0.001, 0.001)] * 4, 0.7833, [0.609, 0.921], [0.572, 0.905]),
    ]:
        priors = {name: dist.Gamma(*pair) for name, pair in zip(model.parameters, hyperparameters)}
        posterior = model.posterior(**real_data["fluid"], priors=priors, kernel=kernel)
        assert_matches(posterior.estimate(jss.Between()), mean, hpd, 0.001)
        assert_matches(posterior.estimate(jss.Between(), interval="equal-tailed"), mean, equal_tailed, 0.001)


@pytest.mark.slow
def test_conditional_reliability_matches_its_references(real_data):
    model = jss.Model(strength=jss.GenExponential(), stress=jss.GenExponential(), shared=["rate"])
    posterior = model.posterior(**real_data["bearings"], priors=dict.fromkeys(["shape", "rate"], dist.Gamma(1, 1)))
    assert_matches(posterior.estimate(jss.Conditional(3, 3)), 0.533, [0.5103, 0.5568], 0.0005)
    assert_matches(posterior.estimate(jss.Conditional(1, 3)), 0.2863, [0.2124, 0.3626], 0.0005)


@pytest.mark.parametrize(
    ("prior", "density", "limits"),
    [
        (("log_uniform", 0.3, 50), lambda r: 1 / r, (0.3, 50)),
        (("uniform", 0, 0.4), lambda r: 1, (0, 0.4)),
        (("normal", 0.1, 0.2), stats.norm(0.1, 0.2).pdf, (0, 5)),
    ],
)
@pytest.mark.slow
def test_a_prior_is_on_the_parameter_as_named_and_censoring_enters_the_likelihood(prior, density, limits):
    x = np.array(SMALL["strength"])
    model = jss.Model(strength=jss.Exponential(), stress=jss.Exponential(rate=1))
    data = jss.Censored.from_events(np.minimum(x, 5), x < 5)
    posterior = model.posterior(strength=data, priors={"rate": PRIORS[prior[0]](*prior[1:])})
    mass, first = (
        integrate.quad(lambda r, k=k: r ** (3 + k) * np.exp(-15.5 * r) * density(r), *limits)[0] for k in (0, 1)
    )
    assert posterior.params["strength.rate"] == approx(first / mass, abs=4 * posterior.mcse["strength.rate"])


@pytest.mark.slow
def test_default_priors_are_shown_and_follow_the_units():
    plain = EXPONENTIALS.posterior(**SMALL)
    scaled = EXPONENTIALS.posterior(**{role: 1e9 * np.array(x) for role, x in SMALL.items()}).estimate()
    assert scaled.estimate == approx(plain.estimate().estimate, rel=1e-9)
    assert "lognormal(" in str(scaled)
    assert "lognormal(" in str(plain)


@pytest.mark.slow
def test_draws_come_as_a_table_and_for_arviz():
    posterior = EXPONENTIALS.posterior(**SMALL)
    draws = posterior.draws
    assert draws.index.names == ["chain", "draw"]
    assert posterior.values() == approx((draws["stress.rate"] / draws.sum(axis=1)).to_numpy())
    assert np.asarray(posterior.to_arviz().posterior["stress.rate"]) == approx(
        draws["stress.rate"].unstack().to_numpy()
    )


@pytest.mark.slow
def test_poor_chains_bring_a_warning_and_auto_reruns_them_with_nuts():
    model = jss.Model(strength=jss.Exponential(), stress=jss.Exponential(rate=1))
    prior = {"rate": dist.Gamma(0.02, 1.0)}
    nothing_failed = jss.Censored.from_events([1.0, 2.0], [0, 0])
    with pytest.warns(jss.JssWarning, match="mixed poorly"):
        short = model.posterior(strength=nothing_failed, priors=prior, kernel="independence", draws=10)
    assert short.notes
    with pytest.warns(jss.JssWarning, match="mixed poorly"):
        assert model.posterior(strength=nothing_failed, priors=prior, draws=10).kernel == "nuts"
    assert EXPONENTIALS.posterior(**SMALL).kernel == "independence"


@pytest.mark.parametrize(
    ("priors", "words"),
    [
        ({"rate": dist.ImproperUniform(dist.constraints.positive, (), ())}, "improper"),
        ({"rate": dist.Gamma(0.0, 0.0, validate_args=False)}, "improper"),
        ({"rate": dist.Uniform(0, np.inf, validate_args=False)}, "improper"),
        ({"rate": dist.Poisson(2.0)}, "continuous"),
        ({"rate": dist.Uniform(-2, -1)}, "allows no such value"),
        ({"rate": "gamma(1, 1)"}, "NumPyro"),
        ({"rat": dist.Gamma(1, 1)}, "strength.rate"),
    ],
)
def test_bad_priors_are_refused_with_the_reason(priors, words):
    with pytest.raises(jss.InputError, match=words):
        EXPONENTIALS.posterior(**SMALL, priors=priors)


@pytest.mark.slow
def test_lindley_is_close_to_the_exact_posterior_mean_for_parallel_exponentials():
    case, rng = calibration.CASES["parallel exponentials, mean_remaining"], np.random.default_rng(0)
    x, y = (rng.exponential(1 / rate, (200, 10, 5)).max(-1) for rate in (0.5, 10))
    result = case.model.fit(strength=x, stress=y).estimate(case.quantity, "lindley", priors=case.priors)
    exact = []
    for one, other in zip(x, y):
        rates, weights = exact_posteriors.parallel_rate_posterior(one, 5, 5, 10)
        other_rates, other_weights = exact_posteriors.parallel_rate_posterior(other, 5, 5, 0.5)
        exact.append(weights @ exact_posteriors.parallel_mean_remaining(rates[:, None], other_rates, 5) @ other_weights)
    assert np.abs(result.estimate - exact).mean() < 0.002


def test_lindley_for_a_probability_approaches_the_exact_mean():
    rng = np.random.default_rng(0)
    x, y = rng.exponential(20, 60), rng.exponential(1, 40)
    result = EXPONENTIALS.fit(strength=x, stress=y).estimate(method="lindley", priors={"rate": dist.Gamma(2, 1)})
    ratio = (1 + y.sum()) / (1 + x.sum())
    exact = stats.betaprime(62, 42).expect(lambda t: ratio * t / (1 + ratio * t))
    assert result.complement == approx(exact, rel=4 / 40**2)  # the error is of order 1/n²


@pytest.mark.slow
def test_intervals_are_calibrated_under_the_prior():
    covered, _ = calibration.measure(calibration.CASES["exp_rayleigh"], "independence", 600)
    assert calibration.is_calibrated(covered, 600)


@pytest.mark.slow
def test_the_reported_monte_carlo_error_is_the_real_one():
    copies = {role: np.tile(x, (400, 1)) for role, x in SMALL.items()}
    result = EXPONENTIALS.posterior(**copies, priors={"rate": dist.Gamma(2, 1)}, kernel="independence").estimate()
    ratio = (1 + sum(SMALL["stress"])) / (1 + sum(SMALL["strength"]))
    errors = (result.complement - stats.betaprime(7, 6).expect(lambda t: ratio * t / (1 + ratio * t))) / result.details[
        "mcse"
    ]
    assert abs(errors.mean()) < 4 / np.sqrt(400)
    assert errors.std() == approx(1, abs=4 / np.sqrt(800))


@pytest.mark.slow
def test_the_reported_monte_carlo_error_is_the_scatter_between_runs():
    runs, priors = 400, {"rate": dist.Gamma(2, 3)}
    result = EXPONENTIALS.posterior(**{r: np.tile(x, (runs, 1)) for r, x in SMALL.items()}, priors=priors).estimate()
    strength, stress = (stats.gamma(2 + len(x), scale=1 / (3 + sum(x))) for x in SMALL.values())
    odds = stats.f(14, 12, scale=strength.mean() / stress.mean())
    errors = (result.estimate - odds.expect(lambda value: 1 / (1 + value))) / result.details["mcse"]
    assert abs(errors.mean()) < 4 / np.sqrt(runs)
    assert errors.std() == approx(1, abs=4 / np.sqrt(2 * runs))


def test_a_plug_in_value_outside_the_interval_is_pointed_out():
    result = EXPONENTIALS.posterior(**SMALL).estimate(method="bayes_plugin", level=0.4, bound="lower")
    assert not result.lower < result.estimate < result.upper
    assert any("outside the interval" in note for note in result.notes)


@pytest.mark.slow
@pytest.mark.parametrize("interval", ["hpd", "equal-tailed"])
def test_the_monte_carlo_error_of_the_limits_is_their_scatter_between_runs(interval):
    model = jss.Model(strength=jss.Exponential(), stress=jss.Exponential())
    data = {"strength": [3.1, 0.4, 7.7, 2.0, 5.2], "stress": [0.3, 1.1, 0.2, 2.4]}
    runs = [model.posterior(**data, seed=seed).estimate(interval=interval) for seed in range(100)]
    for end in ("lower", "upper"):
        scatter = np.std([getattr(run, end) for run in runs], ddof=1)
        stated = np.mean([run.details[f"{end}_mcse"] for run in runs])
        # The scatter of 100 runs has a relative error of 7%. The cube root is the slowest rate at which the shortest
        # interval settles, so its stated error may be too large, by up to the factor that the square root would give.
        at_most = 20 ** (1 / 6) if interval == "hpd" else 1
        assert 1 - 4 * 0.07 < stated / scatter < at_most * (1 + 4 * 0.07)

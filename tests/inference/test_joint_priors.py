"""Joint priors against conjugate posteriors, and Jeffreys's against the variance of simulated scores."""

import jax.numpy as jnp
import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx
from scipy import stats

import jss
from jss.cli.app import app
from jss.engine.mapping import map_rows
from jss.inference.information import information
from jss.methods.bayesian.sampling import obstacles, priors_for
from jss.methods.core.results import FailureCode
from jss.model.padding import padded
from validation.priors import Lomax, information_gap, inverse, share_refused

X, Y = np.array([2.1, 0.4, 3.3, 1.2, 5.0, 0.9]), np.array([0.5, 0.1, 1.4, 0.7, 0.3])
MODEL = jss.Model(strength=jss.Exponential(), stress=jss.Exponential())
REMOVALS = (2, 0, 3, 1, 1)


def exponential_at(z):
    return jss.Exponential().with_stored({"rate": 0.5 * jnp.exp(z[0])})


def poisson_at(z):
    return jss.Poisson().with_stored({"rate": 3 * jnp.exp(z[0])})


def expected(sample, *, member_at, size):
    return information(member_at, jnp.zeros(size), sample)


@pytest.mark.slow
def test_the_information_is_the_variance_of_the_score_under_the_scheme():
    assert information_gap(jss.ProgressiveHybrid(REMOVALS, 0.6)) < 4


K = np.arange(5)
EXACT = {
    "complete": (X, exponential_at, 6),
    "counted": (jss.Observed([1, 2], count=[30, 12], truncated_below=0.5), exponential_at, 42),
    "all censored at one time": (
        jss.Censored.from_events([1, 2, 3, 3], [1, 1, 0, 0]),
        exponential_at,
        4 - 4 / np.e**1.5,
    ),
    "censored at failures": (jss.Censored.from_events([1, 1, 2, 3, 3], [1, 0, 1, 1, 0]), exponential_at, 3),
    "records": (jss.Records([1, 2, 4]), exponential_at, 3),
    "discrete": (
        jss.Censored.from_events([1, 4, 4], [1, 1, 0]),
        poisson_at,
        3 * (stats.poisson.pmf(K, 3) @ (K - 3) ** 2 + (3 * stats.poisson.pmf(4, 3)) ** 2 / stats.poisson.sf(4, 3)),
    ),
}


@pytest.mark.parametrize("name", EXACT)
def test_the_information_has_its_known_value(name):
    data, member_at, known = EXACT[name]
    sample = padded(data, lambda size: 8, (0, np.inf))
    assert map_rows(expected, (), (sample,), 1, member_at=member_at, size=1).item() == approx(known, rel=1e-6)


def linked(params):
    """Under it, the rates' sum is Gamma(n + m + 3) and the share of stress is Beta(m + 1, n + 1), for equal totals."""
    total = params["strength.rate"] + params["stress.rate"]
    return jnp.log(total) - total


@pytest.mark.slow
def test_a_joint_prior_gives_its_conjugate_posterior():
    data = {"strength": X, "stress": Y * X.sum() / Y.sum()}
    found = MODEL.posterior(**data, priors=linked, effort="quick")
    assert (mean := found.estimate()).estimate == approx(6 / 13, abs=4 * mean.details["mcse"])
    assert found.draws.sum(axis=1).mean() == approx(14 / (X.sum() + 1), abs=4 * sum(found.mcse.values()))


@pytest.mark.slow
def test_jeffreys_prior_gives_the_normal_models_known_posterior():
    x = np.random.default_rng(0).normal(10, 2, 40)
    fit, variance = jss.Model(x=jss.Normal()).fit(x=x), lambda x: x.variance()
    exact = x.var() * 40 / 38  # under 1/sd², the variance is inverse gamma with shape n/2
    found = fit.estimate(jss.Custom(variance, "positive"), "tierney_kadane", priors="jeffreys")
    assert found.estimate == approx(exact, rel=20 / 40**2)  # under 1/sd it would be 2.7% more
    assert found.details["priors"]["x.sd"] == "jeffreys, a joint prior"


@pytest.mark.slow
def test_a_level_ridge_far_below_the_mode_is_found():
    assert share_refused(Lomax(1.5, 1), inverse, 10, 2) == 1


@pytest.mark.slow
def test_an_improper_posterior_is_refused_alone_and_marked_in_a_batch():
    model, survivors = jss.Model(x=jss.Exponential()), jss.Censored([2.0, 2.0], [np.inf, np.inf])
    with pytest.raises(jss.EstimationError, match="posterior is improper"):
        model.posterior(x=survivors, priors=inverse)
    both = model.fit(x=jss.Censored([[2.0, 2.0]] * 2, [[np.inf, np.inf], [2.0, np.inf]]))
    assert obstacles(both.fitted, priors_for(model.structure, inverse)).tolist() == [FailureCode.IMPROPER, 0]


def absolute(estimate, value):
    return np.abs(estimate - value)


@pytest.mark.slow
def test_own_and_balanced_losses_give_their_known_estimates():
    posterior = MODEL.posterior(strength=X, stress=Y, priors=linked, effort="quick")
    draws, best = posterior.values(), MODEL.fit(strength=X, stress=Y).estimate(method="delta").estimate
    known = {
        lambda estimate, value: (estimate - value) ** 2 / value: 1 / np.mean(1 / draws),
        lambda estimate, value: (estimate - value) ** 2 / estimate: np.mean(draws**2) ** 0.5,
        "balanced(0.3)": 0.3 * best + 0.7 * draws.mean(),
        "balanced(0.3, linex(2))": -np.log(0.3 * np.exp(-2 * best) + 0.7 * np.exp(-2 * draws).mean()) / 2,
        "balanced(w=0.5, entropy(1))": 1 / (0.5 / best + 0.5 * np.mean(1 / draws)),
    }
    assert [posterior.estimate(loss=loss).estimate for loss in known] == approx([*known.values()], rel=1e-6)
    assert posterior.estimate(loss=absolute).estimate == approx(np.median(draws), abs=1e-3)
    rates = posterior.draws.median()
    plug_in = posterior.estimate(method="bayes_plugin", loss=absolute).estimate
    assert plug_in == approx(rates["stress.rate"] / rates.sum(), abs=1e-3)
    assert posterior.estimate(method="bayes_plugin", loss="balanced(1)").estimate == approx(best)
    plain, half = (posterior.estimate(method="lindley", loss=loss).estimate for loss in ("squared", "balanced(0.5)"))
    assert half == approx((plain + best) / 2)


OWN = """
import jax.numpy as jnp

def vague(params):
    return -{power} * jnp.log(params["strength.rate"])

def tilted(estimate, value):
    return (estimate - value) ** 2 / value**{weight}
"""
STUDY = """
families = "own.py"
model = { strength = "exponential", stress = 0.1 }
truth = { strength.rate = 1 }
sizes = [6]
priors = "vague"
methods = [{ method = "bayes", loss = "tilted" }]
"""


@pytest.mark.slow
def test_files_name_a_prior_and_a_loss_and_a_change_to_either_stops_a_resume(tmp_path):
    (study := tmp_path / "study.toml").write_text(STUDY)
    (own := tmp_path / "own.py").write_text(OWN.format(power=1, weight=1))
    jss.run_study(study, tmp_path / "out", reps=2)
    assert "tabular" in jss.sweep_table(jss.run_study(study, tmp_path / "out", reps=4), format="latex")
    stored = jss.StoredSweep(tmp_path / "out")
    x, first = stored.data(0, 3)["strength"], stored.replicates().iloc[3]
    exact = (1 - 0.1 / x.sum()) ** 6  # 1/E[1/R], where the rate is Gamma(6, Σx)
    assert first.estimate == approx(exact, abs=4 * first.se / 500**0.5)

    for change, words in (({"power": 0.5, "weight": 1}, "prior"), ({"power": 1, "weight": 2}, "loss")):
        own.write_text(OWN.format(**change))
        with pytest.raises(jss.InputError, match=words):
            jss.run_study(study, tmp_path / "out", reps=6)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (jss.Censored([1, 2, 3], [1, 4, 3]), "interval-censored"),
        (jss.Censored.from_events([1, 2, 3, 4], [1, 0, 1, 0]), "do not show a plan"),
        (jss.Observed(np.sort(X[:5]), scheme=jss.AdaptiveProgressive(REMOVALS, 1)), "adaptive"),
    ],
)
def test_jeffreys_prior_refuses_data_whose_information_is_unknown(data, words):
    with pytest.raises(jss.InputError, match=words):
        jss.Model(x=jss.Exponential()).posterior(x=data, priors="jeffreys")


def test_the_command_finds_a_prior_and_a_loss_by_name(tmp_path):
    (own := tmp_path / "own.py").write_text(OWN.format(power=1, weight=1))
    (tmp_path / "x.csv").write_text("x\n1\n2\n4\n")
    words = ["fit", str(tmp_path / "x.csv"), "--strength", "x", "--family", "exponential", "--stress-family", "0.1"]
    words += ["--families", str(own), "--method", "lindley", "--loss", "tilted", "--prior"]
    assert "loss tilted needs the whole posterior" in CliRunner().invoke(app, [*words, "vague"]).output
    assert "joint prior 'vage'" in CliRunner().invoke(app, [*words, "vage"]).output

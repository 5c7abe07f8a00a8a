"""Users' methods and schemes, from the files in examples/, in a fit, the command and a sweep."""

import json
import runpy
import shutil
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import jss
from jss.cli.app import app

EXAMPLES = Path(__file__).parent.parent / "examples"
OWN = {**runpy.run_path(EXAMPLES / "own_methods.py"), **runpy.run_path(EXAMPLES / "first_failure.py")}
MODEL = jss.Model(strength=jss.Exponential(), stress=jss.Exponential())
X, Y = np.array([3.1, 0.4, 7.7, 2, 5.2]), np.array([0.6, 1.1, 0.4, 1.5, 0.9])
R = X.mean() / (X.mean() + Y.mean())
STUDY = {"truth": [{"strength.rate": 1, "stress.rate": 3}], "sizes": [10], "reps": 2000}


class Unseen(jss.Scheme):
    """Has a likelihood and nothing else."""

    def log_terms(self, distribution, sample):
        return distribution.logpdf(sample.x)


def command(tmp_path, example, *words):
    np.savetxt(tmp_path / "data.csv", np.c_[X, Y], delimiter=",", header="x,y", comments="")
    common = [str(tmp_path / "data.csv"), "--strength", "x", "--stress", "y", "--family", "exponential", "--json"]
    result = CliRunner().invoke(app, ["fit", *common, "--families", str(EXAMPLES / example), *words])
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)["estimates"]


def test_an_estimator_sees_no_padding_and_needs_no_limits():
    found = MODEL.fit(strength=X, stress=Y).estimate(method=OWN["ratio"])
    assert (found.method, found.estimate, found.complement) == ("ratio", pytest.approx(R), pytest.approx(1 - R))
    assert np.isnan(found.lower) and "nan" not in repr(found)


def test_a_method_starts_from_the_fit():
    found = MODEL.fit(strength=X, stress=Y).estimate(method=OWN["Probit"](), bound="lower", level=0.9)
    score = stats.norm.ppf(R)
    se = R * (1 - R) * (2 / 5) ** 0.5 / stats.norm.pdf(score)
    assert (found.lower, found.upper) == pytest.approx((stats.norm.cdf(score - stats.norm.ppf(0.9) * se), 1))


@pytest.mark.slow
def test_both_run_in_the_command(tmp_path):
    found = command(tmp_path, "own_methods.py", "--method", "ratio", "--method", "probit")
    assert [(each["method"], each["estimate"]) for each in found] == [
        (m, pytest.approx(R)) for m in ("ratio", "probit")
    ]


@pytest.mark.slow
def test_both_run_in_a_sweep_and_are_stored_by_name(tmp_path):
    table = jss.simulate(MODEL, **STUDY, methods=["delta", OWN["ratio"], OWN["Probit"]()], out=tmp_path)
    assert list(table.used) == ["delta", "ratio", "probit"]
    np.testing.assert_allclose(table["mean"], table["mean"][0])  # all three estimate by maximum likelihood
    assert np.isnan(table.coverage[1]) and table.failed[1] == 0
    assert set(jss.StoredSweep(tmp_path).replicates().used) == {"delta", "ratio", "probit"}
    other = jss.Estimator("ratio", lambda strength, stress: 0.5)
    with pytest.raises(jss.InputError, match="method ratio have changed"):
        jss.simulate(MODEL, **STUDY, methods=["delta", other, OWN["Probit"]()], out=tmp_path)


@pytest.mark.slow
def test_a_scheme_gives_its_likelihood_and_the_methods_that_it_declares(tmp_path):
    # The first failure of four exponentials is exponential at four times the rate, so the exact interval is from F.
    found = MODEL.fit(strength=jss.Observed(X, scheme=OWN["FirstFailure"](4)), stress=Y).estimate()
    odds = 4 * X.mean() / Y.mean() * np.array([1, *stats.f.ppf([0.025, 0.975], 10, 10)])
    assert found.method == "rstar"
    assert (found.estimate, found.lower, found.upper) == pytest.approx(odds / (1 + odds), abs=5e-4)
    (printed,) = command(tmp_path, "first_failure.py", "--strength-scheme", "first_failure(group=4)")
    assert printed["lower"] == pytest.approx(found.lower)


@pytest.mark.slow
def test_a_scheme_runs_from_a_study_file_and_gives_its_data_back(tmp_path):
    shutil.copy(EXAMPLES / "first_failure.py", tmp_path)
    (tmp_path / "study.toml").write_text(
        """families = "first_failure.py"
        reps = 4000
        model = { strength = "exponential", stress = "exponential" }
        truth = [{ strength.rate = 1, stress.rate = 3 }]
        sizes = [10]
        censoring = { strength = "first_failure(4)" }"""
    )
    (row,) = jss.run_study(tmp_path / "study.toml", tmp_path / "out").itertuples()
    assert row.used == "rstar" and abs(row.coverage - 0.95) < 4 * row.coverage_mcse
    stored = jss.StoredSweep(tmp_path / "out")
    again = MODEL.fit(**stored.data(0, 7, families=tmp_path / "first_failure.py")).estimate()
    assert again.lower == pytest.approx(stored.replicates().lower[7], rel=1e-6)


def test_a_new_scheme_gets_no_method_that_it_has_not_declared():
    fit = MODEL.fit(strength=jss.Observed(X, scheme=Unseen()), stress=Y)
    found = fit.estimate()
    assert found.method == "profile_t" and "observed by unseen" in found.notes[0]
    for method in ("rstar", "bootstrap", "empirical", OWN["ratio"]):
        with pytest.raises(jss.InputError, match="observed by unseen"):
            fit.estimate(method=method)
    with pytest.raises(jss.InputError, match="observed by unseen"):
        fit.goodness_of_fit()
    with pytest.raises(jss.InputError, match="needs a draw method"):
        jss.simulate(MODEL, **STUDY, censoring={"strength": Unseen()})


@pytest.mark.parametrize(
    ("method", "error", "text"),
    [
        (lambda: jss.Estimator("delta", lambda strength: 0.5), jss.InputError, "built-in"),
        (lambda: jss.Estimator("e", lambda x, y, /: 0.5), jss.InputError, "takes samples by name"),
        (lambda: jss.Estimator("e", lambda strength: strength), jss.InputError, "one number, or three"),
        (lambda: jss.Estimator("e", lambda strength: np.median(strength)), jss.InputError, "jax.numpy"),
        (lambda: jss.Estimator("e", lambda strength: jnp.log(-strength[0])), jss.EstimationError, "NaN"),
        (lambda: jss.Estimator("e", lambda strength: (0.5, 0.9, 0.1)), jss.EstimationError, "lower limit above"),
        (lambda: jss.Estimator("e", lambda upper: 0.5), jss.InputError, "sample of upper"),
        (lambda: lambda strength: 0.5, jss.InputError, "jss.Estimator"),
        (lambda: OWN["Probit"], jss.InputError, "parentheses"),
    ],
)
def test_slips_in_a_method_are_named(method, error, text):
    with pytest.raises(error, match=text):
        MODEL.fit(strength=X, stress=Y).estimate(method=method())


def test_a_changed_global_reaches_an_estimator_a_method_and_a_scheme():
    factor = [1.0]

    class Scaled(jss.Method):
        def kernel(self, case):
            return factor[0] * case.estimate

    class Powered(jss.Scheme):
        def log_terms(self, distribution, sample):
            return distribution.logpdf(sample.x) + (factor[0] - 1) * distribution.logsf(sample.x)

    x, model = np.array([3.1, 0.4, 7.7]), jss.Model(strength=jss.Exponential(), stress=jss.Exponential(1))
    fit, mean = model.fit(strength=x), jss.Estimator("mean", lambda strength: factor[0] * strength.mean())
    for factor[0] in (1.0, 3.0):
        assert fit.estimate(method=mean).estimate == pytest.approx(factor[0] * x.mean())
        assert fit.estimate(method=Scaled()).estimate == pytest.approx(factor[0] / (1 + 1 / x.mean()))
        under = model.fit(strength=jss.Observed(x, scheme=Powered()))
        assert under.params["strength.rate"] == pytest.approx(1 / (factor[0] * x.mean()))


def test_a_slip_in_a_scheme_is_explained():
    class Summed(jss.Scheme):
        def log_terms(self, distribution, sample):
            return distribution.logpdf(sample.x).sum()

    with pytest.raises(jss.InputError, match="a number for each row"):
        jss.Model(strength=jss.Exponential()).fit(strength=jss.Observed([1.0, 2.0], scheme=Summed()))

"""The table of what withholds a verdict, and verdicts from Python."""

import ast
import io
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import jss
from jss.planning.withholding import WITHHOLDS

ROOT = Path(__file__).parents[2]
X = stats.norm.ppf((np.arange(30) + 0.5) / 30, 100, 5)
MODEL = jss.Model(strength=jss.Normal(), stress=jss.Constant(60))


def codes_in_the_source():
    """Every word that is given by itself to a call that makes a warning."""
    for file in (ROOT / "jss").rglob("*.py"):
        if "arn" not in (text := file.read_text(encoding="utf-8")):
            continue
        for call in ast.walk(ast.parse(text)):
            if isinstance(call, ast.Call) and ast.unparse(call.func).endswith(("JssWarning", "warn")):
                for each in [*call.args, *(keyword.value for keyword in call.keywords)]:
                    choices = [each.body, each.orelse] if isinstance(each, ast.IfExp) else [each]
                    words = (str(one.value) for one in choices if isinstance(one, ast.Constant))
                    yield from (word for word in words if re.fullmatch("[a-z_]+", word))


def test_every_code_is_decided():
    assert {*codes_in_the_source(), "other"} == WITHHOLDS.keys()


def test_a_sound_verdict_has_the_exact_bound():
    found = jss.verdict({"strength": X}, MODEL, require=1e-6, level=0.9)
    score = stats.norm.isf(found.bound)
    assert stats.nct.cdf((X.mean() - 60) / X.std(ddof=1) * 30**0.5, 29, score * 30**0.5) == pytest.approx(0.9, abs=2e-3)
    assert (bool(found), found.withheld, found.factor.upper < 1) == (True, (), True)
    assert not jss.verdict({"strength": X}, MODEL, require=1e-30)
    assert pickle.loads(pickle.dumps(found)).warnings[0].code == found.warnings[0].code


def test_what_withholds_and_what_lifts_it():
    sound = jss.verdict({"strength": X}, MODEL, require=1e-6)
    doubts = [
        jss.JssWarning("a", "units"),
        jss.JssWarning("b", "groups", tentative=True),
        jss.JssWarning("c", "extrapolation"),
        jss.JssWarning("d", "a_code_of_my_own"),
    ]
    assert sound.heeding(doubts, ()).withheld == ("units", "other")
    partly = sound.heeding(doubts, ["units", "curve"])
    assert (partly.met, partly.withheld, partly.accepted) == (False, ("other",), ("units",))
    assert sound.heeding(doubts, ["units", "other"]).met


def test_warnings_of_the_file_and_of_the_fit_count():
    text = "strength,count\n" + "".join(f"{x:.1f},{1 + 7 * i % 5}\n" for i, x in enumerate(X))
    with pytest.warns(jss.JssWarning):
        samples = jss.read_samples(io.StringIO(text), strength="strength")
    assert jss.verdict(samples, MODEL, require=1e-3).withheld == ("unused_counts",)
    assert jss.verdict(samples, MODEL, require=1e-3, accept="unused_counts").met
    negative = jss.Model(strength=jss.Normal(), stress=jss.Constant(-120))
    assert jss.verdict({"strength": X}, negative, require=1e-3).withheld == ("sign",)


@pytest.mark.slow
def test_a_report_from_python_heeds_the_warnings(tmp_path):
    with pytest.warns(jss.JssWarning):
        fit = jss.Model(strength=jss.Normal(), stress=jss.Constant(-20)).fit(strength=X)
    jss.write_report(page := tmp_path / "page.html", fit, require=1e-3)
    assert "The verdict is withheld" in page.read_text()
    jss.write_report(page, fit, require=1e-3, accept=["sign"])
    assert "The user accepted the warning [sign]." in page.read_text()


@pytest.mark.slow
def test_families_may_be_left_open():
    found = jss.verdict({"strength": X}, {"stress": jss.Constant(60)}, require=1e-2)
    assert found.bound == jss.across_families(strength=X, stress=jss.Constant(60)).complement_upper
    assert "family_matters" not in [each.code for each in found.warnings]


@pytest.mark.parametrize(
    ("data", "model", "options", "message"),
    [
        (X, MODEL, {}, "must come from jss.read_samples"),
        ({"strenght": X}, MODEL, {}, "Did you mean 'strength'"),
        ({"strength": X}, jss.Normal(), {}, "must be a jss.Model"),
        ({"strength": X}, {"stress": 60}, {}, "jss.Constant"),
        ({"strength": X}, None, {}, "needs the role 'stress'"),
        ({"strength": X}, MODEL, {"accept": ["unit"]}, "Did you mean 'units'"),
        ({"strength": X}, MODEL, {"accept": True}, "Unknown warning code"),
        ({"strength": np.stack([X, X])}, MODEL, {}, "one data set"),
    ],
)
def test_misuse_is_refused(data, model, options, message):
    with pytest.raises(jss.InputError, match=message):
        jss.verdict(data, model, require=1e-3, **options)

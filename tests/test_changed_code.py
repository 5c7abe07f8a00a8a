"""Whatever a user changes in their code, the next result comes from the new code."""

import collections
import importlib
import math
import sys
import types
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jss
from jss.digests import digest_of
from jss.engine import programs
from jss.io.families import load_families

DATA = np.array([3.1, 0.4, 7.7, 2, 5.2])
LOAD = 1.0
FAMILIES_FILE = """
import pathlib
import jss

FACTOR = float(pathlib.Path(__file__).with_name("factor").read_text())

class Mine(jss.Distribution):
    parameters = ("rate",)

    def log_survival(self, x, rate):
        return -FACTOR * rate * x
"""


def survives(strength):
    return strength.sf(LOAD)


def scaled_exponential():
    class Scaled(jss.Distribution):
        parameters = ("rate",)
        factor = 1.0

        def log_survival(self, x, rate):
            return -self.factor * rate * x

    return Scaled


class Slotted:
    __slots__ = ("value",)


def slotted():
    made = Slotted()
    made.value = 1.0
    return made


@pytest.mark.parametrize(
    ("held", "change"),
    [
        ([1.0], lambda held: held.append(2.0)),
        ({"a": {"b": 1}}, lambda held: held["a"].update(b=2)),
        (np.ones(10_000), lambda held: held.put(5000, 2.0)),
        (collections.deque([1.0]), lambda held: held.append(2.0)),
        (types.SimpleNamespace(a=1), lambda held: setattr(held, "a", 2)),
        (slotted(), lambda held: setattr(held, "value", 2.0)),
        (pd.DataFrame({"a": [1.0], "b": ["x"]}), lambda held: held.update(pd.DataFrame({"a": [2.0]}))),
        (stats.norm(scale=2), lambda held: held.kwds.update(scale=3)),
        (jax.vmap(survives), lambda held: setattr(survives, "__defaults__", (None,))),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_digest_follows_what_a_closure_holds(held, change):
    def function():
        return held

    before = digest_of(function)
    np.random.random()
    assert digest_of(function) == before
    change(held)
    assert digest_of(function) != before


@pytest.mark.slow
def test_a_changed_global_in_a_quantity(monkeypatch):
    fit = jss.Model(strength=jss.Exponential(), stress=jss.Exponential(1)).fit(strength=DATA)
    quantity = jss.Custom(survives)
    for load in (1.0, 2.0, 5.0, 1.0):
        monkeypatch.setitem(globals(), "LOAD", load)
        assert float(quantity(strength=jss.Exponential(2))) == pytest.approx(math.exp(-2 * load), rel=1e-12)
        assert fit.estimate(quantity, "delta").estimate == pytest.approx(math.exp(-load / DATA.mean()), rel=1e-7)


def test_a_family_changed_in_place():
    kind = scaled_exponential()
    known = jss.Shifted(kind(2), 0.0)
    assert float(known.logsf(1)) == -2
    kind.factor = 3.0
    assert float(known.logsf(1)) == -6
    kind.log_survival.__code__ = (lambda self, x, rate: -rate * x**2).__code__  # as %autoreload does
    assert float(known.logsf(3)) == -18
    kind.log_density = lambda self, x, rate: -rate * x
    with pytest.raises(jss.InputError, match="disagree"):
        known.logsf(3)
    del kind.log_density, kind.log_survival
    kind.log_cdf = lambda self, x, rate: -rate / x
    assert float(known.logcdf(4)) == -0.5


def test_helpers_that_jax_has_traced_before(monkeypatch):
    jitted, branch = jax.jit(lambda x: LOAD * x), lambda x: LOAD * x

    def quantity(strength):
        return jitted(strength.mean()) + jax.lax.cond(strength.mean() > 0, branch, branch, strength.mean())

    for load in (1.0, 3.0):
        monkeypatch.setitem(globals(), "LOAD", load)
        assert float(jss.Custom(quantity)(strength=jss.Exponential(2))) == pytest.approx(load)


def test_a_families_file_follows_what_it_reads(tmp_path):
    (tmp_path / "mine.py").write_text(FAMILIES_FILE)
    for factor in (1, 3):
        (tmp_path / "factor").write_text(str(factor))
        assert float(load_families(tmp_path / "mine.py")["mine"](2).logsf(1)) == -2 * factor


def test_a_model_follows_its_family():
    kind = scaled_exponential()
    model = jss.Model(strength=kind(), stress=jss.Exponential(1))
    for kind.factor in (1.0, 4.0):
        assert model.fit(strength=DATA).params["strength.rate"] == pytest.approx(1 / DATA.mean() / kind.factor)


def test_code_that_counts_its_own_calls_is_not_compiled_again():
    calls = []

    def counting(strength):
        calls.append(None)
        return strength.mean()

    counts = [(float(jss.Custom(counting)(strength=jss.Exponential(2))), len(calls)) for _ in range(3)]
    assert counts == [(0.5, counts[0][1])] * 3


def test_a_study_follows_a_change_made_after_it(monkeypatch, tmp_path):
    model = jss.Model(strength=jss.Exponential(), stress=jss.Exponential(1))
    study = jss.Study(model, truth={"strength.rate": 0.5}, sizes=5, quantity=survives, methods="delta", reps=4)
    assert study.run(tmp_path)["true"][0] == pytest.approx(math.exp(-0.5))
    monkeypatch.setitem(globals(), "LOAD", 2.0)
    with pytest.raises(jss.InputError, match="different study"):
        study.run(tmp_path)
    assert study.run()["true"][0] == pytest.approx(math.exp(-1))
    assert study.replicates()["estimate"][0] == pytest.approx(math.exp(-2 / study.data(0, 0)["strength"].mean()))


def test_a_file_edited_but_not_run_again_does_not_pass_for_the_new_code(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "edited.py").write_text("def f(x):\n    return x + 1\n")
    module = importlib.import_module("edited")
    (tmp_path / "edited.py").write_text("def f(x):\n    return x + 20\n")
    running = digest_of(module.f, portable=True)
    assert digest_of(importlib.reload(module).f, portable=True) != running


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_superseded_programs_are_dropped():
    def maps_after(count):
        most = 0
        for index in range(count):
            kind = scaled_exponential()
            kind.factor = 1.0 + index
            assert float(kind(1).quantile(0.5)) == pytest.approx(math.log(2) / kind.factor)
            most = max(most, len(Path("/proc/self/maps").read_text().splitlines()))
        return most

    assert maps_after(12) + 200 > maps_after(24)


CELL = """
import os
import jss

class Cell(jss.Distribution):
    parameters = ("rate",)

    def log_survival(self, x, rate):
        return -FACTOR * float(os.environ["JSS_TEST_FACTOR"]) * rate * x
"""


def test_a_class_defined_again_is_traced_again_only_if_it_computes_something_else(monkeypatch):
    traced, notebook = [], {"__name__": "__main__", "FACTOR": 1.0}
    monkeypatch.setattr(programs, "observers", [lambda *_: traced.append(None)])

    def run_cell(factor, hidden):
        traced.clear()
        monkeypatch.setenv("JSS_TEST_FACTOR", str(hidden))  # which no digest of the code can see
        notebook["FACTOR"] = factor
        exec(CELL, notebook)
        rate = jss.Model(strength=notebook["Cell"]()).fit(strength=DATA).params["strength.rate"]
        assert rate == pytest.approx(1 / (factor * hidden * DATA.mean()), rel=1e-9)
        return len(traced)

    assert [run_cell(*each) > 0 for each in [(1, 1), (1, 1), (2, 1), (1, 3), (1, 1)]] == [
        True,
        False,
        True,
        True,
        False,
    ]

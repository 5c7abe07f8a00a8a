"""A sample of `make check-evaluator`: whole analyses give the same numbers evaluated as compiled."""

import numpy as np
import pytest

import jss
from jss.engine import programs
from jss.engine.evaluator import planning
from jss.methods import as_method
from validation.combinations import METHODS, QUANTITIES, SETTINGS, TRUTHS, pose
from validation.evaluator import compared, difference

FAMILIES = list(TRUTHS)
EXPONENTIAL = pose(TRUTHS["exponential"], "plain")[:2]


@pytest.fixture(autouse=True)
def sent_to_xla(monkeypatch):
    sent, by_xla = set(), planning._by_xla
    monkeypatch.setattr(programs, "_programs", {})
    monkeypatch.setattr(planning, "_by_xla", lambda equation: sent.add(equation.primitive.name) or by_xla(equation))
    return sent


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_and_quantity(family, sent_to_xla):
    place = FAMILIES.index(family)
    model, data, _ = pose(TRUTHS[family], SETTINGS[place % len(SETTINGS)])
    gap, allowed = compared(model, data, QUANTITIES[place % len(QUANTITIES)], "delta")
    assert gap <= allowed
    assert not sent_to_xla


@pytest.mark.parametrize(
    "method", [name if name == "auto" else pytest.param(name, marks=pytest.mark.slow) for name in METHODS]
)
def test_every_method(method, sent_to_xla):
    gap, allowed = compared(*EXPONENTIAL, jss.Quantile(0.2), method)
    assert gap <= allowed
    assert not sent_to_xla or as_method(method).draws_posterior  # chains are always compiled


def test_a_wrong_rule_is_noticed(monkeypatch):
    monkeypatch.setitem(planning._RULES, "exp", lambda *_: lambda x: np.exp(x) * (1 + 1e-6))
    assert difference(lambda: jss.Gamma(2, 3).pdf(1.5)) > 1e-7

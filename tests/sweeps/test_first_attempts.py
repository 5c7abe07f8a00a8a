"""A study compiles a first attempt only if it has the replicates to pay for that."""

import pytest

import jss
from jss.sweeps import study

MODEL = jss.Model(strength=jss.GenExponential(), stress=jss.GenExponential(), shared=["rate"])
TRUTH = [{"rate": 1, "strength.shape": 2, "stress.shape": 1.5}]
LONG, SHORT = jss.Conditional(1.0, 0.5), jss.Reliability()


class Planned(Exception):
    pass


@pytest.mark.parametrize(
    ("quantity", "method", "reps", "small"),
    [
        (SHORT, "auto", 2000, True),
        (SHORT, "auto", 2001, False),
        (LONG, "auto", 5000, True),
        (LONG, "profile", 100_000, True),
        (LONG, "auto", 100_001, False),
        (LONG, "delta", 5000, False),
    ],
)
def test_a_long_quantity_needs_more_replicates_to_pay_for_its_profile(quantity, method, reps, small, monkeypatch):
    def stop(tasks, *_):  # before any thread starts, which could outlive the test
        raise Planned(*(task.is_small for task in tasks))

    monkeypatch.setattr(study, "cut", stop)
    with pytest.raises(Planned) as planned:
        jss.simulate(MODEL, truth=TRUTH, sizes=[10], quantity=quantity, methods=[method], reps=reps)
    assert planned.value.args == (small,)

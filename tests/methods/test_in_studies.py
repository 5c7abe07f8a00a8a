"""The researchers' methods with a user's family: alone, in a batch, in a study, resumed, and from the command."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx

import jss
from examples.own_methods import umvue
from jss.cli.app import app
from jss.engine.mapping import map_rows
from jss.sweeps import replicates
from tests.methods.test_objective import squares
from validation.exact import Lomax

NUMBERS = ["estimate", "se", "lower", "upper"]
MODEL, TRUTH = jss.Model(strength=Lomax(scale=2), stress=Lomax(scale=2)), {"strength.shape": 1, "stress.shape": 4}
SQUARES = jss.Objective("my_squares", squares)
pytestmark = pytest.mark.slow


def test_one_answer_by_every_path(tmp_path, monkeypatch):
    methods, plan = ["exact", "umvue", SQUARES], {"stress": jss.Progressive([0] * 6)}
    with pytest.raises(jss.InputError, match="survivors"):
        jss.Study(MODEL, truth=TRUTH, sizes=[6], methods=methods, censoring=plan)
    study = jss.Study(MODEL, truth=TRUTH, sizes=[6], methods=methods, reps=8)
    table = study.replicates()
    samples = [study.data(0, index) for index in range(8)]
    batch = MODEL.fit(**{role: [each[role] for each in samples] for role in MODEL.roles})
    for method, (_, rows) in zip(methods, table.groupby("method", observed=True)):
        method = SQUARES.given_resamples(False, in_sweep=True) if method is SQUARES else method
        np.testing.assert_allclose(batch.estimate(method=method).summary()[NUMBERS], rows[NUMBERS], rtol=1e-7)
        assert MODEL.estimate(None, method, **samples[3]).estimate == approx(rows.estimate.iloc[3], rel=1e-7)

    study.resized(3).run(tmp_path)
    latex = jss.sweep_table(study.run(tmp_path), "latex")
    np.testing.assert_allclose(jss.StoredSweep(tmp_path).replicates()[NUMBERS], table[NUMBERS], rtol=1e-7)
    assert all(name in latex for name in ("exact", "umvue", r"my\_squares"))

    # The first pass of a large study, which is evaluated here to spare compiling it, must settle every replicate.
    monkeypatch.setattr("jss.sweeps.tasks.is_small", lambda *_: False)
    monkeypatch.setattr(replicates, "map_rows", lambda *arguments, of_many=False, **more: map_rows(*arguments, **more))
    monkeypatch.setattr(replicates.Replicates, "settled", lambda self, method, options, attempts: attempts)
    np.testing.assert_allclose(study.replicates()[NUMBERS], table[NUMBERS], rtol=1e-7)


def test_from_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x, y = np.array([0.9, 1.2, 1.7, 2.4, 3.1]), np.array([0.3, 0.4, 0.7, 0.8, 1.3])
    (tmp_path / "data.csv").write_text("x,y\n" + "".join(f"{a},{b}\n" for a, b in zip(x, y)))
    (tmp_path / "mine.py").write_text(
        "import jss\nmle = jss.Objective('mle', lambda distribution, values: distribution.logpdf(values).sum())\n"
    )
    line = "fit data.csv --strength x --stress y --family exponential --families mine.py --resamples 20 --json"
    result = CliRunner().invoke(app, f"{line} --method exact --method umvue --method mle")
    found = {each["method"]: each["estimate"] for each in json.loads(result.stdout)["estimates"]}
    assert [found["exact"], found["mle"]] == approx([x.sum() / (x.sum() + y.sum())] * 2)
    assert found["umvue"] == approx(
        jss.Model(strength=jss.Exponential(), stress=jss.Exponential())
        .estimate(None, umvue, strength=x, stress=y)
        .estimate
    )

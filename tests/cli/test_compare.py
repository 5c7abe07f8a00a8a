from pathlib import Path

import numpy as np
import pytest
from scipy import stats

A, B = np.array([9, 10, 12, 11, 8.5]), np.array([1, 2.5, -0.5, 4, 3])
DATA = "data.csv --strength a --stress b"


@pytest.fixture(autouse=True)
def table(run):
    Path("data.csv").write_text("a,b\n" + "".join(f"{a},{b}\n" for a, b in zip(A, B)))


def test_ranking_with_a_family_that_fails(run, run_json):
    line = f"compare {DATA} --family exponential --family normal --resamples 0"
    result = run_json(line)
    assert result["best"] == {"strength": "normal", "stress": "normal"}
    assert [row["status"] for row in result["ranking"]] == ["ok", "ok", "ok", "outside_support"]
    assert result["ranking"][0]["loglik"] == pytest.approx(stats.norm.logpdf(A, A.mean(), A.std()).sum())
    assert result["ranking"][3]["aicc"] is None
    failure = stats.norm.cdf((B.mean() - A.mean()) / np.hypot(A.std(), B.std()))
    assert [row["complement"] for row in result["sensitivity"]] == pytest.approx([failure])
    text = run(line).stdout
    for part in ("5 values read", "outside support", f"{failure:.2e}", "Best by AICc: normal for strength and normal"):
        assert part in text


@pytest.mark.slow
def test_fit_picks_the_missing_family_and_says_so(run_json, monkeypatch):
    monkeypatch.setattr("jss.selection.ranking.DEFAULT_FAMILIES", ("exponential", "normal"))  # fewer to compile
    result = run_json(f"fit {DATA} --strength-family exponential --method empirical")
    assert result["families"] == {"strength": "exponential", "stress": "normal"}
    assert any("normal for stress. The interval takes that choice as given" in note for note in result["notes"])

import json

import pandas as pd
import pytest
from click.testing import CliRunner

from jss.cli.simulate import simulate

STUDY = """
reps = 100
methods = ["delta"]
model = { strength = "exponential", stress = "exponential" }
truth = [{ strength.rate = 1, stress.rate = 3 }]
sizes = [9, 10]
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.toml").write_text(STUDY)
    return lambda *arguments: CliRunner().invoke(simulate, ["study.toml", *arguments], catch_exceptions=False)


def test_it_writes_tables_and_plots_and_is_quiet_off_a_terminal(run, tmp_path):
    result = run("--out", "a/b", "--replicates")
    assert (result.exit_code, result.stderr) == (0, "")
    assert "coverage %" in result.stdout
    written = "chunks coverage.png length.png mse.png replicates.csv study.json summary.csv summary.md summary.tex"
    assert sorted(path.name for path in (tmp_path / "a/b").glob("[!.]*")) == written.split()
    means = pd.read_csv("a/b/replicates.csv").groupby("cell")["estimate"].mean()
    assert means.tolist() == pytest.approx(pd.read_csv("a/b/summary.csv")["mean"].tolist())


def test_json_is_strict_and_reps_can_be_overridden(run, tmp_path):
    result = run("--out", ".", "--json", "--reps", "7", "--no-plots")
    rows = json.loads(result.stdout, parse_constant=pytest.fail)["summary"]
    assert [(row["n_stress"], row["reps"], row["resample_mean"]) for row in rows] == [(9, 7, None), (10, 7, None)]
    assert not list(tmp_path.glob("*.png"))


def test_check_writes_nothing_and_a_run_needs_a_folder(run, tmp_path):
    assert "is valid: Study(cells=2" in run("--check").stdout
    assert run().exit_code == 2
    assert [path.name for path in tmp_path.iterdir()] == ["study.toml"]
